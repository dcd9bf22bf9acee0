"""A figure from the interpolated table is right, or its status says that it may not be."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxpred
from jaxpred import Status
from jaxpred import kernels as k
from jaxpred.prediction.case import Case
from jaxpred.prediction.question import Question
from jaxpred.runtime.sweeps.accuracy_levels import QUICK
from tests.helpers import quick, sigmas

POSITIVE = (0, math.inf)


def unit(time, b):
    return b * jnp.log1p(-(time**2))


def kinked(time, b):
    return -b * (time + 8 * jnp.maximum(time - 0.5, 0))


def law_of(function, **support):
    return jaxpred.define_family("mine", function, b=POSITIVE, **support).of(b=3)


@pytest.mark.parametrize(
    ("truth", "least", "most"),
    [
        pytest.param(lambda: law_of(unit), 0, 0.9, id="a hidden end"),
        pytest.param(lambda: law_of(kinked), 0.05, 0.9, id="a kink"),
        pytest.param(lambda: law_of(unit, support=(0, 1)), 0.9, 1, id="a stated end"),
        pytest.param(lambda: k.Weibull.of(shape=40, scale=1), 0.9, 1, id="smooth and steep"),
    ],
)
def test_the_table_knows_its_own_error(truth, least, most):
    law = truth()
    family = type(law)
    prior = k.GammaPrior(*np.zeros((2, family.dimension())))

    def both(seed, step):
        sample = k.type2(30, 20).simulate(law, seed)
        question = Question(step=step, start=sample.stop_time, survivors=10)
        case = Case(family, sample, question, QUICK.replace(last_step=10, capacity=30, retries=()), prior)
        fast, plain = (
            jax.tree.map(jnp.append, own.quantile(jnp.array([0.025, 0.5, 0.975])), own.mean())
            for own in (case.predictive, k.predictive(case.posterior, case.target))
        )
        return (fast.value - plain.value) / (plain.value - case.start), fast.status

    lanes = np.repeat(np.arange(60), 3), np.tile([1, 5, 10], 60)
    errors, statuses = map(np.asarray, quick(lambda lanes: jax.lax.map(lambda x: both(*x), lanes))(lanes))
    vouched = statuses < Status.INEXACT
    assert least < vouched.mean() <= most
    assert abs(errors[vouched]).max() < QUICK.tolerance


@pytest.mark.parametrize("conjugate", [False, True], ids=["grid", "conjugate factor"])
def test_the_table_knows_where_a_new_samples_lower_tail_leaves_it(conjugate):
    """From time zero, the cdf sets out as a power that depends on the shape."""
    solver = QUICK.replace(last_step=6, capacity=32, conjugate=conjugate)
    prior, probabilities = k.GammaPrior((0, 0), (0, 0)), jnp.array([5e-7, 5e-5, 0.005, 0.025, 0.5])

    def both(seed, shape, step):
        sample = k.type2(30, 30).simulate(k.Weibull.of(shape=shape, scale=1), seed)
        case = Case(k.Weibull, sample, Question("units", step, jnp.zeros(()), 32), solver, prior)
        plain = k.predictive(case.posterior, case.target).quantile(probabilities)
        fast, cdf = case.predictive.quantile(probabilities), case.predictive.cdf(plain.value)
        return fast.value / plain.value - 1, fast.status, cdf.value - probabilities, cdf.status

    lanes = np.arange(60), np.repeat([0.3, 0.5, 0.9, 2, 5], 12), np.tile([1, 3, 6], 20)
    found = map(np.asarray, quick(lambda lanes: jax.lax.map(lambda x: both(*x), lanes))(lanes))
    for errors, statuses in zip(found, found, strict=True):
        assert (statuses == Status.OK).mean() > 0.3
        assert abs(errors[statuses == Status.OK]).max() < QUICK.tolerance


def test_a_sweep_solves_without_the_table_where_it_must():
    """The flat prior is exact here, since -log(1 - t^2) is exponential."""
    study = {
        "seed": 1,
        "replications": 2000,
        "steps": [10],
        "methods": ["bayes_interval"],
        "metrics": ["coverage"],
        "family": {"name": jaxpred.define_family("unit", unit, b=POSITIVE), "b": 3},
        "scheme": {"name": "type2", "n": 30, "r": 20},
    }
    row = jaxpred.sweep(study).iloc[0]
    assert row.failed == 0
    assert abs(row.value - 0.95) < sigmas(1) * math.sqrt(0.95 * 0.05 / 2000)
