"""Run a peer's simulation on every core."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from multiprocessing.synchronize import Barrier
from unittest.mock import patch

import numpy as np

from benchmarks.machine import cores

Simulation = Callable[[np.random.Generator, int], np.ndarray]
"""From a generator and a number of replications to sums over them."""

# With a process on every core, threads inside BLAS would only get in each other's way.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Peer:
    """Each call simulates `count` fresh replications and keeps their sums, so the timed work is checked."""

    def __init__(self, pool: Executor, simulate: Simulation, count: int, seed: int) -> None:
        self._pool, self._simulate = pool, simulate
        self._seeds = np.random.SeedSequence(seed)
        self._sums: list[np.ndarray] = []
        self._share = -(-count // cores())
        self.count = self._share * cores()

    def __call__(self) -> None:
        seeds = self._seeds.spawn(cores())
        jobs = [self._pool.submit(_work, self._simulate, seed, self._share) for seed in seeds]
        self._sums += [job.result() for job in jobs]

    @property
    def replications(self) -> int:
        return self._share * len(self._sums)

    @property
    def means(self) -> np.ndarray:
        return np.sum(self._sums, axis=0) / self.replications


def _work(simulate: Simulation, seed: np.random.SeedSequence, count: int) -> np.ndarray:
    # Each thread makes its own generator, so that no two share a cache line.
    return simulate(np.random.default_rng(seed), count)


def _warm_up(simulate: Simulation, everyone: Barrier) -> None:
    simulate(np.random.default_rng(0), 1)
    everyone.wait()


@contextmanager
def threads(simulate: Simulation) -> Iterator[Executor]:
    """A thread for each core, for a simulation that releases the GIL. It is compiled on entry."""
    simulate(np.random.default_rng(0), 1)
    with ThreadPoolExecutor(cores()) as pool:
        yield pool


@contextmanager
def processes(simulate: Simulation) -> Iterator[Executor]:
    """A process for each core. On entry, all have started and run the simulation once."""
    context = get_context("spawn")
    with ProcessPoolExecutor(cores(), context, _warm_up, (simulate, context.Barrier(cores()))) as pool:
        with patch.dict(os.environ, _ONE_THREAD):
            for job in [pool.submit(int) for _ in range(cores())]:
                job.result()
        yield pool
