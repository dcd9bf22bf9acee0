"""Stopping a cell once a metric is known well enough."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from jaxpred.engine.score_tables import ScoreTable
from jaxpred.runtime.sweeps.sums import Sums, replications
from jaxpred.studies import results

_FIRST_LOOK = 1024


def next_look(done: int, sobol: bool) -> int:
    """The next count at which precision is checked. The counts are fixed, so the stop depends on no machine.

    Sobol' points are most even at powers of two. And with fewer looks, a rough standard error is less often lucky.
    """
    look = _FIRST_LOOK
    while look <= done:
        look += look if sobol else look // 4
    return look


def is_look(done: int, sobol: bool) -> bool:
    return next_look(done - 1, sobol) == done


def _error(table: ScoreTable, row: results.Row, sobol: bool) -> float:
    """A share of hits gets two hits and two misses added, so that a run with no miss yet does not pass for exact."""
    metric = table.metric(row["metric"])
    if not (metric.proportion or metric.chance):
        return row["sampling_error"]
    # In a precise sweep the binomial error is too large, so the added ones alone count.
    hits = 0 if sobol or metric.chance else row["value"] * row["used"]
    p = (hits + 2) / (row["used"] + 4)
    return max(row["sampling_error"], math.sqrt(p * (1 - p) / row["used"]))


class Precision(NamedTuple):
    metric: str
    mcse: float
    sobol: bool

    def reached(self, tables: Sequence[ScoreTable], sums: Sums) -> bool:
        if not is_look(replications(sums), self.sobol):
            return False
        # A figure that is missing or infinite has no standard error, and more replications will not give it one.
        errors = [
            _error(table, row, self.sobol)
            for table in tables
            for row in results.figures([table], sums)
            if row["metric"] == self.metric and row["mcse"] >= 0
        ]
        return bool(errors) and max(errors) <= self.mcse


def is_enough(sums: Sums, count: int, target: Precision | None, tables: Sequence[ScoreTable]) -> bool:
    """Whether a cell has all its replications, or has reached its precision."""
    return replications(sums) >= count or (target is not None and target.reached(tables, sums))
