"""Sweeps of two-parameter families."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxpred
from tests.helpers import pick, sigmas


@pytest.mark.parametrize("scheme", ["hybrid1", "hybrid2"])
def test_no_mle_fails_where_one_exists(scheme, tmp_path):
    count = 100_000
    study = {
        "seed": 1,
        "replications": count,
        "steps": [1],
        "methods": ["pivotal"],
        "family": {"name": "generalized_exponential", "rate": 1},
        "scheme": {"name": scheme, "n": 20, "r": 10},
        "together": [{"shape": [0.75, 0.75, 1.5, 1.5], "T": [0.4, 0.6, 0.8, 1.2]}],
    }
    figures, statuses = jaxpred.sweep(study, tmp_path), pd.read_csv(tmp_path / "statuses.csv")
    assert set(statuses.status) <= {"no_failures", "no_such_step"}
    for row in figures[figures.metric == "coverage"].to_dict("records"):
        expected = count * stats.binom.pmf(
            0 if scheme == "hybrid1" else 20, 20, (-np.expm1(-row["T"])) ** row["shape"]
        )
        assert stats.poisson.ppf(1e-6, expected) <= row["failed"] <= stats.poisson.isf(1e-6, expected)
    # From an independent simulation in SciPy, with a standard error of 0.001.
    T, coverage = (0.4, 0.9006) if scheme == "hybrid1" else (0.8, 0.9149)
    assert abs(pick(figures, T=T, metric="coverage").value - coverage) < sigmas(2) * np.hypot(
        0.001, np.sqrt(0.09 / count)
    )


def test_flat_prior_gives_exact_weibull_coverage_under_type2():
    study = {
        "seed": 1,
        "replications": 10_000,
        "steps": [1, 5],
        "methods": ["bayes_interval"],
        "metrics": ["coverage"],
        "family": {"name": "weibull", "shape": 1.7, "scale": 3},
        "scheme": {"name": "type2", "n": 20, "r": 8},
    }
    figures = jaxpred.sweep(study)
    assert (figures.failed == 0).all()
    assert (abs(figures.value - 0.95) < sigmas(2) * figures.mcse).all()
