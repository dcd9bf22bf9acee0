"""The generalized exponential family: F(t) = (1 - exp(-rate t))^shape.

Write -log F(t) = shape v(rate t), with v(x) = -log(1 - exp(-x)). Small samples drive the shape past
the range of floating point and the rate below it, so both are held as logarithms.
"""

import math
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
from jax import Array

from jaxpred.families.base import Family, Outline
from jaxpred.numerics.elementary import log, log1mexp, log1p
from jaxpred.numerics.newton import Vector
from jaxpred.numerics.trees import total

_EDGE = 40.0  # beyond it, exp(-x) is lost beside 1


@jax.custom_jvp
def _v(log_x: Array) -> Array:
    """v(x), from log x."""
    return jnp.where(log_x < -_EDGE, -log_x, -log1mexp(jnp.exp(log_x)))


@jax.custom_jvp
def _log_v(log_x: Array) -> Array:
    return jnp.where(log_x > math.log(_EDGE), -jnp.exp(log_x), log(_v(log_x)))


# v'(x) = -exp(v - x), so derivatives need no further logarithm.
_v.defjvps(lambda tangent, v, log_x: -tangent * jnp.exp(log_x + v - jnp.exp(log_x)))
_log_v.defjvps(
    lambda tangent, log_v, log_x: -tangent * jnp.exp(log_x + jnp.exp(log_v) - (jnp.exp(log_x) + log_v))
)


class GeneralizedExponential(Family):
    """The chart is log(rate stop) and log(-log F(stop)), which straightens the likelihood's ridge."""

    log_shape: Array
    log_rate: Array

    name: ClassVar = "generalized_exponential"
    ranges: ClassVar = {"shape": (0, math.inf), "rate": (0, math.inf)}
    powers: ClassVar = {"shape": (0, 1), "rate": (1, 1)}
    unit_parameter: ClassVar = "rate"
    log_concave: ClassVar = True
    prefers_bootstrap: ClassVar = True

    @classmethod
    def of(cls, **parameters: Any) -> Self:
        return cls(log(parameters["shape"]), log(parameters["rate"]))

    @property
    def parameters(self) -> dict[str, Array]:
        return {"shape": jnp.exp(self.log_shape), "rate": jnp.exp(self.log_rate)}

    def cumulative_hazard(self, time: Array) -> Array:
        return _v(self.log_shape + _log_v(self.log_rate + log(time)))

    def log_density(self, time: Array) -> Array:
        log_x = self.log_rate + log(time)
        return (
            self.log_shape
            + self.log_rate
            - jnp.exp(log_x)
            + _v(log_x)
            - jnp.exp(self.log_shape + _log_v(log_x))
        )

    def log_hazard(self, time: Array) -> Array:
        return self.log_density(time) + self.cumulative_hazard(time)

    def inverse_hazard(self, hazard: Array) -> Array:
        # v is its own inverse.
        return jnp.exp(_log_v(_log_v(log(hazard)) - self.log_shape) - self.log_rate)

    @classmethod
    def reduce(cls, times: Array, counts: Array) -> Any:
        first = times.min()
        return first, times / first - 1, counts, counts.sum(), (counts * times).sum() / first

    def summarise(self, failures: Any) -> Array:
        """The sum of v(rate t), times exp(rate first) so that it cannot underflow."""
        first, later, counts, count, _ = failures
        log_x = self.log_rate + log(first)
        floored = jnp.maximum(log_x, -300)
        x = jnp.exp(floored)
        shrink = jnp.exp(-jnp.minimum(x, _EDGE))

        def term(later: Array, count: Array) -> Array:
            return count * log1mexp(jnp.minimum(x, _EDGE) + x * later)

        return count * (floored - log_x) - total(term, later, counts) / shrink

    def sum_log_density(self, failures: Any, summary: Array) -> Array:
        first, _, _, count, times = failures
        x = jnp.exp(self.log_rate + log(first))
        return (
            count * (self.log_shape + self.log_rate)
            - x * times
            + (jnp.exp(-x) - jnp.exp(self.log_shape - x)) * summary
        )

    @classmethod
    def from_chart(cls, point: Vector, outline: Outline) -> Self:
        return cls(point[1] - _log_v(point[0]), point[0] - log(outline.stop))

    def chart(self, outline: Outline) -> Vector:
        log_x = self.log_rate + log(outline.stop)
        return log_x, self.log_shape + _log_v(log_x)

    @classmethod
    def starts(cls, outline: Outline) -> list[Vector]:
        depth = -log1mexp(outline.hazard)
        steepness = outline.rough_shape * jnp.minimum(
            jnp.exp(-outline.hazard / 2) / depth, outline.hazard + 0.5
        )
        return [(log1p(steepness) - 1 / steepness, log(depth))]

    @property
    def prior_logs(self) -> Vector:
        return self.log_shape, self.log_rate

    @classmethod
    def is_proper(cls, outline: Outline, a: Array, b: Array) -> Array:
        order = outline.failures + a[0]
        small_rates = ((a[1] > 0) & (order > 0)) | ((a[1] == 0) & (order > 1))
        # With no prior to hold it, the shape grows as exp(rate first).
        free_shape = (b[0] == 0) & (outline.failures > 0) & (b[1] + outline.excess > a[0] * outline.first)
        held_shape = (b[0] > 0) & (b[1] + outline.excess + outline.failures * outline.first > 0)
        return small_rates & (free_shape | held_shape)
