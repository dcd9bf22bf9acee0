"""A quantity's posterior, as its cdf at a few dozen places.

Solving for the shortest interval on the grid takes hundreds of passes over its nodes. Here each place takes one, and
quantiles are interpolated. Each limit is still checked on the grid. It applies to a posterior on a grid or on
Sobol' points, unless that ends at the first failure.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float

from jaxpred.inference.credible import Marginal
from jaxpred.numerics.compiling import stored
from jaxpred.numerics.elementary import logit
from jaxpred.numerics.quadrature import asinh, sinh_rule
from jaxpred.numerics.results import Point, flag
from jaxpred.numerics.trees import look_up, real
from jaxpred.status import Status

_TAIL = 1e-7  # nodes of less weight may lie outside the table


def _score(p: Array) -> Array:
    """Of a probability. For a normal law it is close to the place of that quantile."""
    return asinh(logit(jnp.clip(p, _TAIL / 10, 1 - _TAIL / 10)) / 3)


class MarginalTable(Marginal):
    knots: Float[Array, "knot 3"]  # a score, its place, and the slope of the place there

    @classmethod
    def around(cls, marginal: Marginal, size: int) -> "MarginalTable":
        places = sinh_rule(real(0), real(1), *marginal.cells.span(_TAIL), size).nodes
        scores = lax.cummax(_score(lax.map(marginal.cells.cdf, places))) + 1e-9 * jnp.arange(size)
        # Fritsch and Butland's slopes keep the cubics rising, even where the tails are noise.
        runs = jnp.pad(jnp.diff(scores), 1, "edge")
        rates = runs / jnp.pad(jnp.diff(places), 1, "edge")
        share = (1 + runs[1:] / (runs[:-1] + runs[1:])) / 3
        slopes = 1 / (share * rates[:-1] + (1 - share) * rates[1:])
        return cls(**vars(marginal), knots=stored(jnp.stack([scores, places, slopes], -1)))

    def solve(self, p: Array) -> tuple[Point, Array]:
        score, pace = jax.jvp(_score, (p,), (real(1),))
        cell = (self.knots[1:-1, 0] < score).sum()
        (first, start, before), (last, end, after) = (look_up(self.knots, cell + j) for j in (0, 1))
        run = last - first
        t, mean = jnp.clip((score - first) / run, 0, 1), (end - start) / run
        square, cube = 3 * mean - 2 * before - after, before + after - 2 * mean
        place = start + run * t * (before + t * (square + t * cube))
        slope = before + t * (2 * square + 3 * t * cube)
        return Point(place, flag(jnp.isnan(place), Status.NOT_CONVERGED)), 1 / (slope * pace)

    def density_status(self, p: Array) -> Array:
        def error(p: Array) -> Array:
            (place, _), density = self.solve(p)
            return jnp.abs(jax.jvp(self.cells.cdf, (place,), (real(1),))[1] / density - 1)

        # Near two standard deviations, such an error moves the shortest interval by the tolerance.
        return flag(~(jax.vmap(error)(p).max() <= 8 * self.tolerance), Status.INEXACT)
