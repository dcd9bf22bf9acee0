"""A sweep's long results as papers set them: designs down the side, methods across, and two metrics an entry."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from jaxpred.engine.metrics import DIFFERENCES, METRICS
from jaxpred.reports import arranging, labels
from jaxpred.reports.labels import setting
from jaxpred.reports.rounding import Rounded, rounded
from jaxpred.studies.standard_errors import CAVEATS, HEAVY_TAIL

_TOGETHER = [
    ("bias", "mspe", "rmse"),  # a target has one of the last two
    ("coverage", "length"),
    ("below", "above"),
    ("interval_score", "log_length"),
    ("pitman", "mspe_difference"),
    ("coverage_difference", "length_difference"),
]
_MEANINGS = {
    "bias": "Bias is the prediction or estimate minus the truth.",
    "below": "A share is that of the tests whose true value lies beyond the limit.",
    "pitman": "Pitman closeness is the chance that the first method is strictly closer than the second.",
} | dict.fromkeys(DIFFERENCES, "A difference is the first method's minus the second's.")

Entry = tuple[Rounded, ...]
"""One figure, or two of which the second goes in parentheses."""


class Wide(NamedTuple):
    title: str
    meaning: str
    keys: list[str]  # the headings of the columns that name a row
    series: list[tuple[str, ...]]  # and of those that hold figures: one name, or a pair
    rows: list[tuple[list[str], list[Entry]]]
    designs: int  # how many of the keys are settings

    @property
    def headings(self) -> list[str]:
        return [" vs ".join(names) for names in self.series]

    @property
    def paired(self) -> bool:
        return len(self.rows[0][1][0]) > 1

    @property
    def marked(self) -> bool:
        return any(figure.marked for _, row in self.rows for entry in row for figure in entry)

    def begins_group(self, place: int) -> bool:
        """Whether a row begins a design that has several rows, or else a run of designs."""
        end = self.designs if self.designs < len(self.keys) else self.designs - 1
        return place == 0 or self.rows[place][0][:end] != self.rows[place - 1][0][:end]

    def side(self, place: int) -> list[str]:
        """A row's keys, without the leading ones that repeat the row above."""
        key = self.rows[place][0]
        same = 0
        while (
            not self.begins_group(place)
            and same < len(key) - 1
            and key[same] == self.rows[place - 1][0][same]
        ):
            same += 1
        return [""] * same + key[same:]


def wide_tables(results: labels.Labelled, varied: list[str]) -> Iterator[Wide]:
    """`varied` has the settings that go down the side."""
    grouped = {name for group in _TOGETHER for name in group}
    alone = [(name,) for name in METRICS if name not in grouped]
    for target, of in labels.TARGETS.items():
        for group in [*_TOGETHER, *alone] if target != "test" else []:
            own = results.of(target, *group)
            if metrics := [name for name in group if (own.figures["metric"] == name).any()]:
                first, *second = (labels.TITLES[name] for name in metrics)
                title = labels.capital(first) + "".join(f" ({name})" for name in second) + of
                yield _table(title, own, varied, metrics)
    if len((tests := _tests(results)).figures):
        yield _table("The tests themselves", tests, varied, ["test"])


def _tests(results: labels.Labelled) -> labels.Labelled:
    """The figures that have no method, each as a series, and how often each number of failures came up."""
    own = results.where(results.figures["target"] == "test")
    figures, keys = own.figures.assign(series=own.figures["metric"].map(labels.TITLES)), own.keys
    if "failures" in results.keys and "failures" not in results.settings:
        places = results.keys[[*results.settings, "failures"]].drop_duplicates()
        first = results.figures.loc[places.index]
        counts = first.assign(series="replications", rival="", value=first["used"] + first["failed"])
        figures = pd.concat([counts, figures], ignore_index=True)
        keys = pd.concat([places, keys], ignore_index=True)
    return labels.Labelled(figures.assign(metric="test"), keys, results.settings)


def _table(title: str, results: labels.Labelled, varied: list[str], metrics: list[str]) -> Wide:
    splits = [str(name) for name in results.keys if name not in results.settings]
    keys, figures = results.keys[varied + splits], results.figures
    order = keys.index if keys.empty else arranging.ranks(keys).sort_values(varied + splits).index

    found: dict[tuple[str, ...], dict[tuple[tuple[str, ...], str], Rounded]] = {}
    columns = ["series", "rival", "metric", "value", "mcse", "marked"]
    rows = zip(keys.loc[order].to_numpy(), figures.loc[order, columns].to_numpy(), strict=True)
    for key, (name, rival, metric, value, error, marked) in rows:
        is_count = (name, metric) == ("replications", "test")
        figure = Rounded(f"{value:.0f}") if is_count else rounded(value, error)._replace(marked=marked)
        found.setdefault(tuple(key), {})[(name, rival) if rival else (name,), metric] = figure
    series = list(dict.fromkeys(names for row in found.values() for names, _ in row))
    aligned = [
        zip(
            *(_aligned([row.get((names, own), Rounded("")) for row in found.values()]) for own in metrics),
            strict=True,
        )
        for names in series
    ]
    entries = [(list(key), row) for key, *row in zip(found, *aligned, strict=True)]
    meanings = [_MEANINGS[name] for name in metrics if name in _MEANINGS] + _nominal_shares(figures)
    caveats = [name for name in figures["caveat"].dropna().unique() if name != HEAVY_TAIL]  # which has a mark
    meanings += [f"For some figures here, {CAVEATS[name]}." for name in caveats]
    return Wide(title, " ".join(dict.fromkeys(meanings)), varied + splits, series, entries, len(varied))


def _aligned(column: list[Rounded]) -> list[Rounded]:
    wholes = [figure.value.partition(".")[0].replace("inf", "0") for figure in column]
    signed, digits = any("-" in own for own in wholes), max(len(own.lstrip("-")) for own in wholes)
    return [
        figure._replace(lead="-" * (signed and "-" not in own) + "0" * (digits - len(own.lstrip("-"))))
        for figure, own in zip(column, wholes, strict=True)
    ]


def _nominal_shares(figures: pd.DataFrame) -> list[str]:
    texts = []
    for side in ("below", "above"):
        # The largest share goes with the lowest level, which the rows have first.
        shares = sorted(figures.loc[figures["metric"] == side, "nominal"].unique(), reverse=True)
        if shares:
            texts.append(f"Nominal share {side}: {', '.join(map(setting, shares))}.")
    return texts
