"""The unit of work: a range of one cell's replications, reduced to sums."""

from typing import Any, NamedTuple

import numpy as np

from jaxpred.engine.design import Design
from jaxpred.runtime.cluster import packing

Twins = tuple[dict[str, Any], ...]
"""The `loss_constants` of other cells, which differ from a cell in nothing else, and so can share its work."""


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
    total: int = 0  # the most replications that its cell will have, if it has other tasks
    twins: Twins = ()

    @property
    def span(self) -> range:
        return range(self.first, self.first + self.length)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (packing.pack(tuple(self)),)


def _unpacked(packed: bytes) -> Task:
    return Task(*packing.unpack(packed))
