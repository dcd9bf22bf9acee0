"""Results as users have them: a run, its folder, or a data frame that may have been filtered or read from CSV."""

import os
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from jaxpred.api.runs import Run, load
from jaxpred.errors import InputError
from jaxpred.reports import labels
from jaxpred.spreadsheets import unescaped
from jaxpred.studies.results import FIGURE_COLUMNS

Results = pd.DataFrame | Run | str | os.PathLike[str]

_NEEDED = ("method", "metric", "value", "mcse")
_NAMING = ("step", "quantity", "method", "prior", "versus", "versus_prior", "metric")


def settings(run: Run) -> list[str]:
    return [name for name in run.cells.columns if name not in ("replications", "finished")]


def study(run: Run) -> dict[str, Any]:
    """With the defaults that a report needs."""
    return {"level": 0.95, "side": "both"} | run.study


def read(results: Results, x: str, given: Mapping[str, Any]) -> tuple[labels.Labelled, list[str]]:
    """The results, and what the reader should know of them. A column that the user added counts if it is `x`.

    `given` has the level and the side, where the user gave them.
    """
    if isinstance(results, str | os.PathLike):
        results = load(results)
    notes = []
    if isinstance(results, Run):
        table, names, known = results.results, settings(results), study(results)
        if not results.finished:
            notes.append(f"The sweep is not finished: {progress(results.cells)}.")
    elif isinstance(results, pd.DataFrame):
        table = _restored(results)
        names, known = _settings_of(table, x), {str(key): own for key, own in results.attrs.items()}
    else:
        raise InputError(
            f"The results must be a sweep's data frame, a run or a run folder, not {type(results).__name__}."
        )
    if table.empty:
        raise InputError("The results have no rows. Run the sweep first, or loosen the filter.")
    priors = labels.numbered_priors(table["prior"], table["versus_prior"])
    written = {label: f" ({label})" * (len(priors) > 1) for label in priors}
    return labels.labelled(table, names, {**known, **given}, written), notes


def progress(cells: pd.DataFrame) -> str:
    done, waiting = cells["finished"].sum(), (cells["replications"] == 0).sum()
    return f"{done:,} of {len(cells):,} cells done" + f", {waiting:,} not started" * bool(waiting)


def _restored(table: pd.DataFrame) -> pd.DataFrame:
    """Without a saved index, and without the apostrophes that keep a spreadsheet from running text."""
    if any(table.index.names):
        table = table.reset_index([name for name in table.index.names if name]).reset_index(drop=True)
    if missing := [name for name in _NEEDED if name not in table]:
        raise InputError(f"This table has no column {missing[0]!r}. It must be rows of a sweep's results.")
    for name in ("value", "mcse"):
        if len(table) and not pd.api.types.is_numeric_dtype(table[name]):
            raise InputError(f"The column {name!r} must hold numbers, as it does in a sweep's results.")
    table = table.drop(columns=[name for name in table if re.fullmatch(r"index|Unnamed: \d+", str(name))])
    texts = {name: table[name].map(unescaped) for name in ("method", "versus", "quantity") if name in table}
    blank = {name: None for name in ("prior", "versus_prior") if name not in table}
    return table.assign(**texts, **blank).rename(columns=unescaped)


def _settings_of(table: pd.DataFrame, x: str) -> list[str]:
    """A sweep puts them first. Of the columns after `method`, those that tell rows apart are settings too."""
    columns = list(table.columns)
    ours = {*FIGURE_COLUMNS, *labels.SPLITS, "caveat"}
    if "level" in columns and "step" in columns[columns.index("level") :]:
        ours.remove("level")  # a parameter of that name
    found = [name for name in columns[: columns.index("method")] if name not in ours]
    for name in sorted(
        (name for name in columns if name not in (*ours, *found)), key=lambda own: table[own].nunique()
    ):
        naming = [own for own in columns if own in (*found, *labels.SPLITS, *_NAMING)]
        tells_apart = table.duplicated([*naming, name]).sum() < table.duplicated(naming).sum()
        if name == x or tells_apart or _names_cells(table, found, name):
            found.append(name)
    return found


def _names_cells(table: pd.DataFrame, settings: list[str], name: str) -> bool:
    """Whether a column of text varies between cells but not within one, as the names of joined sweeps may."""
    if not settings or pd.api.types.is_numeric_dtype(table[name]) or table[name].nunique() < 2:
        return False
    return table.duplicated([*settings, name]).sum() == table.duplicated(settings).sum()
