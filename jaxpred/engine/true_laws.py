"""The true law of a future value, given the sample. Conditional scoring takes the mean of each score over it.

Chances are exact. Other means come from a trapezoid rule that is shifted at random, which leaves it unbiased even
across a kink. Its small error is then part of the Monte Carlo error.

Arrays have the keys along their first axis, and in a block the lanes along their last.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxpred.families import Family
from jaxpred.families.custom import Custom
from jaxpred.numerics.binomials import BinomialSum
from jaxpred.numerics.compiling import stored
from jaxpred.numerics.elementary import exp, log, log1p, polynomial
from jaxpred.numerics.quadrature import Rule, asinh
from jaxpred.numerics.trees import Lazy, once, real, static
from jaxpred.prediction.laws.node_counts import chance
from jaxpred.prediction.targets.base import NextFailure, Target
from jaxpred.prediction.targets.fleets import Fleet
from jaxpred.prediction.targets.futures import target_of

_WAITS, _COUNTS = 24, 32  # nodes
_REACH = 23.0  # the rule ends where the log density has fallen this far, or further
_FEW_STEPS = 16


class Moments(NamedTuple):
    mean: Array
    variance: Array


class TrueLaw(Lazy):
    shift: Array  # of the rule: uniform on (0, 1)

    def tails(self, x: Array) -> tuple[Array, Array]:
        """P(Y < x) and P(Y > x), for x with a first axis for the columns. NaN gives NaN."""
        raise NotImplementedError

    @once
    def rule(self) -> Rule:
        """With the nodes along a new first axis."""
        raise NotImplementedError

    @once
    def moments(self) -> Moments:
        raise NotImplementedError

    def is_cut_short(self, moment: str) -> Array | None:
        """Whether a millionth of the "mean" or the "variance" lies too far out to compute. None if it never can."""
        return None

    def mean_of(self, distance: Callable[[Array], Array]) -> Array:
        """Of a function that grows like its argument."""
        total = sum(weight * distance(node) for node, weight in zip(*self.rule, strict=True))
        return total + jnp.where(self.moments.mean < jnp.inf, 0, jnp.inf)


class TrueWait(TrueLaw):
    """Of the time from `start` to each step. The fields say what `target_of` needs."""

    law: Family
    start: Array
    survivors: Array
    members: Array  # which differ between cells, whose laws have to be alike in a file
    future: str = static()
    lower: bool = static()
    steps: tuple[int, ...] = static()

    def _by_key(self, values: Sequence[int]) -> Array:
        return real(values).reshape(-1, *[1] * self.shift.ndim)

    @once
    def target(self) -> Target:
        """With G as many times too large as a unit has members."""
        steps = self._by_key(self.steps)
        steps = jnp.broadcast_to(steps, jnp.broadcast_shapes(steps.shape, self.survivors.shape))
        return stored(target_of(self.future, self.start, self.survivors, steps, lower=self.lower))

    def wait(self, hazard: Array) -> Array:
        target = self.target
        return target.view(self.law).elapsed(target.start, hazard / self.members) + (
            target.start - self.start
        )

    def tails(self, x: Array) -> tuple[Array, Array]:
        target = self.target
        wait = x - (target.start - self.start)
        early, late = wait <= 0, wait >= target.longest_wait(self.law)
        hazard = target.view(self.law).accrued(target.start, jnp.where(early | late, 1, wait))
        above = jnp.where(early, 1, jnp.where(late, 0, self._beyond(jnp.clip(self.members * hazard, 0, 1e9))))
        above = jnp.where(jnp.isnan(x), jnp.nan, above)  # a law may take NaN for a time before its origin
        return 1 - above, above

    def _beyond(self, hazard: Array) -> Array:
        """P(G > hazard)."""
        target = self.target
        if not isinstance(target, NextFailure) or self.steps[-1] > _FEW_STEPS:
            known = ~jnp.isnan(hazard)
            return jnp.where(known, exp(target.log_tails(jnp.where(known, hazard, 1))[1]), jnp.nan)
        # As a negative binomial sum, whose terms are few and positive.
        left, ways = target.survivors - target.step, [jnp.ones_like(target.step)]
        for j in range(1, self.steps[-1]):
            ways.append(jnp.where(j < target.step, ways[-1] * (left + j) / j, 0))
        hazard = stored(hazard)
        return stored(exp(-(left + 1) * hazard) * polynomial(stored(ways), 1 - exp(-hazard)))

    @once
    def order(self) -> Array:
        """Lower powers of the wait have a mean, and no others."""
        return _tail_index(self.law) * self.members * self.target.decay

    def is_cut_short(self, moment: str) -> Array | None:
        if not isinstance(self.law, Custom) and isinstance(self.law.tail_index, float):
            return None
        # The hazard at which the wait overflows, or the weights underflow.
        reach = jnp.minimum(690 * _tail_index(self.law), 700 / (self.members * self.target.decay))
        if isinstance(self.law, Custom):  # whose formula may round a survival under 1e-16 to 0
            holds = jnp.abs(self.law.cumulative_hazard(self.law.inverse_hazard(real(40))) - 40) < 1e-3
            reach = jnp.where(holds | (_tail_index(self.law) == jnp.inf), reach, 33)
        slower = 1 - (Moments._fields.index(moment) + 1) / self.order
        return slower * self.members * self.target.decay * reach < math.log(1e6)

    @once
    def rule(self) -> Rule:
        """In log G, with nodes that thin out from its middle."""
        target, order = self.target, self.order
        centre, sharpness = target.rough_mean, target.sharpness
        # The highest power that has a mean makes the far tail longer.
        slower = 1 - jnp.where(order > 2, 2, jnp.where(order > 1, 1, 0)) / order
        normal = jnp.sqrt(2 * _REACH / sharpness)
        if self.lower:
            left, right = log1p(normal + 2 * _REACH / sharpness), normal + _REACH / (sharpness * slower)
        else:
            left = normal + _REACH / sharpness
            right = log1p(normal + 4 * _REACH / (target.decay * slower * centre))
        width = 1.5 / jnp.sqrt(sharpness)
        first, last = asinh(-left / width), asinh(jnp.minimum(right, 600) / width)
        first, spacing, width = stored((first, (last - first) / _WAITS, width))
        places = real(jnp.arange(_WAITS)).reshape(-1, *[1] * centre.ndim) + self.shift
        grown = stored(exp(first + spacing * places))
        hazards = stored(centre * exp(width * (grown - 1 / grown) / 2))
        weights = exp(target.log_density(hazards)) * hazards * spacing * width * (grown + 1 / grown) / 2
        waits = self.wait(hazards)
        # Far out a wait can overflow, or a user's formula give way.
        return stored(Rule(*(jnp.where(jnp.abs(waits) < 1e300, x, 0) for x in (waits, weights))))

    @once
    def moments(self) -> Moments:
        if self.law.memoryless and not self.lower:
            unit = self.wait(real(1))
            average, variance = stored((self.target.mean(), self.target.variance()))
            return stored(Moments(unit * average, unit * unit * variance))
        centre, (waits, weights) = stored(self.wait(self.target.rough_mean)), self.rule
        mean = sum(weight * (wait - centre) for wait, weight in zip(waits, weights, strict=True))
        square = sum(
            weight * (wait - centre) * (wait - centre) for wait, weight in zip(waits, weights, strict=True)
        )
        # Rounding in the parameters must not make a moment finite.
        has = [self.order > power * (1 + 1e-12) for power in (1, 2)]
        return stored(
            Moments(
                jnp.where(has[0], centre + mean, jnp.inf), jnp.where(has[1], square - mean * mean, jnp.inf)
            )
        )


def _tail_index(law: Family) -> Array:
    """A user's family does not state it. Its tail is a power if H is straight against log t, far out."""
    if not isinstance(law, Custom) or law.support[1] < math.inf:
        return real(law.tail_index)
    first, second, third = (log(law.inverse_hazard(real(hazard))) for hazard in (14, 20, 26))
    near, far = 6 / (second - first), 6 / (third - second)
    return jnp.where(far < 1.02 * near, jnp.round(far * 1000) / 1000, jnp.inf)


class TrueCount(TrueLaw):
    """Of the failures within each horizon."""

    counts: BinomialSum

    @classmethod
    def of(cls, shift: Array, law: Family, fleet: Fleet, horizons: Sequence[float]) -> "TrueCount":
        return cls(shift, BinomialSum.of(fleet.groups, lambda age: chance(law, age, real(horizons))))

    def _cdf(self, counts: Array) -> Array:
        found = jnp.clip(jax.vmap(self.counts.cdf)(jnp.clip(counts, -1, 1e15)), 0, 1)
        return jnp.where(jnp.isnan(counts), jnp.nan, jnp.where(counts < 0, 0, found))

    def tails(self, x: Array) -> tuple[Array, Array]:
        return self._cdf(jnp.ceil(x) - 1), 1 - self._cdf(jnp.floor(x))

    @once
    def rule(self) -> Rule:
        """Every count that can come up or, where those are many, every second or third of them and so on."""
        mean, period = self.counts.mean, self.counts.period
        stride = jnp.ceil(period / _COUNTS)
        places = real(jnp.arange(_COUNTS)).reshape(-1, *[1] * mean.ndim)
        counts = jnp.ceil(mean - period / 2) + jnp.floor(stride * self.shift) + stride * places
        return Rule(counts, stride * jnp.maximum(self._cdf(counts) - self._cdf(counts - 1), 0))

    @once
    def moments(self) -> Moments:
        return Moments(self.counts.mean, self.counts.variance)
