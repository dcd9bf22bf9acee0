"""The predictive law that takes the fitted parameters for the true ones."""

import jax.numpy as jnp
from jax import Array

from jaxpred.inference.effort import FULL
from jaxpred.inference.mle import Fit
from jaxpred.numerics.quadrature import Rule, logit_rule
from jaxpred.numerics.results import Interval, Point, flag, worst
from jaxpred.numerics.trees import real, static
from jaxpred.prediction.laws import Predictive
from jaxpred.prediction.targets import Target
from jaxpred.status import Status


def mean_rule(size: int) -> Rule:
    """A mean is the integral of the quantile function, taken further into the tails by a larger rule."""
    return logit_rule(-2.25, 3, size) if size < 32 else logit_rule(-3, 4, size)


class PlugIn(Predictive):
    fit: Fit
    target: Target
    nodes: int = static(default=FULL.mean_nodes)

    @property
    def start(self) -> Array:
        return self.target.start

    @property
    def status(self) -> Array:
        return worst(self.fit.status, self.target.status)

    def floor(self) -> Array:
        return jnp.maximum(real(self.fit.law.origin) - self.start, 0)

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        return self.target.log_tails(self.fit.law.accrued(self.start, x))

    def log_density(self, x: Array) -> Array:
        law = self.fit.law
        return self.target.log_density(law.accrued(self.start, x)) + law.log_hazard(self.start + x)

    def wait(self, hazard: Array) -> Array:
        """The wait that goes with a value of G."""
        inside = (hazard > 0) & (hazard < jnp.inf)
        return jnp.where(
            inside, self.fit.law.elapsed(self.start, jnp.where(inside, hazard, 1)), hazard + self.floor()
        )

    def carry_point(self, point: Point) -> Point:
        return Point(self.wait(point.value), point.status)

    def carry_interval(self, interval: Interval) -> Interval:
        return Interval(self.wait(interval.lower), self.wait(interval.upper), interval.status)

    def invert(self, odds: Array) -> Point:
        return self.carry_point(self.target.invert(odds))

    def mean_odds(self) -> Array:
        return mean_rule(self.nodes).nodes

    def mean_wait(self, cuts: Point) -> Point:
        if self.fit.law.memoryless:
            return Point(self.wait(self.target.mean()), self.status)
        terms = mean_rule(self.nodes).weights * cuts.value
        value = terms.sum()
        # The rule's error is about the square of the change that halving it makes.
        change, spill = jnp.abs(2 * terms[::2].sum() / value - 1), terms[-1] / value
        rough = (change > 5e-3) | (spill > 1e-6)
        return Point(
            value,
            worst(cuts.status.max(), flag(rough, Status.INEXACT), flag(~(spill < 0.5), Status.UNDEFINED)),
        )
