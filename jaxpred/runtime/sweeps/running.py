"""A task, on the devices of this process."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import jax

from jaxpred.engine.design import Design
from jaxpred.runtime.compiling.activity import ACTIVITY
from jaxpred.runtime.devices import GPU_THREADS, Devices, local_devices
from jaxpred.runtime.sweeps import block_sizes, costs, exponential, general
from jaxpred.runtime.sweeps.sums import Sums
from jaxpred.runtime.sweeps.tasks import Cell, Task

_turns = threading.BoundedSemaphore(GPU_THREADS)  # however many threads a Dask worker has


def usual_length(cell: Cell, count: int, stretch: int) -> int:
    """The replications, of `count` in all, that keep one core busy for a few tenths of a second, times `stretch`."""
    if costs.has_numpy(cell.design):  # whose speed is unknown, so there are always enough tasks to share out
        return min(max(1 << (count // 64).bit_length(), 8), 2048)
    if exponential.applies(cell.design):
        return max(2**11 // max(cell.n, 32), 1) * 2**15 * stretch
    blocks = max(2**17 // max(costs.fits(cell.design), 4) // general.CHUNKS, 1)
    return blocks * general.CHUNKS * stretch


def _engine(design: Design) -> Any:
    return exponential if exponential.applies(design) else general


def block_size(design: Design, devices: Devices, replications: int) -> int:
    return _engine(design).block_size(design, devices, replications)


@contextmanager
def computing(platform: str | None) -> Iterator[Devices]:
    """JAX's settings for a sweep. They hold for one thread only, and reach no worker process."""
    devices = local_devices(platform)
    with jax.enable_x64(True), jax.default_device(devices.members[0]):
        yield devices


def sum_range(task: Task) -> list[Sums]:
    """For its cell, and then for each of its twins."""
    cell, design, task = task.cell, task.cell.design, task._replace(job=task.job or task.length)
    # A worker shares its terminal with the driver's progress bar.
    with (
        computing(task.platform) as devices,
        ACTIVITY.displayed(),
        _turns if devices.accelerated else nullcontext(),
    ):
        found = block_sizes.shrinking(
            (design.structure, devices),
            task.block or block_size(design, devices, task.total or task.length),
            lambda size: _engine(design).sum_range(task, devices, size),
        )
    # The sums are padded to the design's capacity, which is no concern of a run folder.
    return [
        {name: x[: cell.groups] if cell.groups and "." in name else x for name, x in sums.items()}
        for sums in found
    ]
