"""Stopping a cell once a metric is known well enough."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from jaxpred.engine.metrics import PROPORTIONS
from jaxpred.engine.score_tables import ScoreTable
from jaxpred.runtime.sweeps.sums import Sums, replications
from jaxpred.studies import results

_FIRST_LOOK = 1024


def next_look(done: int) -> int:
    """The next count at which precision is checked. The counts are fixed, so the stop depends on no machine."""
    look = _FIRST_LOOK
    while look <= done:
        look += look // 4
    return look


def is_look(done: int) -> bool:
    return next_look(done - 1) == done


def _proportion_error(row: results.Row) -> float:
    """With two hits and two misses added, so that a run with no miss yet does not pass for exact."""
    p = (row["value"] * row["used"] + 2) / (row["used"] + 4)
    return max(row["mcse"], math.sqrt(p * (1 - p) / row["used"]))


class Precision(NamedTuple):
    metric: str
    mcse: float

    def reached(self, tables: Sequence[ScoreTable], sums: Sums) -> bool:
        if not is_look(replications(sums)):
            return False
        # A figure that is missing or infinite has no standard error, and more replications will not give it one.
        rows = [
            row for row in results.figures(tables, sums) if row["metric"] == self.metric and row["mcse"] >= 0
        ]
        errors = [_proportion_error(row) if self.metric in PROPORTIONS else row["mcse"] for row in rows]
        return bool(errors) and max(errors) <= self.mcse


def is_enough(sums: Sums, count: int, target: Precision | None, tables: Sequence[ScoreTable]) -> bool:
    """Whether a cell has all its replications, or has reached its precision."""
    return replications(sums) >= count or (target is not None and target.reached(tables, sums))
