"""The unit of work: a range of one cell's replications, reduced to sums."""

from typing import NamedTuple

import jax

from jaxpred.sweeps import general, tabulated
from jaxpred.sweeps.cells import Cell
from jaxpred.sweeps.devices import local_devices
from jaxpred.sweeps.sums import Sums


class Task(NamedTuple):
    cell: Cell
    first: int
    length: int
    platform: str | None = None
    block: int | None = None
    exemplified: frozenset[int] = frozenset()  # statuses of which no more examples are needed


def usual_length(cell: Cell) -> int:
    """The replications that keep one core busy for a few tenths of a second, in whole blocks."""
    if tabulated.applies(cell):
        return max(2**11 // max(cell.setting.scheme.n, 32), 1) * 2**15
    return max(2**17 // max(cell.program.work, 4) // general.NARROW_BLOCKS, 1) * general.NARROW_BLOCKS


def tally(task: Task) -> Sums:
    devices = local_devices(task.platform)
    # Both settings hold for one thread only, and reach no worker process.
    with jax.enable_x64(True), jax.default_device(devices.members[0]):
        if tabulated.applies(task.cell):
            return tabulated.tally(task.cell, task.first, task.length, devices, task.block, task.exemplified)
        return general.tally(task.cell, task.first, task.length, devices, task.block)
