"""The parametric bootstrap: tests simulated from a fit, and intervals for a quantity from their estimates."""

from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpred.families import Family
from jaxpred.numerics.compiling import in_order
from jaxpred.numerics.results import Point, flag, worst
from jaxpred.numerics.streams import Stream
from jaxpred.schemes import Sample, Scheme
from jaxpred.status import BROKEN_RULES, Status

T = TypeVar("T")

_NUMBERS_AT_ONCE = 2**15


def over_tests(
    function: Callable[[Sample, Stream], T], law: Family, scheme: Scheme, stream: Stream, draws: int
) -> T:
    """The function of each simulated test and of its stream, whose first child has been used, along a new first axis."""

    def one(stream: Stream) -> T:
        return function(scheme.simulate(lax.stop_gradient(law), stream.child(0)), stream)

    # Equal batches of a multiple of eight, so that no remainder needs a program of its own.
    batches = -(-draws // max(1, _NUMBERS_AT_ONCE // scheme.n))
    size = -(-draws // batches)
    size += -size % 8 if size > 8 else 0
    found = lax.map(jax.vmap(one), stream.child(jnp.arange(batches * size).reshape(batches, size)))
    return jax.tree.map(lambda x: x.reshape(batches * size, *x.shape[2:])[:draws], found)


def broken_rule(statuses: Array) -> Array:
    """That of a scheme's rule, if it broke its terms in any of the tests. The others are then no fair sample."""
    return jnp.where(statuses >= jnp.int32(min(BROKEN_RULES)), statuses, 0).max()


def neighbours(ordered: Array, probability: Array) -> tuple[Array, Array, Array, Array]:
    """The two draws either side of a quantile, its share of the way between them, and a status. NaNs come last."""
    count = (~jnp.isnan(ordered)).sum()
    # A new draw falls below the j-th smallest of `count` with probability j / (count + 1).
    rank = probability * (count + 1) - 1
    inside = jnp.clip(rank, 0, count - 1)
    status = worst(flag(jnp.abs(rank - inside) > 1e-9, Status.INEXACT), flag(count == 0, Status.UNDEFINED))
    return ordered[jnp.floor(inside).astype(int)], ordered[jnp.ceil(inside).astype(int)], inside % 1, status


def quantiles(draws: Array, probabilities: Array) -> Point:
    """Of those that are numbers."""
    below, above, share, status = neighbours(in_order(draws), probabilities)
    value = jnp.where(jnp.isinf(below) | (share == 0), below, below + (above - below) * share)
    return Point(value, worst(status, flag(jnp.isnan(draws).any(), Status.SAMPLES_DROPPED)))
