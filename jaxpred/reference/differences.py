"""How far their figures lie from those of another method, replication by replication."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from jaxpred.engine.scoring import Outcome
from jaxpred.errors import InputError, unknown
from jaxpred.reference.disk_buckets import GROUPED, Buckets, medians
from jaxpred.reference.external_methods import Comparison
from jaxpred.reference.notes import EXAMPLES, Occurrences, where
from jaxpred.studies.results import Row

METRICS = ("largest_difference", "median_difference")

_ROUNDING = 1e-9  # a smaller difference is not worth naming


def pairs(comparison: Comparison, names: Sequence[str]) -> list[tuple[int, int]]:
    """Each of their columns with each of those methods' that has its kind and level, and its prior if one has."""
    columns, points = comparison.score_table.columns, comparison.score_table.points
    found: list[tuple[int, int]] = []
    priors = [None if column.prior is None else comparison.priors[column.prior] for column in columns]
    for name in dict.fromkeys(names):
        if not (rivals := [j for j, column in enumerate(columns) if column.method == name]):
            raise unknown("method to compare against:", name, dict.fromkeys(own.method for own in columns))
        before = len(found)
        for i, (method, _, level) in enumerate(columns[: len(comparison.externals)]):
            alike = [j for j in rivals if (j in points) == (i in points) and columns[j].level == level]
            found += [(i, j) for j in [j for j in alike if priors[j] == priors[i]] or alike if method != name]
        if len(found) == before:
            kind = "a value" if rivals[0] in points else "an interval"
            raise InputError(
                f"{name} gives {kind}, and no other method in your file does. Compare against one of the same kind."
            )
    return found


def relative(theirs: np.ndarray, ours: np.ndarray, start: Any) -> np.ndarray:
    """From waits with the limits along the first axis, the larger difference of the two. NaN where one has none.

    A wait of zero gives no scale, so the time on the clock stands in.
    """
    with np.errstate(all="ignore"):
        ratios = np.abs((theirs - ours) / np.where(ours == 0, start, ours))
    ratios = np.where(np.isinf(ours) & ~np.isnan(theirs), np.inf, ratios)
    return np.where(theirs == ours, 0, ratios).max(0)


class Differences:
    """Takes the replications of one cell after another."""

    def __init__(self, comparison: Comparison, names: Sequence[str], groups: int, buckets: Buckets) -> None:
        self.comparison, self.pairs, self.buckets = comparison, pairs(comparison, names), buckets
        self.alone = Occurrences(comparison.score_table.keys)
        self.worst: dict[tuple[int, int], list[tuple[float, str]]] = {pair: [] for pair in self.pairs}
        shape = groups or 1, len(comparison.score_table.keys), len(self.pairs)
        self.done, self.used, self.largest = np.zeros(shape[0], int), np.zeros(shape, int), np.zeros(shape)

    def add(self, cell: int, first: int, failures: np.ndarray, outcome: Outcome) -> None:
        table = self.comparison.score_table
        members = failures * table.by_failures
        np.add.at(self.done, members, 1)
        for place, pair in enumerate(self.pairs):
            theirs, ours = (np.array(outcome.results.column(table, i)[:-1]) for i in pair)
            for i, (own, other) in zip(pair, ((theirs, ours), (ours, theirs)), strict=True):
                self.alone.add((pair, i), cell, first, ~np.isnan(own[0]) & np.isnan(other[0]))
            ratios = relative(theirs, ours, outcome.start)
            steps, lanes = np.nonzero(~np.isnan(ratios))
            rows = np.empty(len(steps), GROUPED)
            rows["group"] = np.ravel_multi_index((members[lanes], steps, place), self.used.shape)
            rows["value"] = values = ratios[steps, lanes]
            self.buckets.append(cell, rows)
            np.add.at(self.used.ravel(), rows["group"], 1)
            np.maximum.at(self.largest.ravel(), rows["group"], values)
            worst = self.worst[pair]
            contenders = np.flatnonzero(values > (worst[-1][0] if len(worst) == EXAMPLES else _ROUNDING))
            for k in contenders[np.argsort(-values[contenders], kind="stable")[:EXAMPLES]]:
                s, lane = steps[k], lanes[k]
                times = (
                    " to ".join(f"{x:.10g}" for x in own[:, s, lane] + outcome.start[lane])
                    for own in (theirs, ours)
                )
                text = f"{where(cell, first + lane, table.keys[s])}: {' against '.join(times)}"
                worst.append((values[k], text))
            self.worst[pair] = sorted(worst, key=lambda own: -own[0])[:EXAMPLES]

    def finish(self, cell: int) -> list[Row]:
        """The cell's figures. The next cell starts afresh."""
        middle = medians(self.buckets, cell, self.used.ravel()).reshape(self.used.shape)
        rows = list(self._rows(np.where(self.used > 0, self.largest, np.nan), middle))
        self.buckets.drop(cell)
        for sums in (self.done, self.used, self.largest):
            sums[...] = 0
        return rows

    def _rows(self, *figures: np.ndarray) -> Iterator[Row]:
        _, table, priors, levels = self.comparison
        for (group, s, place), used in np.ndenumerate(self.used):
            if not self.done[group]:
                continue
            theirs, ours = (table.columns[i] for i in self.pairs[place])
            row = {
                "failures": group,
                "step": table.keys[s],
                "method": theirs.method,
                "prior": None if theirs.prior is None else priors[theirs.prior],
                "level": np.nan if theirs.level is None else levels[theirs.level],
                "versus": ours.method,
                "versus_prior": None if ours.prior is None else priors[ours.prior],
                "used": used,
                "failed": self.done[group] - used,
            }
            for metric, values in zip(METRICS, figures, strict=True):
                yield row | {"metric": metric, "value": values[group, s, place]}

    def notes(self) -> list[str]:
        notes = []
        for pair, worst in self.worst.items():
            theirs, ours = map(self.comparison.label, pair)
            lines = [f"by {value:.3g} in {text}" for value, text in worst]
            if lines:
                notes.append(
                    "\n  ".join([f"{theirs} differs most from {ours}, relative to the wait:", *lines])
                )
            notes += [
                f"Of {theirs} and {ours}, only {self.comparison.label(i)} has a figure {self.alone.described((pair, i))}. "
                "These are not compared."
                for i in pair
                if self.alone.counts[pair, i]
            ]
        return notes
