"""Scores of a file of predictions, against those of a sweep and those worked out in pandas."""

import io
import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxpred
from jaxpred import InputError
from jaxpred.cli.commands import app
from jaxpred.reference import differences, disk_buckets, judging
from tests.helpers import assert_close, assert_same_figures, pick

EXAMPLE = Path(__file__).parents[2] / "examples" / "reference_r"
FIGURES = ["value", "mcse", "used", "failed"]


def copied(ours, *methods):
    return ours[ours.method.isin(methods)].assign(method=lambda table: "my_" + table.method)


def test_another_program_gets_the_sweeps_figures_and_its_one_mistake_is_found(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("study.toml").write_text(
        'seed = 2\nreplications = 3000\nsteps = [1]\nmethods = ["bup"]\n'
        '[family]\nname = "exponential"\nrate = [1, 4]\n[scheme]\nname = "type2"\nn = 12\nr = 7\n'
    )
    app(["simulate", "study.toml", "--out", "samples"], standalone_mode=False)
    samples = pd.read_csv("samples/samples.csv")
    tests = samples.assign(exposure=samples.time * samples["count"]).groupby(["cell", "replication"])
    theirs = (tests.time.max() + tests.exposure.sum() / 7 / 5).rename("value").reset_index()
    theirs = theirs.assign(step=1, method="=theirs")

    def scored(*words):
        theirs.to_csv("theirs.csv", index=False)
        app(["score", "samples", "theirs.csv", "--format", "csv", *words], standalone_mode=False)
        printed = capsys.readouterr()
        return pd.read_csv(io.StringIO(printed.out)).query('method == "\'=theirs"'), printed.err

    swept = jaxpred.sweep("study.toml").query("metric == 'mspe'")
    assert_close(scored()[0].query("metric == 'mspe'")[FIGURES], swept[FIGURES], 1e-7)
    theirs.loc[(theirs.cell == 1) & (theirs.replication == 2718), "value"] *= 1.5
    table, notes = scored("--against", "bup")
    right, wrong = table.query("metric == 'largest_difference'").value
    assert right < 1e-7 and wrong > 0.1
    assert notes.count("replication") == 1 and "cell 1, replication 2718" in notes


def test_levels_priors_estimators_and_failures_score_as_in_a_sweep(study, score, tmp_path, monkeypatch):
    study = study | {
        "methods": ["bayes_median", "pivotal", "mle"],
        "priors": ["a=1,b=1", "a=3,b=2"],
        "level": [0.5, 0.9],
        "quantities": ["rate"],
        "by": "failures",
        "metrics": ["mspe", "coverage", "interval_score", "mse", "rmse", "mspe_difference", "failure_count"],
    }
    jaxpred.simulate(study, tmp_path / "out")
    theirs = copied(pd.read_csv(tmp_path / "out" / "predictions.csv"), "bayes_median", "pivotal")
    monkeypatch.setattr(judging, "BUCKET_FIGURES", 250)  # so that buckets straddle the cells
    table = score(theirs, tmp_path / "out", against="bayes_median,pivotal")
    swept, mine = jaxpred.sweep(study), table.method.str.startswith("my_").fillna(False)
    assert_same_figures(table[~mine], swept, 1e-8)
    alone = table[mine & table.versus.isna()]
    expected = swept[swept.step.notna() & swept.versus.isna()]
    assert_same_figures(
        alone[["failures", "prior", "level", *FIGURES]],
        expected[["failures", "prior", "level", *FIGURES]],
        1e-6,
    )
    largest = table.query("metric == 'largest_difference'")
    assert largest.value.max() < 1e-9 and largest.prior.fillna("").equals(largest.versus_prior.fillna(""))
    assert largest.used.tolist() == alone.query("metric != 'interval_score'").used.tolist()

    limits = theirs.query("method == 'my_pivotal'")
    with pytest.raises(InputError, match=r"Line 2 .*level is missing.*0\.5, 0\.9"):
        score(limits.drop(columns="level"), tmp_path / "out")
    # A value beside the limits of each level is one value, unless the copies differ.
    beside = limits.assign(value=np.where(limits.replication == 4, 1 + limits.level, 2))
    assert "several rows: 3 times (cell 0, replication 4" in score(beside, tmp_path / "out").attrs["notes"][0]


def test_rows_that_give_no_figure_are_counted_by_reason(ours, score):
    theirs = copied(ours, "pivotal").assign(lower=1.1, upper=2.0).set_index(["cell", "step", "replication"])
    theirs = theirs.sort_index()
    theirs.loc[(0, 1, 3), "lower"], theirs.loc[(0, 1, 4), "upper"] = 2.5, np.nan
    table = score(pd.concat([theirs.drop([(0, 1, 0), (0, 1, 1)]), theirs.loc[[(0, 1, 2)]]]).reset_index())
    found = pick(table, rate=0.3, step=1, method="my_pivotal", metric="coverage")
    assert (found.used, found.failed) == (55, 5)
    assert found.value == pytest.approx(theirs.loc[0, 1].actual[5:].between(1.1, 2).mean())
    assert (
        pick(table, rate=1.5, step=3, method="my_pivotal", metric="length").used
        == theirs.loc[1, 3].actual.count()
    )
    lines = table.attrs["notes"][0].splitlines()[1:]
    assert [line.split()[0] for line in lines] == ["missing,", "doubled,", "not_a_number,", "reversed,"]
    assert "2 times" in lines[0] and "once (cell 0, replication 4, step 1)" in lines[2]


def test_differences_are_relative_to_the_wait(ours, score, monkeypatch):
    monkeypatch.setattr(judging, "BUCKET_FIGURES", 100)
    theirs = copied(ours, "cmp")
    theirs["error"] = np.random.default_rng(0).uniform(0, 0.5, len(theirs)) + 0 * theirs.value
    theirs["value"] += (theirs.value - 1) * theirs.error
    table = score(theirs.assign(value=theirs.value.fillna(3)), against="cmp")
    errors = theirs.groupby(["cell", "step"]).error
    for metric, expected in [("largest_difference", errors.max()), ("median_difference", errors.median())]:
        assert_close(table[table.metric == metric].value, expected, 1e-9)
        assert table[table.metric == metric].used.tolist() == errors.count().tolist()
    worst, alone = theirs.loc[theirs.error.idxmax()], (theirs.status == "no_failures").sum()
    *_, named, unmatched = table.attrs["notes"]
    assert f"cell {worst.cell}, replication {worst.replication}, step {worst.step}" in named.splitlines()[1]
    assert f"only my_cmp has a figure {alone} times" in unmatched


@pytest.mark.parametrize(
    ("theirs", "ours", "expected"),
    [
        ([0], [0], 0),
        ([1], [0], 0.1),
        ([3, 5], [2, 4], 0.5),
        ([3, np.inf], [2, np.inf], 0.5),
        ([2, 9], [2, np.inf], np.inf),
        ([2, np.inf], [2, 9], np.inf),
        ([np.nan, np.nan], [2, np.inf], np.nan),
    ],
)
def test_waits_of_zero_and_infinite_limits(theirs, ours, expected):
    np.testing.assert_equal(differences.relative(np.array(theirs), np.array(ours), 10.0), expected)


@given(
    st.lists(st.tuples(st.integers(0, 3), st.floats(0, 1e300) | st.just(np.inf))), st.sampled_from([5, 5000])
)
def test_medians_from_a_file_are_exact(tmp_path_factory, rows, groups):
    rows = np.array(rows, disk_buckets.GROUPED)
    buckets = disk_buckets.Buckets(tmp_path_factory.mktemp("medians") / "buckets", rows.dtype)
    buckets.append(0, rows)
    expected = [np.median(own) if len(own := rows["value"][rows["group"] == i]) else np.nan for i in range(5)]
    found = disk_buckets.medians(buckets, 0, np.bincount(rows["group"], minlength=groups))
    np.testing.assert_array_equal(found[:5], expected)


def test_waits_in_place_of_times_get_a_note(ours, score):
    theirs = copied(ours, "cmp")
    assert "waits" not in "".join(score(theirs).attrs["notes"])
    assert "if yours are waits" in "".join(score(theirs.assign(value=theirs.value - 1)).attrs["notes"])


def test_a_kind_that_no_metric_suits_gets_the_default_ones(study, ours, score, tmp_path):
    jaxpred.simulate(study | {"metrics": ["mae"]}, tmp_path / "out")
    table = score(copied(ours, "cmp", "pivotal"), tmp_path / "out")
    assert set(table[table.method == "my_cmp"].metric) == {"mae"}
    assert set(table[table.method == "my_pivotal"].metric) == {"coverage", "length"}


@pytest.mark.parametrize(("against", "message"), [("cpm", "Did you mean 'cmp'"), ("pivotal", "same kind")])
def test_the_method_to_compare_against_must_fit(ours, score, against, message):
    with pytest.raises(InputError, match=message):
        score(copied(ours, "cmp"), against=against)


def test_a_folder_that_cannot_be_scored_says_why(folder, score, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    manifest = json.loads((copy / "simulation.json").read_text())
    for name, text, message in [
        ("outcomes.bin", "", "missing or damaged"),
        ("simulation.json", json.dumps(manifest | {"format": 99}), "Upgrade"),
        ("simulation.json", "[]", "is damaged"),
    ]:
        (copy / name).write_text(text)
        with pytest.raises(InputError, match=message):
            score("", copy)
    with pytest.raises(InputError, match="not a folder from jaxpred simulate"):
        score("", tmp_path)


@pytest.mark.skipif(not (shutil.which("Rscript") or os.environ.get("CI")), reason="R is not installed")
def test_survreg_in_r_agrees_with_cmp_and_pivotal(tmp_path):
    jaxpred.simulate(EXAMPLE / "study.toml", tmp_path, replications=40)
    subprocess.run(["Rscript", EXAMPLE / "survreg.R", tmp_path, tmp_path / "survreg.csv"], check=True)
    table = jaxpred.score(tmp_path, tmp_path / "survreg.csv", against=["cmp", "pivotal"])
    largest = table.query("metric == 'largest_difference'")
    assert largest.used.tolist() == [40] * 8 and largest.value.max() < 1e-6
