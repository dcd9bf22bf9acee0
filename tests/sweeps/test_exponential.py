"""Sweeps of exponential lifetimes."""

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxpred
from jaxpred.runtime.sweeps import exponential
from tests.helpers import assert_same_figures, pick, sigmas

N, R, T, RATE, COUNT = 8, 7, 0.4, 1.5, 100_000
STUDY = {
    "seed": 1,
    "replications": COUNT,
    "steps": [1, 3],
    "methods": ["bup", "cmp", "bayes_mean", "pivotal", "bayes_interval"],
    "priors": [{"a": 0, "b": 0}, {"a": 3, "b": 2}],
    "family": {"name": "exponential", "rate": RATE},
    "scheme": {"name": "hybrid1", "n": N, "r": R, "T": T},
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    return jaxpred.sweep(STUDY, folder), folder


def test_figures_and_standard_errors_match_a_naive_simulation(run):
    times = np.sort(np.random.default_rng(0).exponential(1 / RATE, (COUNT, N)))
    stop = np.minimum(times[:, R - 1], T)
    d, exposure = (times <= stop[:, None]).sum(1), np.minimum(times, stop[:, None]).sum(1)
    kept = (d >= 1) & (d + 3 <= N)
    truth, d, exposure = (times[kept, d[kept] + 2] - stop[kept]), d[kept], exposure[kept]
    m = N - d
    lower, median, upper = (
        -np.log1p(-stats.beta.ppf(p, 3, np.arange(1, N))[m - 3]) * exposure / d for p in (0.025, 0.5, 0.975)
    )
    error = (1 / m + 1 / (m - 1) + 1 / (m - 2)) * exposure / d - truth
    expected = [
        ({"method": "bup", "metric": "bias"}, error),
        ({"method": "bup", "metric": "mspe"}, error**2),
        ({"method": "bup", "versus": "cmp"}, abs(error) < abs(median - truth)),
        ({"method": "pivotal", "metric": "coverage"}, (lower <= truth) & (truth <= upper)),
        ({"method": "pivotal", "metric": "length"}, upper - lower),
    ]
    for keys, values in expected:
        row, error = pick(run[0], step=3, **keys), stats.sem(values)
        assert abs(row.value - values.mean()) < sigmas(10) * np.hypot(row.mcse, error)
        spread = np.sqrt((stats.kurtosis(values.astype(float)) + 2) / (2 * len(values)))
        assert abs(row.mcse / error - 1) < sigmas(10) * spread + 0.005


def test_replications_without_a_figure_are_counted_by_reason(run):
    figures, folder = run
    assert_same_figures(
        pd.read_csv(folder / "results.csv")[["value", "used"]], figures[["value", "used"]], 1e-13
    )
    assert (figures.used + figures.failed == COUNT).all()
    statuses, failures = pd.read_csv(folder / "statuses.csv"), stats.binom(N, -np.expm1(-RATE * T))
    expected = [
        ({"method": "bup", "status": "no_failures"}, failures.pmf(0)),
        ({"method": "bup", "status": "no_such_step"}, failures.sf(N - 3)),
        ({"method": "bayes_mean", "status": "improper_posterior"}, failures.pmf(0)),
        ({"method": "bayes_mean", "status": "capped"}, failures.pmf(1)),
    ]
    counts = [pick(statuses, step=3, **keys)["count"] for keys, _ in expected]
    for count, (_, p) in zip(counts, expected, strict=True):
        assert abs(count - COUNT * p) < sigmas(4) * np.sqrt(COUNT * p * (1 - p))
    assert pick(figures, step=3, method="bup", metric="bias").failed == counts[0] + counts[1]


def test_a_cell_ignores_the_other_cells_and_the_block_size(run):
    grid = jaxpred.sweep(STUDY | {"family": {"name": "exponential", "rate": [0.3, RATE]}}, block=100)
    assert_same_figures(grid[grid.rate == RATE], run[0])


def test_new_numbers_compile_nothing(run, caplog):
    other = {
        "seed": 7,
        "replications": COUNT // 8,  # the same job in all, or it would deserve a better program
        "level": 0.8,
        "priors": [{"a": 1, "b": 0.5}, {"a": 2, "b": 9}],
        "family": {"name": "exponential", "rate": [2, 0.25]},
        "scheme": {"name": "hybrid2", "n": N, "r": [2, 3], "T": [1, 0.3]},
    }
    jax.config.update("jax_log_compiles", True)  # a context manager would miss the worker threads
    try:
        jaxpred.sweep(STUDY | other)
        silent = caplog.text
        jax.jit(lambda x: x + 1)(1.0)
    finally:
        jax.config.update("jax_log_compiles", False)
    assert "Compiling" not in silent
    assert "Compiling" in caplog.text


def test_tuned_engine_equals_the_general_one(monkeypatch):
    study = STUDY | {"replications": 700, "scheme": {"name": "hybrid2", "n": N, "r": [1, 4], "T": T}}
    tuned = jaxpred.sweep(study)
    monkeypatch.setattr(exponential, "applies", lambda cell: False)
    assert_same_figures(jaxpred.sweep(study), tuned, 1e-8)
