"""The gamma family: S(t) = Q(shape, rate t)."""

import math
from typing import Any, ClassVar, Self

import jax.numpy as jnp
from jax import Array

from jaxpred.families.base import Family, SampleStats, Tails
from jaxpred.numerics.elementary import exp, log, log1mexp, log1p, log_share, softplus
from jaxpred.numerics.incomplete_gamma import gamma_hazard, inverse_gamma_hazard, log_gamma_density
from jaxpred.numerics.newton import Vector
from jaxpred.numerics.trees import Rows


def _likely_shapes(log_x: Array) -> tuple[Array, Array]:
    """Roughly the centre and the log spread of the log shapes under which x is a typical value."""
    return jnp.logaddexp(log_x, -log1p(softplus(-log_x))), -softplus(log_x) / 2


class Gamma(Family):
    """The gamma family, with a positive `shape` and `rate`.

        S(t) = Q(shape, rate t)

    Q is the regularised upper incomplete gamma function. A `GammaPrior` is on (shape, rate).

    Examples:
        >>> law = k.Gamma.of(shape=2, rate=1)
        >>> print(f"{jax.jit(law.cumulative_hazard)(1.0):.4f}")  # t - log(1 + t)
        0.3069
    """

    # The coordinates are log(rate stop), and the log shape standardised given that, which is about log(-log F(stop)).

    log_shape: Array
    log_rate: Array

    name: ClassVar = "gamma"
    ranges: ClassVar = {"shape": (0, math.inf), "rate": (0, math.inf)}
    smooth: ClassVar = True
    cost: ClassVar = 16
    knows_propriety: ClassVar = True
    powers: ClassVar = {"shape": (0, 1), "rate": (1, 1)}
    unit_parameter: ClassVar = "rate"

    @classmethod
    def of(cls, **parameters: Any) -> Self:
        return cls(log(parameters["shape"]), log(parameters["rate"]))

    @property
    def parameters(self) -> dict[str, Array]:
        return {"shape": exp(self.log_shape), "rate": exp(self.log_rate)}

    def cumulative_hazard(self, time: Array) -> Array:
        return gamma_hazard(exp(self.log_shape), self.log_rate + log(time))

    def log_density(self, time: Array) -> Array:
        return log_gamma_density(exp(self.log_shape), self.log_rate + log(time)) - log(time)

    def log_hazard(self, time: Array) -> Array:
        return self.log_density(time) + self.cumulative_hazard(time)

    def inverse_hazard(self, hazard: Array) -> Array:
        return exp(inverse_gamma_hazard(exp(self.log_shape), hazard) - self.log_rate)

    @classmethod
    def reduce(cls, failures: Rows) -> Any:
        times, counts, _ = failures
        count = counts.sum()
        mean = jnp.where(count > 0, (counts * times).sum() / jnp.maximum(count, 1e-300), 1)
        return count, mean, (counts * log_share(times, mean)).sum()

    def sum_log_density(self, failures: Any, summary: Any) -> Array:
        count, mean, logs = failures
        return count * self.log_density(mean) + (exp(self.log_shape) - 1) * logs

    @classmethod
    def from_coordinates(cls, point: Vector, stats: SampleStats) -> Self:
        centre, log_spread = _likely_shapes(point[0])
        return cls(centre + exp(log_spread) * point[1], point[0] - log(stats.stop))

    def coordinates(self, stats: SampleStats) -> Vector:
        centre, log_spread = _likely_shapes(log_x := self.log_rate + log(stats.stop))
        return log_x, (self.log_shape - centre) * exp(-log_spread)

    @classmethod
    def log_jacobian(cls, point: Vector) -> Array:
        return _likely_shapes(point[0])[1]

    @classmethod
    def starts(cls, stats: SampleStats) -> list[Vector]:
        steepness = stats.rough_shape * (stats.hazard + 0.5)
        return [(log1p(steepness * (1 + steepness / 4)) - 1 / steepness, log(-log1mexp(stats.hazard)))]

    @property
    def prior_logs(self) -> Vector:
        return self.log_shape, self.log_rate

    @classmethod
    def is_proper(cls, tails: Tails) -> Array:
        stats, a, b, _ = tails
        order = stats.failures + a[0]
        small_rates = ((a[1] > 0) & (order > 0)) | ((a[1] == 0) & (stats.failures > 0) & (order > 1))
        # Large shapes are laws that all fail at one time.
        spread = (stats.failures > 0) & ((stats.first < stats.stop) | (b[1] > 0))
        return small_rates & (spread | (b[0] > 0))
