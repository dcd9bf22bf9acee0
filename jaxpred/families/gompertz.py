"""The Gompertz family: H(t) = shape (exp(rate t) - 1)."""

import math
from typing import ClassVar

from jax import Array

from jaxpred.families.base import SampleStats, Tails
from jaxpred.families.scaled_hazard import OfScaledTime
from jaxpred.numerics.elementary import exp, log, softplus
from jaxpred.numerics.newton import Vector
from jaxpred.numerics.transforms import log_expm1, log_log1p, safe_exp


class Gompertz(OfScaledTime):
    """The Gompertz family, with a positive `shape` and `rate`.

        H(t) = shape (exp(rate t) - 1)

    A `GammaPrior` is on (shape, rate). The flat one gives an improper posterior, and there is no MLE unless
    the data show a rising hazard rate.

    Examples:
        >>> print(f"{k.Gompertz.of(shape=2, rate=1).cumulative_hazard(1.0):.4f}")  # 2 (e - 1)
        3.4366
    """

    name: ClassVar = "gompertz"
    ranges: ClassVar = {"shape": (0, math.inf), "rate": (0, math.inf)}
    powers: ClassVar = {"shape": (0, 1), "rate": (1, 1)}
    unit_parameter: ClassVar = "rate"
    steepens: ClassVar = True

    def log_base(self, time: Array) -> Array:
        return log_expm1(self.log_form + log(time))

    def log_base_rate(self, time: Array) -> Array:
        return self.log_form + safe_exp(self.log_form + log(time))

    def time_at(self, log_base: Array) -> Array:
        return exp(log_log1p(log_base) - self.log_form)

    @classmethod
    def starts(cls, stats: SampleStats) -> list[Vector]:
        return [(log(stats.rough_shape), log(stats.hazard))]

    @property
    def log_unit(self) -> Array:
        return -self.log_form - softplus(self.log_factor)

    @classmethod
    def has_time_moment(cls, tails: Tails, power: Array | float) -> Array:
        # Long waits come from a low hazard rate, which a small rate alone does not make.
        return cls.is_proper(tails.with_failures(-power, tails.stats.stop))

    @classmethod
    def holds_large_forms(cls, tails: Tails) -> Array:
        stats, (a_shape, _), (_, b), _ = tails
        return b + a_shape * stats.stop + stats.failures * stats.mean_gap > 0
