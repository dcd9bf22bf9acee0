"""The report of a sweep: its figures, its rounding, and users' text in it."""

import csv
import io
import math
import re
import shutil
from itertools import product
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxpred
from jaxpred import InputError
from jaxpred.cli.commands import app
from jaxpred.reports import labels, latex, markdown, overview, wide
from jaxpred.reports.rounding import percentage, rounded
from jaxpred.reports.wording import Wording
from jaxpred.spreadsheets import to_csv
from jaxpred.studies import running
from jaxpred.studies.study import read_study
from tests.helpers import assert_compiles, assert_same_figures, markdown_tables

STORED = Path(__file__).parents[1] / "data/run_format_1"
HOSTILE = "=<script>a_b 5% $x^$ & |{"


def test_the_tables_have_plain_numbers_and_say_what_was_dropped(tmp_path):
    page = jaxpred.report(STORED, tmp_path).read_text(encoding="utf-8")
    plain, written = ((tmp_path / name).read_text(encoding="utf-8") for name in ("tables.md", "tables.tex"))
    points, intervals = (
        "Bias and MSPE of the predictors",
        "Coverage and mean length of the prediction intervals",
    )
    assert re.findall("## (.*)", plain) == [points, intervals]
    # From the first rows of results.csv: -0.0913 +- 0.0073 and 0.1602 +- 0.0117, with 148 of 3,000 dropped.
    assert "| Rate | Step | Used (%) | CMP: Bias | CMP: MSPE |" in plain
    assert "| 1 | 1 | 95.1 | -0.091 | 0.160 |" in plain
    assert r"1 & 1 & $95.1$ & $-0.091$ & $0.160$" in written
    assert rf"\caption{{{points}.}}" in written
    stored = pd.read_csv(STORED / "results.csv").query("metric == 'coverage'")
    bound = re.search(r"errors are at most (\S+) for Coverage", plain)[1]
    assert stored.mcse.max() <= float(bound) < 1.1 * stored.mcse.max()
    for text in (page, plain, written):
        assert "In the others no failure was seen (CMP)." in text
    assert re.findall("<summary>(.*) against rate", page) == ["Coverage", "Mean length", "MSPE", "Bias"]
    assert page.index("<img") < page.index("0.160")
    assert re.search("no_failures.*cmp, pivotal.*148 of 3,000 at rate = 1, step = 1", page)
    assert not re.search(r'(src|href)="(?!data:|#)', page)


def made(axes, methods, metrics, **figures):
    rows = product(*axes.values(), methods, metrics)
    table = pd.DataFrame(rows, columns=[*axes, "method", "metric"])
    table = table.assign(**{"value": -0.12346, "mcse": 0.0012, "used": 1000, "failed": 0} | figures)
    return labels.labelled(table, [name for name in axes if name != "step"], {}, {})


def tables_of(results, errors="footnote", statuses=(), **names):
    statuses = pd.DataFrame(statuses, columns=["step", "method", "prior", "status", "count"])
    return list(wide.wide_tables(results, results.settings, statuses, Wording({"labels": names}, []), errors))


def entries(tables):
    (rows,) = markdown_tables(markdown.document("", [], tables)).values()
    return rows


def test_eight_cells_with_three_methods_fit_one_latex_table():
    results = made({"n": [20, 30], "r": [5, 8, 10, 15], "step": [1, 2, 3]}, "abc", ["bias", "mspe"])
    written = latex.document("", [], tables_of(results))
    assert written.count(r"\begin{tabular}{") == 1
    assert written.count("$-0.1235$") == 8 * 3 * 3 * 2


def test_a_wide_table_with_any_labels_compiles_and_fits(tmp_path):
    greek = "".join(chr(code) for code in [*range(0x391, 0x3AA), *range(0x3B1, 0x3CA)] if code != 0x3A2)
    names = {"a": greek[:24], "b": greek[24:], "c": "θ̂₁² ᾱ x̄ ŷ ≤ ±∞ µ ϕᵦᵢ", "d": HOSTILE, "e": "Müller\x00 ‡"}
    axes = {"removals": ["0,0,0,9", ",".join("12" * 12)], "own_setting": [0.5, 1], "step": [1, 2, 3]}
    results = made(axes, [*names, "tierney_kadane", "bootstrap_percentile"], ["bias", "mspe"], failed=3)
    assert_compiles(
        "".join(latex.document("", [], tables_of(results, own, **names)) for own in wide.ERRORS), tmp_path
    )


def test_each_method_has_its_errors_and_the_share_that_it_used():
    results = made({"T1": [1], "step": [1]}, ["mps", "my_rule"], ["bias"], used=[910, 1000], failed=[90, 0])
    statuses = [(1, "mps", None, "no_failures", 90), (1, "my_rule", None, "inexact", 7)]
    (table,) = tables_of(results, "column", statuses)
    assert entries([table]) == [
        {"T₁": "1", "Step": "1", "MPS: Bias": "-0.1235", "MPS: SE": "0.0012", "MPS: Used (%)": "91.0"}
        | {"My rule: Bias": "-0.1235", "My rule: SE": "0.0012"}
    ]
    assert table.remarks.endswith("In the others no failure was seen (MPS).")


def test_a_figure_that_is_noise_is_not_given():
    figures = {
        "value": [0.001, 2.31, 6e124, 5.7e16, math.inf],
        "mcse": [0.004, 0.31, 6e124, 1.8e16, math.nan],
        "caveat": [None, "heavy_tail", "heavy_tail", None, "infinite_moment"],
    }
    (table,) = tables_of(made({"step": [1]}, "abcde", ["bias"], **figures))
    assert list(entries([table])[0].values()) == ["1", "0.001", "2.3†", "\N{EN DASH}†", "\N{EN DASH}†", "∞"]
    assert "at most 0.004 for Bias" in table.remarks


def test_two_methods_with_one_label_stay_apart():
    tables = tables_of(made({"step": [1]}, ["cmp", "bup"], ["bias"], value=[1, 2]), cmp="P", bup="P")
    assert entries(tables) == [{"Step": "1", "P (cmp): Bias": "1.0000", "P (bup): Bias": "2.0000"}]


def test_new_labels_and_cells_that_cannot_be_leave_a_run_as_it_is(tmp_path, monkeypatch):
    monkeypatch.setattr(overview, "pictures", lambda *_: [])  # drawing is the slow part
    folder = shutil.copytree(STORED, tmp_path / "run")
    before = jaxpred.load(folder)
    scheme = before.study["scheme"]
    study = before.study | {"scheme": scheme | {"r": [99, scheme["r"], 99]}}
    note = f"2 of the grid's 4 cells, which cannot be (r = 99 exceeds n = {scheme['n']})."
    with monkeypatch.context() as patch:
        patch.setattr(running, "merge", lambda *_: pytest.fail("A finished run was computed again."))
        for label in ("old", "<b>α</b>"):  # noqa: RUF001
            results = jaxpred.sweep(study | {"labels": {"rate": label}}, folder)
    assert results.attrs["notes"][0] == f"Skipped {note}"
    assert_same_figures(results, before.results)
    assert list(jaxpred.load(folder).skipped.values()) == [2]
    assert [cell.labels["rate"] for cell in read_study(study).cells] == before.cells.rate.tolist()
    app(["report", str(folder), "--errors", "column"], standalone_mode=False)
    page, written = ((folder / name).read_text(encoding="utf-8") for name in ("report.html", "tables.md"))
    assert f"Skipped: {note}" in written
    assert "<b>α" not in page  # noqa: RUF001
    first = next(iter(markdown_tables(written).values()))[0]
    assert (first[label], first["CMP: Bias"]) == ("1", "-0.091")
    assert "| 95.1 | -0.091 | 0.007 | 0.160 | 0.012 |" in written


def test_a_figure_of_a_thousand_cells_says_which_it_shows(monkeypatch):
    monkeypatch.setattr(overview, "MAX_PANELS", 3)  # drawing is the slow part
    results = made({"rate": range(1, 41), "n": range(10, 15), "T": range(1, 6)}, "a", ["bias"])
    (picture,) = overview.pictures(results, None)
    assert picture.title == "Bias against n"
    assert picture.notes == ["These are 3 of 200 panels: rate = 21; T = 1 and 3 and 5."]


def test_users_text_stays_text(tmp_path):
    ranges = {HOSTILE: (0, math.inf)}
    family = jaxpred.define_family(HOSTILE, lambda time, **rate: -time * rate[HOSTILE], **ranges)
    study = {"seed": 1, "replications": 50, "methods": ["mle"], "quantities": [HOSTILE]}
    study |= {"family": {"name": family, HOSTILE: [1, 2]}, "scheme": {"name": "type2", "n": 3, "r": 3}}
    jaxpred.sweep(study, tmp_path)
    page = jaxpred.report(tmp_path, title=HOSTILE, cells="0-1").read_text(encoding="utf-8")
    assert "<script" not in page
    assert "<h1>=&lt;script&gt;a_b 5% $x^$ &amp; |{</h1>" in page
    written, escaped = (
        (tmp_path / "tables.tex").read_text(),
        r"=\textless{}script\textgreater{}a\_b 5\% \$x\textasciicircum{}\$ \& \textbar{}\{",
    )
    assert written.count(escaped) >= 2  # in the caption and the notes
    assert not re.search(r"[<>|]|a_b|5%|[^\\]\$x", written)
    assert not re.search(r"(?<!\\)<|a_b", (tmp_path / "tables.md").read_text())
    cells = [cell for row in csv.reader((tmp_path / "results.csv").read_text().splitlines()) for cell in row]
    assert {cell for cell in cells if "script" in cell} == {"'" + HOSTILE}


def test_csv_keeps_negative_numbers_as_numbers():
    frame = pd.DataFrame({"@a": ["-x", 1.5, None], "b": [-1e-20, 2, 3], "c": pd.array([1, None, 2], "Int64")})
    assert list(csv.reader(io.StringIO(to_csv(frame))))[:3] == [
        ["'@a", "b", "c"],
        ["'-x", "-1e-20", "1"],
        ["1.5", "2.0", ""],
    ]


@given(st.text(st.characters(max_codepoint=127)))
def test_no_text_becomes_a_latex_command(text):
    rest = re.sub(r"\\text[a-z]+\{\}|\\[&%$#_{}]|\{[\[\]*]\}|\$[A-Za-z]\$", "", latex.text(text))
    assert not set(rest) & set("\\&%$#_{}~^[]\n")


@given(st.floats(-1e300, 1e300), st.floats(1e-5, 1), st.floats(1e-300, 1e300), st.integers(0, 9))
def test_rounding_keeps_the_digits_that_the_error_supports(value, share, floor, common):
    error = max(abs(value) * share, floor)
    figure, spread = rounded(value, error, common)
    assert re.fullmatch(r"-?\d{1,8}(\.\d{1,10})?", figure.value)
    assert abs(float(f"{figure.value}e{figure.power}") - value) <= 0.51 * error
    assert float(f"{spread.value}e{spread.power}") == pytest.approx(error, rel=0.34, abs=0)
    assert len(spread.value.replace(".", "").strip("0")) <= 2


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(math.inf, math.nan, "∞"), (math.nan, math.nan, "\N{EN DASH}"), (1, 0, "1"), (0.123456, 0, "0.1235")],
)
def test_figures_with_no_error(value, error, text):
    assert str(rounded(value, error)[0]) == text


def test_a_share_shows_even_one_dropped_replication():
    shares = [percentage(*counts) for counts in [(10**6, 0), (10**6, 1), (1, 10**6), (0, 5)]]
    assert list(map(str, shares)) == ["100", "99.9", "0.1", "0"]


def test_refusals(tmp_path):
    with pytest.raises(InputError, match="not a run folder"):
        jaxpred.report(tmp_path)
    with pytest.raises(InputError, match="cell must be a whole number from 0 to 1"):
        jaxpred.report(STORED, tmp_path, cells=2)
    with pytest.raises(InputError, match="Did you mean 'column'"):
        jaxpred.report(STORED, tmp_path, errors="columns")
    with pytest.raises(InputError, match="Did you mean 'rate'"):
        app(["report", str(STORED), "--out", str(tmp_path), "--x", "rates"], standalone_mode=False)
