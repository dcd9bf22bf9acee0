"""The first few failures among m units, where the hazard that each runs up is a gamma variable.

None of k units fails with chance (1 + k scale)^-shape. The chance of exactly j failures is C(m, j) times the j-th
difference of those, for k from m - j to m. Differences lose digits, so it applies to small steps alone.
"""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxpred.numerics.elementary import exp, log1p

MAX_LOSS = 2e7  # which leaves eight digits


def loss(survivors: Any, step: int) -> Any:
    """A bound on the factor by which the differences magnify rounding."""
    return (2 * survivors) ** (step - 1) / math.factorial(step - 1)


def applies(units: int, last_step: int) -> bool:
    return last_step <= 8 and loss(units, last_step) <= MAX_LOSS


def rounding(survivors: Array, shape: Array, step: int) -> Array:
    """A bound on the absolute error of the chance of fewer than `step` failures."""
    return 1e-15 * (1 + shape / 32) * jnp.maximum(loss(survivors, step), 1)


def none_fail(survivors: Array, shape: Array, scale: Array, terms: int) -> list[Array]:
    """The chance that none fails of m, m - 1, ... units."""
    return [exp(-shape * log1p(jnp.maximum(survivors - k, 0) * scale)) for k in range(terms)]


def differences(chances: Sequence[Array]) -> list[Array]:
    """Forward differences. Of `none_fail` or its mixtures, the chance that 0, 1, ... given units fail, and no other."""
    row, leading = list(chances), []
    while row:
        leading.append(row[0])
        row = [fewer - more for more, fewer in pairwise(row)]
    return leading


def fewer_than(survivors: Array, masses: Sequence[Array], first: Array | int = 0) -> list[Array]:
    """The chance of fewer than 1, 2, ... failures, from the chance that 0, 1, ... given units fail, and no other.

    With `first`, all counts start from that, and the masses include the ways to choose so many units.
    """
    ways = accumulate(
        range(len(masses) - 1),
        lambda ways, j: ways * jnp.maximum(survivors - first - j, 0) / (first + j + 1),
        initial=jnp.ones_like(survivors),
    )
    return list(accumulate(mass * way for mass, way in zip(masses, ways, strict=True)))
