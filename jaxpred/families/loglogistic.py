"""The log-logistic family: S(t) = 1 / (1 + (t / scale)^shape)."""

from typing import ClassVar

from jax import Array

from jaxpred.families.base import SampleStats
from jaxpred.families.log_location_scale import LogLocationScale
from jaxpred.numerics.elementary import exp, expm1, log, log1mexp, softplus
from jaxpred.numerics.newton import Vector


class Loglogistic(LogLocationScale):
    """The log-logistic family, with a positive `shape` and `scale`.

        S(t) = 1 / (1 + (t / scale)^shape)

    A `GammaPrior` is on (shape, 1 / scale).

    Examples:
        >>> law = k.Loglogistic.of(shape=2, scale=10)
        >>> print(f"{jnp.exp(-law.cumulative_hazard(30.0)):.4f}")
        0.1000
    """

    name: ClassVar = "loglogistic"

    def cumulative_hazard(self, time: Array) -> Array:
        return softplus(self.standardised(time))

    def log_hazard(self, time: Array) -> Array:
        return self.log_shape - log(time) - softplus(-self.standardised(time))

    def log_density(self, time: Array) -> Array:
        z = self.standardised(time)
        return self.log_shape - log(time) + z - 2 * softplus(z)

    def inverse_hazard(self, hazard: Array) -> Array:
        return self.time_at(hazard + log1mexp(hazard))

    @property
    def tail_index(self) -> Array:
        return exp(self.log_shape)

    @classmethod
    def starts(cls, stats: SampleStats) -> list[Vector]:
        return [(log(stats.rough_shape * (1 + stats.hazard / 3)), log(expm1(stats.hazard)))]
