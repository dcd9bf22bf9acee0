"""The Weibull family: H(t) = (t / scale)^shape."""

import math
from typing import Any, ClassVar, Self

import jax.numpy as jnp
from jax import Array

from jaxpred.families.base import Outline
from jaxpred.families.log_location_scale import LogLocationScale
from jaxpred.numerics.elementary import log
from jaxpred.numerics.newton import Vector
from jaxpred.numerics.trees import total


class Weibull(LogLocationScale):
    name: ClassVar = "weibull"
    ranges: ClassVar = {"shape": (0, math.inf), "scale": (0, math.inf)}
    powers: ClassVar = {"shape": (0, 1), "scale": (1, -1)}

    @classmethod
    def of(cls, **parameters: Any) -> Self:
        return cls(log(parameters["shape"]), -log(parameters["scale"]))

    @property
    def parameters(self) -> dict[str, Array]:
        return {"shape": jnp.exp(self.log_shape), "scale": jnp.exp(-self.log_rate)}

    def cumulative_hazard(self, time: Array) -> Array:
        return jnp.exp(self.standardised(time))

    def log_hazard(self, time: Array) -> Array:
        return self.log_shape - log(time) + self.standardised(time)

    def inverse_hazard(self, hazard: Array) -> Array:
        return self.time_at(log(hazard))

    @classmethod
    def reduce(cls, times: Array, counts: Array) -> Any:
        # Against the largest time no power can overflow.
        largest = times.max()
        logs = log(times / largest)
        return largest, logs, counts, counts.sum(), (counts * logs).sum()

    def summarise(self, failures: Any) -> Array:
        shape = jnp.exp(self.log_shape)
        return total(lambda x, count: count * jnp.exp(shape * x), *failures[1:3])

    def sum_log_density(self, failures: Any, summary: Array) -> Array:
        largest, _, _, count, logs = failures
        hazards = count * self.log_hazard(largest) + (jnp.exp(self.log_shape) - 1) * logs
        return hazards - self.cumulative_hazard(largest) * summary

    @classmethod
    def starts(cls, outline: Outline) -> list[Vector]:
        return [(log(outline.rough_shape), log(outline.hazard))]
