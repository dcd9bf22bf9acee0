"""The Weibull family: H(t) = (t / scale)^shape."""

import math
from typing import Any, ClassVar, Self

import jax.numpy as jnp
from jax import Array

from jaxpred.families.base import Outline
from jaxpred.families.log_location_scale import LogLocationScale
from jaxpred.numerics.elementary import log
from jaxpred.numerics.newton import Vector
from jaxpred.numerics.trees import Rows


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
    def reduce(cls, failures: Rows) -> Any:
        # Against the largest time no power can overflow.
        largest = failures.values.max()
        logs = failures.map(lambda time: log(time / largest))
        return largest, logs, logs.counts.sum(), (logs.counts * logs.values).sum()

    def summarise(self, failures: Any) -> Array:
        shape = jnp.exp(self.log_shape)
        return failures[1].total(lambda x: jnp.exp(shape * x))

    def sum_log_density(self, failures: Any, summary: Array) -> Array:
        largest, _, count, logs = failures
        hazards = count * self.log_hazard(largest) + (jnp.exp(self.log_shape) - 1) * logs
        return hazards - self.cumulative_hazard(largest) * summary

    @classmethod
    def starts(cls, outline: Outline) -> list[Vector]:
        return [(log(outline.rough_shape), log(outline.hazard))]
