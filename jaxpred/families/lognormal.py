"""The lognormal family: log t is normal. In priors, the shape is 1 / sigma and the rate is exp(-mu)."""

import math
from typing import Any, ClassVar, Self

import jax.numpy as jnp
from jax import Array

from jaxpred.families.base import SampleStats
from jaxpred.families.log_location_scale import LogLocationScale
from jaxpred.numerics.elementary import log
from jaxpred.numerics.newton import Vector
from jaxpred.numerics.normal import inverse_normal_hazard, normal_hazard, normal_log_density
from jaxpred.numerics.trees import Rows, real


class Lognormal(LogLocationScale):
    """The lognormal family: log t is normal, with mean `mu` and a positive standard deviation `sigma`.

        S(t) = 1 - Φ((log t - mu) / sigma)

    A `GammaPrior` is on (1 / sigma, exp(-mu)).

    Examples:
        >>> law = k.Lognormal.of(mu=0, sigma=2)
        >>> print(f"{jnp.exp(-jax.jit(law.cumulative_hazard)(1.0)):.4f}")  # the median is exp(mu)
        0.5000
    """

    name: ClassVar = "lognormal"
    ranges: ClassVar = {"mu": (-math.inf, math.inf), "sigma": (0, math.inf)}
    powers: ClassVar = {"sigma": (0, -1)}

    @classmethod
    def of(cls, **parameters: Any) -> Self:
        return cls(-log(parameters["sigma"]), -real(parameters["mu"]))

    @property
    def parameters(self) -> dict[str, Array]:
        return {"mu": -self.log_rate, "sigma": jnp.exp(-self.log_shape)}

    def cumulative_hazard(self, time: Array) -> Array:
        return normal_hazard(self.standardised(time))

    def log_hazard(self, time: Array) -> Array:
        z = self.standardised(time)
        return self.log_shape - log(time) + normal_log_density(z) + normal_hazard(z)

    def inverse_hazard(self, hazard: Array) -> Array:
        return self.time_at(inverse_normal_hazard(hazard))

    @classmethod
    def reduce(cls, failures: Rows) -> Any:
        counts, count, logs = failures.counts, failures.counts.sum(), log(failures.values)
        mean = (counts * logs).sum() / jnp.maximum(count, 1e-300)
        return count, mean, (counts * (logs - mean) ** 2).sum()

    def sum_log_density(self, failures: Any, summary: Any) -> Array:
        count, mean, squares = failures
        shape = jnp.exp(self.log_shape)
        return (
            count * (self.log_shape - mean + normal_log_density(shape * (mean + self.log_rate)))
            - shape**2 * squares / 2
        )

    @classmethod
    def starts(cls, stats: SampleStats) -> list[Vector]:
        z = log(stats.hazard) * 0.45 + stats.hazard * 0.25
        return [(log(stats.rough_shape * jnp.maximum(0.65 + 0.25 * z, 0.3)), z)]
