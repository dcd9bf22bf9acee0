"""The generalized exponential family: F(t) = (1 - exp(-rate t))^shape.

Write -log F(t) = shape v(rate t), with v(x) = -log(1 - exp(-x)). Small samples drive the shape past
the range of floating point and the rate below it, so both are held as logarithms.
"""

import math
from typing import Any, ClassVar, Self

import jax.numpy as jnp
from jax import Array

from jaxpred.families.base import Family, SampleStats, Tails
from jaxpred.numerics.elementary import exp, log, log1mexp, log1p
from jaxpred.numerics.newton import Vector
from jaxpred.numerics.transforms import EDGE, at_most, log_v, safe_exp, v
from jaxpred.numerics.trees import Rows


class GeneralizedExponential(Family):
    """The generalized exponential family, with a positive `shape` and `rate`.

        S(t) = 1 - (1 - exp(-rate t))^shape

    A `GammaPrior` is on (shape, rate).

    Examples:
        >>> law = k.GeneralizedExponential.of(shape=2, rate=jnp.log(2.0))
        >>> print(f"{jnp.exp(-law.cumulative_hazard(1.0)):.4f}")  # 1 - (1/2)^2
        0.7500
    """

    # The coordinates are log(rate stop) and log(-log F(stop)), which straightens the likelihood's ridge.

    log_shape: Array
    log_rate: Array

    name: ClassVar = "generalized_exponential"
    ranges: ClassVar = {"shape": (0, math.inf), "rate": (0, math.inf)}
    smooth: ClassVar = True
    knows_propriety: ClassVar = True
    powers: ClassVar = {"shape": (0, 1), "rate": (1, 1)}
    unit_parameter: ClassVar = "rate"
    log_concave: ClassVar = True

    @classmethod
    def of(cls, **parameters: Any) -> Self:
        return cls(log(parameters["shape"]), log(parameters["rate"]))

    @property
    def parameters(self) -> dict[str, Array]:
        return {"shape": jnp.exp(self.log_shape), "rate": jnp.exp(self.log_rate)}

    def cumulative_hazard(self, time: Array) -> Array:
        return v(self.log_shape + log_v(self.log_rate + log(time)))

    def log_density(self, time: Array) -> Array:
        log_x = self.log_rate + log(time)
        return (
            self.log_shape
            + self.log_rate
            - safe_exp(log_x)
            + v(log_x)
            - safe_exp(self.log_shape + log_v(log_x))
        )

    def log_hazard(self, time: Array) -> Array:
        return self.log_density(time) + self.cumulative_hazard(time)

    def inverse_hazard(self, hazard: Array) -> Array:
        # v is its own inverse. Toward either end it is exp(-x) or -log(x), so what is clipped there can be put back.
        near, tame = at_most(hazard, 500), at_most(self.log_shape, 100)
        depth = -log1mexp(near) * jnp.exp(-tame)
        shallow = at_most(depth, 500)
        x = (hazard - near) + (self.log_shape - tame) - log1mexp(shallow)
        return x * exp(shallow - depth - self.log_rate)

    @classmethod
    def reduce(cls, failures: Rows) -> Any:
        times, counts, _ = failures
        first = times.min()
        return (
            first,
            failures.map(lambda time: time / first - 1),
            counts.sum(),
            (counts * times).sum() / first,
        )

    def summarise(self, failures: Any) -> Array:
        """The sum of v(rate t), times exp(rate first) so that it cannot underflow."""
        first, later, count, _ = failures
        log_x = self.log_rate + log(first)
        floored = -at_most(-log_x, 300)
        x = jnp.exp(floored)
        near = at_most(x, EDGE)
        return count * (floored - log_x) - later.total(lambda more: log1mexp(near + x * more)) * jnp.exp(near)

    def split_log_density(self, failures: Any, summary: Array) -> tuple[Array, Array]:
        """The sum of the log densities is the first less the second, which is proportional to the shape."""
        first, _, count, times = failures
        x = exp(self.log_rate + log(first))
        own = count * (self.log_shape + self.log_rate) - x * times + exp(-x) * summary
        return own, exp(self.log_shape - x) * summary

    def sum_log_density(self, failures: Any, summary: Array) -> Array:
        own, with_shape = self.split_log_density(failures, summary)
        return own - with_shape

    @classmethod
    def from_coordinates(cls, point: Vector, stats: SampleStats) -> Self:
        return cls(point[1] - log_v(point[0]), point[0] - log(stats.stop))

    def coordinates(self, stats: SampleStats) -> Vector:
        log_x = self.log_rate + log(stats.stop)
        return log_x, self.log_shape + log_v(log_x)

    @classmethod
    def starts(cls, stats: SampleStats) -> list[Vector]:
        depth = -log1mexp(stats.hazard)
        steepness = stats.rough_shape * jnp.minimum(jnp.exp(-stats.hazard / 2) / depth, stats.hazard + 0.5)
        return [(log1p(steepness) - 1 / steepness, log(depth))]

    @property
    def prior_logs(self) -> Vector:
        return self.log_shape, self.log_rate

    @classmethod
    def is_proper(cls, tails: Tails) -> Array:
        stats, a, b, _ = tails
        order = stats.failures + a[0]
        small_rates = ((a[1] > 0) & (order > 0)) | ((a[1] == 0) & (stats.failures > 0) & (order > 1))
        # With no prior to hold it, the shape grows as exp(rate first).
        free_shape = (b[0] == 0) & (stats.failures > 0) & (b[1] + stats.later_exposure > a[0] * stats.first)
        held_shape = (b[0] > 0) & (b[1] + stats.later_exposure + stats.failures * stats.first > 0)
        return small_rates & (free_shape | held_shape)
