"""The unit of work: a range of one cell's replications, reduced to sums."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxpred.engine.design import Design
from jaxpred.runtime.cluster import packing
from jaxpred.runtime.compiling.activity import ACTIVITY
from jaxpred.runtime.devices import GPU_THREADS, Devices, local_devices
from jaxpred.runtime.sweeps import block_sizes, costs, exponential, general
from jaxpred.runtime.sweeps.sums import Sums

_turns = threading.BoundedSemaphore(GPU_THREADS)  # however many threads a Dask worker has


class Cell(NamedTuple):
    """One point of a study's grid."""

    labels: dict[str, Any]  # its parameters and scheme settings, as results show them
    design: Design
    seed: np.uint64
    n: int  # the units on test, or the most that there can be

    @property
    def groups(self) -> int:
        """The numbers of failures that are scored apart, or 0."""
        return (self.n + 1) * self.design.by_failures


class Task(NamedTuple):
    cell: Cell
    first: int
    length: int
    platform: str | None = None
    block: int | None = None
    exemplified: frozenset[int] = frozenset()  # statuses of which no more examples are needed
    job: int = 0  # about how many replications its programs will run in the whole sweep

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (packing.pack(tuple(self)),)


def _unpacked(packed: bytes) -> Task:
    return Task(*packing.unpack(packed))


def usual_length(cell: Cell, count: int, stretch: int) -> int:
    """The replications, of `count` in all, that keep one core busy for a few tenths of a second, times `stretch`."""
    if costs.has_numpy(cell.design):  # whose speed is unknown, so there are always enough tasks to share out
        return min(max(1 << (count // 64).bit_length(), 8), 2048)
    if exponential.applies(cell.design):
        return max(2**11 // max(cell.n, 32), 1) * 2**15 * stretch
    blocks = max(2**17 // max(costs.fits(cell.design), 4) // general.CHUNKS, 1)
    return blocks * general.CHUNKS * stretch


@contextmanager
def computing(platform: str | None) -> Iterator[Devices]:
    """JAX's settings for a sweep. They hold for one thread only, and reach no worker process."""
    devices = local_devices(platform)
    with jax.enable_x64(True), jax.default_device(devices.members[0]):
        yield devices


def sum_range(task: Task) -> Sums:
    cell, first, length, platform, block, exemplified, job = task
    design, span = cell.design, range(first, first + length)
    # A worker shares its terminal with the driver's progress bar.
    with (
        computing(platform) as devices,
        ACTIVITY.displayed(),
        _turns if devices.accelerated else nullcontext(),
    ):
        way: Any = exponential if exponential.applies(cell.design) else general
        sums = block_sizes.shrinking(
            (design.structure, devices),
            block or way.block_size(design, devices, length),
            lambda size: way.sum_range(design, cell.seed, span, devices, size, job or length, exemplified),
        )
    # The sums are padded to the design's capacity, which is no concern of a run folder.
    return {name: x[: cell.groups] if cell.groups and "." in name else x for name, x in sums.items()}
