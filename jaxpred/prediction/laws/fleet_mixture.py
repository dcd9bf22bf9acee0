"""A fleet's counts and waits. Given the parameters, a count is a sum of binomials, and that is mixed over the belief."""

import math
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxpred.families import Family
from jaxpred.inference.nodes import Nodes
from jaxpred.numerics.binomials import ERROR, BinomialSum
from jaxpred.numerics.elementary import expm1, log
from jaxpred.numerics.quadrature import total
from jaxpred.numerics.results import Interval, Point, failed, flag, settle, worst
from jaxpred.numerics.roots import find_root
from jaxpred.numerics.trees import real
from jaxpred.prediction.laws.base import LOG_RANGE, Predictive
from jaxpred.prediction.laws.node_mixture import NodeMixture, accrued
from jaxpred.prediction.targets.base import NextFailure
from jaxpred.prediction.targets.fleets import Count, Fleet, Wait
from jaxpred.status import Status

_LEAST_TAIL = 20 * ERROR  # beyond it, a quantile is inexact


def chance(law: Family, age: Array, wait: Array) -> Array:
    """That a unit of this age fails within the wait."""
    return -expm1(-accrued(law, age, wait))


def expected(law: Family, fleet: Fleet, wait: Array) -> Array:
    """The mean count under one law."""
    return fleet.groups.total(lambda age: chance(law, age, wait))


def _counts(nodes: Nodes, fleet: Fleet, wait: Array) -> BinomialSum:
    shape = nodes.log_weights.shape
    return BinomialSum.of(
        fleet.groups, lambda age: jnp.broadcast_to(chance(nodes.laws, age, wait), shape).ravel()
    )


def _mixed(nodes: Nodes, values: Array) -> Array:
    return total(jnp.exp(nodes.log_weights).ravel() * values)


def _too_far(odds: Array) -> Array:
    return flag(jax.nn.sigmoid(-jnp.abs(odds)) < _LEAST_TAIL, Status.INEXACT)


class CountMixture(Predictive):
    """Its values are whole numbers, `pdf` is the chance of each, and a quantile is the least whose cdf reaches it."""

    belief: Nodes
    target: Count
    counts: BinomialSum  # at each node

    @classmethod
    def of(cls, nodes: Nodes, target: Count) -> "CountMixture":
        return cls(nodes, target, _counts(nodes, target.fleet, target.horizon))

    def ceiling(self) -> Array:
        return self.target.fleet.size

    def _cdf(self, nodes: Nodes, count: Array) -> Array:
        size = self.target.fleet.size
        inside = jnp.clip(_mixed(nodes, self.counts.cdf(jnp.floor(jnp.clip(count, 0, size)))), 0, 1)
        return jnp.where(count < 0, 0, jnp.where(count >= size, 1, inside))

    def cdf(self, time: ArrayLike) -> Point:
        value = jnp.vectorize(lambda count: self._cdf(self.belief, count))(real(time))
        return settle(Point(value, flag(jnp.isnan(real(time)), Status.INVALID_INPUT)), self.status)

    def sf(self, time: ArrayLike) -> Point:
        value, status = self.cdf(time)
        return Point(1 - value, status)

    def pdf(self, time: ArrayLike) -> Point:
        (upto, before), status = self.cdf(jnp.stack([real(time), jnp.ceil(real(time)) - 1]))
        return Point(jnp.maximum(upto - before, 0), status[0])

    def mean(self) -> Point:
        value, rough = (_mixed(own, self.counts.mean) for own in (self.belief, self.belief.halved()))
        doubt = jnp.abs(rough - value) > self.belief.tolerance * value
        return self.on_clock(Point(value, flag(doubt, Status.INEXACT)))

    def invert(self, odds: Array) -> Point:
        law, odds = lax.stop_gradient((self, odds))
        nodes, counts, p = law.belief, law.counts, jax.nn.sigmoid(odds)
        mean = _mixed(nodes, counts.mean)
        spread = jnp.sqrt(_mixed(nodes, counts.variance + (counts.mean - mean) ** 2))
        # Cantelli's inequality brackets the quantile.
        below = jnp.maximum(jnp.floor(mean - spread * jnp.exp(-odds / 2)), 0) - 1
        above = jnp.minimum(jnp.ceil(mean + spread * jnp.exp(odds / 2)), law.target.fleet.size)

        def halve(ends: tuple[Array, Array]) -> tuple[Array, Array]:
            middle = jnp.floor((ends[0] + ends[1]) / 2)
            reached = law._cdf(nodes, middle) >= p
            return jnp.where(reached, ends[0], middle), jnp.where(reached, middle, ends[1])

        _, count = lax.while_loop(lambda ends: ends[1] - ends[0] > 1, halve, (below, above))
        # The rough rule may miss by the tolerance, in the count and in the tail.
        slack, leeway = jnp.round(nodes.tolerance * count), 10 * nodes.tolerance * jnp.minimum(p, 1 - p)
        before, upto = jax.vmap(law._cdf, (None, 0))(nodes.halved(), count + jnp.stack([-1 - slack, slack]))
        doubt = (before > p + leeway) | (upto < p - leeway)
        return Point(count, worst(flag(doubt, Status.INEXACT), _too_far(odds)))

    def densest(self, level: Array) -> Interval:
        return Interval(real(jnp.nan), real(jnp.nan), flag(True, Status.UNDEFINED))


class WaitMixture(NodeMixture):
    target: Any  # a `Wait`

    last_stride: ClassVar = 1e-4  # each pass is dear

    def ceiling(self) -> Array:
        """By then `step` units have outlived the law's support."""
        if (end := self.belief.laws.support[1]) == math.inf:
            return real(end)
        ages, units, _ = self.target.fleet.groups
        order = jnp.argsort(-ages)
        return end - ages[order[jnp.argmax(jnp.cumsum(units[order]) >= self.target.step)]]

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        above = _mixed(self.belief, _counts(self.belief, self.target.fleet, x).cdf(self.target.step - 1))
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
