"""Metrics, levels, figures by the number of failures, random truths and wrong models."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import jaxpred
from jaxpred import InputError
from jaxpred.engine.applying import Column
from jaxpred.engine.score_tables import ScoreTable
from jaxpred.runtime.sweeps import exponential
from jaxpred.runtime.sweeps.sums import CODES, merge
from jaxpred.studies import results
from jaxpred.studies.study import read_study
from tests.helpers import MEAN_METRICS, assert_same_figures, pick, sigmas

STORED = Path(__file__).parents[1] / "data/run_format_2"
N, R, T, COUNT, LEVELS = 8, 5, 0.4, 100_000, [0.8, 0.95]
PLAIN = {
    "seed": 1,
    "replications": COUNT,
    "steps": [2],
    "methods": ["bup", "cmp", "pivotal"],
    "family": {"name": "exponential", "rate": 1.5},
    "scheme": {"name": "hybrid1", "n": N, "r": R, "T": T},
}
STUDY = PLAIN | {
    "level": LEVELS,
    "metrics": list(MEAN_METRICS),
    "family": {"name": "exponential", "rate": "gamma:30,20"},
}
BY_FAILURES = STUDY | {"by": "failures"}


@pytest.fixture(scope="module")
def naive():
    """The keys of each figure, with its score in each test and the failures in that test."""
    rng = np.random.default_rng(0)
    times = np.sort(rng.exponential(size=(COUNT, N))) / rng.gamma(30, 1 / 20, (COUNT, 1))
    stop = np.minimum(times[:, R - 1], T)
    failures = (times <= stop[:, None]).sum(1)
    scores = [({"metric": "duration"}, stop, failures), ({"metric": "failure_count"}, failures, failures)]
    times, stop, d = (x[failures > 0] for x in (times, stop, failures))
    truth, scale = times[np.arange(len(d)), d + 1] - stop, np.minimum(times, stop[:, None]).sum(1) / d

    def quantile(p):
        return -np.log1p(-stats.beta.ppf(p, 2, np.arange(1, N))[N - d - 2]) * scale

    error = (1 / (N - d) + 1 / (N - d - 1)) * scale - truth
    scores.append(({"method": "bup", "metric": "mae"}, abs(error), d))
    scores.append(
        ({"method": "bup", "metric": "mspe_difference"}, error**2 - (quantile(0.5) - truth) ** 2, d)
    )
    for level in LEVELS:
        lower, upper = quantile((1 - level) / 2), quantile((1 + level) / 2)
        outside = abs(truth - np.clip(truth, lower, upper))
        of_interval = {
            "coverage": outside == 0,
            "below": truth < lower,
            "above": truth > upper,
            "length": upper - lower,
            "log_length": np.log(upper - lower),
            "interval_score": upper - lower + 2 / (1 - level) * outside,
        }
        scores += [({"level": level, "metric": name}, x, d) for name, x in of_interval.items()]
    return scores


def assert_agrees(row, scores):
    scores, bound = scores.astype(float), sigmas(100)
    assert abs(row.value - scores.mean()) <= bound * np.hypot(row.mcse, stats.sem(scores)) + 1e-12
    if np.ptp(scores):
        # The relative error of a ratio of two standard errors, each from its own random number of tests.
        spread = np.sqrt((stats.kurtosis(scores) + 3) / (2 * len(scores)))
        assert abs(row.mcse / stats.sem(scores) - 1) < bound * spread


def test_figures_and_standard_errors_match_a_naive_simulation(naive):
    figures = jaxpred.sweep(STUDY)
    for keys, scores, _ in naive:
        assert_agrees(pick(figures, **keys), scores)
    assert "caveat" not in figures


def test_so_do_those_for_each_number_of_failures(naive):
    figures = jaxpred.sweep(BY_FAILURES)
    for keys, scores, failures in naive:
        for count in (2, R):
            assert_agrees(pick(figures, failures=count, **keys), scores[failures == count])
    assert figures[figures.metric == "duration"].used.sum() == COUNT
    none = pick(figures, failures=0, method="bup", metric="mae")
    assert (none.used, none.failed) == (0, pick(figures, failures=0, metric="duration").used)


@pytest.mark.parametrize("study", [STUDY, BY_FAILURES], ids=["together", "by_failures"])
def test_the_engines_agree(monkeypatch, study):
    tuned = jaxpred.sweep(study | {"replications": 700})
    monkeypatch.setattr(exponential, "applies", lambda cell: False)
    general = jaxpred.sweep(study | {"replications": 700})
    # The standard error of a constant is rounding.
    assert_same_figures(*(x.assign(mcse=x.mcse + 1) for x in (general, tuned)), 1e-8)


@pytest.mark.parametrize(("metric", "mcse"), [("above", 0.003), ("interval_score", 0.05), ("duration", 5e-4)])
def test_a_cell_stops_at_its_precision(metric, mcse):
    figures = jaxpred.sweep(STUDY | {"replications": 10**7, "precision": {"metric": metric, "mcse": mcse}})
    assert mcse / 2 < figures[figures.metric == metric].mcse.max() <= mcse


def test_with_the_truth_drawn_from_the_prior_a_bayes_interval_is_exact_at_every_count():
    changes = {
        "methods": ["bayes_interval"],
        "priors": [{"a": 3, "b": 2}],
        "metrics": ["coverage"],
        "family": {"name": "exponential", "rate": "gamma:3,2"},
    }
    figures = jaxpred.sweep(BY_FAILURES | changes)
    assert len(figures) == 2 * (R + 1)
    error = np.sqrt(figures.level * (1 - figures.level) / figures.used)
    assert (abs(figures.value - figures.level) < sigmas(len(figures)) * error).all()


def test_a_wrong_model_misses_as_in_a_naive_simulation():
    changes = {
        "replications": 20_000,
        "steps": [1],
        "methods": ["bayes_interval"],
        "metrics": ["below", "above"],
        "family": {"name": "weibull", "shape": 2, "scale": 1},
        "model": {"name": "exponential"},
        "scheme": {"name": "type2", "n": N, "r": R},
    }
    figures = jaxpred.sweep(PLAIN | changes)
    times = np.sort(np.random.default_rng(0).weibull(2, (COUNT, N)))
    total = np.minimum(times, times[:, [R - 1]]).sum(1)
    # Under the exponential model, Lawless's pivot for the next failure is F(2, 2 r).
    chance = stats.f.cdf((N - R) * (times[:, R] - times[:, R - 1]) * R / total, 2, 2 * R)
    for metric, misses in {"below": chance < 0.025, "above": chance > 0.975}.items():
        row = pick(figures, metric=metric)
        assert (
            abs(row.value - misses.mean()) <= sigmas(2) * np.hypot(row.mcse, stats.sem(misses)) + 5 / row.used
        )
    assert pick(figures, metric="below").value > 0.04


def test_a_mean_that_a_few_replications_carry_is_marked_whatever_the_block(caplog):
    vague = {
        "replications": 2000,  # of which about 16 see no failure
        "methods": ["bayes_interval", "pivotal"],
        "priors": [{"a": 0.04, "b": 1}],
        "metrics": ["length", "log_length", "coverage"],
    }
    figures = jaxpred.sweep(PLAIN | vague)
    marked = pick(figures, caveat="heavy_tail")
    assert (marked.method, marked.metric) == ("bayes_interval", "length")
    assert marked.value > 1e30
    assert "1 of the figures (length) have the caveat heavy_tail" in caplog.text
    assert_same_figures(jaxpred.sweep(PLAIN | vague, block=100), figures)


@given(
    st.lists(
        st.lists(st.sampled_from([1.0, 2.0, 3.0, 50.0, 1e40]), min_size=1, max_size=20),
        min_size=2,
        max_size=4,
    )
)
def test_the_caveat_says_that_the_largest_score_holds_most_of_the_variance(blocks):
    sums = {}
    for block in map(np.array, blocks):
        parts = {"length": block.sum(), "length2": block @ block, "largest_length": block.max()}
        parts["statuses"] = np.eye(CODES)[0] * len(block)
        sums = merge(sums, {f"step.{name}": np.array([[x]]) for name, x in parts.items()})
    (row,) = results.figures([ScoreTable.of("step", [1], {Column("m"): "interval"}, ["length"], False)], sums)
    deviations = np.concatenate(blocks) - np.concatenate(blocks).mean()
    lead = deviations.max() ** 2 - deviations @ deviations / 2
    assert ("caveat" in row) == (lead > 1e-9 * max(map(max, blocks)) ** 2)


@pytest.mark.parametrize(
    ("change", "number"),
    [
        ({}, 1),
        ({"level": 0.9, "metrics": ["bias"], "scheme": PLAIN["scheme"] | {"T": "uniform:1,2"}}, 1),
        ({"level": [0.9]}, 2),
        ({"by": "failures"}, 2),
        ({"metrics": ["mae"]}, 2),
        ({"model": {"name": "exponential"}}, 2),
        ({"family": {"name": "exponential", "rate": [1, "uniform:1,2"]}}, 2),
        ({"scheme": PLAIN["scheme"] | {"T": "gamma:1,2"}}, 2),
    ],
)
def test_a_folder_has_the_oldest_format_that_can_hold_its_study(change, number):
    assert read_study(PLAIN | change).format == number


def test_a_stored_folder_of_format_2_opens_and_resumes(tmp_path):
    run, stored = jaxpred.load(STORED), pd.read_csv(STORED / "results.csv")
    assert json.loads((STORED / "run.json").read_text())["format"] == 2
    assert run.finished
    columns = ["failures", "level", "value", "mcse", "used"]
    assert_same_figures(run.results[columns], stored[columns])
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    with pytest.raises(InputError, match="already holds 3,000"):
        jaxpred.sweep(run.study | {"replications": 10}, tmp_path)
    larger = run.study | {"replications": 4000}
    resumed, fresh = jaxpred.sweep(larger, tmp_path), jaxpred.sweep(larger)
    assert_same_figures(*(x.assign(mcse=x.mcse + 1) for x in (resumed, fresh)), 1e-8)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"model": {"name": "weibull", "shape": 2}}, "Remove shape"),
        ({"model": {}}, r"\[model\] table needs a name"),
        ({"model": "weibull"}, "model"),
        ({"model": {"name": "weibull"}, "quantities": ["shape"]}, "has no true value"),
        ({"model": {"name": "weibull"}, "methods": ["lawless"]}, "exact only for exponential"),
        ({"by": "step"}, "but not by 'step'"),
        ({"level": []}, "holds 1 to 100"),
        ({"level": [0.9, 1]}, "below 1"),
        ({"family": {"name": "exponential", "rate": "gamma:3"}}, "gamma:shape,rate"),
        ({"family": {"name": "exponential", "rate": "uniform:-1,1"}}, "values from 0 to inf"),
        ({"family": {"name": "exponential", "rate": "os:system"}}, "law for a random rate"),
        ({"methods": ["cmp"], "metrics": ["below", "mspe_difference"]}, "None of the metrics"),
        ({"methods": [len]}, "pass it to define_method"),
        ({"methods": ["os.system"]}, "os.system"),
        ({"precision": {"metric": "mae", "mcse": 0.1}}, "metric for the precision"),
    ],
)
def test_bad_input_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        jaxpred.sweep(PLAIN | change)
