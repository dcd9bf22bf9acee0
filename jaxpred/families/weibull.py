"""The Weibull family: H(t) = (t / scale)^shape."""

from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array

from jaxpred.families.base import SampleStats, Tails
from jaxpred.families.log_location_scale import LogLocationScale
from jaxpred.numerics.elementary import log, log_share
from jaxpred.numerics.newton import Vector
from jaxpred.numerics.trees import Rows, real


class Weibull(LogLocationScale):
    """The Weibull family, with a positive `shape` and `scale`.

        H(t) = (t / scale)^shape

    A `GammaPrior` is on (shape, 1 / scale).

    Examples:
        >>> print(f"{k.Weibull.of(shape=2, scale=10).cumulative_hazard(30.0):.4f}")
        9.0000
    """

    name: ClassVar = "weibull"
    scales_hazard: ClassVar = True
    steepens: ClassVar = True

    def cumulative_hazard(self, time: Array) -> Array:
        return jnp.exp(self.standardised(time))

    def log_hazard(self, time: Array) -> Array:
        return self.log_shape - log(time) + self.standardised(time)

    def inverse_hazard(self, hazard: Array) -> Array:
        return self.time_at(log(hazard))

    @classmethod
    def reduce(cls, failures: Rows) -> Any:
        # Against the largest time no power can overflow.
        largest = failures.values.max()
        logs = failures.map(lambda time: log_share(time, largest))
        return largest, logs, logs.counts.sum(), logs.total(lambda x: x)

    def summarise(self, failures: Any) -> Array:
        shape = jnp.exp(self.log_shape)
        return failures[1].total(lambda x: jnp.exp(shape * x))

    def split_log_density(self, failures: Any, summary: Array) -> tuple[Array, Array]:
        largest, _, count, logs = failures
        hazards = count * self.log_hazard(largest) + (jnp.exp(self.log_shape) - 1) * logs
        return hazards, self.cumulative_hazard(largest) * summary

    def sum_log_density(self, failures: Any, summary: Array) -> Array:
        return jnp.subtract(*self.split_log_density(failures, summary))

    @classmethod
    def is_conjugate(cls, a: Any, b: Any) -> Any:
        # The factor is a power of the rate, so of the gamma priors on the rate only the flat one is.
        return (a[1] == 0) & (b[1] == 0)

    def factor_prior(self, tails: Tails) -> tuple[Array, Array]:
        return real(0), real(-jnp.inf)

    @classmethod
    def starts(cls, stats: SampleStats) -> list[Vector]:
        return [(log(stats.rough_shape), log(stats.hazard))]
