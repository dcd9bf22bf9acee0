"""Exponential predictions against mpmath."""

import itertools

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from jaxpred import Status
from jaxpred import kernels as k
from tests import oracles
from tests.helpers import assert_close, quick

RTOL = 1e-9
COUNTS = [(1, 1), (5, 2), (30, 22), (45, 33), (1000, 1), (1000, 2), (1000, 300), (1000, 1000)]


def laws(survivors, step, a):
    """With one failure, a unit of time on test, and a start at zero, waits are coefficients."""
    sample = k.Sample.of([1.0], survivors, stop_time=0.0)
    target = k.next_failure(sample, step)
    bayes = k.predictive(k.posterior(k.Exponential, sample, k.GammaPrior(a, 0.0)), target)
    return k.predictive(k.mle(k.Exponential, sample), target), bayes


@quick
def summaries(survivors, step, a, level):
    plug_in, bayes = laws(survivors, step, a)
    p = jnp.stack([(1 - level) / 2, 0.5, (1 + level) / 2])
    quantiles = bayes.quantile(p).value
    curves = bayes.pdf(quantiles).value, bayes.cdf(quantiles).value, bayes.sf(quantiles).value
    return (
        p,
        plug_in.quantile(p).value,
        plug_in.mean().value,
        plug_in.target.conditional_densest(level),
        quantiles,
        curves,
    )


@pytest.mark.parametrize(("m", "s"), COUNTS)
def test_quantiles_means_and_densest_intervals(m, s):
    for a, level in itertools.product([0.0, 14.5, 1e4], [0.5, 0.9999]):
        ps, plug_in, mean, (lower, upper, status), bayes, _ = jax.device_get(
            summaries(float(m), float(s), a, level)
        )
        for p, x in zip(ps, bayes, strict=True):
            assert oracles.brackets(lambda t, a=a: oracles.gamma_survival(m, s, 1 + a, t), x, p, RTOL)
        if a:
            continue
        for p, x in zip(ps, plug_in, strict=True):
            assert oracles.brackets(lambda t: oracles.plug_in_survival(m, s, t), x, p, RTOL)
        assert_close(mean, float(mp.harmonic(m) - mp.harmonic(m - s)), RTOL)
        missed = 1 - oracles.plug_in_survival(m, s, lower) + oracles.plug_in_survival(m, s, upper)
        assert_close(float(missed), 1 - level, RTOL)
        if s in (1, m):
            assert status == Status.ONE_SIDED
            assert lower == 0 if s == 1 else upper == np.inf
        else:
            heights = [
                (s - 1) * mp.log(-mp.expm1(-x)) - (m - s) * mp.mpf(x) for x in (float(lower), float(upper))
            ]
            assert abs(heights[0] - heights[1]) < RTOL


@given(st.integers(1, 2000), st.floats(0, 1), st.floats(0, 500), st.floats(0.5, 0.9999))
def test_tails_invert_quantiles(m, fraction, a, level):
    p, _, _, _, quantiles, (_, cdf, sf) = summaries(float(m), float(max(1, round(fraction * m))), a, level)
    assert np.all(np.diff(quantiles) > 0)
    assert_close([cdf, sf], [p, p[::-1]], 1e-9)


def test_density_of_the_next_failure_is_lomax():
    _, _, _, _, quantiles, (pdf, _, _) = summaries(7.0, 1.0, 2.5, 0.99)
    assert_close(pdf, stats.lomax.pdf(quantiles, 3.5, scale=1 / 7), RTOL)
