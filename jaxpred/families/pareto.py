"""The Pareto family: H(t) = shape log(t / scale), from the scale on. It is a shifted exponential in log time."""

import math
from typing import Any, ClassVar, Self

import jax.numpy as jnp
from jax import Array

from jaxpred.families.base import Family, SampleStats, Tails
from jaxpred.numerics.elementary import exp, log, log_share
from jaxpred.numerics.newton import Vector
from jaxpred.numerics.trees import Rows, real

_ROUNDING = 1e-12  # of a logarithm, which must not put the first failure before a scale that equals it


class Pareto(Family):
    """The Pareto family, with a positive `shape` and `scale`.

        S(t) = (scale / t)^shape,  from the scale on

    The MLE of the scale is the first failure. A `GammaPrior` is on (shape, 1 / scale).

    Examples:
        >>> law = k.Pareto.of(shape=2, scale=10)
        >>> print(f"{jnp.exp(-law.cumulative_hazard(20.0)):.4f}")
        0.2500
    """

    # The likelihood rises with the scale up to the first failure, so the shape is the only coordinate.

    log_shape: Array
    log_scale: Array

    name: ClassVar = "pareto"
    ranges: ClassVar = {"shape": (0, math.inf), "scale": (0, math.inf)}
    origin_parameter: ClassVar = "scale"
    knows_propriety: ClassVar = True
    powers: ClassVar = {"shape": (0, 1), "scale": (1, -1)}

    @classmethod
    def of(cls, **parameters: Any) -> Self:
        return cls(log(parameters["shape"]), log(parameters["scale"]))

    @property
    def parameters(self) -> dict[str, Array]:
        return {"shape": exp(self.log_shape), "scale": exp(self.log_scale)}

    @property
    def origin(self) -> Array:
        return exp(self.log_scale)

    def cumulative_hazard(self, time: Array) -> Array:
        return exp(self.log_shape) * jnp.maximum(log(time) - self.log_scale, 0)

    def log_hazard(self, time: Array) -> Array:
        return jnp.where(log(time) >= self.log_scale - _ROUNDING, self.log_shape - log(time), -jnp.inf)

    def inverse_hazard(self, hazard: Array) -> Array:
        return exp(self.log_scale + hazard * exp(-self.log_shape))

    @property
    def tail_index(self) -> Array:
        return exp(self.log_shape)

    @classmethod
    def reduce(cls, failures: Rows) -> Any:
        times, counts, _ = failures
        first = jnp.where(counts > 0, times, times.max()).min()
        return counts.sum(), first, -(counts * log_share(first, times)).sum()

    def sum_log_density(self, failures: Any, summary: Any) -> Array:
        count, first, logs = failures
        return jnp.where(count > 0, count * self.log_density(first), 0) - (exp(self.log_shape) + 1) * logs

    @classmethod
    def dimension(cls) -> int:
        return 1

    @classmethod
    def from_coordinates(cls, point: Vector, stats: SampleStats) -> Self:
        return cls(point[0], log(stats.first))

    def coordinates(self, stats: SampleStats) -> Vector:
        return (self.log_shape,)

    @classmethod
    def starts(cls, stats: SampleStats) -> list[Vector]:
        span = -log_share(stats.first, stats.stop)
        return [(log(stats.hazard / jnp.where(span > 0, span, 1)),)]

    @classmethod
    def for_posterior(cls) -> type[Family]:
        return WholePareto

    @property
    def prior_logs(self) -> Vector:
        return self.log_shape, -self.log_scale

    @classmethod
    def is_proper(cls, tails: Tails) -> Array:
        stats, a, b, _ = tails
        order = stats.failures + a[0]
        small_shapes = jnp.where((b[1] > 0) | (a[1] < 0), order > 0, (a[1] == 0) & (order > 1))
        return small_shapes & (b[1] >= 0) & ((stats.first < stats.stop) | (b[0] > 0))


class WholePareto(Pareto):
    """The second coordinate is log H(first failure), which takes the largest possible scale to minus infinity."""

    has_edge: ClassVar = True

    @classmethod
    def dimension(cls) -> int:
        return 2

    @classmethod
    def from_coordinates(cls, point: Vector, stats: SampleStats) -> Self:
        return cls(point[0], log(stats.first) - exp(cls.log_jacobian(point)))

    def coordinates(self, stats: SampleStats) -> Vector:
        return self.log_shape, log(self.cumulative_hazard(stats.first))

    @classmethod
    def log_jacobian(cls, point: Vector) -> Array:
        return point[1] - point[0]

    @classmethod
    def starts(cls, stats: SampleStats) -> list[Vector]:
        return [(*Pareto.starts(stats)[0], log(stats.hazard / jnp.maximum(stats.failures, real(1))))]
