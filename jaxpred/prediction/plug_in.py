"""The predictive law that takes the fitted parameters for the true ones."""

import jax.numpy as jnp
from jax import Array

from jaxpred.inference.fits import Fit
from jaxpred.numerics.results import Interval, Point, worst
from jaxpred.prediction.laws import Predictive
from jaxpred.prediction.targets import Target


class PlugIn(Predictive):
    fit: Fit
    target: Target

    @property
    def start(self) -> Array:
        return self.target.start

    @property
    def status(self) -> Array:
        return worst(self.fit.status, self.target.status)

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        return self.target.log_tails(self.fit.law.accrued(self.start, x))

    def log_density(self, x: Array) -> Array:
        law = self.fit.law
        return self.target.log_density(law.accrued(self.start, x)) + law.log_hazard(self.start + x)

    def wait(self, hazard: Array) -> Array:
        """The wait that goes with a value of G."""
        inside = (hazard > 0) & (hazard < jnp.inf)
        return jnp.where(inside, self.fit.law.elapsed(self.start, jnp.where(inside, hazard, 1)), hazard)

    def carry_point(self, point: Point) -> Point:
        return Point(self.wait(point.value), point.status)

    def carry_interval(self, interval: Interval) -> Interval:
        return Interval(self.wait(interval.lower), self.wait(interval.upper), interval.status)

    def invert(self, odds: Array) -> Point:
        return self.carry_point(self.target.invert(odds))

    def mean_wait(self, cuts: Point) -> Point:
        return Point(self.wait(self.target.mean()), self.status)
