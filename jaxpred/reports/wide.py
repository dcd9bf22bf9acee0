"""A sweep's long results as papers set them: designs down the side, and methods across with their metrics."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxpred.engine.metrics import METRICS, OF_PLANS, PROPORTIONS
from jaxpred.reports import arranging, footnotes, labels, rounding
from jaxpred.reports.rounding import RARE, UNSETTLED, Rounded
from jaxpred.reports.wording import Wording, heading, listed
from jaxpred.studies.standard_errors import RARE_EVENT

ERRORS = ("footnote", "column")

_TOGETHER = [
    ("bias", "mspe", "mse", "rmse"),
    ("coverage", "length"),
    ("below", "above"),
    ("interval_score", "log_length"),
    ("pitman", "mspe_difference"),
    ("coverage_difference", "length_difference"),
]
_SUBJECTS = {  # of points, and of intervals
    "step": ("the predictors", "the prediction intervals"),
    "horizon": ("the predictors of the counts", "the prediction intervals of the counts"),
    "quantity": ("the estimators", "the interval estimates"),
}
_NAMES = ["method", "prior", "versus", "versus_prior"]
_FEW = 10  # replications, which are too few to show a heavy tail
_ABSURD = 1e30  # an error that no choice of units explains


class Column(NamedTuple):
    series: tuple[str, ...]  # the heading that it shares: a method, a pair, or nothing
    heading: str
    figures: list[Rounded]


class Wide(NamedTuple):
    title: str
    notes: list[str]
    keys: list[str]  # the headings of the columns that name a row
    rows: list[list[str]]  # and what they hold
    columns: list[Column]
    grouped: int  # how many of the keys are the same throughout a group of rows

    @property
    def spans(self) -> list[tuple[tuple[str, ...], list[Column]]]:
        """The columns under each shared heading."""
        return [(series, list(own)) for series, own in groupby(self.columns, lambda own: own.series)]

    @property
    def remarks(self) -> str:
        """The notes, and the meaning of each mark that it has."""
        marks = {figure.mark for column in self.columns for figure in column.figures}
        return " ".join([*self.notes, *(f"{own} {x}" for own, x in footnotes.MARKS.items() if own in marks)])

    @property
    def padded(self) -> list[tuple[tuple[Rounded, str], ...]]:
        """Each row's figures, with the room to leave after each."""
        columns = (zip(own.figures, rounding.padding(own.figures), strict=True) for own in self.columns)
        return list(zip(*columns, strict=True))

    def part(self, places: Sequence[int], columns: Sequence[Column]) -> "Wide":
        cut = [own._replace(figures=[own.figures[place] for place in places]) for own in columns]
        return self._replace(rows=[self.rows[place] for place in places], columns=cut)

    def begins_group(self, place: int) -> bool:
        return place == 0 or self.rows[place][: self.grouped] != self.rows[place - 1][: self.grouped]

    def side(self, place: int) -> list[str]:
        """A row's keys, without the leading ones that repeat the row above."""
        key, same = self.rows[place], 0
        while (
            not self.begins_group(place) and same < len(key) - 1 and key[same] == self.rows[place - 1][same]
        ):
            same += 1
        return [""] * same + key[same:]


def wide_tables(
    results: labels.Labelled, varied: list[str], statuses: pd.DataFrame, words: Wording, errors: str
) -> Iterator[Wide]:
    """`varied` has the settings that go down the side."""
    grouped = {name for group in _TOGETHER for name in group}
    groups = [*_TOGETHER, *((name,) for name in METRICS if name not in grouped)]
    results = _marked(results)
    targets = labels.targets(statuses)
    for target in labels.TARGETS:
        for group in groups if target != "test" else [tuple(METRICS)]:
            own = results.of(target, *group)
            if not (metrics := [name for name in group if (own.figures["metric"] == name).any()]):
                continue
            kind = METRICS[metrics[0]].of
            subject = _SUBJECTS[target][kind.startswith("interval")] if target != "test" else "the tests"
            title = heading(f"{listed(list(map(words.title, metrics)))} of {subject}")
            theirs = statuses[targets == ("test" if kind in OF_PLANS else target)]
            notes = footnotes.notes(own, theirs, words, errors)
            yield _table(title, notes, own, varied, metrics, words, errors)
    if "failures" in results.keys and "failures" not in results.settings:
        yield _frequencies(results, varied, words)


def _marked(results: labels.Labelled) -> labels.Labelled:
    """With each figure's `mark`, and whether it is `hidden` because not even its first digit means anything."""
    figures = results.figures
    size, error = figures["value"].abs(), figures["mcse"]
    noise = np.isfinite(size) & ~(3 * error <= size)
    # A dozen enormous predictions can escape the caveat, but they show beside the errors of the other methods.
    beside = [figures["target"], figures["metric"], *(results.keys[name] for name in results.keys)]
    least = error.where(error > 1e-12 * size).groupby(beside).transform("min")
    # A difference between like methods can have any error, however small, and so is no yardstick.
    limit = (1e6 * least).where(figures["rival"] == "", np.inf).clip(upper=_ABSURD)
    outsized = (10 * error > size) & (error > limit) & ~figures["metric"].isin(PROPORTIONS)
    hidden = outsized | (noise & (figures["marked"] | (figures["used"] < _FEW)))
    marks = np.select([hidden | figures["marked"], figures["caveat"] == RARE_EVENT], [UNSETTLED, RARE], "")
    return replace(results, figures=figures.assign(mark=marks, hidden=hidden))


def _places(title: str, keys: pd.DataFrame, designs: int, words: Wording) -> tuple[Wide, np.ndarray]:
    """A table that has only its side, and the row of it to which each of the keys belongs."""
    names = list(map(str, keys.columns))
    places = arranging.ranks(keys).groupby(names).ngroup().to_numpy() if names else np.zeros(len(keys), int)
    rows = [
        [
            words.quantity(text)[0] if name == "quantity" else words.value(text)
            for name, text in zip(names, key, strict=True)
        ]
        for key in keys.to_numpy()[np.unique(places, return_index=True)[1]]
    ]
    # A group is a design that has several rows, or else a run of designs.
    several = len({tuple(row[:designs]) for row in rows}) < len(rows)
    grouped = designs if several else max(designs - 1, 0)
    return Wide(title, [], list(map(words.key_heading, names)), rows, [], grouped), places


def _frequencies(results: labels.Labelled, varied: list[str], words: Wording) -> Wide:
    keys = results.keys[[*varied, "failures"]].drop_duplicates()
    table, places = _places("How often each number of failures came up", keys, len(varied), words)
    counts = results.figures.loc[keys.index, ["used", "failed"]].sum(axis=1).to_numpy()[np.argsort(places)]
    return table._replace(columns=[Column((), "Replications", [Rounded(f"{x:.0f}") for x in counts])])


def _table(
    title: str,
    notes: list[str],
    results: labels.Labelled,
    varied: list[str],
    metrics: list[str],
    words: Wording,
    errors: str,
) -> Wide:
    splits = [str(name) for name in results.keys if name not in results.settings]
    table, places = _places(title, results.keys[varied + splits], len(varied), words)
    figures = _rounded(results).assign(place=places)

    def column(series: tuple[str, ...], name: str, rows: pd.DataFrame, part: str) -> Column:
        found = dict(zip(rows["place"], rows[part], strict=True))
        return Column(series, name, [found.get(place, Rounded("")) for place in range(len(table.rows))])

    # Where all methods lose the same share, one column says so.
    used, alike = words.key_heading("used"), figures.groupby("place")["share"].nunique().max() == 1
    columns = [column((), used, figures, "share")] * bool(alike and figures["failed"].any())
    by_series = {tuple(map(str, names)): rows for names, rows in figures.groupby(_NAMES, sort=False)}
    for series, rows in zip(_headings(list(by_series), words), by_series.values(), strict=True):
        for metric in metrics:
            if len(own := rows[rows["metric"] == metric]):
                columns.append(column(series, words.metric(metric)[0], own, "figure"))
                columns += [column(series, words.key_heading("mcse"), own, "error")] * (errors == "column")
        if rows["failed"].any() and not alike:
            columns.append(column(series, used, rows.sort_values("failed", kind="stable"), "share"))
    return table._replace(notes=notes, columns=columns)


def _headings(series: list[tuple[str, ...]], words: Wording) -> list[tuple[str, ...]]:
    """Of each method or pair. Two methods with one label also get their names."""
    named = {own[i : i + 2]: words.series(*own[i : i + 2]) for own in series for i in (0, 2) if own[i]}
    counts = Counter(named.values())
    named = {key: x + f" ({' '.join(key).strip()})" * (counts[x] > 1) for key, x in named.items()}
    return [tuple(named[own[i : i + 2]] for i in (0, 2) if own[i]) for own in series]


def _rounded(results: labels.Labelled) -> pd.DataFrame:
    """With each `figure`, its `error` and its `share`. One metric of one quantity has like decimals throughout."""
    figures = results.figures
    units = results.keys.get("quantity", figures["metric"]).mask(figures["metric"].isin(PROPORTIONS), "")
    blocks = list(zip(figures["metric"], units, strict=True))
    pairs = list(
        zip(figures["value"].mask(figures["hidden"]).tolist(), figures["mcse"].tolist(), strict=True)
    )
    members: dict[tuple[str, str], list[tuple[float, float]]] = {}
    for block, pair in zip(blocks, pairs, strict=True):
        members.setdefault(block, []).append(pair)
    common = {block: rounding.common_decimals(own) for block, own in members.items()}
    written = [rounding.rounded(*pair, common[block]) for block, pair in zip(blocks, pairs, strict=True)]
    found = {
        "figure": [own._replace(mark=mark) for (own, _), mark in zip(written, figures["mark"], strict=True)],
        "error": [error for _, error in written],
        "share": list(map(rounding.percentage, figures["used"], figures["failed"])),
    }
    return figures.assign(**{name: pd.Series(own, figures.index, object) for name, own in found.items()})
