"""Reports of studies with users' methods, every metric, several levels, a wrong model and drawn parameters."""

import base64
import json
import math
import re
import shutil
from pathlib import Path

import jax.numpy as jnp
import pandas as pd
import pytest

import jaxpred
from jaxpred.reports import labels, overview
from tests.helpers import MEAN_METRICS, assert_close, assert_compiles, markdown_tables

STORED = Path(__file__).parents[1] / "data/run_format_1"
HOSTILE = "_<script>$x^$ vs b|c"
TWIN = "bayes_median [1]"  # as the report writes the built-in method under the first prior


def brittle(case):
    if case.times[0] < 0.02:
        raise ValueError("<b>too early</b>")
    return case.start + 0.5


def written(study, folder):
    jaxpred.sweep(study, folder)
    jaxpred.report(folder)
    texts = [
        (folder / name).read_text(encoding="utf-8") for name in ("report.html", "tables.tex", "tables.md")
    ]
    return jaxpred.load(folder), *texts


def drawn_texts(html):
    """matplotlib leaves each text of an SVG in a comment."""
    images = [base64.b64decode(own).decode() for own in re.findall(r'base64,([^"]+)', html)]
    return {text for image in images for text in re.findall(r"<!-- (.*?) -->", image)}


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    methods = [
        jaxpred.define_method(HOSTILE, brittle, numpy=True),
        jaxpred.define_method(TWIN, lambda case: case.start + jnp.exp(3 / (0.05 + case.start))),
    ]
    study = {
        "seed": 1,
        "replications": 300,
        "steps": [1],
        "methods": [*methods, "bayes_median", "pivotal", "hcd", "mle"],
        "quantities": ["rate"],
        "priors": ["a=1,b=1", "a=3,b=3"],
        "level": [0.8, 0.95],
        "by": "failures",
        "labels": {"rate": "λ", "mle": "ML", "coverage": "CP", "a=3,b=3": "sharp"},
        "metrics": list(MEAN_METRICS),
        "family": {"name": "exponential", "rate": [1.5, "gamma:3,2"]},
        "scheme": {"name": "hybrid1", "n": 5, "r": 3, "T": 0.5},
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(overview, "MAX_PANELS", 1)  # drawing is the slow part
        return written(study, tmp_path_factory.mktemp("full"))


HEADINGS = {
    "bias": "Bias",
    "mspe": "MSPE",
    "mse": "MSE",
    "rmse": "RMSE",
    "mae": "MAE",
    "coverage": "CP",
    "length": "Length",
    "below": "Below",
    "above": "Above",
    "interval_score": "Interval score",
    "log_length": "Log length",
    "pitman": "Closeness",
    "mspe_difference": "ΔMSE",
    "coverage_difference": "ΔCoverage",
    "length_difference": "ΔLength",
    "duration": "Mean duration",
    "failure_count": "Mean number of failures",
}
SERIES = {
    HOSTILE: f"'{HOSTILE}'",
    TWIN: f"'{TWIN}'",
    "bayes_median": "Bayes median",
    "pivotal": "Pivotal",
    "hcd": "HCD",
    "mle": "ML",
    "a=1,b=1": "prior 1",
    "a=3,b=3": "sharp",
}
KEYS = {"rate": "λ", "step": "Step", "quantity": "Quantity", "level": "Level", "failures": "Failures seen"}


def test_every_figure_is_in_its_own_place(full):
    run, _, _, markdown = full
    tables = markdown_tables(markdown)
    assert set(run.results.metric) == set(MEAN_METRICS)
    for row in run.results.to_dict("records"):
        row = {name: x for name, x in row.items() if pd.notna(x)}
        texts = {"gamma:3,2": "gamma(3, 2)", "rate": "λ"}
        keys = {KEYS[name]: texts.get(row[name], str(row[name])) for name in KEYS if name in row}
        pairs = [("method", "prior"), ("versus", "versus_prior")]
        names = [
            ", ".join(SERIES[row[own]] for own in pair if own in row) for pair in pairs if pair[0] in row
        ]
        series = f"{' vs '.join(names)}: " * bool(names)
        column = series + HEADINGS[row["metric"]]
        (line,) = [
            own for rows in tables.values() for own in rows if column in own and keys.items() <= own.items()
        ]
        share = line.get(f"{series}Used (%)", line.get("Used (%)", "100"))
        assert float(share) == pytest.approx(100 * row["used"] / (row["used"] + row["failed"]), abs=0.051)
        assert "†" in line[column] or "caveat" not in row
        if (shown := plain_number(line[column])) is not None:
            assert shown == pytest.approx(row["value"], abs=row.get("mcse", 0) / 2 + 1e-12, rel=5e-4)
        elif "value" in row:
            assert "†" in line[column]
            assert not row.get("mcse", math.inf) < abs(row["value"]) / 10
    assert sum(int(own["Replications"]) for own in tables["How often each number of failures came up"]) == 600


def plain_number(entry):
    """None for a dash."""
    text = entry.rstrip("†").replace(" \N{MULTIPLICATION SIGN} 10", "e")
    text = text.translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789"))
    return None if text == "\N{EN DASH}" else float(text)


def test_mse_is_the_square_of_rmse(full):
    results = full[0].results.query("used > 1")
    mse, rmse = (results[results.metric == name] for name in ("mse", "rmse"))
    assert_close(mse.value, rmse.value**2, 1e-12)
    assert_close(mse.mcse, 2 * rmse.value * rmse.mcse, 1e-12)


def test_every_metric_has_a_figure_and_its_nominal_share(full):
    _, html, _, markdown = full
    for title in (title for name, title in labels.TITLES.items() if name in MEAN_METRICS):
        assert re.search(f"<summary>{title}( of the estimators)? against failures", html, re.IGNORECASE)
    assert "Nominal share below: 0.1, 0.025. Nominal share above: 0.1, 0.025." in markdown
    assert {"nominal 0.025", "nominal 0.95"} <= drawn_texts(html)


def test_the_latex_compiles_and_fits_the_page(full, tmp_path):
    assert_compiles(full[2], tmp_path)


def test_a_heavy_tail_is_marked_and_explained(full):
    run, html, latex, _ = full
    assert html.count('class="mark"') == latex.count(r"^\dagger") >= run.results.caveat.notna().sum() > 0
    assert "heavy tail: not settled" in drawn_texts(html)
    assert "†" not in latex
    for table in [*latex.split(r"\begin{table}"), *full[3].split("\n## "), *html.split("<details")[1:]]:
        assert ("most of the sum of squares" in table) == bool(re.search("†|dagger", table))


def test_a_fault_comes_with_its_traceback_and_replication(full):
    run, html, latex, markdown = full
    first = run.faults.iloc[0]
    assert f"jaxpred.replay(study, 0, {first['index']})" in html
    assert html.count("ValueError: &lt;b&gt;too early&lt;/b&gt;") == 1
    count = run.statuses.query("status == 'raised'")["count"].sum()
    assert f"no figure {count} times (raised), first in cell 0, replication {first['index']}." in html
    for text in (html, latex, markdown):
        assert "the method raised an exception" in text
    assert re.search("no_failures.*step = 1, level = 0.8, failures = 0", html)


def test_a_method_name_stays_text(full):
    _, html, latex, markdown = full
    assert "<script" not in html + latex + markdown.replace(r"\<", "")
    escaped = r"'\_\textless{}script\textgreater{}\$x\textasciicircum{}\$ vs b\textbar{}c'"
    assert escaped in latex
    assert "'_&lt;script&gt;$x^$ vs b|c'" in drawn_texts(html)


def test_a_wrong_model_one_sided_bounds_and_parameters_named_like_columns(tmp_path):
    def log_survival(time, level, series):
        return -((level * time) ** series)

    truth = jaxpred.define_family("power", log_survival, level=(0, math.inf), series=(0, math.inf))
    study = {"seed": 1, "replications": 50, "steps": [1], "methods": ["pivotal"], "side": "lower"}
    study |= {"level": 0.9, "metrics": ["below", "above"], "model": {"name": "exponential"}}
    study |= {"family": {"name": truth, "level": [3, 4], "series": 2}}
    _, *texts = written(study | {"scheme": {"name": "type2", "n": 4, "r": 2}}, tmp_path)
    for text in texts:
        assert re.search("Truth.{1,12}power lifetimes", text)
        assert "the methods assume exponential lifetimes" in text
        assert "0.9, for lower bounds" in text
    for metric, share in (("below", "0.1"), ("above", "0")):
        assert f"Nominal share {metric}: {share}." in texts[2]
    (rows,) = markdown_tables(texts[2]).values()
    assert [row["Level"] for row in rows] == ["3", "4"]


def test_a_cell_with_a_law_that_has_not_been_started(tmp_path, monkeypatch):
    monkeypatch.setattr(overview, "MAX_PANELS", 1)
    folder = shutil.copytree(STORED, tmp_path / "run")
    manifest = json.loads((folder / "run.json").read_text())
    manifest["cells"].append(manifest["cells"][0] | {"rate": "gamma:3,2"})
    manifest["computed_by"].append(manifest["computed_by"][0] | {"device": {"platform": "gpu"}})
    (folder / "run.json").write_text(json.dumps(manifest))
    html = jaxpred.report(folder).read_text(encoding="utf-8")
    assert "the sweep is not finished: 2 of 3 cells done, 1 not started" in html
    assert "rate, afresh for each test" in html
    assert html.count("Computed with") == 1
