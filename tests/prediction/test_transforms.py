"""Kernels give the same answer eagerly, under jit and under vmap, and can be differentiated."""

import jax
import numpy as np
import pytest

from jaxpred import Status
from jaxpred import kernels as k
from jaxpred.engine.applying import predictions
from jaxpred.prediction.case import Case
from jaxpred.prediction.methods import PREDICTORS
from jaxpred.prediction.question import Question
from tests.helpers import assert_close, quick

METHODS = ["mlp", "bup", "cmp", "bayes_mean", "bayes_median", "pivotal", "hcd", "bayes_interval"]
SCHEME = k.hybrid1(n=7, r=4, T=3.0)


def everything(times, prior):
    sample = SCHEME.observe(times)
    target, fit = k.next_failure(sample, 2), k.mle(k.Exponential, sample)
    law = k.predictive(k.posterior(k.Exponential, sample, prior), target)
    case = Case(k.Exponential, sample, Question(start=target.start, survivors=sample.group()[1], level=0.9))
    return (
        predictions([PREDICTORS[name] for name in METHODS], case, np.array([2]), [prior]),
        [fit, k.predictive_mle(k.Exponential, sample, target), k.kolmogorov_smirnov(fit.law, times)],
        [law.pdf(3.5), law.cdf(3.5), law.sf(3.5)],
    )


def assert_same(left, right):
    jax.tree.map(lambda a, b: np.testing.assert_allclose(a, b, rtol=1e-11), left, right)


@pytest.fixture(scope="module")
def lanes():
    """Samples and priors with their answers one at a time. Some have no figure."""
    rng = np.random.default_rng(0)
    times, prior = rng.exponential(2, (13, 7)), k.GammaPrior(*rng.uniform(1.1, 4, (2, 13)))
    times[1] += 3
    times[2, 0] = -1
    single = quick(everything)
    answers = [single(*jax.tree.map(lambda x, i=i: x[i], (times, prior))) for i in range(13)]
    return (times, prior), jax.tree.map(lambda *x: np.stack(x), *answers)


def test_bad_lanes_have_statuses(lanes):
    results = lanes[1][0]
    assert [int(result.status[1, 0]) for result in results[1:4]] == [Status.NO_FAILURES] * 2 + [Status.OK]
    assert all(
        result.status[2, 0] == Status.INVALID_INPUT and np.isnan(result[0][2, 0]) for result in results
    )


def test_eager_equals_jit(lanes):
    inputs, answers = jax.tree.map(lambda x: x[0], lanes)
    assert_same(everything(*inputs), answers)


@pytest.mark.parametrize("size", [16_385, 20_001])
def test_vmap_over_samples_and_priors_equals_one_at_a_time(lanes, size):
    inputs, answers = jax.tree.map(lambda x: x[np.arange(size) % 13], lanes)
    assert_same(jax.jit(jax.vmap(everything))(*inputs), answers)


@pytest.mark.parametrize("method", ["bayes_interval", "hcd"])
def test_gradient_of_a_limit_matches_finite_differences(method):
    def upper(x):
        sample = k.Sample.of(x[:3], survivors=6)
        target, prior = k.next_failure(sample, 3), k.GammaPrior(x[3], x[4])
        return k.predict(method, k.Exponential, sample, target, level=x[5], prior=prior).upper

    both, x, h = quick(jax.value_and_grad(upper)), np.array([0.3, 0.7, 1.1, 2.0, 3.0, 0.9]), 1e-5
    differences = [(both(x + h * e)[0] - both(x - h * e)[0]) / (2 * h) for e in np.eye(6)]
    assert_close(both(x)[1], differences, 1e-6)


def test_kernels_ask_for_float64():
    with jax.enable_x64(False), pytest.raises(RuntimeError, match="jax_enable_x64"):
        k.Sample.of([1.0, 2.0])


def test_the_shortest_interval_of_a_first_failure_starts_at_the_stop():
    @quick
    def interval(times):
        sample = k.Sample.of(times, survivors=4)
        return k.predictive(k.mle(k.Exponential, sample), k.next_failure(sample, 1)).highest_density(0.9)

    lower, upper, status = interval(np.array([1.0, 2.0]))
    assert_close([lower, upper], [2, 2 + np.log(10) * 11 / 8], 1e-8)
    assert status == Status.ONE_SIDED
