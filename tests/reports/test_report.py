"""The report of a sweep: its figures, its rounding, and users' text in it."""

import csv
import io
import math
import re
from itertools import product
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxpred
from jaxpred import InputError
from jaxpred.cli.commands import app
from jaxpred.reports import labels, latex, overview, wide
from jaxpred.reports.rounding import rounded
from jaxpred.spreadsheets import to_csv

STORED = Path(__file__).parents[1] / "data/run_format_1"
HOSTILE = "=<script>a_b 5% $x^$ & |{"


def test_the_tables_hold_every_figure_in_pairs(tmp_path):
    page = jaxpred.report(STORED, tmp_path).read_text(encoding="utf-8")
    markdown, written = (
        (tmp_path / name).read_text(encoding="utf-8") for name in ("tables.md", "tables.tex")
    )
    assert re.findall("## (.*)", markdown) == ["Bias (MSPE)", "Coverage (mean length)"]
    # From the first rows of results.csv: -0.0913 +- 0.0073, 0.1602 +- 0.0117, 0.8941 +- 0.0058, 1.1715 +- 0.0088.
    assert "| 1 | 1 | -0.091₇ (0.160₁₂) |" in markdown
    assert "| 1 | 1 | 0.894₆ (1.172₉) |" in markdown
    assert r"1 & 1 & $-0.091_{7}$ & ($0.160_{12}$) \\" in written
    assert "0.894<sub>6</sub>" in page
    assert len(re.findall("[₀-₉]+", markdown)) == len(pd.read_csv(STORED / "results.csv"))
    assert re.findall("<summary>(.*) against rate", page) == ["Coverage", "Mean length", "MSPE", "Bias"]
    assert page.index("<img") < page.index("<sub>")
    assert re.search("no_failures.*cmp, pivotal.*148 of 3,000 at rate = 1, step = 1", page)
    assert not re.search(r'(src|href)="(?!data:|#)', page)


def made(axes, methods, metrics):
    rows = product(*axes.values(), methods, metrics)
    table = pd.DataFrame(rows, columns=[*axes, "method", "metric"]).assign(value=-0.12345, mcse=0.0012)
    return labels.labelled(table, [name for name in axes if name != "step"], {}, {})


def test_eight_cells_with_five_methods_fit_one_latex_table():
    results = made({"n": [20, 30], "r": [5, 8, 10, 15], "step": [1, 2, 3]}, "abcde", ["bias", "mspe"])
    written = latex.document("", [], list(wide.wide_tables(results, results.settings)))
    assert written.count(r"\begin{tabular}{") == 1
    assert written.count("-0.1235_{12}") + written.count("-0.1234_{12}") == 8 * 3 * 5 * 2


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
    assert written.count(escaped) == 2  # in the caption and the notes; headings and keys are wrapped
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
    rest = re.sub(r"\\text[a-z]+\{\}|\\[&%$#_{}]|\{[\[\]*]\}", "", latex.text(text))
    assert not set(rest) & set("\\&%$#_{}~^[]\n")


@given(st.floats(-1e30, 1e30), st.floats(1e-12, 1), st.floats(1e-30, 1e30))
def test_rounding_keeps_the_digits_that_the_error_supports(value, share, floor):
    error = max(abs(value) * share, floor)
    text = rounded(value, error)
    assert abs(float(text.value) * 10.0**text.power - value) <= 0.26 * error
    assert len(text.error.strip("0")) <= 2
    last_digit = 10.0 ** (text.power - len(text.value.partition(".")[2]))
    assert int(text.error) * last_digit == pytest.approx(error, rel=0.26, abs=0)


@pytest.mark.parametrize(
    ("value", "error", "text"), [(math.inf, math.nan, "inf"), (math.nan, math.nan, "--"), (1, 0, "1₀")]
)
def test_figures_with_no_error(value, error, text):
    assert str(rounded(value, error)) == text


def test_refusals(tmp_path):
    with pytest.raises(InputError, match="not a run folder"):
        jaxpred.report(tmp_path)
    with pytest.raises(InputError, match="cell must be a whole number from 0 to 1"):
        jaxpred.report(STORED, tmp_path, cells=2)
    with pytest.raises(InputError, match="Did you mean 'rate'"):
        app(["report", str(STORED), "--out", str(tmp_path), "--x", "rates"], standalone_mode=False)
