"""Kumaraswamy's family, on (0, 1): H(t) = -b log(1 - t^a)."""

import math
from typing import ClassVar

import jax.numpy as jnp
from jax import Array

from jaxpred.families.base import Tails
from jaxpred.families.scaled_hazard import OfPoweredTime
from jaxpred.numerics.elementary import exp, log
from jaxpred.numerics.transforms import log_v, safe_exp, v


class Kumaraswamy(OfPoweredTime):
    """Kumaraswamy's family of lifetimes between 0 and 1, with a positive `a` and `b`.

        S(t) = (1 - t^a)^b

    A `GammaPrior` is on the parameters (a, b).

    Examples:
        >>> law = k.Kumaraswamy.of(a=2, b=2)
        >>> print(f"{jnp.exp(-law.cumulative_hazard(0.5)):.4f}")  # (3/4)^2
        0.5625
    """

    name: ClassVar = "kumaraswamy"
    ranges: ClassVar = {"a": (0, math.inf), "b": (0, math.inf)}
    support: ClassVar = (0.0, 1.0)
    powers: ClassVar = {"a": (0, 1), "b": (1, 1)}
    steepens: ClassVar = True

    def _log_depth(self, time: Array) -> Array:
        """log(-log t^a)."""
        return self.log_form + log(-log(jnp.where(time >= 1, 0.5, time)))

    def log_base(self, time: Array) -> Array:
        return jnp.where(time >= 1, jnp.inf, log_v(self._log_depth(time)))

    def log_base_rate(self, time: Array) -> Array:
        log_depth = self._log_depth(time)
        return self.log_form - log(time) - safe_exp(log_depth) + v(log_depth)

    def time_at(self, log_base: Array) -> Array:
        return exp(-exp(log_v(log_base) - self.log_form))

    @classmethod
    def holds_small_forms(cls, tails: Tails) -> Array:
        stats, a, _, _ = tails
        return (a[0] > 0) | ((a[0] == 0) & (stats.failures + a[1] > 1))
