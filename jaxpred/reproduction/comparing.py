"""`jaxpred.reproduce`."""

import os
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from jaxpred.api.fitting import fit
from jaxpred.api.predicting import predict
from jaxpred.api.sweeping import sweep
from jaxpred.reports.labels import setting
from jaxpred.reproduction import catalogue, verdicts
from jaxpred.reproduction.catalogue import Table
from jaxpred.studies.run_folder import as_begun
from jaxpred.studies.study import PRECISE

_FUNCTIONS: dict[str, Callable[..., pd.DataFrame]] = {"fit": fit, "predict": predict}
_FIGURES = ["printed", "ours", "mcse", "otherwise", "verdict"]


def reproduce(
    name: str | None = None, *, replications: int | None = None, out: str | os.PathLike[str] | None = None
) -> pd.DataFrame:
    """Recompute tables of the source papers.

    Args:
        name: A table such as "eh-1", a paper such as "eh", or "all". With none, the tables are listed.
        replications: For each cell of a simulated table. By default, those of its study file.
        out: A folder in which to keep each study's run folder.

    Returns:
        One row for each printed figure: its `table`, the columns that say which it is, and then `printed` (as
        text), `ours`, `mcse`, `otherwise` and `verdict`. `attrs["notes"]` has the assumptions and the totals.

    Examples:
        >>> jaxpred.reproduce("eh-fit")[["printed", "verdict"]].values.tolist()
        [['0.4080', 'differs'], ['0.3194', 'agrees'], ['0.4073', 'differs']]
    """
    if name is None:
        return _listing()
    run = cache(partial(_sweep, replications=replications, out=out))
    frames, notes = [], []
    for table in catalogue.chosen(name):
        found = _simulated(table, run) if table.studies else _exact(table)
        counts = found["verdict"].value_counts()
        totals = ", ".join(
            f"{verdict} {counts[verdict]}" for verdict in verdicts.MEANINGS if verdict in counts
        )
        notes += [
            f"{table.name}: {table.title}. Of {len(found)} figures: {totals}.",
            *(f"  {note}" for note in table.notes),
        ]
        frames.append(found.assign(table=table.name))
    frame = pd.concat(frames, ignore_index=True)
    keys = [column for column in frame.columns if column not in ("table", "origin", "deviation", *_FIGURES)]
    frame = frame.reindex(columns=["table", *keys, *_FIGURES])
    frame[keys] = frame[keys].mask(frame[keys] == "")
    seen = set(frame["verdict"])
    frame.attrs["notes"] = notes + [
        f"{verdict}: {text}." for verdict, text in verdicts.MEANINGS.items() if verdict in seen
    ]
    return frame


def _listing() -> pd.DataFrame:
    rows = [
        {
            "table": name,
            "figures": len(table.printed()),
            "kind": "simulated" if table.studies else "exact",
            "title": table.title,
        }
        for name, table in catalogue.tables().items()
    ]
    frame = pd.DataFrame(rows)
    frame.attrs["notes"] = [f"{name}: {paper}." for name, paper in catalogue.PAPERS.items()]
    frame.attrs["notes"].append(f"The study files are in {catalogue.FOLDER / 'studies'}.")
    return frame


def _beside(printed: pd.DataFrame, ours: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Each printed figure with our columns for it. Both sides are named by the same text."""
    keys = [name for name in printed.columns if name != "printed"]
    names = ours[keys].astype(object).map(lambda value: "" if pd.isna(value) else setting(value))
    found = printed.merge(names.join(ours[columns]), how="left", on=keys, indicator=True)
    if (found.pop("_merge") != "both").any() or len(found) != len(printed):
        raise RuntimeError("A printed figure has no counterpart among the results, or has several.")
    return found


def _sweep(name: str, replications: int | None, out: str | os.PathLike[str] | None) -> pd.DataFrame:
    study: dict[str, Any] = catalogue.study(name) | (
        {} if replications is None else {"replications": replications}
    )
    folder = None if out is None else Path(out, name)
    results = sweep(as_begun(study, folder), folder)
    # The papers' simulations were plain, so it takes a plain one to measure their errors.
    plain = sweep({key: x for key, x in study.items() if key not in PRECISE}, None)
    results = results.assign(deviation=plain["mcse"] * study["replications"] ** 0.5)
    biases = results[results["metric"] == "bias"]
    results = pd.concat([results, biases.assign(metric="absolute_bias", value=biases["value"].abs())])
    return results.assign(ours=results["value"], scheme=study["scheme"]["name"])


def _simulated(table: Table, run: Callable[[str], pd.DataFrame]) -> pd.DataFrame:
    ours = pd.concat(map(run, table.studies), ignore_index=True)
    found = _beside(table.printed(), ours, ["ours", "mcse", "deviation"])
    theirs = found["deviation"] / table.replications**0.5
    columns = found["printed"], found["ours"], found["mcse"], theirs, _scales(found)
    return found.assign(verdict=list(map(verdicts.simulated, *columns)))


def _scales(found: pd.DataFrame) -> pd.Series:
    """What each figure's margin is weighed against.

    That is the smaller of the printed figure and ours, since a heavy tail inflates ours along with its margin.
    A bias can rightly be near zero, so it takes its cell's root mean squared error, where one is printed.
    """
    metric = found["metric"]
    sizes = found[["printed", "ours"]].astype(float).abs().min(axis="columns")
    errors = sizes.where(metric == "rmse").fillna(sizes.where(metric == "mspe") ** 0.5)
    cell = [found[name] for name in found.columns if name not in ("metric", "deviation", *_FIGURES)]
    cell_errors = errors.groupby(cell).transform("first")
    return cell_errors.where(metric.isin(["bias", "absolute_bias"])).fillna(sizes)


def _exact(table: Table) -> pd.DataFrame:
    found = _beside(
        table.printed(), pd.concat(_cases(table), ignore_index=True), ["ours", "origin", "otherwise"]
    )
    columns = found["printed"], found["ours"], found["origin"], found["otherwise"]
    return found.assign(verdict=list(map(verdicts.exact, *columns)))


def _cases(table: Table) -> Iterator[pd.DataFrame]:
    function = _FUNCTIONS[table.function]
    for case, level in product(table.cases, [{"level": level} for level in table.levels] or [{}]):
        options: dict[str, Any] = table.options | case | level
        labels = {name: options.get(name) for name in ("example", "scheme", "T", "level", "size")}
        change = options.pop("otherwise", None)
        options.pop("example", None)
        ours = _figures(function(**options))
        otherwise = _figures(function(**options | change))["ours"] if change else float("nan")
        yield ours.assign(otherwise=otherwise, **labels)


def _figures(result: pd.DataFrame) -> pd.DataFrame:
    """A row for each figure that a paper may print of a result, with the `origin` that its accuracy is counted from."""
    start = result.attrs["observed"].get("start", 0.0) * (result.attrs["observed"].get("kind") == "failure")
    figures = {"value": (result["value"], start)}
    if "lower" in result:
        figures |= {"lower": (result["lower"], start), "upper": (result["upper"], start)}
        figures |= {"wait": (result["value"] - start, 0), "width": (result["upper"] - result["lower"], 0)}
    return pd.concat(
        [
            result.assign(figure=name, ours=values, origin=origin)
            for name, (values, origin) in figures.items()
        ],
        ignore_index=True,
    )
