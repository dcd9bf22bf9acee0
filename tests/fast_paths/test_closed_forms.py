"""Each closed form gives the figure of the plain way, or a status that sends it there."""

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxpred import Status
from jaxpred import kernels as k
from jaxpred.fast_paths import conjugate_factor, gamma_tails
from jaxpred.fast_paths.solver import FastSolver
from jaxpred.prediction.case import Case
from jaxpred.prediction.question import Question
from jaxpred.runtime.sweeps.accuracy_levels import QUICK
from tests.helpers import quick

PROBABILITIES = np.array([0.005, 0.025, 0.5, 0.975])


def lanes(function, *inputs):
    return jax.tree.map(np.asarray, quick(lambda own: jax.lax.map(lambda x: function(*x), own))(inputs))


@given(st.integers(1, 60), st.integers(1, 5), st.floats(0.1, 500), st.floats(-9, 4))
def test_the_differences_stay_within_their_bound(m, step, shape, log_hazard):
    step, scale = min(step, m), np.exp(log_hazard) / (shape * m)
    chances = gamma_tails.none_fail(np.float64(m), shape, scale, step)
    found = gamma_tails.fewer_than(np.float64(m), gamma_tails.differences(chances))[-1]
    with mp.workdps(50):
        exact = sum(
            (-1) ** i
            * mp.binomial(m, j)
            * mp.binomial(j, i)
            * (1 + (m - j + i) * mp.mpf(scale)) ** -mp.mpf(shape)
            for j in range(step)
            for i in range(j + 1)
        )
    assert abs(found - float(exact)) <= gamma_tails.rounding(np.float64(m), shape, step)


@pytest.mark.parametrize(
    ("law", "scheme", "prior"),
    [
        (k.Weibull.of(shape=1.5, scale=1), k.type1(60, 0.25), k.MatchingPrior()),
        (
            k.Burr12.of(c=2, k=2),
            k.progressive_first_failure([1, 0, 0, 0, 2, 8], 3),
            k.GammaPrior((3, 2.5), (1, 1)),
        ),
    ],
    ids=["weibull", "burr12"],
)
def test_the_conjugate_factor_gives_the_quantiles_of_the_grid(law, scheme, prior):
    family, solver = type(law), QUICK.replace(last_step=5, capacity=64, conjugate=True)

    def both(seed, step):
        sample = scheme.simulate(law, seed)
        start, survivors = sample.group()
        case = Case(family, sample, Question(step=step, start=start, survivors=survivors), solver, prior)
        assert isinstance(case.predictive.belief, conjugate_factor.GammaFactorPosterior)
        plain = k.predictive(k.posterior(family, sample, prior), k.next_failure(sample, step))
        fast, plain = (own.quantile(PROBABILITIES) for own in (case.predictive, plain))
        return (fast.value - plain.value) / (plain.value - start), fast.status

    errors, statuses = lanes(both, np.arange(24), np.tile([1, 3, 5], 8))
    assert (statuses == Status.OK).mean() > 0.8
    assert abs(errors[statuses == Status.OK]).max() < QUICK.tolerance


def test_the_weibull_has_a_ridge_only_under_a_flat_prior_on_its_scale():
    flat, firm = k.GammaPrior((2, 0), (1, 0)), k.GammaPrior((0, 2), (0, 1))
    assert conjugate_factor.applies(k.Weibull, [flat, k.MatchingPrior()])
    assert not conjugate_factor.applies(k.Weibull, [flat, firm])
    assert conjugate_factor.applies(k.Chen, [firm])
    assert not conjugate_factor.applies(k.Lognormal, [flat])


def test_the_weibulls_one_equation_gives_the_general_fit():
    def both(seed, shape, scale, stop):
        scheme = k.progressive_hybrid1([2, 0, 0, 1, 0, 3], scale * stop ** (1 / shape))
        sample = scheme.simulate(k.Weibull.of(shape=shape, scale=scale), seed)
        fits = k.mle(k.Weibull, sample), k.mle.general(k.Weibull, sample)
        return [(jnp.stack(own.law.prior_logs), own.status) for own in fits]

    designs = np.exp(np.random.default_rng(0).uniform([-3, -30, -4], [6, 30, 2], (400, 3))).T
    (fast, statuses), (plain, expected) = lanes(both, np.arange(400), *designs)
    assert (statuses == expected).all()
    assert {Status.OK, Status.NO_FAILURES} <= set(statuses)
    np.testing.assert_allclose(fast, plain, rtol=1e-8, atol=1e-8)


def test_the_weibulls_equation_is_solved_past_its_pole_and_knows_empty_rows():
    def shape(fit, sample):
        return fit(k.Weibull, sample).law.parameters["shape"]

    times = np.array([0.3641933594963569, 0.9089562072761884, 0.9707084984607262, 1.1079764741467002])
    ages = np.array([0.7450945640252715, 0.8883854046873623])
    both = quick(lambda sample: [jax.value_and_grad(shape, 1)(own, sample) for own in (k.mle, k.mle.general)])
    (found, _), _ = both(k.Sample(times, np.array([3, 1e6, 3, 1]), ages, np.array([1e15, 10])))
    assert found == pytest.approx(87.35375, rel=1e-6)  # by SciPy's brentq
    (_, fast), (_, plain) = both(k.Sample(times, np.array([0.0, 2, 1, 1]), ages, np.array([0.0, 5])))
    np.testing.assert_allclose([*fast.counts, *fast.survivors], [*plain.counts, *plain.survivors], rtol=1e-6)


@pytest.mark.parametrize("nominal", [None, 12])
def test_short_sums_give_the_quantiles_of_a_random_size(nominal):
    size = k.Size.of(np.arange(5, 29), np.exp(-np.arange(24) / 5), nominal)
    solver = FastSolver(last_step=6, capacity=32, retries=QUICK.retries)

    def both(seed, step, a):
        sample, prior = k.hybrid1(12, 4, 0.3).simulate(k.Exponential.of(rate=1), seed), k.GammaPrior(a, 0.5)
        question = Question(step=step, start=sample.stop_time, survivors=8)
        case = Case(k.Exponential, sample, question, solver, prior, size)
        fast, plain = (
            jax.tree.map(jnp.append, own.quantile(np.append(PROBABILITIES, 1e-12)), own.mean())
            for own in (case.predictive, k.size_mixture(sample, prior, size, k.next_failure(sample, step)))
        )
        return (fast.value - plain.value) / (plain.value - case.start), fast.status, plain.status

    errors, fast, plain = lanes(both, np.arange(36), np.tile(np.arange(1, 7), 6), np.repeat([0.5, 3.2], 18))
    assert (fast[:, -2] >= Status.INEXACT).all()
    errors, fast, plain = (np.delete(own, -2, 1) for own in (errors, fast, plain))
    assert (fast == plain).all()
    assert abs(errors).max() < 1e-6


def test_finite_sums_give_the_estimates_of_the_shifted_exponential():
    quantities = [k.Parameter("rate"), k.Parameter("location"), k.Quantile(0.3)]

    def both(seed, location, time, asymmetry, prior):
        sample = k.pooled_records([4, 3]).simulate(k.ShiftedExponential.of(location=location, rate=3), seed)
        case = Case(k.ShiftedExponential, sample, Question(), QUICK, prior)
        posterior = k.posterior(k.ShiftedExponential, sample, prior)
        pairs = [
            (case.estimate(quantity, loss), k.estimate(posterior, quantity, loss))
            for quantity in [*quantities, k.Reliability(time)]
            for loss in (k.SquaredError(), k.Linex(asymmetry), k.GeneralEntropy(asymmetry))
        ]
        return jax.tree.map(lambda *leaves: jnp.stack(leaves), *pairs)

    rng, count = np.random.default_rng(0), 48
    location, firm = rng.choice([0, 0.1, 1, 6], count), rng.random(count) < 0.5
    prior = k.ShiftedPrior(
        np.where(firm, 1.5, -1), 0.1 * firm, 0.1 * firm, np.where(firm, location + 0.5, np.inf)
    )
    time, asymmetry = (
        (location + 0.1) * rng.choice([0.5, 0.95, 1.5], count),
        rng.choice([-2, -0.3, 1e-14, 0.5, 3], count),
    )
    fast, plain = lanes(both, np.arange(count), location, time, asymmetry, prior)
    assert ((fast.status == Status.UNDEFINED) == (plain.status == Status.UNDEFINED)).all()
    vouched = (fast.status == Status.OK) & (plain.status == Status.OK)
    assert (vouched.sum(0) > 0.6 * (plain.status == Status.OK).sum(0)).all()
    # Halving a rule may move a figure by 3e-3, and the rule's own error is far less.
    np.testing.assert_allclose(fast.value[vouched], plain.value[vouched], rtol=3e-4)
