"""What the reader of one table has to know: its headings, its errors, its marks, and what was dropped."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from jaxpred.engine.metrics import METRICS, OF_PLANS
from jaxpred.reports.labels import Labelled, setting
from jaxpred.reports.rounding import RARE, UNSETTLED, at_most
from jaxpred.reports.wording import Wording, heading, listed
from jaxpred.status import Status
from jaxpred.studies.standard_errors import CAVEATS, INFINITE_MOMENT

MARKS = {
    UNSETTLED: "Not settled: a few replications hold most of the sum of squares. No figure is given where the "
    "standard error is of its own size.",
    RARE: "The event is expected in under five tests, so the error may be larger than stated.",
}

_SCALED = ("mse", "rmse", "mspe", "mae", "length", "interval_score")  # their errors go with their size
_NAMED = 4  # quantities with an error of their own, or methods for one reason
_ROUTINE = (Status.ONE_SIDED, Status.BOUNDARY, Status.INEXACT)
# A status's own meaning is advice to the user, and these are for a paper's reader.
_REASONS = {
    Status.NO_MLE: "the likelihood has no single finite maximum",
    Status.NOT_COVERED: "the Bayesian method does not apply to the sample",
    Status.UNDEFINED: "the figure does not exist for the sample",
}


def notes(table: Labelled, statuses: pd.DataFrame, words: Wording, errors: str) -> list[str]:
    """`statuses` has those of the table's target."""
    figures = table.figures
    found = [*_glossary(table, words), *_nominal_shares(figures)]
    if errors == "column":
        found.append(f"{words.key_heading('mcse')}: Monte Carlo standard error of the figure on its left.")
    elif bounds := [own for name in figures["metric"].unique() for own in _bounds(table, name, words)]:
        found.append(f"Monte Carlo standard errors are at most {'; '.join(bounds)}.")
    found += _statuses(figures, statuses, words)
    if (figures["caveat"] == INFINITE_MOMENT).any():
        found.append(f"∞: {CAVEATS[INFINITE_MOMENT]}.")
    if (np.isinf(figures["value"]) & (figures["caveat"] != INFINITE_MOMENT)).any():
        found.append("∞: infinite in some replications, or too large to compute.")
    return list(dict.fromkeys(found))


def _named(figures: pd.DataFrame, *columns: str) -> list[str]:
    return [name for name in pd.unique(figures[list(columns)].to_numpy().ravel()) if name]


def _glossary(table: Labelled, words: Wording) -> Iterator[str]:
    figures = table.figures
    terms = [
        *map(words.metric, _named(figures, "metric")),
        *map(words.method, _named(figures, "method", "versus")),
        *map(words.quantity, table.keys["quantity"].unique() if "quantity" in table.keys else ()),
    ]
    yield from (
        f"{own}: {meaning}." for own, meaning in terms if meaning and own.lower() not in meaning.lower()
    )
    for own, meaning in map(words.prior, _named(figures, "prior", "versus_prior")):
        yield f"{heading(own)}: {meaning}."
    for name in table.settings:
        yield from words.meanings(name, list(table.keys[name].unique()))


def _nominal_shares(figures: pd.DataFrame) -> Iterator[str]:
    for side in ("below", "above"):
        # The largest share goes with the lowest level, which the rows have first.
        if shares := sorted(figures.loc[figures["metric"] == side, "nominal"].unique(), reverse=True):
            yield f"Nominal share {side}: {', '.join(map(setting, shares))}."


def _bounds(table: Labelled, metric: str, words: Wording) -> list[str]:
    """The largest error of the figures that have settled."""
    every, name = table.figures, words.metric(metric)[0]
    own = every[(every["metric"] == metric) & (every["mark"] != UNSETTLED) & np.isfinite(every["mcse"])]
    own = own[own["mcse"] > 1e-12 * own["value"].abs()]
    if own.empty:
        return []
    if (metric in _SCALED or METRICS[metric].of in OF_PLANS) and (own["value"] > 0).all():
        return [f"{at_most(100 * (own['mcse'] / own['value']).max())}% of the figure for {name}"]
    # Quantities have units of their own.
    if METRICS[metric].signed and "quantity" in table.keys:
        largest = own["mcse"].groupby(table.keys["quantity"], sort=False).max()
        if 1 < len(largest) <= _NAMED:
            each = [f"{at_most(x)} ({words.quantity(str(key))[0]})" for key, x in largest.items()]
            return [f"{listed(each)} for {name}"]
    return [f"{at_most(own['mcse'].max())} for {name}"]


def _statuses(figures: pd.DataFrame, statuses: pd.DataFrame, words: Wording) -> Iterator[str]:
    methods = _named(figures, "method", "versus")
    names = {name: statuses[name].to_numpy(object, na_value="") for name in ("method", "prior")}
    statuses = statuses.assign(**names)[np.isin(names["method"], [*methods, ""])]
    statuses = statuses.sort_values("count", ascending=False, kind="stable")  # the commonest reason first
    reasons, remarks = [], []
    for label, own in statuses.groupby("status", sort=False):
        status, pairs = Status[str(label).upper()], zip(own["method"], own["prior"], strict=True)
        who = [words.series(*pair) for pair in dict.fromkeys(pairs) if pair[0]]
        text = _REASONS.get(status, status.meaning.partition(";")[0]).replace("your ", "the ")
        if len(who) > _NAMED:
            who = [*who[: _NAMED - 1], f"{len(who) - _NAMED + 1} others"]
        text += f" ({'; '.join(who)})" * bool(who)
        if status.failed:
            reasons.append(text)
        elif status not in _ROUTINE:
            remarks.append(f"In some replications {text}.")
    if figures["failed"].any():
        yield (
            f"{words.key_heading('used')}: share of the replications that gave a figure, and over which it is taken."
            + f" In the others {', or '.join(reasons)}." * bool(reasons)
        )
    yield from remarks
