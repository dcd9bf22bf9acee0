"""Where tasks run: on threads of this process, or on the workers of a Dask cluster."""

import logging
import os
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from typing import Any, NamedTuple

from jaxpred.errors import InputError
from jaxpred.runtime.cluster.provenance import Provenance, provenance
from jaxpred.runtime.cluster.remote import Cluster
from jaxpred.runtime.compiling.programs import cores
from jaxpred.runtime.devices import GPU_THREADS, local_devices
from jaxpred.runtime.placing import check_platform
from jaxpred.runtime.sweeps.running import sum_range
from jaxpred.runtime.sweeps.tasks import Task

MAX_WORKERS = 1024

_REMOTE_STRETCH = 8  # a remote task is this much longer, to hide what scheduling it costs


class Executor(NamedTuple):
    submit: Callable[[Task], Any]  # gives a future
    slots: Callable[[], int]  # the tasks that can run at once
    stretch: int  # how much longer than usual a task should be
    computed_by: list[Provenance]  # grows when a result comes from a new kind of worker

    @property
    def accelerated(self) -> bool:
        return self.computed_by[0]["device"]["platform"] != "cpu"


@contextmanager
def executor(
    platform: str | None, workers: int | None, scheduler: str | None, client: Any
) -> Iterator[Executor]:
    check_platform(platform)
    if sum(choice is not None for choice in (workers, scheduler, client)) > 1:
        raise InputError("Give only one of workers, scheduler and client: each says where the cluster is.")
    with ExitStack() as stack:
        if workers is None and scheduler is None and client is None:
            here, devices = provenance(platform), local_devices(platform)
            pool = ThreadPoolExecutor(devices.threads)
            stack.callback(pool.shutdown, cancel_futures=True)
            stretch = devices.block_scale * len(devices.members)
            yield Executor(
                lambda task: pool.submit(sum_range, task), lambda: devices.threads, stretch, [here]
            )
            return
        client = client or _connect(stack, platform, workers, scheduler)
        if not client.nthreads():
            logging.getLogger("jaxpred").warning("The Dask cluster has no workers yet. Waiting for one.")
        cluster = Cluster(client, platform)
        cluster.submit(cores).result()  # any answer tells of the device, which sizes the tasks
        device = cluster.computed_by[0]["device"]
        stretch = _REMOTE_STRETCH * device["block_scale"] * device["count"]
        yield Executor(
            lambda task: cluster.submit(sum_range, task), cluster.slots, stretch, cluster.computed_by
        )


@contextmanager
def _environment(changes: Mapping[str, str]) -> Iterator[None]:
    """Change the environment, and afterwards undo that and whatever else was changed meanwhile."""
    before = dict(os.environ)
    os.environ.update(changes)
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)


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
    assert workers is not None
    if platform == "gpu" and workers > 1:
        raise InputError(
            "One process already uses every local GPU, and several would fight for their memory. Leave out workers."
        )
    if platform is None and workers > 1 and find_spec("jax_plugins"):
        logging.getLogger("jaxpred").warning(
            "Two or more workers run on the CPU. To use a GPU, leave out workers."
        )
    # A worker imports the caller's script, and so perhaps JAX, before Dask applies its `env`. So it must
    # inherit the variable. Dask also sets OMP_NUM_THREADS and others here, whenever it starts a worker.
    stack.enter_context(_environment({"JAX_PLATFORMS": "cpu"} if workers > 1 or platform == "cpu" else {}))
    cluster = distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=GPU_THREADS if platform == "gpu" else max(1, cores() // workers),
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,
    )
    return stack.enter_context(distributed.Client(stack.enter_context(cluster), set_as_default=False))
