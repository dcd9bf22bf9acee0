"""The report of a sweep: its figures, its rounding, and users' text in it."""

import csv
import io
import math
import re
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxpred
from jaxpred import InputError
from jaxpred.reports import markup
from jaxpred.reports.rounding import rounded
from jaxpred.spreadsheets import to_csv

STORED = Path(__file__).parents[1] / "data/run_format_1"
HOSTILE = "=<script>a_b 5% $x^$ & |{"


def test_the_tables_hold_every_figure(tmp_path):
    page = jaxpred.report(STORED, tmp_path).read_text(encoding="utf-8")
    rows = [line.strip("| ").split(" | ") for line in (tmp_path / "tables.md").read_text().splitlines()]
    shown = [row for row in rows if row[0].isdigit()]
    results = pd.read_csv(STORED / "results.csv")
    assert len(shown) == len(results)
    ordered = pd.concat(results[results.metric == name] for name in ("coverage", "length", "bias", "mspe"))
    latex = (tmp_path / "tables.tex").read_text()
    for (rate, step, text), row in zip(shown, ordered.itertuples(), strict=True):
        value, error = text.rstrip(")").split(" (")
        assert (float(rate), int(step)) == (row.rate, row.step)
        assert abs(float(value) - row.value) <= 0.5 * row.mcse
        assert float(error) == pytest.approx(row.mcse, rel=0.25)
        assert rf"${value}\,({error})$" in latex
    assert page.count('<img src="data:image/svg+xml') == 2
    assert "no_failures" in page
    assert not re.search(r'(src|href)="(?!data:|#)', page)


def test_users_text_stays_text(tmp_path):
    ranges = {HOSTILE: (0, math.inf)}
    family = jaxpred.define_family(HOSTILE, lambda time, **rate: -time * rate[HOSTILE], **ranges)
    study = {"seed": 1, "replications": 50, "methods": ["mle"], "quantities": [HOSTILE]}
    study |= {"family": {"name": family, HOSTILE: [1, 2]}, "scheme": {"name": "type2", "n": 3, "r": 3}}
    jaxpred.sweep(study, tmp_path)
    page = jaxpred.report(tmp_path, title=HOSTILE, cells="0-1").read_text(encoding="utf-8")
    assert "<script" not in page
    assert "<h1>=&lt;script&gt;a_b 5% $x^$ &amp; |{</h1>" in page
    latex, escaped = (
        (tmp_path / "tables.tex").read_text(),
        r"=\textless{}script\textgreater{}a\_b 5\% \$x\textasciicircum{}\$ \& \textbar{}\{",
    )
    assert latex.count(escaped) == latex.count("script") > 4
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
    rest = re.sub(r"\\text[a-z]+\{\}|\\[&%$#_{}]|\{[\[\]*]\}", "", markup.latex_text(text))
    assert not set(rest) & set("\\&%$#_{}~^[]\n")


@given(st.floats(-1e30, 1e30), st.floats(1e-12, 1), st.floats(1e-30, 1e30))
def test_rounding_keeps_the_digits_that_the_error_supports(value, share, floor):
    error = max(abs(value) * share, floor)
    text = rounded(value, error)
    assert abs(float(text.value) * 10.0**text.power - value) <= 0.26 * error
    assert len(text.error.replace(".", "").strip("0")) <= 2
    assert len(text.value.partition(".")[2]) == len(text.error.partition(".")[2])


@pytest.mark.parametrize(
    ("value", "error", "text"), [(math.inf, math.nan, "inf"), (math.nan, math.nan, ""), (1, 0, "1 (0)")]
)
def test_figures_with_no_error(value, error, text):
    assert str(rounded(value, error)) == text


def test_refusals(tmp_path):
    with pytest.raises(InputError, match="not a run folder"):
        jaxpred.report(tmp_path)
    with pytest.raises(InputError, match="cell must be a whole number from 0 to 1"):
        jaxpred.report(STORED, tmp_path, cells=2)
