"""Future lower records. Record s after one at `end` has log F(end) - log F(Y) ~ Gamma(s).

One over that rises with Y, from 0 at the first possible time to infinity at `end`. So it is the cumulative hazard
of another law, under which the record has the form of every target, with G = 1 / Gamma(s) and a start of zero.
"""

import math
from typing import ClassVar

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxpred.families.law import LifetimeLaw
from jaxpred.numerics.elementary import log, log1mexp
from jaxpred.numerics.results import Interval
from jaxpred.numerics.special import gamma_log_density, gamma_log_tails
from jaxpred.numerics.trees import real
from jaxpred.prediction.targets.base import Target
from jaxpred.prediction.targets.records import NextRecord


class Descent(LifetimeLaw):
    """The law whose cumulative hazard is 1 / `depth`."""

    law: LifetimeLaw
    end: Array

    @property
    def origin(self) -> Array | float:
        return self.law.origin

    def log_cdf(self, time: Array) -> Array:
        return log1mexp(jnp.maximum(self.law.hazard_by(time), 1e-305))

    def depth(self, time: Array) -> Array:
        return jnp.maximum(self.log_cdf(self.end) - self.log_cdf(time), 1e-100)

    def cumulative_hazard(self, time: Array) -> Array:
        return jnp.where(self.law.hazard_by(time) > 0, 1 / self.depth(time), 0)

    def log_hazard(self, time: Array) -> Array:
        return self.law.log_density(time) - self.log_cdf(time) - 2 * log(self.depth(time))

    def inverse_hazard(self, hazard: Array) -> Array:
        return self.law.inverse_hazard(-log1mexp(1 / hazard - self.log_cdf(self.end)))

    def accrued(self, start: Array, elapsed: Array) -> Array:
        return self.cumulative_hazard(elapsed)

    def elapsed(self, start: Array, accrued: Array) -> Array:
        return self.inverse_hazard(accrued)


class LowerRecord(Target):
    log_orders: Array
    end: Array

    lower: ClassVar = True

    @classmethod
    def below(cls, end: ArrayLike, step: ArrayLike) -> "LowerRecord":
        return cls(**vars(NextRecord.after(0.0, step)), end=real(end))

    def view(self, law: LifetimeLaw) -> LifetimeLaw:
        return Descent(law, self.end)

    def bare(self) -> Target:
        return self.replace(start=None, end=None)

    def longest_wait(self, law: LifetimeLaw) -> Array:
        return jnp.minimum(self.end, law.support[1])

    def log_density_under(self, law: LifetimeLaw, wait: Array) -> Array:
        # In one piece, since at the end the two factors of the general form are zero and infinite.
        descent = Descent(law, self.end)
        earlier = (self.step - 1) * log(jnp.where(self.step > 1, descent.depth(wait), 1))
        return earlier + law.log_density(wait) - descent.log_cdf(self.end) + log(self.step) - self.log_orders

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        below, above = gamma_log_tails(1 / jnp.maximum(x, 1e-100), self.step, self.log_orders)
        return above, below

    def log_density(self, x: Array) -> Array:
        return gamma_log_density(1 / x, self.step, self.log_orders) - 2 * log(x)

    def moved(self, start: Array, survivors: Array) -> Target:
        return self.replace(end=start)

    def spacing_rate(self, index: Array) -> Array:
        return real(1)

    @property
    def decay(self) -> Array | float:
        return self.step if self.new else math.inf

    def from_spacings(self, total: Array) -> Array:
        return 1 / total

    def mode(self) -> Array:
        return 1 / (self.step + 1)

    @property
    def rough_mean(self) -> Array:
        return 1 / (self.step - 1 / 3)

    @property
    def sharpness(self) -> Array:
        return self.step

    def conditional_densest(self, level: Array) -> Interval:
        lower, upper, status = NextRecord.after(0.0, self.step).conditional_densest(level)
        return Interval(1 / upper, 1 / lower, status)


class NewLowerRecord(LowerRecord):
    new: ClassVar = True

    def moved(self, start: Array, survivors: Array) -> Target:
        return self
