"""Notes on what is amiss in their predictions."""

from collections import Counter, defaultdict
from collections.abc import Hashable
from typing import Any

import numpy as np

from jaxpred.engine.scoring import Outcome
from jaxpred.reference.external_methods import Comparison
from jaxpred.status import Status

EXAMPLES = 3

_REASONS = {
    Status.MISSING: "the file has no row",
    Status.DOUBLED: "the file has several rows",
    Status.NOT_A_NUMBER: "the figure is NA or empty",
    Status.REVERSED: "the lower limit is above the upper",
}


def where(cell: int, replication: int, step: int) -> str:
    return f"cell {cell}, replication {replication}, step {step}"


class Occurrences:
    """How often each thing came up, and the first few places."""

    def __init__(self, steps: tuple[int, ...]) -> None:
        self.steps, self.counts = steps, Counter[Hashable]()
        self.places: dict[Hashable, list[str]] = defaultdict(list)

    def add(self, thing: Hashable, cell: int, first: int, seen: np.ndarray) -> None:
        """`seen` is by step and by replication, from `first` on."""
        self.counts[thing] += (count := int(np.count_nonzero(seen)))
        if count and (wanted := EXAMPLES - len(self.places[thing])):
            self.places[thing] += [
                where(cell, first + i, self.steps[s]) for i, s in np.argwhere(seen.T)[:wanted]
            ]

    def described(self, thing: Hashable) -> str:
        count, places = self.counts[thing], "; ".join(self.places[thing])
        return f"{'once' if count == 1 else f'{count:,} times'} ({places}{'; ...' * (count > EXAMPLES)})"


class FaultNotes:
    def __init__(self, comparison: Comparison) -> None:
        self.comparison, self.seen = comparison, Occurrences(comparison.score_table.keys)

    def add(self, cell: int, first: int, outcome: Outcome) -> None:
        for place in range(len(self.comparison.externals)):
            *waits, status = outcome.results.column(self.comparison.score_table, place)
            for reason in _REASONS:
                self.seen.add((place, reason), cell, first, status == reason)
            # A lower limit may well be early, and rounding may put a figure just before the start.
            latest: Any = np.where(waits[-1] == np.inf, waits[0], waits[-1])
            self.seen.add(
                (place, "early"), cell, first, (latest < -0.01 * outcome.start) & np.isfinite(latest)
            )

    def notes(self) -> list[str]:
        notes = []
        for place in range(len(self.comparison.externals)):
            name = self.comparison.label(place)
            lines = [
                f"{reason.label}, as {meaning}: {self.seen.described((place, reason))}"
                for reason, meaning in _REASONS.items()
                if self.seen.counts[place, reason]
            ]
            if lines:
                notes.append("\n  ".join([f"{name} is scored without these, which count as failed:", *lines]))
            if self.seen.counts[place, "early"]:
                notes.append(
                    f"{name} predicts a time that has already passed {self.seen.described((place, 'early'))}. "
                    "Predictions are times on the test's clock: if yours are waits, add the time of censoring."
                )
        return notes
