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
    """The replications that keep one core busy for about a tenth of a second."""
    return (
        max(2**26 // max(cell.setting.scheme.n, 32) >> 15, 1) << 15
        if tabulated.applies(cell)
        else max(2**15 // cell.program.work // 16, 1) * 16
    )


def tally(task: Task) -> Sums:
    devices = local_devices(task.platform)
    # Both settings hold for one thread only, and reach no worker process.
    with jax.enable_x64(True), jax.default_device(devices.members[0]):
        if tabulated.applies(task.cell):
            return tabulated.tally(task.cell, task.first, task.length, devices, task.block, task.exemplified)
        return general.tally(task.cell, task.first, task.length, devices, task.block)
