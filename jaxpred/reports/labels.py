"""A sweep's long results, with the names, the places and the nominal figures that plots and tables show."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from jaxpred.engine.metrics import METRICS
from jaxpred.specs import numbers
from jaxpred.studies.standard_errors import HEAVY_TAIL

SPLITS = ("horizon", "step", "quantity", "level", "failures")
"""The columns that tell apart the figures of one cell, method and metric."""

TARGETS = {"step": "", "horizon": " of the counts", "quantity": " of the estimators", "test": ""}
"""What a figure can be about, and how a title says so."""

_TITLES = {
    "coverage": "coverage",
    "length": "mean length",
    "mspe": "MSPE",
    "mse": "MSE",
    "rmse": "RMSE",
    "bias": "bias",
    "mae": "mean absolute error",
    "below": "share below the lower limit",
    "above": "share above the upper limit",
    "interval_score": "interval score",
    "log_length": "mean log length",
    "pitman": "Pitman closeness",
    "mspe_difference": "difference in mean squared error",
    "coverage_difference": "difference in coverage",
    "length_difference": "difference in mean length",
    "duration": "mean duration",
    "failure_count": "mean number of failures",
    "bootstrap_dropped": "share of bootstrap samples with no fit",
    "a_criterion": "A-criterion",
    "d_criterion": "D-criterion",
    "asymptotic_variance": "asymptotic variance",
}
TITLES = _TITLES | {name: name for name in METRICS if name not in _TITLES}
"""Every metric, in the order of the report."""


@dataclass(frozen=True)
class Labelled:
    """Two frames with one index. They are apart because a user's parameter can have any name."""

    figures: pd.DataFrame
    """`target`, `metric`, `series`, `rival`, `value`, `mcse`, `used`, `failed`, `caveat`, `marked` and `nominal`,
    and the results' `method`, `prior`, `versus` and `versus_prior`, which are empty where they do not apply."""
    keys: pd.DataFrame
    """Where each figure belongs, as text: the settings and then the splits. One that does not apply is empty."""
    settings: list[str]

    def where(self, chosen: pd.Series) -> "Labelled":
        keys = self.keys[chosen]
        return replace(self, figures=self.figures[chosen], keys=keys.loc[:, (keys != "").any()])

    def of(self, target: str, *metrics: str) -> "Labelled":
        return self.where((self.figures["target"] == target) & self.figures["metric"].isin(metrics))


def labelled(
    results: pd.DataFrame, settings: list[str], study: Mapping[str, Any], priors: Mapping[str, str]
) -> Labelled:
    """`study` has the `level` and the `side` if they are known. `priors` has what follows a method's name."""
    results = results.reset_index(drop=True)
    own = results.drop(columns=settings)
    optional = [*SPLITS, "prior", "versus", "versus_prior", "used", "failed", "caveat"]
    own = own.assign(**{name: np.nan for name in optional if name not in own})
    figures = own[["value", "mcse", "used", "failed"]].astype(float)
    figures = figures.assign(
        **{
            name: own[name].to_numpy(object, na_value="")
            for name in ("method", "prior", "versus", "versus_prior")
        },
        target=targets(own),
        metric=own["metric"].astype(str),
        series=names(own["method"], own["prior"], priors),
        rival=names(own["versus"], own["versus_prior"], priors),
        caveat=own["caveat"],
        marked=own["caveat"] == HEAVY_TAIL,
        nominal=_nominal(own, study),
    )
    return Labelled(figures, keys(results, settings), settings)


def targets(table: pd.DataFrame) -> np.ndarray:
    """What each row of the results or of the statuses is about."""
    own = table.reindex(columns=["method", "quantity", "horizon", "step"])
    given = own.notna()
    about = [~given["method"] | (own["method"] == ""), given["quantity"], given["horizon"] & ~given["step"]]
    return np.select(about, ["test", "quantity", "horizon"], "step")


def keys(table: pd.DataFrame, settings: Sequence[str]) -> pd.DataFrame:
    splits = [name for name in SPLITS if name in table and name not in settings and table[name].notna().any()]
    found = {}
    for name in [*settings, *splits]:
        codes, values = pd.factorize(table[name])
        found[name] = np.array([*map(shown, values), ""], object)[codes]  # a missing value has the code -1
    return pd.DataFrame(found, index=table.index)


def numbered_priors(*columns: pd.Series) -> dict[str, str]:
    """Priors are long to write, so where there are several a report numbers them."""
    found = pd.concat(columns).dropna().unique()
    return {label: f" [{number}]" * (len(found) > 1) for number, label in enumerate(found, 1)}


def names(methods: pd.Series, priors: pd.Series, endings: Mapping[str, str]) -> list[str]:
    written = {method: method_name(str(method)) for method in methods.dropna().unique()}
    return [
        written.get(method, "") + endings.get(prior, "")
        for method, prior in zip(methods.tolist(), priors.tolist(), strict=True)
    ]


def method_name(name: str) -> str:
    """In quotes if it could be read as a pair of methods, or as a method with a prior."""
    return f"'{name}'" if re.search(r" vs |\[\d+\]$|\(.*=.*\)$|^'", name) else name


def _nominal(results: pd.DataFrame, study: Mapping[str, Any]) -> pd.Series:
    """What a proportion would be for an exact interval, with equal tails if it has two."""
    level, metrics = results["level"].astype(float), results["metric"].astype(str)
    if len(given := np.ravel(study.get("level", []))) == 1:
        level = level.fillna(float(given[0]))
    share_below = {"lower": 1, "upper": 0, "both": 0.5}.get(study.get("side", ""), np.nan)
    shares = metrics.map({"below": share_below, "above": 1 - share_below})
    return (shares * (1 - level)).round(15).mask(metrics == "coverage", level)


def setting(value: Any) -> str:
    return numbers.text(value) if isinstance(value, float) else str(value)


def shown(value: Any) -> str:
    """A setting, with the runs in a list as a study can write them.

    >>> shown(0.1 + 0.2), shown("0,0,0,0,5,5"), shown("gamma:3,2")
    ('0.3', '0*4,5,5', 'gamma:3,2')
    """
    text = setting(float(f"{value:.12g}") if isinstance(value, float) else value)
    if not re.fullmatch(r"[\d.]+(,[\d.]+)+", text):
        return re.sub(r"^(-?\d+)\.0$", r"\1", text)  # from CSV, a number among laws is text
    runs = [list(run) for _, run in groupby(text.split(","))]
    return ",".join(f"{run[0]}*{len(run)}" if len(run) > 2 else ",".join(run) for run in runs)


def place(pairs: Iterable[tuple[Any, str]]) -> str:
    """
    >>> place({"n": "20", "step": "", "quantity": "rate"}.items())
    'n = 20, estimating rate'
    """
    parts = (
        f"estimating {text}" if name == "quantity" else f"{name} = {text}" for name, text in pairs if text
    )
    return ", ".join(parts)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
