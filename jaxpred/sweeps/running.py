"""Cut cells into chunks, compute them on every core, and merge their sums in order."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

import jax

from jaxpred.sweeps import general, tabulated
from jaxpred.sweeps.cells import Cell
from jaxpred.sweeps.sums import Sums, merge


def tally(cell: Cell, first: int, count: int, block: int | None) -> Sums:
    with jax.enable_x64(True):
        return (tabulated if tabulated.applies(cell) else general).tally(cell, first, count, block)


def _chunks(cells: Sequence[Cell], replications: int) -> Iterator[tuple[int, int, int]]:
    for number, cell in enumerate(cells):
        size = 2**18 if tabulated.applies(cell) else max(2**13 // cell.program.work, 16)
        for first in range(0, replications, size):
            yield number, first, min(size, replications - first)


def run(
    cells: Sequence[Cell], replications: int, block: int | None, advance: Callable[[int], None]
) -> list[Sums]:
    """The sums of each cell. `advance` hears of the replications as they finish."""
    threads = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    sums: list[Sums] = [{} for _ in cells]
    pending: deque[tuple[int, int, Future[Sums]]] = deque()

    def collect() -> None:
        number, count, future = pending.popleft()
        sums[number] = merge(sums[number], future.result())
        advance(count)

    with ThreadPoolExecutor(threads) as pool:
        for number, first, count in _chunks(cells, replications):
            pending.append((number, count, pool.submit(tally, cells[number], first, count, block)))
            # A cell's first chunk may compile, and other threads would only compile the same again.
            while len(pending) > (2 * threads if any(sums) else 0):
                collect()
        while pending:
            collect()
    return sums
