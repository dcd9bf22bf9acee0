"""Burr's family XII: H(t) = k log(1 + t^c). After time 1 it tends to a Pareto law as c grows, along a ridge."""

import math
from typing import ClassVar

from jax import Array

from jaxpred.families.base import SampleStats, Tails
from jaxpred.families.scaled_hazard import OfPoweredTime
from jaxpred.numerics.elementary import exp, log, softplus
from jaxpred.numerics.transforms import log_expm1, log_log1p


class Burr12(OfPoweredTime):
    """Burr's family XII, with a positive `c` and `k`.

        S(t) = (1 + t^c)^-k

    It has no scale, so results depend on the unit of time. A `GammaPrior` is on (c, k).

    Examples:
        >>> law = k.Burr12.of(c=2, k=2)
        >>> print(f"{jnp.exp(-law.cumulative_hazard(3.0)):.4f}")
        0.0100
    """

    name: ClassVar = "burr12"
    ranges: ClassVar = {"c": (0, math.inf), "k": (0, math.inf)}
    powers: ClassVar = {"c": (0, 1), "k": (1, 1)}

    def log_base(self, time: Array) -> Array:
        return log_log1p(exp(self.log_form) * log(time))

    def log_base_rate(self, time: Array) -> Array:
        return self.log_form - log(time) - softplus(-exp(self.log_form) * log(time))

    def time_at(self, log_base: Array) -> Array:
        return exp(log_expm1(log_base) * exp(-self.log_form))

    @property
    def tail_index(self) -> Array:
        return exp(self.log_form + self.log_factor)

    @classmethod
    def has_mle(cls, stats: SampleStats) -> Array:
        return (stats.first < 1) & (stats.first < stats.stop)

    @classmethod
    def holds_large_forms(cls, tails: Tails) -> Array:
        stats, a, b, matched = tails
        early = (stats.failures > 0) & (stats.first < 1)
        return early | (matched > 0) | (b[0] > 0) | ((b[0] == 0) & (a[0] < a[1]))
