"""Families in which z = shape log(rate t) has a fixed law, such as the Weibull and the lognormal."""

import math
from typing import Any, ClassVar, Self

import jax.numpy as jnp
from jax import Array

from jaxpred.families.base import Family, SampleStats, Tails
from jaxpred.numerics.elementary import log
from jaxpred.numerics.newton import Vector


class LogLocationScale(Family):
    """The coordinates are log(shape) and z at the stop."""

    log_shape: Array
    log_rate: Array

    ranges: ClassVar = {"shape": (0.0, math.inf), "scale": (0.0, math.inf)}
    smooth: ClassVar = True
    knows_propriety: ClassVar = True
    powers: ClassVar = {"shape": (0, 1), "scale": (1, -1)}

    @classmethod
    def of(cls, **parameters: Any) -> Self:
        return cls(log(parameters["shape"]), -log(parameters["scale"]))

    @property
    def parameters(self) -> dict[str, Array]:
        return {"shape": jnp.exp(self.log_shape), "scale": jnp.exp(-self.log_rate)}

    def standardised(self, time: Array) -> Array:
        return jnp.exp(self.log_shape) * (log(time) + self.log_rate)

    def time_at(self, z: Array) -> Array:
        return jnp.exp(z * jnp.exp(-self.log_shape) - self.log_rate)

    @classmethod
    def from_coordinates(cls, point: Vector, stats: SampleStats) -> Self:
        return cls(point[0], point[1] * jnp.exp(-point[0]) - log(stats.stop))

    def coordinates(self, stats: SampleStats) -> Vector:
        return self.log_shape, self.standardised(stats.stop)

    @property
    def prior_logs(self) -> Vector:
        return self.log_shape, self.log_rate

    @classmethod
    def log_jacobian(cls, point: Vector) -> Array:
        return -point[0]

    @classmethod
    def is_proper(cls, tails: Tails) -> Array:
        stats, a, b, _ = tails
        order = stats.failures + a[0]
        # As the shape nears zero the rate ranges ever wider, so only a proper prior on it can help.
        flat = (a[1] == 0) & (b[1] >= 0) & (stats.failures > 0) & (order > 1)
        small_shapes = flat | ((a[1] > 0) & (b[1] > 0) & (order > 0))
        return small_shapes & (b[0] + stats.failures * stats.mean_log_gap > 0)
