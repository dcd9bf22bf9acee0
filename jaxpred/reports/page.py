"""`jaxpred.report`."""

import os
from collections.abc import Sequence
from pathlib import Path

import jinja2
import pandas as pd

from jaxpred.api.runs import Run, load
from jaxpred.errors import InputError, unknown
from jaxpred.reports import best, facts, labels, latex, lines, markdown, overview, reading, verdicts, wide
from jaxpred.reports.wording import Wording
from jaxpred.specs import numbers
from jaxpred.studies.run_folder import write_atomically

MAX_FIGURES = 200_000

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
    x: str | None = None,
    errors: str = "footnote",
) -> Path:
    """Write `report.html`, `tables.tex` and `tables.md` for a sweep, finished or not.

    The page opens with which method is best where, and with each metric against one setting. The tables
    hold every figure, with the designs down the side, under headings that the study's `labels` can replace.

    Args:
        folder: The run folder.
        out: The folder to write to. By default, the run folder.
        title: The heading, and the start of each caption. By default the heading is the run folder's name.
        cells: The cells to show, by position from 0, as in `[0, 3]` or `"0-5"`. By default, all.
        x: What the figures are drawn against, as in `plot_sweep`. By default, a setting that varies:
            `n`, `r` or `T` if it can be.
        errors: Where the tables give the Monte Carlo standard errors: the largest in a "footnote", or each in
            a "column" beside its figure.

    Returns:
        The path of `report.html`.

    Examples:
        >>> import tempfile
        >>> study = {
        ...     "seed": 1,
        ...     "replications": 1000,
        ...     "steps": [1, 2],
        ...     "methods": ["cmp", "pivotal"],
        ...     "family": {"name": "exponential", "rate": 1},
        ...     "scheme": {"name": "type2", "n": 6, "r": [2, 3, 4]},
        ... }
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     results = jaxpred.sweep(study, folder)
        ...     jaxpred.report(folder, title="How many failures to wait for").name
        'report.html'
    """
    if errors not in wide.ERRORS:
        raise unknown("place for the errors:", errors, wide.ERRORS)
    run, target = load(folder), Path(folder if out is None else out)
    heading = Path(folder).resolve().name if title is None else title
    chosen = (
        run.cells
        if cells is None
        else run.cells.iloc[list(numbers.positions("cell", cells, 0, len(run.cells) - 1))]
    )
    figures, statuses = (_of_cells(run, table, chosen.index) for table in (run.results, run.statuses))
    if figures.empty:
        raise InputError(f"{folder} holds no figures for these cells yet. Run the sweep first.")
    if len(figures) > MAX_FIGURES:
        raise InputError(
            f"A report takes at most {MAX_FIGURES:,} figures, not {len(figures):,}. Choose some with --cells."
        )
    priors = labels.numbered_priors(figures["prior"], figures["versus_prior"], statuses["prior"])
    results = labels.labelled(figures, reading.settings(run), reading.study(run), priors)
    if x is not None and x not in list(results.keys.columns):
        raise unknown("column for x:", x, results.keys.columns)

    # A setting that varies is shown, even if only one of its cells has begun.
    varied = [name for name in results.settings if chosen[name].nunique() > 1]
    words = Wording(run.study, list(priors))
    own_columns = statuses.drop(columns=results.settings)
    tables = list(wide.wide_tables(results, varied, own_columns, words, errors))
    stated = facts.facts(run, chosen, set(figures["metric"]), words)
    notes = [f"{name}: {text}." for name, text in stated.items()]
    numbered = "; ".join(f"{number} {label}".strip() for label, number in priors.items())

    page = _TEMPLATES.get_template("page.html").render(
        title=heading,
        facts=stated | ({"Priors": numbered} if priors else {}) | {"Cells": facts.axes(run, chosen)},
        contests=list(best.contests(results, varied)),
        begun=bool(chosen["replications"].all()),
        by_failures=bool(run.study.get("by")),
        cells=labels.keys(chosen, varied),
        pictures=list(overview.pictures(results, x)),
        tables=tables,
        faults=list(facts.faults(run, statuses)),
        counts=facts.counts(run, statuses, priors),
        versions=facts.versions(run),
        band=lines.BAND,
        sigmas=verdicts.SIGMAS,
    )
    files = {
        "report.html": page,
        "tables.tex": latex.document(title or "", notes, tables),
        "tables.md": markdown.document(heading, notes, tables),
    }
    target.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        write_atomically(target / name, text.encode(errors="replace"))
    return target / "report.html"


def _of_cells(run: Run, table: pd.DataFrame, cells: pd.Index) -> pd.DataFrame:
    """The rows of these cells, each with its `cell`."""
    # A merge would fail on a setting that is a number in some cells and a law in others.
    names = reading.settings(run)
    positions = {key: i for i, key in enumerate(run.cells[names].itertuples(index=False, name=None))}
    table = table.assign(cell=[positions[key] for key in table[names].itertuples(index=False, name=None)])
    return table[table["cell"].isin(cells)]
