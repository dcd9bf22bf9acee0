"""Chen's family: H(t) = rate (exp(t^shape) - 1). With a shape below 1, its hazard rate is a bathtub."""

import math
from typing import ClassVar

import jax.numpy as jnp
from jax import Array

from jaxpred.families.base import SampleStats
from jaxpred.families.scaled_hazard import OfPoweredTime
from jaxpred.numerics.elementary import exp, log, log1p
from jaxpred.numerics.newton import Vector
from jaxpred.numerics.transforms import log_expm1, log_log1p, safe_exp


class Chen(OfPoweredTime):
    """Chen's family, with a positive `shape` and `rate`. With a shape below 1, its hazard rate is a bathtub.

        H(t) = rate (exp(t^shape) - 1)

    It has no scale, so results depend on the unit of time. A `GammaPrior` is on (shape, rate).

    Examples:
        >>> print(f"{k.Chen.of(shape=0.5, rate=1).cumulative_hazard(4.0):.4f}")  # e^2 - 1
        6.3891
    """

    name: ClassVar = "chen"
    ranges: ClassVar = {"shape": (0, math.inf), "rate": (0, math.inf)}
    powers: ClassVar = {"shape": (0, 1), "rate": (1, 1)}
    steepens: ClassVar = True
    runs_away_at: ClassVar = 1.0

    def log_base(self, time: Array) -> Array:
        return log_expm1(exp(self.log_form) * log(time))

    def log_base_rate(self, time: Array) -> Array:
        z = exp(self.log_form) * log(time)
        return self.log_form - log(time) + z + safe_exp(z)

    def time_at(self, log_base: Array) -> Array:
        return exp(log_log1p(log_base) * exp(-self.log_form))

    @classmethod
    def starts(cls, stats: SampleStats) -> list[Vector]:
        # After time 1, the slope of log H against log t is about shape t^shape.
        late = jnp.maximum(log(stats.stop), 1e-9)
        return [(log(log1p(stats.rough_shape * late) / late), log(stats.hazard))]
