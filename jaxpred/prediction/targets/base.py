"""Which future value is predicted. On the cumulative-hazard scale each is

    H(Y) = H(start) + G,

where the law of G has no unknown parameter. A target is its start and that law.
"""

import math
from collections.abc import Callable
from typing import ClassVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxpred.families.law import LifetimeLaw
from jaxpred.numerics.elementary import expm1, log, log1mexp, log1p
from jaxpred.numerics.results import Interval, flag, map_figures, worst
from jaxpred.numerics.roots import find_root
from jaxpred.numerics.special import (
    beta_log_density,
    beta_log_tails,
    harmonic,
    log_choose,
)
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.trees import real, select, static
from jaxpred.prediction.laws.base import Law
from jaxpred.status import Status


class Target(Law):
    """G is a sum of `step` independent exponential spacings."""

    start: Array
    step: Array
    status: Array

    new: ClassVar[bool] = False
    """Whether it is of a new sample or sequence, which starts from zero whatever was seen."""

    lower: ClassVar[bool] = False
    """Whether it is a lower record, for which H is not the family's own, but that of its `view`."""

    def view(self, law: LifetimeLaw) -> LifetimeLaw:
        return law

    def bare(self) -> "Target":
        """The law of G alone. It depends on counts only, so that samples can share its quantiles."""
        return self.replace(start=None)

    def longest_wait(self, law: LifetimeLaw) -> Array:
        return law.support[1] - self.start

    def log_density_under(self, law: LifetimeLaw, wait: Array) -> Array:
        return self.log_density(law.accrued(self.start, wait)) + law.log_hazard(self.start + wait)

    def spacing_rate(self, index: Array) -> Array:
        """The rate of spacing number `index`, from 0."""
        raise NotImplementedError

    @property
    def decay(self) -> Array | float:
        """The power of the survival function with which its own falls in the end."""
        return self.spacing_rate(self.step - 1)

    def from_spacings(self, total: Array) -> Array:
        return total

    def mean(self) -> Array:
        raise NotImplementedError

    def variance(self) -> Array:
        raise NotImplementedError

    def mode(self) -> Array:
        raise NotImplementedError

    @property
    def rough_mean(self) -> Array:
        return self.mean()

    @property
    def sharpness(self) -> Array:
        """Roughly mean^2 / variance: the shape of a gamma law that resembles G."""
        raise NotImplementedError

    def tilted_tails(self, tilt: Array, x: Array) -> tuple[Array, Array]:
        """The logarithms of E[exp(-tilt G); G <= x] and of E[exp(-tilt G); G > x]."""
        raise NotImplementedError

    def conditional_densest(self, level: Array) -> Interval:
        """The highest-density interval of the classical pivot, as values of G."""
        raise NotImplementedError

    def _widen(self, limits: Callable[[Array], Array], level: Array) -> Interval:
        """Of the intervals `limits(width)`, the one of probability `level`."""

        def excess(log_width: Array) -> Array:
            below, above = self.log_tails(limits(jnp.exp(log_width)))
            return log1p(-level) - jnp.logaddexp(below[0], above[1])

        log_width, status = find_root(
            excess, log(2 * level * self.rough_mean / jnp.sqrt(self.sharpness)), -60, 30
        )
        lower, upper = limits(jnp.exp(log_width))
        return Interval(lower, upper, status)

    def guess(self, odds: Array) -> Array:
        deviation = odds / jnp.sqrt(2.5 + jnp.abs(odds) / 2)
        return self.rough_mean * jnp.exp(jnp.minimum(deviation / jnp.sqrt(self.sharpness), 2))

    def draw(self, stream: Stream) -> Array:
        """G in one random future."""

        def add_spacing(index: Array, hazard: Array) -> Array:
            return hazard + stream.exponential(index) / self.spacing_rate(real(index))

        return self.from_spacings(lax.fori_loop(0, self.step.astype(int), add_spacing, real(0)))

    def moved(self, start: Array, survivors: Array) -> "Target":
        """The same step in another sample, whose group has this start and size."""
        raise NotImplementedError


def whole_step(step: ArrayLike) -> tuple[Array, Array]:
    whole = (real(step) >= 1) & (real(step) % 1 == 0)
    return jnp.where(whole, real(step), 1), flag(~whole, Status.INVALID_INPUT)


class NextFailure(Target):
    """Failure number `step` among `survivors` units: 1 - exp(-members G) is Beta(step, survivors - step + 1)."""

    survivors: Array
    log_ways: Array
    members: int = static(default=1, kw_only=True)  # of each unit, which fails with the first of them

    @classmethod
    def among(
        cls, survivors: ArrayLike, step: ArrayLike, start: ArrayLike = 0.0, members: int = 1
    ) -> "NextFailure":
        survivors, (step, status) = real(survivors), whole_step(step)
        status = worst(status, flag(~(step <= survivors), Status.NO_SUCH_STEP))
        survivors = jnp.fmax(survivors, step)
        return NextFailure(real(start), step, status, survivors, log_choose(survivors, step), members=members)

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        return beta_log_tails(self.members * x, self.step, self.survivors, self.log_ways)

    def log_density(self, x: Array) -> Array:
        return beta_log_density(self.members * x, self.step, self.survivors, self.log_ways) + math.log(
            self.members
        )

    def tilted_tails(self, tilt: Array, x: Array) -> tuple[Array, Array]:
        more = self.among(self.survivors + tilt / self.members, self.step, members=self.members)
        below, above = more.log_tails(x)
        return below + self.log_ways - more.log_ways, above + self.log_ways - more.log_ways

    def moved(self, start: Array, survivors: Array) -> Target:
        return self.replace(**vars(self.among(survivors, self.step, start, self.members)))

    def spacing_rate(self, index: Array) -> Array:
        return self.members * (self.survivors - index)

    def mean(self) -> Array:
        return harmonic(self.survivors - self.step + 1, self.step) / self.members

    def variance(self) -> Array:
        left = self.survivors - self.step + 1
        slope = jax.jvp(lambda x: harmonic(x, self.step), (left,), (jnp.ones_like(left),))[1]
        return -slope / self.members**2

    def mode(self) -> Array:
        return log1p((self.step - 1) / (self.survivors - self.step + 1)) / self.members

    @property
    def rough_mean(self) -> Array:
        return log1p(self.step / (self.survivors - self.step + 0.5)) / self.members

    @property
    def sharpness(self) -> Array:
        left = self.survivors - self.step + 0.5
        return jnp.maximum((self.members * self.rough_mean) ** 2 * left * (left + self.step) / self.step, 1)

    def conditional_densest(self, level: Array) -> Interval:
        if self.members > 1:
            return map_figures(lambda x: x / self.members, self.replace(members=1).conditional_densest(level))
        before, after = self.step - 1, self.survivors - self.step

        def limits(width: Array) -> Array:
            # The beta density is the same at both limits, whatever the width.
            lower = log1p(
                -expm1(-width)
                / expm1(jnp.minimum(width * jnp.maximum(after, 1) / jnp.maximum(before, 1), 690))
            )
            return lower + width * real([0, 1])

        missed, one_sided = -log1p(-level) / self.survivors, jnp.int32(Status.ONE_SIDED)
        inner = select(
            after == 0, Interval(-log1mexp(missed), real(jnp.inf), one_sided), self._widen(limits, level)
        )
        return select(before == 0, Interval(real(0), missed, one_sided), inner)


class NewFailure(NextFailure):
    new: ClassVar = True

    def moved(self, start: Array, survivors: Array) -> Target:
        return self
