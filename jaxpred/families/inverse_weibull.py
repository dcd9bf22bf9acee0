"""The inverse Weibull, or Frechet, family: F(t) = exp(-(scale / t)^shape)."""

from typing import ClassVar

from jax import Array

from jaxpred.families.base import SampleStats, Tails
from jaxpred.families.log_location_scale import LogLocationScale
from jaxpred.numerics.elementary import exp, log
from jaxpred.numerics.newton import Vector
from jaxpred.numerics.transforms import at_most, log_v, safe_exp, v


class InverseWeibull(LogLocationScale):
    """The inverse Weibull, or Frechet, family, with a positive `shape` and `scale`.

        S(t) = 1 - exp(-(scale / t)^shape)

    A `GammaPrior` is on (shape, 1 / scale).

    Examples:
        >>> law = k.InverseWeibull.of(shape=2, scale=10)
        >>> print(f"{jnp.exp(-law.cumulative_hazard(10.0)):.4f}")  # 1 - 1 / e
        0.6321
    """

    name: ClassVar = "inverse_weibull"

    def cumulative_hazard(self, time: Array) -> Array:
        return v(-self.standardised(time))

    def log_density(self, time: Array) -> Array:
        # Past the cap on its exponential, the term itself would make the density rise again.
        log_depth = at_most(-self.standardised(time), 700)
        return self.log_shape - log(time) + log_depth - safe_exp(log_depth)

    def log_hazard(self, time: Array) -> Array:
        return self.log_density(time) + self.cumulative_hazard(time)

    def inverse_hazard(self, hazard: Array) -> Array:
        return self.time_at(-log_v(log(hazard)))

    @property
    def tail_index(self) -> Array:
        return exp(self.log_shape)

    @classmethod
    def starts(cls, stats: SampleStats) -> list[Vector]:
        z = -log_v(log(stats.hazard))
        return [(log(stats.rough_shape * (0.3 + stats.hazard / 3)), z)]

    @classmethod
    def is_proper(cls, tails: Tails) -> Array:
        # Large shapes are held by the times after the first failure, which `SampleStats` does not sum.
        return super().is_proper(tails._replace(b=tails.b.at[0].max(0)))
