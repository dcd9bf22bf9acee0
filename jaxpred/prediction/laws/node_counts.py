"""A fleet's count at each node of a belief, in a form that the nodes' own rule can integrate.

A large count is nearly certain at each node, so the mixture's cdf would be a staircase on any grid. Each node's law
is therefore blurred about as far as its neighbours' means, which leaves a smooth mixture nearly as it was.
"""

import math

import jax.numpy as jnp
from jax import Array

from jaxpred.families import Family
from jaxpred.inference.nodes import Nodes
from jaxpred.numerics.binomials import BinomialSum
from jaxpred.numerics.elementary import expm1
from jaxpred.numerics.quadrature import total
from jaxpred.numerics.trees import real
from jaxpred.prediction.laws.node_mixture import accrued
from jaxpred.prediction.targets.fleets import Fleet

_BLUR = 0.7  # in gaps between the mean counts of neighbouring nodes
_MOST_BLUR = 0.125  # of the way to no failure or to all, so that the kernel stays between the two
_ROW_SPREAD = 2.0  # in gaps between columns: the least standard deviation of the mean count along a row


def chance(law: Family, age: Array, wait: Array) -> Array:
    """That a unit of this age fails within the wait."""
    return -expm1(-accrued(law, age, wait))


def is_grid(nodes: Nodes) -> bool:
    """Rather than a fit or draws, which are summed as they stand."""
    return nodes.tolerance < math.inf


def mixed(nodes: Nodes, values: Array) -> Array:
    return total(jnp.exp(nodes.log_weights).ravel() * values)


def counts_at(
    nodes: Nodes, fleet: Fleet, wait: Array, stride: Array | float, asked: Array | float = math.inf
) -> BinomialSum:
    """For a rule on every `stride`-th row and column. If only one count is `asked` about, nodes far above it stay sharp."""

    def chances(age: Array) -> Array:
        return jnp.broadcast_to(chance(nodes.laws, age, wait), nodes.log_weights.shape).ravel()

    def blur(means: Array) -> Array:
        return stride * jnp.minimum(_blur(_gaps(nodes, means), means, fleet), 2 * _MOST_BLUR * asked)

    return BinomialSum.of(fleet.groups, chances, blur if is_grid(nodes) else jnp.zeros_like)


def staircase_error(nodes: Nodes, fleet: Fleet, counts: BinomialSum, count: Array) -> Array:
    """Roughly the most error in the cdf at this count that is left where the blur falls short of the gaps."""
    gaps = _gaps(nodes, counts.mean)
    variance = jnp.maximum(counts.variance, _blur(gaps, counts.mean, fleet) ** 2)
    # The first term of Poisson's summation formula, for a normal cdf.
    aliased = jnp.exp(-2 * math.pi**2 * variance / gaps**2) / math.pi
    return mixed(nodes, jnp.where(jnp.abs(count + 0.5 - counts.mean) < gaps / 2, aliased, 0))


def _gaps(nodes: Nodes, means: Array) -> Array:
    """Between neighbouring mean counts. Those between rows count only as far as a row's own spread leaves them open."""
    means = means.reshape(nodes.log_weights.shape)
    rows, columns = (
        real(jnp.gradient(means, axis=axis)) ** 2 if means.shape[axis] > 1 else 0 for axis in (0, 1)
    )
    return jnp.sqrt(columns + jnp.maximum(rows - _ROW_SPREAD**2 * columns, 0)).ravel()


def _blur(gaps: Array, means: Array, fleet: Fleet) -> Array:
    return jnp.minimum(_BLUR * gaps, _MOST_BLUR * jnp.minimum(means, fleet.size - means))
