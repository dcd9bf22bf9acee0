"""Gamma functions and the tails of beta and gamma laws, accurate at both ends."""

import math
import operator
from collections.abc import Callable
from functools import cache
from itertools import accumulate
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpred.numerics.elementary import expm1, log, log1mexp, log1p, polynomial

_STIRLING_SERIES = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156]
_SHIFT = 9  # from here on, the series is exact in float64


def _stirling_remainder(x: Array) -> Array:
    return polynomial(_STIRLING_SERIES, 1 / (x * x)) / x


@jax.jit
def log_rising(x: Array, count: Array) -> Array:
    """log(Gamma(x + count) / Gamma(x)), without the cancellation of two log-gammas."""
    far = x + _SHIFT
    ratio = math.prod(1 + count / (x + j) for j in range(_SHIFT))
    leading = (far - 0.5) * log1p(count / far) + count * (log(far + count) - 1)
    return leading + (_stirling_remainder(far + count) - _stirling_remainder(far)) - log(ratio)


def log_factorial(x: Array) -> Array:
    return log_rising(jnp.ones_like(x), x)


def log_choose(n: Array, k: Array) -> Array:
    k = jnp.minimum(k, n - k)
    above, below = log_rising(jnp.stack([n - k + 1, jnp.ones_like(k)]), k)
    return above - below


def harmonic(x: Array, count: Array) -> Array:
    """1 / x + ... + 1 / (x + count - 1)."""
    return jax.jvp(lambda x: log_rising(x, count), (x,), (jnp.ones_like(x),))[1]


@jax.jit
def log_gamma_peak(shape: Array) -> Array:
    """shape log(shape) - shape - log Gamma(shape): the log density of a gamma's logarithm at its mode."""
    far = shape + _SHIFT
    ratio = math.prod((shape + j) / far for j in range(_SHIFT))
    stirling = 0.5 * log(far / (2 * math.pi)) - _stirling_remainder(far)
    return stirling + _SHIFT - shape * log1p(_SHIFT / shape) + log(ratio)


def _count_tails(
    log_term: Array, count: Array, growth: Callable[[Array], tuple[Array, Array]]
) -> tuple[Array, Array]:
    """log P(N >= count) and log P(N < count) for a unimodal count N.

    `log_term` is log P(N = count), and `growth(j)` is P(N = j) / P(N = j - 1) as a fraction. The
    terms are summed away from the mode, so that all are positive and the smaller tail is direct.
    """
    above, below = growth(count + 1)
    upward = above < below

    def add_term(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        offset, term, total = state
        above, below = growth(jnp.where(upward, count + offset + 1, count - offset))
        term = term * jnp.maximum(jnp.where(upward, above, below), 0) / jnp.where(upward, below, above)
        return offset + 1, term, total + term

    start = jnp.zeros(()), jnp.ones_like(log_term), jnp.where(upward, 1.0, jnp.zeros_like(log_term))
    total = lax.while_loop(lambda state: jnp.any(state[1] > 1e-17 * state[2]), add_term, start)[2]
    direct = jnp.minimum(log_term + log(total), 0)
    other = log1mexp(-direct)
    return jnp.where(upward, direct, other), jnp.where(upward, other, direct)


def _tails_with_density(
    tails: Callable[..., tuple[Array, Array]], log_density: Callable[..., Array]
) -> Callable[..., tuple[Array, Array]]:
    """Differentiate tails through their density. The other arguments are counts, with no derivative."""
    wrapped = jax.custom_jvp(jax.jit(tails))

    @wrapped.defjvp
    def _(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> Any:
        (below, above), density = wrapped(*primals), log_density(*primals)
        return (below, above), (
            jnp.exp(density - below) * tangents[0],
            -jnp.exp(density - above) * tangents[0],
        )

    return lambda x, *counts: wrapped(jnp.clip(x, 1e-300, 1e300), *counts)


def _for_power(x: Array, a: Array) -> Array:
    """x for use in x^(a - 1). A power of zero must not meet the infinite derivatives at x = 0."""
    return jnp.where(a > 1, jnp.maximum(x, 1e-300), 1)


def beta_log_density(x: Array, a: Array, n: Array, log_ways: Array) -> Array:
    """The log density of X, where 1 - exp(-X) is Beta(a, n - a + 1). `log_ways` is `log_choose(n, a)`."""
    return log_ways + log(a) + (a - 1) * log1mexp(_for_power(x, a)) - (n - a + 1) * x


def _beta_log_tails(x: Array, a: Array, n: Array, log_ways: Array) -> tuple[Array, Array]:
    success, failure = -expm1(-x), jnp.exp(-x)
    log_term = log_ways + a * log1mexp(x) - (n - a) * x
    below, above = _count_tails(log_term, a, lambda j: ((n - j + 1) * success, j * failure))
    # Out here exp(-x) is about to underflow, and the sum is its first term.
    return below, jnp.where(x > 600, log_ways + log(a / (n - a + 1)) - (n - a + 1) * x, above)


@cache
def short_beta_log_tails(terms: int) -> Callable[..., tuple[Array, Array]]:
    """`beta_log_tails` for a <= terms, with no loop. The lower tail has an absolute error near 1e-15."""

    def tails(x: Array, a: Array, n: Array, log_ways: Array) -> tuple[Array, Array]:
        ways = accumulate(
            ((n - j) / (j + 1) for j in range(terms - 1)), operator.mul, initial=jnp.ones_like(n)
        )
        near = jnp.minimum(x, 36)  # beyond it, the last term is the whole sum
        count = polynomial([jnp.where(j < a, way, 0) for j, way in enumerate(ways)], expm1(near))
        above = jnp.minimum(log(count) + (a - 1) * (x - near) - n * x, -1e-300)
        first_term = log_ways + a * log1mexp(x) - (n - a) * x
        return jnp.where(above > -1e-13, first_term, log1mexp(-above)), above

    return _tails_with_density(tails, beta_log_density)


def gamma_log_density(x: Array, a: Array, log_orders: Array) -> Array:
    """The log density of Gamma(a). `log_orders` is `log_factorial(a)`."""
    return (a - 1) * log(_for_power(x, a)) - x + log(a) - log_orders


def _gamma_log_tails(x: Array, a: Array, log_orders: Array) -> tuple[Array, Array]:
    return _count_tails(a * log(x) - x - log_orders, a, lambda j: (x, j))


beta_log_tails = _tails_with_density(_beta_log_tails, beta_log_density)
"""log P(X <= x) and log P(X > x), with the arguments of `beta_log_density` and whole a and n.

On this scale both 1 - exp(-x) and its complement keep full precision.
"""

gamma_log_tails = _tails_with_density(_gamma_log_tails, gamma_log_density)
"""log P(X <= x) and log P(X > x), with the arguments of `gamma_log_density` and whole a."""
