"""The law of a sum of independent binomial counts, from its characteristic function.

For a whole-valued K with characteristic function phi, and angles t_j = (2 j + 1) pi / L,

    P(K <= k) = 1/2 - sum_j Im[phi(t_j) exp(-i t_j (k + 1/2))] / (L sin(t_j / 2)),   over j < L / 2,

exactly, if K stays within L of k (Davies, 1973). L is a dozen standard deviations, and |phi(t)| is at most
exp(-variance (1 - cos t)). So a few angles are enough, however large the count.

A law can be blurred to a least standard deviation, by a signed kernel whose first seven moments vanish. That leaves a
smooth mixture of such laws nearly as it was, and lets a quadrature over them take steps as long as the blur.
"""

import math
from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float

from jaxpred.numerics.compiling import constant, stored, where_needed
from jaxpred.numerics.elementary import arctan, log1p
from jaxpred.numerics.trees import Rows, Tree, real

T = TypeVar("T")

ANGLES = 16
ERROR = 5e-7
"""The most by which a probability can be out."""


def _total(groups: Rows, term: Callable[[Array], T]) -> T:
    """As `Rows.total`, for terms so large that each group is a pass of its own, and padding is worth skipping."""

    def add(sums: T, group: tuple[Array, Array]) -> tuple[T, None]:
        value, count = group
        return where_needed(
            count > 0, lambda: jax.tree.map(lambda a, b: a + count * b, sums, term(value)), sums
        ), None

    zeros = jax.tree.map(jnp.zeros_like, jax.eval_shape(term, groups.values[0]))
    return lax.scan(add, zeros, (groups.values, groups.counts))[0]


class BinomialSum(Tree):
    """Many such laws side by side."""

    mean: Float[Array, " law"]
    variance: Float[Array, " law"]
    period: Float[Array, " law"]
    amplitudes: Float[Array, "angle law"]
    phases: Float[Array, "angle law"]

    @classmethod
    def of(
        cls,
        groups: Rows,
        chances: Callable[[Array], Float[Array, " law"]],
        blur: Callable[[Array], Float[Array, " law"]] = jnp.zeros_like,
    ) -> "BinomialSum":
        """Each of the `groups.counts` trials in a group succeeds with `chances(value)`. `blur` is given the means."""

        def moments(value: Array) -> tuple[Array, Array]:
            p = stored(chances(value))
            return p, p * (1 - p)

        mean, variance = _total(groups, moments)
        blurred, added = constant((wide := jnp.maximum(blur(mean) ** 2, variance), wide - variance))
        period = jnp.maximum(2 * jnp.ceil(6 * jnp.sqrt(blurred) + 2), 2 * ANGLES)
        halves = _angles(period) / 2
        tangents = stored(jnp.tan(halves))
        squared_sines = stored(tangents**2 / (1 + tangents**2))

        def logarithm(value: Array) -> tuple[Array, Array]:
            """Of one trial's characteristic function: twice the real part, and the imaginary part."""
            p = stored(chances(value))
            return log1p(-4 * p * (1 - p) * squared_sines), halves + arctan((2 * p - 1) * tangents)

        log_squares, phases = _total(groups, logarithm)
        # The kernel's characteristic function is exp(-u), times the first terms of exp(u).
        u = 2 * added * halves**2
        moduli = jnp.exp(log_squares / 2 - u) * (1 + u * (1 + u / 2 * (1 + u / 3)))
        return cls(mean, variance, period, moduli * lax.rsqrt(squared_sines) / period, phases)

    def cdf(self, count: Array) -> Float[Array, " law"]:
        """P(K <= count), for a whole count."""
        edge = count + 0.5
        waves = stored(self.amplitudes * jnp.sin(self.phases - _angles(self.period) * edge))
        near = jnp.abs(edge - self.mean) < self.period / 2
        return jnp.where(near, 0.5 - sum(waves), real(edge > self.mean))


def _angles(period: Array) -> Float[Array, "angle law"]:
    return real(2 * jnp.arange(ANGLES) + 1).reshape(-1, *[1] * period.ndim) * (math.pi / period)
