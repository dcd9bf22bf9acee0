"""The Kolmogorov-Smirnov test of a complete sample."""

from __future__ import annotations

import math
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.nn import logsumexp
from jax.typing import ArrayLike

from jaxpred.families import Family
from jaxpred.numerics.elementary import expm1, log
from jaxpred.numerics.results import flag
from jaxpred.numerics.special import log_choose, log_factorial
from jaxpred.numerics.trees import real
from jaxpred.status import Status

_EXACT_UP_TO = 2500
_FAR = 1.8  # beyond this many root-n units, crossing both bounds has a relative chance under 1e-8


class GoodnessOfFit(NamedTuple):
    distance: Array
    p_value: Array
    status: Array


def kolmogorov_smirnov(law: Family, times: ArrayLike) -> GoodnessOfFit:
    """The Kolmogorov-Smirnov test of a complete sample against a given law.

        distance = the largest |empirical cdf(t) - F(t)| over t

    The p-value is exact up to 2,500 times and within 2e-5 beyond. It takes the law as given, so it
    is too large if the law was fitted to these same times.

    Args:
        law: One law, with cdf F.
        times: Lifetimes in any order, none of them censored, of shape (n,).

    Returns:
        A named tuple of scalars: the `distance`, the `p_value`, which is the chance of a larger one, and the
        `status`.

    Examples:
        >>> test = jax.jit(k.kolmogorov_smirnov)(k.Exponential.of(rate=0.25), jnp.array([1.0, 2.0, 3.0]))
        >>> print(f"{test.distance:.4f} {test.p_value:.4f}")  # the distance is exp(-3/4)
        0.4724 0.4006
    """
    return of_padded(law, jnp.sort(real(times)), real(jnp.size(times)))


def of_padded(law: Family, times: Array, n: Array) -> GoodnessOfFit:
    """The same for the first n of these times, which are in order."""
    place = real(jnp.arange(len(times)))
    times = jnp.where(place < n, times, times[0])
    excess = -expm1(-law.hazard_by(times)) - place / n
    sound = jnp.all((times >= 0) & (times < jnp.inf)) & ~jnp.isnan(excess).any()
    distance = jnp.where(sound, jnp.where(place < n, jnp.maximum(excess, 1 / n - excess), 0).max(), jnp.nan)
    exact = _durbin(distance, jnp.minimum(n, _EXACT_UP_TO), min(len(times), _EXACT_UP_TO))
    central = jnp.where(n <= _EXACT_UP_TO, exact, _limit(distance, n))
    p_value = jnp.where(distance * jnp.sqrt(n) > _FAR, 2 * _one_sided(distance, n, place), 1 - central)
    return GoodnessOfFit(
        distance, jnp.where(sound, jnp.clip(p_value, 0, 1), jnp.nan), flag(~sound, Status.INVALID_INPUT)
    )


def _one_sided(distance: Array, n: Array, place: Array) -> Array:
    """Birnbaum and Tingey's sum of positive terms."""
    j = jnp.minimum(place, n - 1)
    reached = distance + j / n
    terms = log_choose(n, j) + (n - j) * log(jnp.maximum(1 - reached, 0)) + (j - 1) * log(reached)
    return distance * jnp.exp(logsumexp(jnp.where(place < n, terms, -jnp.inf)))


def _durbin(distance: Array, n: Array, most: int) -> Array:
    """P(D < distance) as an entry of a matrix power (Durbin, 1973), padded to the size for `most` times."""
    k = jnp.floor(n * distance) + 1
    last, gap = 2 * k - 2, k - n * distance
    index = real(jnp.arange(2 * int(_FAR * math.sqrt(most)) + 3))
    row, column = index[:, None], index[None, :]
    jump = jnp.maximum(row - column + 1, 0)
    first_column, last_row = real(column == 0), real(row == last)
    kept = (
        1
        - (first_column + last_row) * gap**jump
        + first_column * last_row * jnp.maximum(2 * gap - 1, 0) ** jump
    )
    inside = (row - column >= -1) & (row <= last) & (column <= last)
    centre = real(index == k - 1)

    def square(bit: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        vector, matrix = state
        return jnp.where(n.astype(int) >> bit & 1, matrix @ vector, vector), matrix @ matrix

    matrix = jnp.where(inside, kept * jnp.exp(-log_factorial(jump) - 1), 0)
    vector = lax.fori_loop(0, most.bit_length(), square, (centre, matrix))[0]
    return centre @ vector * jnp.exp(log_factorial(n) + n - n * log(n))


def _limit(distance: Array, n: Array) -> Array:
    """Kolmogorov's limit, with Vrbik's (2018) shift of the argument."""
    x = distance * jnp.sqrt(n)
    x = x + 1 / (6 * jnp.sqrt(n)) + (x - 1) / (4 * n)
    odd = real(jnp.arange(1, 20, 2))
    return math.sqrt(2 * math.pi) / x * jnp.exp(-((odd * math.pi / x) ** 2) / 8).sum()
