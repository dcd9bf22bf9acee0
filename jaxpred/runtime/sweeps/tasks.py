"""The unit of work: a range of one cell's replications, reduced to sums."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, NamedTuple

import jax

from jaxpred.engine.design import Cell
from jaxpred.runtime.cluster import packing
from jaxpred.runtime.compiling.activity import ACTIVITY
from jaxpred.runtime.devices import GPU_THREADS, Devices, local_devices
from jaxpred.runtime.sweeps import block_sizes, exponential, general
from jaxpred.runtime.sweeps.sums import Sums

_turns = threading.BoundedSemaphore(GPU_THREADS)  # however many threads a Dask worker has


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
    if cell.program.numpy:  # whose speed is unknown, so there are always enough tasks to share out
        return min(max(1 << (count // 64).bit_length(), 8), 2048)
    if exponential.applies(cell):
        return max(2**11 // max(cell.n, 32), 1) * 2**15 * stretch
    blocks = max(2**17 // max(cell.program.work, 4) // general.NARROW_BLOCKS, 1)
    return blocks * general.NARROW_BLOCKS * stretch


@contextmanager
def computing(platform: str | None) -> Iterator[Devices]:
    """JAX's settings for an engine. They hold for one thread only, and reach no worker process."""
    devices = local_devices(platform)
    with jax.enable_x64(True), jax.default_device(devices.members[0]):
        yield devices


def sum_range(task: Task) -> Sums:
    cell, first, length, platform, block, exemplified, job = task
    # A worker shares its terminal with the driver's progress bar.
    with (
        computing(platform) as devices,
        ACTIVITY.displayed(),
        _turns if devices.accelerated else nullcontext(),
    ):
        engine: Any = exponential if exponential.applies(cell) else general
        sums = block_sizes.shrinking(
            (cell.program, devices),
            block or engine.block_size(cell, devices, length),
            lambda size: engine.sum_range(cell, first, length, devices, size, job or length, exemplified),
        )
    # A program has room for more failures than the test has units, which is no concern of a run folder.
    return {name: x[: cell.groups] if cell.groups and "." in name else x for name, x in sums.items()}
