"""`jaxpred.atlas`."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from jaxpred.api.runs import load
from jaxpred.api.sweeping import sweep
from jaxpred.coverage_atlas import designs, figure
from jaxpred.coverage_atlas.designs import Sheet
from jaxpred.specs import models, numbers
from jaxpred.spreadsheets import to_csv
from jaxpred.studies.run_folder import as_begun

ENOUGH = 5  # expected failures, from which the worst cases are taken
_REACHED = 0.95  # the share of tests that must leave enough survivors for a step


def atlas(
    out: str | os.PathLike[str], *, families: str | list[str] | None = None, replications: int = 5000
) -> pd.DataFrame:
    """Measure both tails and the length of every interval method, over many designs.

    Args:
        out: The folder for `atlas.csv`, `atlas.png` and each study's run folder. Only what it lacks is computed.
        families: Some of the built-in families. By default, all.
        replications: For each design. Rivals to bayes_interval get a fifth as many.

    Returns:
        For each interval and level, the smallest and the largest of each tail where five failures or more
        are expected, and the median length over the matching interval's.

    Examples:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     worst = jaxpred.atlas(folder, families="exponential", replications=10)
        >>> sorted(set(worst.query("level == 0.95")["interval"]))[-2:]
        ['pivotal', 'shortest']
    """
    chosen = models.names("family", designs.NAMES if families is None else families, designs.NAMES)
    count, folder = numbers.whole("replications", replications), Path(out)
    figures = pd.concat(
        [_figures(sheet, folder / sheet.name) for name in chosen for sheet in designs.sheets(name, count)]
    )
    figures = _with_lengths(figures)
    (folder / "atlas.csv").write_text(to_csv(figures), encoding="utf-8")
    figure.draw(figures[figures["level"] == 0.95]).savefig(folder / "atlas.png")
    worst = worst_cases(figures[figures["expected"] >= ENOUGH])
    worst.attrs["notes"] = [
        f"These are the extremes where at least {ENOUGH} failures are expected. Monte Carlo error widens them.",
        f"Wrote every figure, with its standard error, to {folder / 'atlas.csv'}, and drew {folder / 'atlas.png'}.",
    ]
    return worst


def _figures(sheet: Sheet, folder: Path) -> pd.DataFrame:
    """A row for each design, step, level and interval."""
    results, study = sweep(as_begun(sheet.study, folder), folder), sheet.study
    results["design"] = _labels(results, list(study["together"][0]))
    results["interval"] = _intervals(results)
    keys = ["design", "step", "level", "interval"]
    wide = results.pivot(index=keys, columns="metric", values=["value", "mcse", "used"])
    figures = pd.DataFrame(
        {
            "below": wide["value", "below"],
            "below_mcse": wide["mcse", "below"],
            "above": wide["value", "above"],
            "above_mcse": wide["mcse", "above"],
            "log_length": wide["value", "log_length"],
            "answered": wide["used", "below"] / study["replications"],
        }
    ).reset_index()
    # A step that many tests do not reach would be judged on those with few failures alone.
    statuses = load(folder).statuses
    lost = statuses[statuses["status"] == "no_such_step"]
    lost = lost[lost["count"] > (1 - _REACHED) * study["replications"]]
    beyond = set(zip(_labels(lost, list(study["together"][0])), lost["step"], strict=True))
    figures = figures[[pair not in beyond for pair in zip(figures["design"], figures["step"], strict=True)]]
    expected = dict(zip(results["design"].unique(), sheet.expected, strict=True))
    figures.insert(0, "family", study["family"]["name"])
    figures.insert(1, "scheme", study["scheme"]["name"])
    figures.insert(3, "expected", figures["design"].map(expected))
    return figures


def _labels(table: pd.DataFrame, settings: list[str]) -> list[str]:
    return [
        " ".join(f"{key}={x if isinstance(x, str) else format(x, 'g')}" for key, x in row.items())
        for row in table[settings].to_dict("records")
    ]


def _intervals(results: pd.DataFrame) -> pd.Series:
    priors = results["prior"].map(
        lambda label: "" if pd.isna(label) else ", flat" if "=" in label else f", {label}"
    )
    return results["method"].astype(str) + priors.astype(str)


def _with_lengths(figures: pd.DataFrame) -> pd.DataFrame:
    """The ratio of geometric mean lengths, where both intervals come from nearly the same tests."""
    keys = ["family", "scheme", "design", "step", "level"]
    logs = figures["log_length"].where(figures["answered"] >= 0.99)
    figures = figures.assign(log_length=logs).reset_index(drop=True)
    base = figures[figures["interval"] == figure.BASE].set_index(keys)["log_length"]
    ratios = np.exp(figures["log_length"] - figures.join(base.rename("base"), on=keys)["base"])
    return figures.assign(length=ratios).drop(columns="log_length")


def worst_cases(figures: pd.DataFrame) -> pd.DataFrame:
    found = figures.groupby(["interval", "level"]).agg(
        least_below=("below", "min"),
        most_below=("below", "max"),
        least_above=("above", "min"),
        most_above=("above", "max"),
        length=("length", "median"),
    )
    return found.reindex(
        [name for name in figure.ORDER if name in found.index], level="interval"
    ).reset_index()
