"""The Kolmogorov-Smirnov test of a complete sample."""

import math
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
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
    """The largest gap between the empirical and the given cdf, and the chance of a larger one.

    The p-value is exact up to 2,500 times and within 2e-5 beyond. It takes the law as given, so it
    is too large if the law was fitted to these same times.
    """
    times = jnp.sort(real(times))
    n = len(times)
    excess = -expm1(-law.hazard_by(times)) - real(jnp.arange(n)) / n
    sound = jnp.all((times >= 0) & (times < jnp.inf)) & ~jnp.isnan(excess).any()
    distance = jnp.where(sound, jnp.maximum(excess, 1 / n - excess).max(), jnp.nan)
    central = _durbin(distance, n) if n <= _EXACT_UP_TO else _limit(distance, n)
    p_value = jnp.where(distance * math.sqrt(n) > _FAR, 2 * _one_sided(distance, n), 1 - central)
    return GoodnessOfFit(
        distance, jnp.where(sound, jnp.clip(p_value, 0, 1), jnp.nan), flag(~sound, Status.INVALID_INPUT)
    )


def _one_sided(distance: Array, n: int) -> Array:
    """Birnbaum and Tingey's sum of positive terms."""
    j = real(jnp.arange(n))
    reached = distance + j / n
    terms = log_choose(real(n), j) + (n - j) * log(jnp.maximum(1 - reached, 0)) + (j - 1) * log(reached)
    return distance * jnp.exp(logsumexp(terms))


def _durbin(distance: Array, n: int) -> Array:
    """P(D < distance) as an entry of a matrix power (Durbin, 1973), padded to a fixed size."""
    k = jnp.floor(n * distance) + 1
    last, gap = 2 * k - 2, k - n * distance
    index = real(jnp.arange(2 * int(_FAR * math.sqrt(n)) + 3))
    row, column = index[:, None], index[None, :]
    jump = jnp.maximum(row - column + 1, 0)
    first_column, last_row = real(column == 0), real(row == last)
    kept = (
        1
        - (first_column + last_row) * gap**jump
        + first_column * last_row * jnp.maximum(2 * gap - 1, 0) ** jump
    )
    inside = (row - column >= -1) & (row <= last) & (column <= last)
    power = jnp.linalg.matrix_power(jnp.where(inside, kept * jnp.exp(-log_factorial(jump) - 1), 0), n)
    centre = jnp.where(index == k - 1, jnp.diagonal(power), 0).sum()
    return centre * math.exp(math.lgamma(n + 1) + n - n * math.log(n))


def _limit(distance: Array, n: int) -> Array:
    """Kolmogorov's limit, with Vrbik's (2018) shift of the argument."""
    x = distance * math.sqrt(n)
    x = x + 1 / (6 * math.sqrt(n)) + (x - 1) / (4 * n)
    odd = real(jnp.arange(1, 20, 2))
    return math.sqrt(2 * math.pi) / x * jnp.exp(-((odd * math.pi / x) ** 2) / 8).sum()
