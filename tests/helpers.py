import re
import shutil
import subprocess
import sys

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from jaxpred.engine.metrics import METRICS
from jaxpred.runtime.compiling.optimisation import Optimisation, options

# Those that average a score of any test. The rest are in test_information.py and test_estimators.py.
MEAN_METRICS = {
    name: metric
    for name, metric in METRICS.items()
    if metric.of != "information" and name != "bootstrap_dropped"
}


def quick(function):
    """Compiling is nearly all that these tests cost."""
    return jax.jit(function, compiler_options=options(Optimisation.NONE, jax.default_backend()))


def sigmas(comparisons):
    """A bound on that many z-scores that chance exceeds once in ten thousand runs."""
    return stats.norm.isf(1e-4 / 2 / comparisons)


def assert_close(actual, desired, rtol, origin=0.0):
    """Agreement relative to the distance from an origin, where NaN agrees with nothing."""
    actual, desired = np.asarray(actual, float), np.asarray(desired, float)
    np.testing.assert_allclose(actual - origin, desired - origin, rtol=rtol, equal_nan=False)


def pick(table, **keys):
    """The one row with these values."""
    for name, value in keys.items():
        table = table[(table[name] == value).fillna(False)]
    assert len(table) == 1, (keys, len(table))
    return table.iloc[0]


def command(*words, **options):
    return subprocess.run(
        [sys.executable, "-m", "jaxpred", *map(str, words)], capture_output=True, text=True, **options
    )


def assert_compiles(latex, folder):
    """That tables compile in a plain article, and fit its page. Without pdflatex, the test is skipped."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (folder / "paper.tex").write_text(f"{start}\n{latex}\n\\end{{document}}", encoding="utf-8")
    words = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True, errors="replace", timeout=120)
    assert done.returncode == 0, done.stdout
    assert not re.search("Overfull|too large", done.stdout), done.stdout


def markdown_tables(text):
    """By title, the rows of a report's tables as mappings from the headings."""
    found = {}
    for part in text.split("\n## ")[1:]:
        lines = [line[2:-2].split(" | ") for line in part.splitlines() if line.startswith("| ")]
        headings, _, *rows = [[re.sub(r"\\(.)", r"\1", entry) for entry in line] for line in lines]
        found[part.partition("\n")[0]] = [dict(zip(headings, row, strict=True)) for row in rows]
    return found


def assert_same_figures(left, right, rtol=1e-10):
    pd.testing.assert_frame_equal(
        left.reset_index(drop=True), right.reset_index(drop=True), rtol=rtol, atol=0
    )


def assert_agree(precise, plain, runs=1):
    """Within Monte Carlo error, unless a caveat says that it has not settled. The bound is Student's, for 16 scramblings."""
    names = list(plain.columns[: plain.columns.get_loc("value")])
    assert_same_figures(precise[names], plain[names])
    blank = pd.Series(np.nan, plain.index)
    caveats = precise.get("caveat", blank)
    sound = (
        (caveats.isna() | (caveats == "rare_event")) & plain.get("caveat", blank).isna() & (plain.used > 0)
    )
    assert sound[plain.metric.isin(["below", "above", "coverage", "pitman"]) & (plain.used > 0)].all()
    # A share that no plain replication met has no error of its own.
    floor = plain.metric.isin(["below", "above", "coverage", "pitman", "coverage_difference"]) / plain.used
    error = np.hypot(np.maximum(plain.mcse, floor), precise.mcse) + 1e-12
    scores = ((precise.value - plain.value) / error)[sound]
    bound = sigmas(runs * len(plain))
    bounds = np.where((precise.mcse > plain.mcse / 2)[sound], stats.t.isf(stats.norm.sf(bound), 15), bound)
    assert (scores.abs() < bounds).all(), plain.assign(precise=precise.value, score=scores).to_string()
