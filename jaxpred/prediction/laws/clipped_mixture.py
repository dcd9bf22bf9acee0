"""A value of a new sample or sequence where the location is free: ceiling + (G - E / tilt) / rate.

E is a unit exponential, so that can be negative, and a lifetime cannot. So it is clipped, and has an atom at zero.
"""

import jax.numpy as jnp
from jax import Array

from jaxpred.inference.free_location import FreeLocationPosterior
from jaxpred.numerics.elementary import log, log1mexp, logit
from jaxpred.numerics.results import Interval, Point, worst
from jaxpred.numerics.trees import real, select
from jaxpred.prediction.laws.base import Predictive
from jaxpred.prediction.laws.scale_mixture import ScaleMixture
from jaxpred.prediction.targets.base import Target
from jaxpred.status import Status


class ClippedMixture(ScaleMixture):
    posterior: FreeLocationPosterior

    @property
    def shift(self) -> Array:
        return self.posterior.ceiling

    def has_early_moment(self, power: Array) -> Array:
        return jnp.asarray(False)

    def _nodes(self, x: Array) -> tuple[Array, Array]:
        before = self.belief.weighted_rates(0.0, self.posterior.tilt * jnp.maximum(self.shift - x, 0))
        return select(x < self.shift, before, super()._nodes(x))

    def _pieces(self, rates: Array, x: Array) -> tuple[Array, Array, Array]:
        """The log tails of G at the scaled wait, and the log chance that G is above it and the value below."""
        tilt, beyond = self.posterior.tilt, rates * (x - self.shift)
        wait = jnp.maximum(beyond, 1e-100)
        return *self.target.log_tails(wait), tilt * beyond + self.target.tilted_tails(tilt, wait)[1]

    def given_tails(self, rates: Array, x: Array) -> tuple[Array, Array]:
        below, above, between = self._pieces(rates, x)
        return jnp.logaddexp(below, between), above + log1mexp(jnp.maximum(above - between, 1e-9))

    def given_density(self, rates: Array, x: Array) -> Array:
        return self._pieces(rates, x)[2] + log(self.posterior.tilt * rates)

    def guess(self, odds: Array) -> Array:
        return self.shift + super().guess(odds)

    def invert(self, odds: Array) -> Point:
        x, status = super().invert(odds)
        return Point(jnp.where(x < 1e-290, 0, x), status)

    def densest(self, level: Array) -> Interval:
        """The atom can make the interval from zero the shortest."""
        inner, (upper, status) = super().densest(level), self.invert(logit(level))
        from_zero = Interval(real(0), upper, worst(status, Status.ONE_SIDED))
        return select(upper <= inner.upper - inner.lower, from_zero, inner)

    def capped_mean(self, cuts: Point, size: int = 40) -> Point:
        # The integral runs in log time, so it cannot start at zero.
        return super().capped_mean(cuts._replace(value=jnp.maximum(cuts.value, 1e-9 * cuts.value[1])), size)

    def finite_mean(self, life: Array) -> Point:
        tilt = self.posterior.tilt
        log_tilt = self.target.tilted_tails(tilt, real(1e-100))[1]
        rates, log_weights = self.belief.weighted_rates(0.0, tilt * self.shift)
        clipped = jnp.exp(log_weights - tilt * rates * self.shift + log_tilt) / (tilt * rates)
        return Point(self.shift + (self.target.mean() - 1 / tilt) * life + clipped.sum(), self.status)


def free_location_predictive(posterior: FreeLocationPosterior, target: Target) -> Predictive:
    if target.new:
        return ClippedMixture(posterior.rate, target, posterior)
    return ScaleMixture(posterior.rate, target)
