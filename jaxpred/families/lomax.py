"""The Lomax family: H(t) = shape log(1 + t / scale)."""

import math
from typing import ClassVar

from jax import Array

from jaxpred.families.base import SampleStats, Tails
from jaxpred.families.scaled_hazard import OfScaledTime
from jaxpred.numerics.elementary import exp, log, log_share, softplus
from jaxpred.numerics.newton import Vector
from jaxpred.numerics.transforms import log_expm1, log_log1p
from jaxpred.numerics.trees import real

_STARTS = 14


class Lomax(OfScaledTime):
    """The Lomax family, with a positive `shape` and `scale`.

        S(t) = (1 + t / scale)^-shape

    A `GammaPrior` is on (shape, 1 / scale). The flat one gives an improper posterior, and there is no MLE
    unless the data show a falling hazard rate.

    Examples:
        >>> law = k.Lomax.of(shape=2, scale=10)
        >>> print(f"{jnp.exp(-law.cumulative_hazard(10.0)):.4f}")
        0.2500
    """

    name: ClassVar = "lomax"
    ranges: ClassVar = {"shape": (0, math.inf), "scale": (0, math.inf)}
    powers: ClassVar = {"shape": (0, 1), "scale": (1, -1)}

    def log_base(self, time: Array) -> Array:
        return log_log1p(self.log_form + log(time))

    def log_base_rate(self, time: Array) -> Array:
        return self.log_form - softplus(self.log_form + log(time))

    def time_at(self, log_base: Array) -> Array:
        return exp(log_expm1(log_base) - self.log_form)

    @property
    def tail_index(self) -> Array:
        return exp(self.log_factor)

    @classmethod
    def starts(cls, stats: SampleStats) -> list[Vector]:
        # One early failure can raise a peak of its own, where the scale is about that time.
        span = 5 - log_share(stats.first, stats.stop)
        forms = [real(cls.least_form), *(span * i / _STARTS - 2 for i in range(_STARTS + 1))]
        return [(form, log(stats.hazard)) for form in forms]

    @classmethod
    def holds_large_forms(cls, tails: Tails) -> Array:
        stats, (a_shape, a), (_, b), _ = tails
        return (b > 0) | ((b == 0) & ((a < 0) | ((a == 0) & (stats.failures + a_shape > 1))))
