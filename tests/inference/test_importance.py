"""Posteriors of three and four parameters, against a brute-force grid and against their own level."""

import math

import jax.numpy as jnp
import numpy as np
from scipy import interpolate, optimize, stats

import jaxpred
from jaxpred import Status
from jaxpred import kernels as k
from jaxpred.inference.credible import Marginal
from jaxpred.inference.importance import sampled_posterior
from jaxpred.runtime.sweeps.accuracy_levels import CAREFUL
from tests.api.test_estimators import TIMES, D, N
from tests.helpers import quick, sigmas
from tests.own import own

POSITIVE = (0, math.inf)


def two_modes(time, first, second, third, fourth):
    """Two Weibull causes of failure, which can change places."""
    return -first * time**second - third * time**fourth


def modified(time, rate, shape, growth):
    return -rate * time**shape * jnp.exp(growth * time)


FAMILY = jaxpred.define_family("modified", modified, rate=POSITIVE, shape=POSITIVE, growth=POSITIVE)


def test_estimates_limits_and_predictions_agree_with_a_grid():
    a, b = np.array([2.0, 3.0, 1.0]), np.array([2.0, 2.0, 2.0])
    axes = np.linspace(-7, 1.5, 120), np.linspace(-3, 1.8, 100), np.linspace(-14, 1.5, 120)
    rate, shape, growth = laws = np.exp(np.meshgrid(*axes, indexing="ij"))

    def hazard(time):
        return rate * time**shape * np.exp(growth * time)

    logs = sum(np.log(hazard(t) * (shape / t + growth)) - hazard(t) for t in TIMES) - (N - D) * hazard(1.7)
    weights = np.exp(logs + sum(a[i] * np.log(laws[i]) - b[i] * laws[i] for i in range(3)))
    weights /= weights.sum()
    means = (weights * laws).sum((1, 2, 3))
    deviations = np.sqrt((weights * laws**2).sum((1, 2, 3)) - means**2)
    median = optimize.brentq(
        lambda y: (weights * np.exp(-(N - D) * (hazard(y) - hazard(1.7)))).sum() - 0.5, 1.7, 3
    )

    def ours(sample, prior):
        belief = k.posterior(FAMILY, sample, prior)
        estimates = [k.estimate(belief, k.Parameter(name), k.SquaredError()) for name in FAMILY.ranges]
        limits = Marginal.of(belief, k.Parameter("shape")).equal_tails(jnp.float64(0.95), "both")
        return estimates, limits, k.predictive(belief, k.next_failure(sample, 1)).quantile(0.5)

    ours, sample = quick(ours), k.Sample.of(TIMES, N - D)
    estimates, limits, prediction = ours(sample, k.GammaPrior(a, b))
    assert not any(x.status for x in [*estimates, limits, prediction])
    # Three times the typical errors that the manual gives.
    assert (np.abs([x.value for x in estimates] - means) < 0.003 * deviations).all()
    assert abs(prediction.value - median) < 0.003 * (median - 1.7)
    cdf = interpolate.CubicSpline(axes[1], weights.sum((0, 2))).antiderivative()
    tails = cdf(np.log(limits[:2])) / cdf(axes[1][-1])
    assert np.abs(stats.norm.ppf(tails) - stats.norm.ppf([0.025, 0.975])).max() < 0.009

    # As the growth nears zero the law is the Weibull, so the flat prior leaves a level ridge.
    assert ours(sample, k.GammaPrior(0 * a, 0 * b))[2].status == Status.IMPROPER_POSTERIOR


def test_a_second_mode_is_never_missed_in_silence():
    family = jaxpred.define_family(
        "two_modes", two_modes, **dict.fromkeys(["first", "second", "third", "fourth"], POSITIVE)
    )
    rng = np.random.default_rng(0)
    sample = k.Sample.of(np.minimum(rng.weibull(0.5, 200), rng.weibull(5, 200)))

    def ours(b):
        belief = sampled_posterior(family, sample, k.GammaPrior(jnp.array([2.0, 2.0, 2.0, 2.0]), b), CAREFUL)
        return k.estimate(belief, k.Parameter("second"), k.SquaredError())

    ours = quick(ours)
    assert ours(jnp.ones(4)).status == Status.INEXACT
    value, status = ours(jnp.array([1.0, 8.0, 1.0, 0.5]))  # which tells the two causes apart
    assert status == Status.OK and abs(value - 0.5) < 0.15  # four standard errors, from 140 failures


def test_intervals_cover_with_three_parameters_drawn_from_the_prior():
    count, tail = 1024, 0.1
    study = {
        "seed": 1,
        "replications": count,
        "steps": [1],
        "methods": [
            "bayes_interval",
            own("unused", lambda case: dict.fromkeys(case.quantities, (0, 1)), "confidence", numpy=True),
        ],
        "quantities": list(FAMILY.ranges),
        "level": 1 - 2 * tail,
        "metrics": ["below", "above"],
        "priors": ["a1=6,b1=6,a2=8,b2=6,a3=4,b3=8"],
        "family": {"name": FAMILY, "rate": "gamma:6,6", "shape": "gamma:8,6", "growth": "gamma:4,8"},
        "scheme": {"name": "type2", "n": 12, "r": 8},
    }
    results = jaxpred.sweep(study).query("method == 'bayes_interval'")
    assert len(results) == 8 and (results["used"] == count).all()
    assert (abs(results["value"] - tail) < sigmas(8) * math.sqrt(tail * (1 - tail) / count)).all()
