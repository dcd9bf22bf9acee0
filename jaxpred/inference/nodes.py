"""A posterior as weighted laws: the nodes of a quadrature, or draws."""

import math
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float

from jaxpred.families import Family
from jaxpred.numerics.elementary import log
from jaxpred.numerics.quadrature import log_totals
from jaxpred.numerics.results import flag
from jaxpred.numerics.trees import Tree, real, static
from jaxpred.status import Status


class Nodes(Tree):
    """The leaves of `laws` broadcast against `log_weights`, which sums to one.

    `rough_log_weights` average two rules, on every other row and on every other column. How far
    that moves a figure bounds its error.
    """

    laws: Family
    log_weights: Float[Array, "row column"]
    rough_log_weights: Float[Array, "row column"]
    rim: Bool[Array, "row column"]  # whether each node lies at an edge of the grid
    finite_mean: Array  # whether future values have one
    status: Array
    tolerance: float = static()

    @classmethod
    def on_grid(cls, laws: Family, log_weights: Array, status: Array) -> "Nodes":
        """Nodes whose rim is the first and last rows, and the first of several columns."""
        row, column = jnp.indices(log_weights.shape, sparse=True)
        rim = (row == 0) | (row == row[-1]) | ((column == 0) & (log_weights.shape[1] > 1))
        return cls(laws, *normalised(log_weights), rim, jnp.asarray(False), status, 5e-3)

    @classmethod
    def certain(cls, law: Family, status: Array) -> "Nodes":
        """One law, taken for the truth."""
        return from_draws(law).replace(status=status)

    def heaviest(self) -> Family:
        place = jnp.argmax(self.log_weights)
        return jax.tree.map(
            lambda leaf: jnp.broadcast_to(leaf, self.log_weights.shape).ravel()[place], self.laws
        )

    def halved(self) -> "Nodes":
        return self.replace(log_weights=self.rough_log_weights)

    def mean(self, values: Array) -> Array:
        """The weighted mean, in which a node of no weight may hold any value."""
        weights = jnp.exp(self.log_weights)
        return (weights * jnp.where(weights > 0, values, 0)).sum((-2, -1))

    def nodes(self, quantity: Any, linear: bool) -> "Nodes":
        return self

    def has_moment(self, quantity: Any, power: Array | float, exponent: Array | float) -> Array:
        """Whether E x^power exp(exponent x) is finite, as far as is known without integrating."""
        return jnp.asarray(True)


def normalised(log_weights: Float[Array, "row column"]) -> tuple[Array, Array]:
    """The log weights of a grid, and its rough ones, each summing to one."""
    row, column = jnp.indices(log_weights.shape, sparse=True)
    rough = log_weights + log((row + 1) % 2 + (column + 1) % 2 * (log_weights.shape[1] > 1))
    total, rough_total = log_totals(log_weights, rough)
    return log_weights - total, rough - rough_total


def from_draws(laws: Family, *, finite_mean: bool = False) -> Nodes:
    """The posterior that draws from any sampler stand for, with an equal weight on each.

    Args:
        laws: A family's `of`, given arrays of draws. They may have any shapes that broadcast together.
        finite_mean: Whether future values have a mean. Draws cannot show that it is infinite, so predictive
            means are capped unless this is true.

    Returns:
        A posterior for `predictive` or `estimate`. Their statuses say nothing of Monte Carlo error.

    Examples:
        >>> belief = k.from_draws(k.Exponential.of(rate=jnp.array([0.25, 0.5])))
        >>> law = k.predictive(belief, k.new_failure(units=1, step=1))
        >>> print(f"{jax.jit(law.sf)(4.0).value:.4f}")  # (exp(-1) + exp(-2)) / 2
        0.2516
    """
    leaves = real(jnp.broadcast_arrays(*jax.tree.leaves(laws)))
    leaves = leaves.reshape(len(leaves), -1, 1)
    laws = jax.tree.unflatten(jax.tree.structure(laws), leaves)
    log_weights = jnp.full(leaves.shape[1:], -math.log(leaves.shape[1]))
    outside = [(x < laws.ranges[name][0]) | (x > laws.ranges[name][1]) for name, x in laws.parameters.items()]
    status = flag(~jnp.isfinite(leaves).all() | jnp.stack(outside).any(), Status.INVALID_INPUT)
    return Nodes(
        laws,
        log_weights,
        log_weights,
        jnp.zeros(log_weights.shape, bool),
        jnp.asarray(finite_mean),
        status,
        math.inf,
    )
