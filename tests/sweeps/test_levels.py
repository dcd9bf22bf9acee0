"""Sweeps whose answers are known: exact levels, and exact moments of estimators."""

import numpy as np
import pytest
from scipy import integrate, stats

import jaxpred
from tests.helpers import pick, sigmas

EXPONENTIAL = {"name": "exponential", "rate": 2}


def coverage(replications, methods, scheme, **more):
    study = {"seed": 1, "steps": [1, 3], "metrics": ["coverage"], "family": EXPONENTIAL}
    return jaxpred.sweep(study | {"replications": replications, "methods": methods, "scheme": scheme} | more)


def assert_exact(figures, slack=0.0):
    assert (abs(figures.value - 0.95) < sigmas(len(figures)) * figures.mcse + slack).all(), figures


def test_lawless_and_lingappaiah_are_exact_under_type2():
    assert_exact(coverage(400_000, ["lawless", "lingappaiah"], {"name": "type2", "n": 10, "r": [1, 4]}))


def test_bayes_interval_is_exact_for_every_progressive_group():
    scheme = {"name": "progressive", "removals": [0, 3, 0, 4, 5], "group": [1, 2, 3, 4]}
    figures = coverage(200_000, ["bayes_interval"], scheme)
    assert_exact(figures[figures.group <= 3])
    assert (figures[figures.group == 4].used == 0).all()


def test_a_random_stopping_time_mixes_over_its_law():
    count, scheme = (
        200_000,
        {"name": "type1", "n": 4, "T": ["uniform:0.1,0.5", "exponential:0.3", "lognormal:-1,0.5"]},
    )
    figures = coverage(count, ["cmp"], scheme, steps=[1], metrics=["bias"])
    laws = stats.uniform(0.1, 0.4), stats.expon(scale=0.3), stats.lognorm(0.5, scale=np.exp(-1))
    for failed, law in zip(figures.failed, laws, strict=True):
        p = law.expect(lambda T: np.exp(-8 * T) + (1 - np.exp(-2 * T)) ** 4)  # none fails, or all do
        assert abs(failed / count - p) < sigmas(3) * np.sqrt(p * (1 - p) / count)


def test_coherent_size_weights_are_exact():
    count = 20_000
    figures = coverage(count, ["bayes_interval"], {"name": "type2", "r": 4, "size": "binomial:12,0.6"})
    assert_exact(figures)
    p = stats.binom.cdf(figures.step.to_numpy(int) + 3, 12, 0.6)
    assert (abs(figures.failed / count - p) < sigmas(2) * np.sqrt(p * (1 - p) / count)).all()


def test_calibration_holds_the_level_where_bayes_interval_falls_short():
    """At step 5 `bayes_interval` covers 0.926. The bound is about 0.012, which leaves it six standard errors out."""
    family = {"name": "generalized_exponential", "shape": 0.75, "rate": 1}
    scheme = {"name": "hybrid1", "n": 20, "r": 10, "T": 0.4}
    figures = coverage(20_000, ["calibrated"], scheme, family=family, steps=[1, 5], bootstrap=200)
    # Under hybrid censoring the bootstrap is close to exact, but not exactly so.
    assert_exact(figures, slack=0.005)


def test_estimators_from_records_have_their_exact_moments():
    study = {
        "seed": 1,
        "replications": 20_000,
        "methods": ["mle", "bayes_linex"],
        "linex": 0.5,
        "quantities": ["rate", "reliability"],
        "reliability_at": 1,
        "family": EXPONENTIAL,
        "scheme": {"name": "records", "n": 12},
        "metrics": ["bias", "mse", "rmse"],
    }
    figures, last = jaxpred.sweep(study), stats.gamma(12, scale=1 / 2)
    errors = {
        ("rate", "mle"): lambda x: 12 / x - 2,
        ("rate", "bayes_linex"): lambda x: 24 * np.log1p(0.5 / x) - 2,
        ("reliability", "mle"): lambda x: np.exp(-12 / x) - np.exp(-2),
    }
    for (quantity, method), error in errors.items():
        moments = [
            integrate.quad(lambda x, j=j, f=error: f(x) ** j * last.pdf(x), 0, 40)[0] for j in (1, 2, 4)
        ]
        bias, mse, rmse = (
            pick(figures, quantity=quantity, method=method, metric=name) for name in ("bias", "mse", "rmse")
        )
        assert abs(bias.value - moments[0]) < sigmas(6) * bias.mcse
        assert abs(mse.value - moments[1]) < sigmas(6) * mse.mcse
        assert abs(rmse.value - moments[1] ** 0.5) < sigmas(6) * rmse.mcse
        assert rmse.mcse == pytest.approx(
            np.sqrt((moments[2] / moments[1] - moments[1]) / 20_000) / 2, rel=0.3
        )
