"""The papers' tables find their counterparts, and verdicts follow from the figures."""

import math

import numpy as np
import pandas as pd
import pytest

import jaxpred
from jaxpred import InputError
from jaxpred.reproduction import catalogue, comparing, verdicts
from jaxpred.studies import results
from jaxpred.studies.study import PRECISE, read_study


def test_every_numbered_table_is_listed():
    numbered = {
        f"{paper}-{i + 1}"
        for paper, count in {"eh": 6, "ge": 4, "rs": 6, "pr": 5}.items()
        for i in range(count)
    }
    assert numbered < set(jaxpred.reproduce().table)
    with pytest.raises(InputError, match="Did you mean 'eh-1'"):
        jaxpred.reproduce("eh1")


def test_an_exact_table_shows_its_misprints():
    table = jaxpred.reproduce("eh-1")
    wrong = table[table.verdict == "differs"]
    assert dict(zip(wrong.printed, wrong.ours.round(3), strict=True)) == {
        "1.981": 2.012,
        "4.261": 4.317,
        "3.442": 3.422,
        "1.428": 3.214,
    }


def test_a_difference_that_another_setting_explains():
    table = jaxpred.reproduce("rs-widths")
    assert list(table.verdict) == ["explained", "explained", "agrees", "agrees"]
    assert any("90%" in note for note in table.attrs["notes"])


def test_a_simulated_table(tmp_path):
    table = jaxpred.reproduce("eh-2", replications=100_000, out=tmp_path)
    bias, mspe = table.query("rate == '1' and r == '23' and step == '1' and method == 'bup'").itertuples()
    # From an independent simulation, to three decimals.
    assert abs(bias.ours + 0.002) < 0.0005 + 4 * bias.mcse
    assert abs(mspe.ours - 0.010) < 0.0005 + 4 * mspe.mcse
    assert (bias.printed, bias.verdict, mspe.verdict) == ("-0.084", "differs", "differs")
    assert jaxpred.load(tmp_path / "eh-methods").finished


@pytest.mark.parametrize("name", [name for name, table in catalogue.tables().items() if table.studies])
def test_each_printed_figure_is_one_that_its_study_computes(name, monkeypatch):
    def rows_without_computing(study, out):
        checked = read_study({key: x for key, x in study.items() if key not in PRECISE})
        (score_table,) = checked.design.score_tables
        ones = np.ones((100, len(score_table.keys)))
        sums = dict.fromkeys(
            ["error", "error2", "error4", "length", "length2", "hits", "wins", "pairs_used"], ones
        )
        sums = {f"{score_table.axis}.{key}": x for key, x in (sums | {"statuses": ones[..., None]}).items()}
        labels = [cell.labels for cell in checked.cells]
        return results.tables([score_table], labels, [sums] * len(labels), checked.identity)[0]

    monkeypatch.setattr(comparing, "sweep", rows_without_computing)
    assert jaxpred.reproduce(name).ours.count() == len(catalogue.tables()[name].printed())


@pytest.mark.parametrize(
    ("ours", "mcse", "verdict"),
    [
        (0.925, 0.0002, "agrees"),
        (0.915, 0.0002, "differs"),
        (1e9, 9e8, "undetermined"),
        (math.inf, math.nan, "differs"),
        (math.nan, math.nan, "undetermined"),
    ],
)
def test_a_simulated_verdict_allows_for_the_papers_own_error(ours, mcse, verdict):
    assert verdicts.simulated("0.943", ours, mcse, printed_mcse=32 * mcse, scale=0.943) == verdict


def judged(monkeypatch, rows):
    """The verdicts on a table of (step, metric, printed, ours, margin)."""
    figures = pd.DataFrame(rows, columns=["step", "metric", "printed", "value", "margin"])
    printed = figures[["step", "metric", "printed"]].astype(str)
    # Both sides run 1,000 replications. A sweep gives only signed biases.
    ours = figures.assign(mcse=figures.margin / 3 / math.sqrt(2)).replace({"absolute_bias": "bias"})
    monkeypatch.setattr(catalogue.Table, "printed", lambda table: printed)
    monkeypatch.setattr(comparing, "sweep", lambda study, out: ours)
    return list(jaxpred.reproduce("eh-6", replications=1000).verdict)


def test_a_margin_is_weighed_against_its_own_figure(monkeypatch):
    rows = [
        (1, "mspe", "0.319", 0.987, 1.6),
        (2, "mspe", "0.319", 0.700, 0.4),
        (3, "mspe", "0.319", 0.170, 0.15),
        (4, "mspe", "0.319", 0.350, 0.1),
        (5, "mspe", "9.000", 9.100, 1.6),
    ]
    assert judged(monkeypatch, rows) == ["undetermined"] * 3 + ["agrees"] * 2


@pytest.mark.parametrize(
    ("bias", "error", "printed", "ours"),
    [("bias", "mspe", "0.010", 0.01), ("absolute_bias", "rmse", "0.100", 0.1)],
)
def test_a_bias_is_weighed_against_its_cells_error(monkeypatch, bias, error, printed, ours):
    rows = {
        (1, bias, "0.004", 0.0001, 0.03): "agrees",
        (2, bias, "0.004", 0.0001, 0.07): "undetermined",
        (3, bias, "0.004", 5.0, 20.0): "undetermined",  # a heavy tail, which inflates our error too
        (4, bias, "0.004", 0.0001, 0.03): "undetermined",  # no error is printed
    }
    errors = [
        (1, error, printed, ours, 0.001),
        (2, error, printed, ours, 0.001),
        (3, error, printed, 1e6, 1e7),
    ]
    assert judged(monkeypatch, [*rows, *errors])[:4] == list(rows.values())


def test_a_folder_that_was_begun_as_a_plain_sweep_resumes_as_one(tmp_path):
    plain = {key: x for key, x in catalogue.study("eh-methods").items() if key not in PRECISE}
    jaxpred.sweep(plain | {"replications": 1000}, tmp_path / "eh-methods")
    jaxpred.reproduce("eh-2", replications=100_000, out=tmp_path)
    run = jaxpred.load(tmp_path / "eh-methods")
    assert (run.study["replications"], run.study.keys() & PRECISE) == (100_000, set())
