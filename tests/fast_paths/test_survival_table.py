"""A figure from the interpolated table is right, or its status says that it may not be."""

import math
from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxpred
from jaxpred import Status
from jaxpred import kernels as k
from jaxpred.families.fixed import fixed
from jaxpred.fast_paths.survival_table import repays
from jaxpred.prediction.case import Case
from jaxpred.prediction.question import Question
from jaxpred.runtime.sweeps.accuracy_levels import CAREFUL, QUICK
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


@pytest.mark.parametrize(("survivors", "members"), [(100, 1), (70, 2), (5000, 1)])
def test_late_steps_have_the_quantiles_of_the_closed_form(survivors, members):
    """With a known shape of 1, the wait over the time on test is a mixture that SciPy integrates."""
    steps, tails = np.array([1, 16, 17, 65, 70, 100]), np.array([0.025, 0.5, 0.975])
    times = np.linspace(0.1, 1, 60)
    found = late_quantiles(members)(times, survivors, steps, tails)
    rate = stats.gamma(60, scale=1 / (times.sum() + members * survivors))
    for step, (values, status) in zip(steps, zip(*jax.device_get(found), strict=True), strict=True):
        assert (status == (Status.OK if step <= survivors else Status.NO_SUCH_STEP)).all()
        for p, wait in zip(tails, values - 1, strict=True) if step <= survivors else ():
            below = rate.expect(
                lambda x, s=step, t=wait: stats.binom.sf(s - 1, survivors, -np.expm1(-members * x * t))
            )
            assert abs(below - p) < CAREFUL.tolerance * min(p, 1 - p)


@cache
def late_quantiles(members):
    @quick
    def quantiles(times, survivors, steps, tails):
        sample = k.Sample.of(times, members * survivors).replace(members=members)
        solver, question = (
            CAREFUL.replace(last_step=100, capacity=8192),
            Question(start=1.0, survivors=survivors),
        )
        case = Case(
            fixed(k.Weibull, {"shape": 1.0}), sample, question, solver, k.GammaPrior(*np.zeros((2, 1)))
        )
        return jax.vmap(lambda step: case.asking(step=step).predictive.quantile(tails))(steps)

    return quantiles


def test_one_late_step_alone_is_not_tabulated():
    assert repays(range(1, 301)) and repays([64])
    assert not repays([1, 300])
