"""Long runs: a billion replications, and what checkpoints, Dask and a large grid cost."""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from unittest import mock

from benchmarks import workloads
from benchmarks.rows import Row, duration

WORKLOAD = "exponential, `cmp` and `pivotal` at one step"


class Run(NamedTuple):
    seconds: float
    saving: float  # the seconds spent on checkpoints
    peak: int
    compilations: int


def _study(**changes: Any) -> dict[str, Any]:
    return workloads.study("exponential") | {"methods": ["cmp", "pivotal"], "steps": [1]} | changes


def _sweep(study: dict[str, Any], workers: int | None) -> Run:
    import jax

    import jaxpred
    from jaxpred.studies.run_folder import Store

    sweep, save, saves, events = jaxpred.sweep, Store.save, [], []

    def timed_save(store: Store) -> None:
        started = time.perf_counter()
        save(store)
        saves.append(time.perf_counter() - started)

    jax.monitoring.register_event_duration_secs_listener(lambda event, *_, **__: events.append(event))
    with TemporaryDirectory() as folder, mock.patch.object(Store, "save", timed_save):
        started = time.perf_counter()
        sweep(study, folder, workers=workers)
        seconds = time.perf_counter() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Run(seconds, sum(saves), peak, sum("backend_compile" in event for event in events))


def _fresh(study: dict[str, Any], workers: int | None = None) -> Run:
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(_sweep, study, workers).result()


def run(quick: bool) -> list[Row]:
    count = 10**7 if quick else 10**9
    short, long = _fresh(_study(replications=count // 100)), _fresh(_study(replications=count))
    dask = _fresh(_study(replications=count), workers=1)
    axis = [0.5 + i / 10 for i in range(10)]
    scheme = {"name": "hybrid1", "n": 30, "r": list(range(15, 25)), "T": axis}
    grid = _fresh(_study(replications=10_000, family={"name": "exponential", "rate": axis}, scheme=scheme))
    if not short.compilations:
        raise RuntimeError("No compilation was seen, so JAX must have renamed the event that counts them.")
    growth, share, slowdown = long.peak / short.peak, long.saving / long.seconds, dask.seconds / long.seconds
    return [
        Row(WORKLOAD, f"{count:,} replications, compilation included", duration(long.seconds)),
        Row(
            WORKLOAD,
            "its peak memory, against a run a hundredth as long",
            f"{long.peak / 1e6:.0f} MB",
            f"{short.peak / 1e6:.0f} MB",
            growth,
            "under 1.1x",
            growth < 1.1,
        ),
        Row(WORKLOAD, "its time spent on checkpoints", f"{share:.2%}", target="under 3%", met=share < 0.03),
        Row(
            WORKLOAD,
            "the same run on one Dask worker, start-up included",
            duration(dask.seconds),
            duration(long.seconds),
            slowdown,
            "under 1.15x",
            slowdown < 1.15,
        ),
        Row(
            WORKLOAD,
            "programs compiled for 1,000 cells in r, T and the rate, against one cell",
            str(grid.compilations),
            str(short.compilations),
            # A cell that meets a failure also compiles the search for its examples.
            target="at most one more",
            met=grid.compilations <= short.compilations + 1,
        ),
    ]
