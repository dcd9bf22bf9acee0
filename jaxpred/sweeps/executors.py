"""Where tasks run: on threads of this process, or on the workers of a Dask cluster."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from jaxpred.errors import InputError, unknown
from jaxpred.specs import numbers
from jaxpred.sweeps.devices import PLATFORMS, cores, local_devices
from jaxpred.sweeps.tasks import Task, tally

MAX_WORKERS = 1024

_REMOTE_STRETCH = 8  # a remote task is this much longer, to hide what scheduling it costs


class Executor(NamedTuple):
    submit: Callable[[Task], Any]  # gives a future
    slots: Callable[[], int]  # the tasks that can run at once
    stretch: int  # how much longer than usual a task should be
    device: dict[str, Any]


def describe(platform: str | None) -> dict[str, Any]:
    return local_devices(platform).describe()


@contextmanager
def executor(
    platform: str | None, workers: int | None, scheduler: str | None, client: Any
) -> Iterator[Executor]:
    if platform not in (None, *PLATFORMS):
        raise unknown("device", platform, PLATFORMS)
    if sum(choice is not None for choice in (workers, scheduler, client)) > 1:
        raise InputError("Give only one of workers, scheduler and client: each says where the cluster is.")
    with ExitStack() as stack:
        if workers is None and scheduler is None and client is None:
            devices = local_devices(platform)
            pool = ThreadPoolExecutor(devices.threads)
            stack.callback(pool.shutdown, cancel_futures=True)
            stretch = devices.block_scale * len(devices.members)
            yield Executor(
                lambda task: pool.submit(tally, task), lambda: devices.threads, stretch, devices.describe()
            )
            return
        client = client or _connect(stack, platform, workers, scheduler)
        if not client.nthreads():
            logging.getLogger("jaxpred").warning("The Dask cluster has no workers yet. Waiting for one.")
        device = client.submit(describe, platform, pure=False).result()
        yield Executor(
            # A task is a pure function of its arguments, so one that a lost worker held is simply run again.
            lambda task: client.submit(_remote, _Parcel(task), pure=False, retries=2),
            lambda: max(1, sum(client.nthreads().values())),
            _REMOTE_STRETCH * device["block_scale"] * device["count"],
            device,
        )


class _Parcel:
    """Dask takes tuples apart to look for futures, and leaves other objects whole."""

    def __init__(self, task: Task) -> None:
        self.task = task


def _remote(parcel: _Parcel) -> Any:
    return tally(parcel.task)


def _connect(stack: ExitStack, platform: str | None, workers: int | None, scheduler: str | None) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError(
            'Workers need Dask. Install the cluster extra: pip install ".[cluster]" in the source folder.'
        ) from None
    if scheduler is not None:
        try:
            return stack.enter_context(distributed.Client(scheduler, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(
                f"Cannot reach a Dask scheduler at {scheduler}: {error}. Check that one runs there."
            ) from None
    workers = numbers.whole("workers", workers, upper=MAX_WORKERS)
    if platform == "gpu" and workers > 1:
        raise InputError(
            "One process already uses every local GPU, and several would fight for their memory. Leave out workers."
        )
    cluster = distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=max(1, cores() // workers),
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,
        env={"JAX_PLATFORMS": "cpu"} if workers > 1 else {},
    )
    return stack.enter_context(distributed.Client(stack.enter_context(cluster), set_as_default=False))
