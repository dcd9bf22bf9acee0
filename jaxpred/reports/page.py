"""`jaxpred.report`."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from jaxpred.api.runs import Run, load
from jaxpred.errors import InputError
from jaxpred.reports import charts, markup, wide
from jaxpred.reports.rounding import rounded
from jaxpred.specs import numbers
from jaxpred.status import Status
from jaxpred.sweeps.store import write_atomically

MAX_FIGURES = 200_000
MAX_DRAWN = 48
MAX_MATRICES = 12

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("jaxpred.reports", "."),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def report(
    folder: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    title: str | None = None,
    cells: int | str | Sequence[int] | None = None,
) -> Path:
    """Write `report.html`, `tables.tex` and `tables.md` for a sweep, finished or not, and give the page's path.

    Args:
        folder: The run folder.
        out: The folder to write to. By default, the run folder.
        title: By default, the run folder's name.
        cells: The cells to show, by position from 0, as in `[0, 3]` or `"0-5"`. By default, all.
    """
    run, target = load(folder), Path(folder if out is None else out)
    title = Path(folder).resolve().name if title is None else title
    chosen = (
        run.cells
        if cells is None
        else run.cells.iloc[list(numbers.positions("cell", cells, 0, len(run.cells) - 1))]
    )
    settings = [name for name in run.cells.columns if name not in ("replications", "finished")]
    results, statuses = (chosen[settings].merge(table, on=settings) for table in (run.results, run.statuses))
    if results.empty:
        raise InputError(f"{folder} holds no figures for these cells yet. Run the sweep first.")
    if len(results) > MAX_FIGURES:
        raise InputError(
            f"A report takes at most {MAX_FIGURES:,} figures, not {len(results):,}. Choose some with --cells."
        )

    priors = wide.prior_numbers(results)
    results["series"] = wide.short_names(results["method"], results["prior"], priors)
    results["rival"] = wide.short_names(results["versus"], results["versus_prior"], priors)
    statuses["series"] = wide.short_names(statuses["method"], statuses["prior"], priors)
    varied = [name for name in settings if chosen[name].nunique() > 1]
    tables = list(wide.wide_tables(results, varied))
    facts = _facts(run, chosen, [name for name in settings if name not in varied], priors, results)
    notes = [
        *(f"{name}: {text}." for name, text in facts.items()),
        "Monte Carlo standard errors are in parentheses.",
    ]
    if results["failed"].any():
        notes.append("Each figure is over the replications in which it exists.")

    level = run.study.get("level", 0.95)
    page = _TEMPLATES.get_template("page.html").render(
        title=title,
        facts=facts,
        sections=list(_sections(chosen.head(MAX_DRAWN), settings, varied, results, statuses, level)),
        undrawn=max(len(chosen) - MAX_DRAWN, 0),
        bars=charts.BARS,
        tables=tables,
        meanings={
            status.label: status.meaning for status in Status if (statuses["status"] == status.label).any()
        },
        versions=[platform["versions"] for platform in run.computed_by],
    )
    files = {"report.html": page, "tables.tex": markup.latex(title, notes, tables)}
    target.mkdir(parents=True, exist_ok=True)
    for name, text in (files | {"tables.md": markup.markdown(title, notes, tables)}).items():
        write_atomically(target / name, text.encode(errors="replace"))
    return target / "report.html"


def _settings(cell: Any, names: Sequence[str]) -> str:
    return ", ".join(f"{name} = {wide.setting(cell[name])}" for name in names)


def _facts(
    run: Run, cells: pd.DataFrame, fixed: list[str], priors: dict[str, int], results: pd.DataFrame
) -> dict[str, str]:
    study, (fewest, most) = run.study, cells["replications"].agg(["min", "max"])
    count = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
    facts = {
        "Model": f"{study['family']['name']} lifetimes, {study['scheme']['name']} scheme",
        "Settings": _settings(cells.head(1).to_dict("records")[0], fixed),
        "Replications": f"{count} a cell, seed {study['seed']}"
        + "; the sweep is not finished" * (not cells["finished"].all()),
        "Nominal level": f"{study.get('level', 0.95):g}"
        if results["metric"].isin(["coverage", "length"]).any()
        else "",
        "Priors": "; ".join(f"[{number}] " * (len(priors) > 1) + label for label, number in priors.items()),
    }
    return {name: text for name, text in facts.items() if text}


def _sections(
    cells: pd.DataFrame,
    settings: list[str],
    varied: list[str],
    results: pd.DataFrame,
    statuses: pd.DataFrame,
    level: float,
) -> Iterator[dict[str, Any]]:
    order = {name: index for index, name in enumerate(results["series"].unique())}
    for number, cell in zip(cells.index, cells.to_dict("records"), strict=True):
        own, counts = (
            cells.loc[[number], settings].merge(table, on=settings) for table in (results, statuses)
        )
        images = {axis: charts.chart(own, axis, level, order) for axis in ("step", "quantity")}
        yield {
            "number": number,
            "name": _settings(cell, varied or settings),
            "replications": cell["replications"],
            "images": {axis: image for axis, image in images.items() if image},
            "matrices": list(_matrices(own[own["metric"] == "pitman"])),
            "counts": list(_counts(counts)),
        }


def _matrices(pairs: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """The upper triangle of each step. Ties are possible, so the lower one does not follow from it."""
    for step, own in list(pairs.groupby("step"))[:MAX_MATRICES]:
        entries = {
            (first, second): {"figure": rounded(value, error), "lean": value - 0.5 if value >= 0 else 0}
            for first, second, value, error in own[["series", "rival", "value", "mcse"]].itertuples(
                index=False
            )
        }
        yield {
            "step": step,
            "rows": own["series"].unique(),
            "columns": own["rival"].unique(),
            "entries": entries,
        }


def _counts(statuses: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """For each status, the methods that share the same counts, on one row."""
    for label, own in statuses.groupby("status", sort=False):
        shared: dict[str, list[str]] = {}
        for name, rows in own.groupby("series", sort=False):
            places = [
                f"step {step}" if pd.notna(step) else quantity
                for step, quantity in zip(rows["step"], rows["quantity"], strict=True)
            ]
            text = "; ".join(
                f"{place}: {count:,}" for place, count in zip(places, rows["count"], strict=True)
            )
            shared.setdefault(text, []).append(str(name))
        for text, names in shared.items():
            yield {
                "status": label,
                "failed": Status[str(label).upper()].failed,
                "methods": ", ".join(names),
                "text": text,
            }
