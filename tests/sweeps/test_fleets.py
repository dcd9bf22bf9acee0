"""Counts within a horizon, new samples, and intervals for quantities, in sweeps."""

import numpy as np
import pytest
from scipy import stats

import jaxpred
from jaxpred.studies.study import read_study
from tests.helpers import pick, sigmas
from tests.own import own

AGES = [100, 300, 500, 700, 900, 1100]
FLEET = {
    "seed": 3,
    "replications": 1500,
    "horizon": [200, 600],
    "methods": ["bayes_interval"],
    "priors": ["matching"],
    "metrics": ["below", "above", "failure_count"],
    "family": {"name": "weibull", "shape": 2, "scale": 3000},
    "scheme": {"name": "staggered", "ages": AGES, "units": 20},
}
LAW = stats.weibull_min(2, scale=3000)


def test_the_default_count_interval_holds_each_tail_of_a_staggered_fleet(tmp_path):
    results = jaxpred.sweep(FLEET, tmp_path)
    seen = pick(results, metric="failure_count")
    assert abs(seen.value - 20 * LAW.cdf(AGES).sum()) < sigmas(1) * seen.mcse
    tails = results[results.horizon.notna()]
    assert len(tails) == 4
    assert tails.value.max() < 0.025 + sigmas(4) * np.sqrt(0.025 * 0.975 / 1500)
    assert "of the counts" in jaxpred.report(tmp_path).read_text(encoding="utf-8")


def test_it_holds_each_tail_when_only_young_units_survive():
    """Six old units have all failed. With the prior's whole second factor, a quarter to a half of the counts fall below."""
    scheme = {"name": "staggered", "ages": [1, 2, 3, 4, 5, 30_000], "units": [23, 23, 23, 23, 22, 6]}
    tails = jaxpred.sweep(FLEET | {"scheme": scheme, "replications": 120}).query("horizon.notna()")
    assert len(tails) == 4
    assert not tails.failed.any()
    assert tails.value.max() < 0.025 + sigmas(4) * np.sqrt(0.025 * 0.975 / 120)


def test_the_true_count_has_the_law_of_the_survivors():
    def mean(case):
        return (1 - LAW.sf(case.at_risk + case.horizon) / LAW.sf(case.at_risk)).sum()

    study = FLEET | {"methods": [own("mean", mean, numpy=True)], "metrics": ["bias"], "priors": None}
    results = jaxpred.sweep(study)
    assert len(results) == 2
    assert (abs(results.value) < sigmas(2) * results.mcse).all()


def test_a_replication_is_the_forecast_of_its_sample():
    run = jaxpred.replay(FLEET, 0, 5)
    alone = jaxpred.forecast(
        run.failures, censored=run.censored, horizon=[200, 600], methods="bayes_interval"
    )
    np.testing.assert_array_equal(run.predictions[["lower", "upper"]], alone[["lower", "upper"]])


@pytest.mark.parametrize(
    "family",
    [
        {"name": "generalized_exponential", "shape": "gamma:6,3", "rate": "gamma:6,3"},
        {"name": "exponential", "rate": "gamma:6,3"},
    ],
    ids=lambda family: family["name"],
)
def test_under_their_own_prior_new_units_and_quantities_are_covered_exactly(family):
    study = {
        "seed": 5,
        "replications": 2000,
        "steps": [1, 6],
        "future_units": 6,
        "methods": ["bayes_interval"],
        "priors": ["a=6,b=3" if len(family) == 2 else "a1=6,b1=3,a2=6,b2=3"],
        "metrics": ["below", "above"],
        "family": family,
        "scheme": {"name": "type1", "n": 12, "T": 1},
    }
    if len(family) == 2:
        study |= {
            "methods": ["bayes_interval", "wald"],
            "quantities": ["rate", "quantile"],
            "quantile": [0.1, 0.5],
        }
    results = jaxpred.sweep(study).query("method == 'bayes_interval'")
    assert len(results) == (10 if len(family) == 2 else 4)
    assert not results.failed.any()
    assert abs(results.value - 0.025).max() < sigmas(14) * np.sqrt(0.025 * 0.975 / 2000)


def test_the_likeliest_first_value_of_a_new_sample_may_not_exist():
    times = stats.weibull_min(0.6).ppf((np.arange(20) + 0.5) / 20)
    table = jaxpred.predict(times, family="weibull", future_units=5, steps=[1, 4], methods="mlp")
    assert table.status.tolist() == ["undefined", "ok"]


def test_beside_steps_a_released_study_keeps_its_rows():
    study = {
        "seed": 1,
        "replications": 10,
        "steps": [1],
        "methods": ["bayes_interval", "mle"],
        "quantities": ["rate"],
        "family": {"name": "exponential", "rate": 1},
        "scheme": {"name": "type2", "n": 6, "r": 4},
    }
    checked = read_study(study)
    assert [method.name for method in checked.design.estimators] == ["mle"]
    assert checked.format == 1
