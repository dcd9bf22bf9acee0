"""The shifted exponential family: H(t) = rate (t - location), for t beyond a location that is not negative."""

import math
from typing import Any, ClassVar, Self

import jax.numpy as jnp
from jax import Array

from jaxpred.families.base import Family, SampleStats
from jaxpred.numerics.elementary import log
from jaxpred.numerics.newton import Vector
from jaxpred.numerics.trees import real


class ShiftedExponential(Family):
    """The shifted exponential family, with a `location` that is not negative and a positive `rate`.

        H(t) = rate (t - location),  from the location on

    The MLE of the location is the first failure. It takes a `ShiftedPrior` or the `MatchingPrior`.

    Examples:
        >>> print(k.ShiftedExponential.of(location=1, rate=0.25).cumulative_hazard(3.0))
        0.5
    """

    # The likelihood rises with the location up to the first failure, so the rate is the only coordinate.

    location: Array
    rate: Array

    name: ClassVar = "shifted_exponential"
    ranges: ClassVar = {"location": (0, math.inf), "rate": (0, math.inf)}
    may_be_zero: ClassVar = ("location",)
    origin_parameter: ClassVar = "location"

    @classmethod
    def of(cls, **parameters: Any) -> Self:
        return cls(real(parameters["location"]), real(parameters["rate"]))

    @property
    def parameters(self) -> dict[str, Array]:
        return {"location": self.location, "rate": self.rate}

    @property
    def origin(self) -> Array:
        return self.location

    def cumulative_hazard(self, time: Array) -> Array:
        return self.rate * jnp.maximum(time - self.location, 0)

    def log_hazard(self, time: Array) -> Array:
        return jnp.where(time >= self.location, log(self.rate), -jnp.inf)

    def inverse_hazard(self, hazard: Array) -> Array:
        return self.location + hazard / self.rate

    @classmethod
    def dimension(cls) -> int:
        return 1

    @classmethod
    def from_coordinates(cls, point: Vector, stats: SampleStats) -> Self:
        return cls(stats.first, jnp.exp(point[0]) / (stats.stop - stats.first))

    def coordinates(self, stats: SampleStats) -> Vector:
        return (log(self.rate * (stats.stop - stats.first)),)

    @classmethod
    def starts(cls, stats: SampleStats) -> list[Vector]:
        return [(log(stats.hazard),)]

    @property
    def prior_logs(self) -> Vector:
        raise NotImplementedError("The shifted exponential takes a ShiftedPrior, and no gamma prior.")
