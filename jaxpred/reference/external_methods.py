"""Their methods, as further columns of the study's score table of predictions."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxpred.engine.applying import Column
from jaxpred.engine.metrics import DEFAULT_METRICS, METRICS
from jaxpred.engine.score_tables import ScoreTable
from jaxpred.engine.scoring import Outcome, Stack
from jaxpred.errors import InputError
from jaxpred.numerics.results import Interval, Point
from jaxpred.reference.folder import Folder
from jaxpred.reference.reading import Series
from jaxpred.status import Status
from jaxpred.studies.planning import MAX_FIGURES

_SUITED = {"point": ("point", "pair"), "interval": ("interval", "interval_pair")}


class ExternalMethod(NamedTuple):
    column: Column
    kind: str
    series: list[int]  # several, for a value that is repeated beside the limits of each level
    both: bool  # whether its name has the other kind too, perhaps on rows of their own


class Comparison(NamedTuple):
    """Their columns come first in the score table, so that a pair reads as theirs against ours."""

    externals: list[ExternalMethod]
    score_table: ScoreTable
    priors: list[str | None]
    levels: list[float]

    @classmethod
    def of(cls, folder: Folder, found: Mapping[Series, set[str]], usual: str) -> "Comparison":
        """`usual` is the kind of a method that never gave a figure."""
        externals, priors = list[ExternalMethod](), list(folder.identity["priors"])
        for name in sorted({series[:2] for series in found}):
            own = {number: series for number, series in enumerate(found) if series[:2] == name}
            kinds = {kind for series in own.values() for kind in found[series]} or {usual}
            for kind in sorted(kinds, reverse=True):
                # A place of its own among the priors lets one name have both a value and limits.
                priors.append(name[1] or None)
                for level in (range(len(folder.levels)) if kind == "interval" else ()) or [None]:
                    numbers = [number for number, series in own.items() if level in (None, series.level)]
                    externals.append(
                        ExternalMethod(Column(name[0], len(priors) - 1, level), kind, numbers, len(kinds) > 1)
                    )
        return cls(externals, _score_table(folder, externals), priors, folder.levels)

    def label(self, place: int) -> str:
        """A column's name in a note."""
        method, prior, level = self.score_table.columns[place]
        both = place < len(self.externals) and self.externals[place].both
        details = [
            both and ("value" if place in self.score_table.points else "limits"),
            prior is not None and self.priors[prior],
            level is not None and f"level {self.levels[level]}",
        ]
        return f"{method} ({', '.join(map(str, filter(None, details)))})" if any(details) else method

    def joined(self, ours: Outcome, first: int, chunks: Iterable[np.ndarray]) -> Outcome:
        """Our outcome of the replications from position `first` on, with their rows for the same."""
        series = 1 + max(number for external in self.externals for number in external.series)
        counts, figures = _gathered(chunks, first, (series, *ours.truth.shape))
        known = np.concatenate([ours.results.points.status, ours.results.intervals.status])
        exists = (known != Status.NO_SUCH_STEP).all(0)
        results = [_result(external, counts, figures, ours.start, exists) for external in self.externals]

        def stacked(kind: Any) -> Any:
            own = [result for result in results if isinstance(result, type(kind))]
            return type(kind)(
                *(np.stack([*(x[i] for x in own), *leaf]) if own else leaf for i, leaf in enumerate(kind))
            )

        return ours._replace(results=Stack(*map(stacked, ours.results)))


def _score_table(folder: Folder, externals: Sequence[ExternalMethod]) -> ScoreTable:
    ours, metrics = folder.score_tables[0], list(folder.identity["metrics"])
    kinds = {external.column: external.kind for external in externals}
    kinds |= {column: "point" if i in ours.points else "interval" for i, column in enumerate(ours.columns)}
    options = ours.by_failures, ours.baselines, ours.conditional, ours.batched
    asked = {
        METRICS[name].of for name in ScoreTable.of(ours.axis, ours.keys, kinds, metrics, *options).metrics
    }
    for kind, suited in _SUITED.items():
        if any(external.kind == kind for external in externals) and asked.isdisjoint(suited):
            metrics += [name for name in DEFAULT_METRICS if METRICS[name].of in suited]
    table = ScoreTable.of(ours.axis, ours.keys, kinds, metrics, *options)
    if (count := table.figures * (folder.groups or 1)) > MAX_FIGURES:
        raise InputError(
            f"With your methods, each cell would track {count:,} figures, over the limit of {MAX_FIGURES:,}. "
            "Score fewer methods at a time."
        )
    return table


def _gathered(
    chunks: Iterable[np.ndarray], first: int, shape: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """The counts of all rows, of those with a value and of those with limits, and the three figures.

    Each is by series, step and replication.
    """
    counts, figures = np.zeros((3, *shape), np.int64), np.full((3, *shape), np.nan)
    for rows in chunks:
        places = np.ravel_multi_index((rows["series"], rows["step"], rows["position"] - first), shape)
        given = ~np.isnan(rows["figures"].T)
        for count, kept in zip(counts, (slice(None), given[0], given[1] | given[2]), strict=True):
            np.add.at(count.ravel(), places[kept], 1)
        for figure, values, kept in zip(figures, rows["figures"].T, given, strict=True):
            figure.ravel()[places[kept]] = values[kept]
    return counts, figures


def _result(
    own: ExternalMethod, counts: np.ndarray, figures: np.ndarray, start: Any, exists: np.ndarray
) -> Any:
    point = own.kind == "point"
    rows, values, limits = counts[:, own.series].max(1, initial=0)
    given = (figures[:1] if point else figures[1:])[:, own.series]
    least, times = (extreme.reduce(given, 1, initial=np.nan) for extreme in (np.fmin, np.fmax))
    repeats = (values if point else limits) if own.both else rows
    reasons = {
        Status.NO_SUCH_STEP: ~exists,
        Status.MISSING: rows == 0,
        Status.DOUBLED: (repeats > 1) | (least < times).any(0),
        Status.NOT_A_NUMBER: np.isnan(times).any(0),
        Status.REVERSED: times[0] > times[-1],
    }
    status = np.select(list(reasons.values()), list(map(int, reasons))).astype(np.int32)
    kind: Any = Point if point else Interval
    return kind(*np.where(status == Status.OK, times - start, np.nan), status)
