"""Future upper records."""

from typing import ClassVar

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxpred.numerics.elementary import expm1, log1p
from jaxpred.numerics.results import Interval
from jaxpred.numerics.special import gamma_log_density, gamma_log_tails, log_factorial
from jaxpred.numerics.trees import real, select
from jaxpred.prediction.targets.base import Target, whole_step
from jaxpred.status import Status


class NextRecord(Target):
    """Record number `step` after the one at `start`: G is Gamma(step)."""

    log_orders: Array

    @classmethod
    def after(cls, start: ArrayLike, step: ArrayLike) -> "NextRecord":
        step, status = whole_step(step)
        return cls(real(start), step, status, log_factorial(step))

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        return gamma_log_tails(x, self.step, self.log_orders)

    def log_density(self, x: Array) -> Array:
        return gamma_log_density(x, self.step, self.log_orders)

    def tilted_tails(self, tilt: Array, x: Array) -> tuple[Array, Array]:
        below, above = self.log_tails((tilt + 1) * x)
        return below - self.step * log1p(tilt), above - self.step * log1p(tilt)

    def moved(self, start: Array, survivors: Array) -> Target:
        return self.replace(start=start)

    def spacing_rate(self, index: Array) -> Array:
        return real(1)

    def mean(self) -> Array:
        return self.step

    def variance(self) -> Array:
        return self.step

    def mode(self) -> Array:
        return self.step - 1

    @property
    def sharpness(self) -> Array:
        return self.step

    def conditional_densest(self, level: Array) -> Interval:
        inner = self._widen(
            lambda width: width / expm1(width / jnp.maximum(self.step - 1, 1)) + width * real([0, 1]), level
        )
        return select(self.step == 1, Interval(real(0), -log1p(-level), jnp.int32(Status.ONE_SIDED)), inner)


class NewRecord(NextRecord):
    new: ClassVar = True

    def moved(self, start: Array, survivors: Array) -> Target:
        return self
