"""The exponential family: H(t) = rate t."""

import math
from typing import Any, ClassVar, Self

import jax.numpy as jnp
from jax import Array

from jaxpred.families.base import Family, SampleStats, Tails
from jaxpred.numerics.elementary import log
from jaxpred.numerics.newton import Vector
from jaxpred.numerics.trees import real


class Exponential(Family):
    """The exponential family, with a positive `rate`.

        H(t) = rate t

    A `GammaPrior` is on the rate.

    Examples:
        >>> print(k.Exponential.of(rate=0.25).cumulative_hazard(2.0))
        0.5
    """

    rate: Array

    name: ClassVar = "exponential"
    ranges: ClassVar = {"rate": (0, math.inf)}
    allows_zero: ClassVar = True
    memoryless: ClassVar = True
    starts_level: ClassVar = True
    knows_propriety: ClassVar = True
    powers: ClassVar = {"rate": (0, 1)}
    unit_parameter: ClassVar = "rate"

    @classmethod
    def of(cls, **parameters: Any) -> Self:
        return cls(real(parameters["rate"]))

    @property
    def parameters(self) -> dict[str, Array]:
        return {"rate": self.rate}

    def cumulative_hazard(self, time: Array) -> Array:
        return self.rate * time

    def log_hazard(self, time: Array) -> Array:
        return log(self.rate) + jnp.zeros_like(time)

    def inverse_hazard(self, hazard: Array) -> Array:
        return hazard / self.rate

    def accrued(self, start: Array, elapsed: Array) -> Array:
        return self.rate * elapsed

    def elapsed(self, start: Array, accrued: Array) -> Array:
        return accrued / self.rate

    @classmethod
    def from_coordinates(cls, point: Vector, stats: SampleStats) -> Self:
        return cls(jnp.exp(point[0]) / stats.stop)

    def coordinates(self, stats: SampleStats) -> Vector:
        return (log(self.rate * stats.stop),)

    @classmethod
    def starts(cls, stats: SampleStats) -> list[Vector]:
        return [(log(stats.hazard),)]

    @property
    def prior_logs(self) -> Vector:
        return (log(self.rate),)

    @classmethod
    def is_proper(cls, tails: Tails) -> Array:
        stats, a, b, _ = tails
        return (stats.failures + a[0] > 0) & ((b[0] > 0) | (stats.stop > 0))
