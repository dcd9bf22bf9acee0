"""A value of a new sample or sequence under the shifted exponential posterior: location + G / rate.

Given the rate, the location integrates out by parts, which leaves one integral over the rate.
"""

import jax.numpy as jnp
from jax import Array

from jaxpred.inference.shifted import ShiftedPosterior
from jaxpred.numerics.elementary import expm1, log
from jaxpred.numerics.results import Point
from jaxpred.numerics.trees import select
from jaxpred.prediction.laws.base import Predictive
from jaxpred.prediction.laws.scale_mixture import ScaleMixture
from jaxpred.prediction.targets.base import Target


class ShiftedMixture(ScaleMixture):
    posterior: ShiftedPosterior

    @property
    def shift(self) -> Array:
        return self.posterior.ceiling

    def has_early_moment(self, power: Array) -> Array:
        return power > -self.target.step - 1  # the location has to be near zero too

    def _pieces(self, rates: Array, x: Array) -> tuple[Array, Array, Array]:
        """The cdf, the survival function, and the density over rate times tilt, given each rate."""
        tilt, beyond = self.posterior.tilt, rates * (x - self.shift)
        ends = jnp.stack([jnp.maximum(beyond, 0), rates * x])
        (below, above), (before, after) = self.target.log_tails(ends), self.target.tilted_tails(tilt, ends)
        # The chance that G, tilted by the location's density, lies between the two ends.
        larger, smaller = select(before[1] < after[0], (before[1], before[0]), (after[0], after[1]))
        middle = jnp.exp(tilt * beyond + larger) * -expm1(smaller - larger)
        cut = -tilt * rates * self.shift
        cdf = jnp.exp(below[0]) - jnp.exp(cut + below[1]) + middle
        sf = jnp.exp(above[0]) - jnp.exp(cut + above[1]) - middle
        return cdf / -expm1(cut), sf / -expm1(cut), middle / -expm1(cut)

    def given_tails(self, rates: Array, x: Array) -> tuple[Array, Array]:
        cdf, sf, _ = self._pieces(rates, x)
        return log(jnp.clip(cdf, 1e-300, 1)), log(jnp.clip(sf, 1e-300, 1))

    def given_density(self, rates: Array, x: Array) -> Array:
        return log(jnp.maximum(self._pieces(rates, x)[2] * self.posterior.tilt * rates, 1e-300))

    def guess(self, odds: Array) -> Array:
        return self.shift + super().guess(odds)

    def finite_mean(self, life: Array) -> Point:
        value, status = super().finite_mean(life)
        return Point(value + self.posterior.mean_location(), status)


def shifted_predictive(posterior: ShiftedPosterior, target: Target) -> Predictive:
    if target.new:
        return ShiftedMixture(posterior.rate, target, posterior)
    # What has outlived the location forgets it.
    return ScaleMixture(posterior.rate, target)
