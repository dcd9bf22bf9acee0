"""Calls on Dask workers, whose software is unknown until they answer.

Dask unpickles a task on the scheduler and again on the worker, where a failure can hang the client. So
a call travels as bytes for `pickle.loads`, which every process has. The scheduler then needs no jaxpred,
and a worker that lacks it raises an ordinary exception. No JAX is imported before its version is checked.
"""

import pickle
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from jaxpred.errors import InputError
from jaxpred.runtime.cluster.provenance import VERSION, Provenance, provenance

_KEPT = "A run folder keeps the finished work, and the same sweep resumes it."


class Cluster:
    """The workers of a Dask client, and the provenance of all that they have answered."""

    def __init__(self, client: Any, platform: str | None) -> None:
        self.client, self.platform = client, platform
        self.computed_by: list[Provenance] = []

    def submit(self, function: Callable[..., Any], *arguments: Any) -> "_Future":
        from distributed.protocol.pickle import dumps  # which can also send a user's own family

        parcel = pickle.dumps(_Parcel(self.platform, dumps((function, arguments))))
        # Dask itself runs a task again if its worker is lost.
        return _Future(self.client.submit(pickle.loads, parcel, pure=False), self.computed_by)

    def slots(self) -> int:
        return max(1, sum(self.client.nthreads().values()))


class _Future:
    def __init__(self, future: Any, computed_by: list[Provenance]) -> None:
        self.future, self.computed_by = future, computed_by

    def result(self) -> Any:
        from distributed import KilledWorker

        try:
            value, worker = self.future.result()
        except ImportError as error:
            cause = str(error).partition("\n")[0]
            raise InputError(
                f"A Dask worker cannot run this sweep: {cause}. "
                f"Every worker needs jaxpred {VERSION}, and any module that the study uses."
            ) from None
        except KilledWorker as error:
            raise InputError(
                f"Every Dask worker that ran one task died, the last at {error.last_worker.address}. "
                "The likely cause is a lack of memory, or else a job's time limit or a crash in your own code; "
                f"the workers' logs tell. {_KEPT} Give the workers more memory or fewer threads, or use a smaller block."
            ) from None
        except CancelledError as error:
            cause = getattr(error, "reason", "unknown")
            raise InputError(
                f"Dask cancelled a task (reason: {cause}). Check that the scheduler still runs. {_KEPT}"
            ) from None
        if worker not in self.computed_by:
            self.computed_by.append(worker)
        return value

    def cancel(self) -> None:
        self.future.cancel()


class _Parcel:
    """Unpickling this calls `_answer`."""

    def __init__(self, platform: str | None, call: bytes) -> None:
        self.platform, self.call = platform, call

    def __reduce__(self) -> tuple[Any, ...]:
        return _answer, (VERSION, self.platform, self.call)


_loading = threading.Lock()  # threads that import the same packages at once can deadlock


def _answer(version: str, platform: str | None, call: bytes) -> tuple[Any, Provenance]:
    """Every call checks its worker, since workers may join at any time.

    Drivers of other versions call this too, so its name and arguments must stay.
    """
    with _loading:
        worker = provenance(platform, version)
        function, arguments = pickle.loads(call)
    return function(*arguments), worker
