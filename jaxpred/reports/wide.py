"""A sweep's long results, as wide tables of rounded figures."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from jaxpred.reports.rounding import Rounded, rounded
from jaxpred.specs import numbers

TITLES = {
    "coverage": "Coverage",
    "length": "Mean length",
    "bias": "Bias",
    "mspe": "MSPE",
    "rmse": "RMSE",
    "pitman": "Pitman closeness",
}


class Wide(NamedTuple):
    title: str
    keys: list[str]  # the headings of the columns that name a row
    series: list[str]  # and of those that hold figures
    rows: list[tuple[list[str], list[Rounded]]]


def setting(value: Any) -> str:
    return numbers.text(value) if isinstance(value, float) else str(value)


def prior_numbers(results: pd.DataFrame) -> dict[str, int]:
    """Priors are long to write, so where there are several the headings number them."""
    labels = pd.concat([results["prior"], results["versus_prior"]]).dropna().unique()
    return {label: number for number, label in enumerate(labels, 1)}


def short_names(methods: pd.Series, priors: pd.Series, numbered: dict[str, int]) -> list[str]:
    return [
        f"{method} [{numbered[prior]}]" if prior in numbered and len(numbered) > 1 else str(method)
        for method, prior in zip(methods, priors, strict=True)
    ]


def wide_tables(results: pd.DataFrame, settings: Sequence[str]) -> Iterator[Wide]:
    """One table for each metric, with a row for each cell and step or quantity. `results` has a `series` column."""
    for axis, of in (("step", ""), ("quantity", " of the estimators")):
        for metric, title in TITLES.items():
            own = results[(results["metric"] == metric) & results[axis].notna()]
            if own.empty:
                continue
            names = own["series"] + " vs " + own["rival"] if metric == "pitman" else own["series"]
            series, found = list(dict.fromkeys(names)), dict[tuple[str, ...], dict[str, Rounded]]()
            keys = own[[*settings, axis]].itertuples(index=False)
            for key, name, value, error in zip(keys, names, own["value"], own["mcse"], strict=True):
                found.setdefault(tuple(map(setting, key)), {})[name] = rounded(value, error)
            rows = [(list(key), [row[name] for name in series]) for key, row in found.items()]
            yield Wide(title + of, [*settings, axis], series, rows)
