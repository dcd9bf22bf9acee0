"""Bayes estimates. A loss is the expectation that it needs, and the way back from it to an estimate."""

from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.nn import logsumexp

from jaxpred.inference.nodes import Nodes
from jaxpred.inference.quantities import Quantity
from jaxpred.numerics.compiling import where_needed
from jaxpred.numerics.elementary import log
from jaxpred.numerics.results import Point, flag, settle, worst
from jaxpred.numerics.trees import Tree, real
from jaxpred.status import Status

CAP = 0.999
"""The quantile at which values are capped where their mean is infinite."""


class Loss(Tree):
    """The estimate under a loss is a function of E x^power exp(exponent x)."""

    def moment(self) -> tuple[Array | float, Array | float]:
        """That power and that exponent."""
        raise NotImplementedError

    def log_size(self, values: Array) -> Array:
        """The logarithm of the absolute value of what is averaged."""
        raise NotImplementedError

    def minimiser(self, nodes: Nodes, values: Array) -> Array:
        raise NotImplementedError

    def fallback(self, nodes: Nodes, values: Array) -> Point:
        """What to report where the expectation is infinite."""
        return Point(real(jnp.nan), flag(True, Status.UNDEFINED))


class SquaredError(Loss):
    """The estimate is the posterior mean or, where that is infinite, the mean capped at the `CAP` quantile."""

    def moment(self) -> tuple[float, float]:
        return 1.0, 0.0

    def log_size(self, values: Array) -> Array:
        return log(jnp.abs(values))

    def minimiser(self, nodes: Nodes, values: Array) -> Array:
        return nodes.mean(values)

    def fallback(self, nodes: Nodes, values: Array) -> Point:
        order = jnp.argsort(values.ravel())
        weights = jnp.exp(nodes.log_weights).ravel()[order]
        cap = jnp.interp(CAP, jnp.cumsum(weights) - weights / 2, values.ravel()[order])
        signed = nodes.mean(real(values < 0)) > 0
        return Point(
            nodes.mean(jnp.minimum(values, cap)), worst(Status.CAPPED, flag(signed, Status.UNDEFINED))
        )


def estimate(posterior: Any, quantity: Quantity, loss: Loss) -> Point:
    """The Bayes estimate of a quantity under a loss, from any posterior."""
    nodes = posterior.nodes()
    values = jnp.broadcast_to(quantity.of(nodes.laws), nodes.log_weights.shape)
    value, rough = loss.minimiser(nodes, values), loss.minimiser(nodes.halved(), values)
    # An integrand that has not died out at the edge of the grid has no integral.
    terms = jnp.where(nodes.log_weights > -jnp.inf, nodes.log_weights + loss.log_size(values), -jnp.inf)
    spill = jnp.where(nodes.rim, jnp.exp(terms - logsumexp(terms)), 0).sum()
    exists = posterior.has_moment(quantity, *loss.moment()) & ~(spill > 0.02) & jnp.isfinite(value)
    doubt = (
        jnp.maximum(200 * spill, jnp.abs(rough - value) / nodes.mean(jnp.minimum(jnp.abs(values), 1e300)))
        > nodes.tolerance
    )
    found = where_needed(
        ~exists, lambda: loss.fallback(nodes, values), Point(value, flag(doubt, Status.INEXACT))
    )
    return settle(found, nodes.status)
