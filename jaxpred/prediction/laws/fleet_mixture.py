"""A fleet's counts and waits. Given the parameters, a count is a sum of binomials, and that is mixed over the belief."""

import math
from functools import partial
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxpred.families import Family
from jaxpred.inference.nodes import Nodes
from jaxpred.numerics.binomials import ERROR, BinomialSum
from jaxpred.numerics.elementary import expm1, log
from jaxpred.numerics.results import Interval, Point, failed, flag, settle, worst
from jaxpred.numerics.roots import find_root
from jaxpred.numerics.trees import real, static, take
from jaxpred.prediction.laws.base import LOG_RANGE, Predictive
from jaxpred.prediction.laws.node_counts import chance, counts_at, is_grid, mixed, staircase_error
from jaxpred.prediction.laws.node_mixture import NodeMixture
from jaxpred.prediction.targets.base import NextFailure
from jaxpred.prediction.targets.fleets import Count, Fleet, Wait
from jaxpred.status import Status

_LEAST_TAIL = 20 * ERROR  # beyond it, a quantile is inexact


def expected(law: Family, fleet: Fleet, wait: Array) -> Array:
    """The mean count under one law."""
    return fleet.groups.total(lambda age: chance(law, age, wait))


def _too_far(odds: Array) -> Array:
    return flag(jax.nn.sigmoid(-jnp.abs(odds)) < _LEAST_TAIL, Status.INEXACT)


class CountMixture(Predictive):
    """Its values are whole numbers, `pdf` is the chance of each, and a quantile is the least whose cdf reaches it."""

    belief: Nodes
    target: Count
    counts: BinomialSum  # at each node
    rough_counts: BinomialSum  # for the halved grid

    @classmethod
    def of(cls, nodes: Nodes, target: Count) -> "CountMixture":
        strides = real([1, 2] if is_grid(nodes) else [1])
        both = jax.vmap(lambda stride: counts_at(nodes, target.fleet, target.horizon, stride))(strides)
        return cls(nodes, target, take(both, 0), take(both, -1))

    def ceiling(self) -> Array:
        return self.target.fleet.size

    def _rough(self) -> "CountMixture":
        return self.replace(belief=self.belief.halved(), counts=self.rough_counts)

    def _cdf(self, count: Array) -> Array:
        size = self.target.fleet.size
        inside = jnp.clip(mixed(self.belief, self.counts.cdf(jnp.floor(jnp.clip(count, 0, size)))), 0, 1)
        return jnp.where(count < 0, 0, jnp.where(count >= size, 1, inside))

    def cdf(self, time: ArrayLike) -> Point:
        value = jnp.vectorize(self._cdf)(real(time))
        return settle(Point(value, flag(jnp.isnan(real(time)), Status.INVALID_INPUT)), self.status)

    def sf(self, time: ArrayLike) -> Point:
        value, status = self.cdf(time)
        return Point(1 - value, status)

    def pdf(self, time: ArrayLike) -> Point:
        (upto, before), status = self.cdf(jnp.stack([real(time), jnp.ceil(real(time)) - 1]))
        return Point(jnp.maximum(upto - before, 0), status[0])

    def mean(self) -> Point:
        value, rough = (mixed(own, self.counts.mean) for own in (self.belief, self.belief.halved()))
        # Rare laws under which the whole fleet fails can hold much of the mean, and lie beyond the grid.
        from_rim = mixed(self.belief, self.belief.rim.ravel() * self.counts.mean)
        inexact = jnp.maximum(jnp.abs(rough - value), 10 * from_rim) > self.belief.tolerance * value
        return self.on_clock(Point(value, flag(inexact, Status.INEXACT)))

    def invert(self, odds: Array) -> Point:
        law, odds = lax.stop_gradient((self, odds))
        nodes, counts, p = law.belief, law.counts, jax.nn.sigmoid(odds)
        mean = mixed(nodes, counts.mean)
        spread = jnp.sqrt(mixed(nodes, counts.variance + (counts.mean - mean) ** 2))
        # Cantelli's inequality brackets the quantile.
        below = jnp.maximum(jnp.floor(mean - spread * jnp.exp(-odds / 2)), 0) - 1
        above = jnp.minimum(jnp.ceil(mean + spread * jnp.exp(odds / 2)), law.target.fleet.size)

        def halve(ends: tuple[Array, Array]) -> tuple[Array, Array]:
            middle = jnp.floor((ends[0] + ends[1]) / 2)
            reached = law._cdf(middle) >= p
            return jnp.where(reached, ends[0], middle), jnp.where(reached, middle, ends[1])

        _, count = lax.while_loop(lambda ends: ends[1] - ends[0] > 1, halve, (below, above))
        inexact = is_grid(nodes) and law._may_be_inexact(count, p)
        return Point(count, worst(flag(inexact, Status.INEXACT), _too_far(odds)))

    def _may_be_inexact(self, count: Array, p: Array) -> Array:
        """Whether the cdf's error could move this quantile by over the tolerance: for a small count, at all."""
        slack = jnp.floor(self.belief.tolerance * count)
        ends = count + real([-1 - slack, slack])
        values, rough = (jax.vmap(law._cdf)(ends) for law in (self, self._rough()))
        left = jax.vmap(partial(staircase_error, self.belief, self.target.fleet, self.counts))(ends)
        # Once the halved grid is right to within a count, the whole one is right to about the square of that.
        change, one_count = jnp.abs(rough - values), (values[1] - values[0]) / (2 * slack + 1)
        error = change * jnp.minimum(change / one_count, 1) + left
        inside = (ends >= 0) & (ends < self.target.fleet.size)
        return jnp.any(inside & ~(real([-1, 1]) * (values - p) >= error))

    def densest(self, level: Array) -> Interval:
        return Interval(real(jnp.nan), real(jnp.nan), flag(True, Status.UNDEFINED))


class WaitMixture(NodeMixture):
    target: Any  # a `Wait`
    stride: int = static(default=1)  # 2 on the halved grid

    last_stride: ClassVar = 1e-4  # each pass is dear

    def _rough(self) -> "WaitMixture":
        return self.replace(belief=self.belief.halved(), stride=2)

    def ceiling(self) -> Array:
        """By then `step` units have outlived the law's support."""
        if (end := self.belief.laws.support[1]) == math.inf:
            return real(end)
        ages, units, _ = self.target.fleet.groups
        order = jnp.argsort(-ages)
        return end - ages[order[jnp.argmax(jnp.cumsum(units[order]) >= self.target.step)]]

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        counts = counts_at(self.belief, self.target.fleet, x, self.stride, self.target.step)
        above = mixed(self.belief, counts.cdf(self.target.step - 1))
        # Further out, its slope would be that of the rounding errors.
        above = jnp.clip(above, 1e-10, 1 - 1e-10)
        return log(1 - above), log(above)

    def log_density(self, x: Array) -> Array:
        slope = jax.jvp(lambda x: jnp.exp(self.log_tails(x)[0]), (x,), (jnp.ones_like(x),))[1]
        return log(jnp.maximum(slope, 0))

    def guess(self, odds: Array) -> Array:
        """The wait in which the heaviest node expects as many failures as it would of units that were all alike."""
        law, (fleet, _, step) = lax.stop_gradient((self.belief.heaviest(), tuple(vars(self.target).values())))
        hazard = NextFailure.among(fleet.size, step).guess(odds)
        start = law.elapsed(jnp.sum(fleet.groups.values * fleet.groups.counts) / fleet.size, hazard)
        root = find_root(
            lambda u: log(expected(law, fleet, jnp.exp(u)) / (fleet.size * -expm1(-hazard))),
            jnp.where(failed(self.status), jnp.nan, log(start)),
            -LOG_RANGE,
            LOG_RANGE,
            tolerance=1e-2,
        )
        return jnp.exp(root.value)

    def invert(self, odds: Array) -> Point:
        x, status = super().invert(odds)
        return Point(x, worst(status, _too_far(odds)))

    def mean_wait(self, cuts: Point) -> Point:
        return self._checked_capped_mean(cuts)


def fleet_predictive(nodes: Nodes, target: Count | Wait) -> Predictive:
    return CountMixture.of(nodes, target) if isinstance(target, Count) else WaitMixture(nodes, target)
