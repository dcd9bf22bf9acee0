import math

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from jaxpred.numerics import quadrature, special
from jaxpred.numerics.streams import Stream
from tests.helpers import assert_close, quick, sigmas


@quick
def beta_tails(x, a, n):
    arguments = x, a, n, special.log_choose(n, a)
    return special.beta_log_tails(*arguments), special.short_beta_log_tails(8)(*arguments)


@pytest.mark.parametrize(("a", "n"), [(1, 1), (3, 8), (8, 8), (2, 100_000), (300, 1000), (1000, 1000)])
def test_beta_tails_are_exact_at_both_ends(a, n):
    for x in [1e-200, 1e-9, 0.01, 0.36, 7.0, 50.0, 900.0]:
        with mp.workdps(60):
            p, q = -mp.expm1(-x), mp.exp(-x)
            terms = [mp.binomial(n, j) * p**j * q ** (n - j) for j in range(min(n, 1000) + 1)]
            above = sum(terms[:a])
            exact = [float(mp.log(sum(terms[a:]) if above > 0.5 else 1 - above)), float(mp.log(above))]
        general, short = beta_tails(x, float(a), float(n))
        np.testing.assert_allclose(general, exact, rtol=1e-12, atol=1e-11)
        if a <= 8:
            np.testing.assert_allclose(np.exp(short), np.exp(exact), rtol=1e-11, atol=1e-14)


def test_gamma_functions():
    x = np.array([1e-4, 0.5, 1, 7.3, 1e3, 1e7])
    peak, rising, harmonic = quick(
        lambda x: (special.log_gamma_peak(x), special.log_rising(x, 3.0), special.harmonic(x, 2.0))
    )(x)
    with mp.workdps(40):
        np.testing.assert_allclose(peak, [float(k * mp.log(k) - k - mp.loggamma(k)) for k in x], atol=1e-13)
    assert_close(rising, np.log(x * (x + 1) * (x + 2)), 1e-13)
    assert_close(harmonic, 1 / x + 1 / (x + 1), 1e-13)


def test_gamma_tails():
    x = np.array([1e-3, 20, 40, 300])
    tails = quick(lambda x, a: special.gamma_log_tails(x, a, special.log_factorial(a)))(x, 40.0)
    np.testing.assert_allclose(tails, [stats.gamma.logcdf(x, 40), stats.gamma.logsf(x, 40)], atol=1e-11)


def test_rules_integrate_what_they_are_for():
    @quick
    def integrals():
        x, w = quadrature.sinh_rule(*jnp.array([0.0, 1, -1e13, 1e13]), 200)
        z, v = quadrature.logit_rule(-4, 4, 33)
        t, u = quadrature.legendre_rule(1.0, 3.0, 6)
        return (w / (1 + x * x)).sum(), (v * jax.nn.sigmoid(z) ** -0.5).sum(), (u * t**11).sum()

    assert_close(integrals(), [math.pi, 2, (3**12 - 1) / 12], 1e-10)


def test_streams_are_splitmix64():
    state, expected = 1234567, []
    for _ in range(5):
        state = z = (state + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        expected.append(z ^ z >> 31)
    assert Stream(jnp.uint64(1234567)).bits(jnp.arange(5)).tolist() == expected


def test_draws_are_exponential_and_uncorrelated_across_streams():
    count = 100_000
    draws = np.asarray(
        quick(lambda: Stream.of(1).child(jnp.arange(count)[:, None]).exponential(jnp.arange(4)))()
    )
    assert stats.kstest(draws.ravel(), "expon").pvalue > 1e-4
    correlations = np.corrcoef(np.hstack([draws[1:], draws[:-1]]).T)[np.triu_indices(8, 1)]
    assert np.abs(correlations).max() < sigmas(28) / math.sqrt(count)
