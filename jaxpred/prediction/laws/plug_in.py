"""The predictive law that takes the fitted parameters for the true ones."""

import jax.numpy as jnp
from jax import Array

from jaxpred.inference.mle import Fit
from jaxpred.inference.solver import FULL
from jaxpred.numerics.quadrature import Rule, halves, logit_rule
from jaxpred.numerics.results import Interval, Point, flag, map_figures, worst
from jaxpred.numerics.trees import real, static
from jaxpred.prediction.laws.base import Predictive
from jaxpred.prediction.targets.base import Target
from jaxpred.status import Status


def mean_rule(size: int) -> Rule:
    """A mean is the integral of the quantile function, taken further into the tails by a larger rule."""
    return logit_rule(-2.25, 3, size) if size < 32 else logit_rule(-3, 4, size)


class PlugIn(Predictive):
    belief: Fit
    target: Target
    nodes: int = static(default=FULL.mean_nodes)

    @property
    def status(self) -> Array:
        # A fit that begins at the last lower record leaves no room for another.
        return worst(super().status, flag(self.floor() >= (1 - 1e-12) * self.ceiling(), Status.UNDEFINED))

    def floor(self) -> Array:
        return jnp.maximum(real(self.belief.law.origin) - self.start, 0)

    def ceiling(self) -> Array:
        return self.target.longest_wait(self.belief.law)

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        return self.target.log_tails(self.target.view(self.belief.law).accrued(self.start, x))

    def log_density(self, x: Array) -> Array:
        return self.target.log_density_under(self.belief.law, x)

    def wait(self, hazard: Array) -> Array:
        """The wait that goes with a value of G."""
        return self.target.view(self.belief.law).elapsed(self.start, hazard)

    def carry_point(self, point: Point) -> Point:
        return Point(self.wait(point.value), point.status)

    def carry_interval(self, interval: Interval) -> Interval:
        """A one-sided interval has a limit at 0 or at infinity, where a family need not be finite or differentiable."""

        def limit(hazard: Array) -> Array:
            inside = (hazard > 0) & (hazard < jnp.inf)
            end = jnp.minimum(hazard + self.floor(), self.ceiling())
            return jnp.where(inside, self.wait(jnp.where(inside, hazard, 1)), end)

        return map_figures(limit, interval)

    def invert(self, odds: Array) -> Point:
        return self.carry_point(self.target.invert(odds))

    def inverses(self, odds: Array) -> Point:
        return self.carry_point(self.target.bare().inverses(odds))

    def mean_odds(self) -> Array:
        return mean_rule(self.nodes).nodes

    def mean_wait(self, cuts: Point) -> Point:
        if self.target.view(self.belief.law).memoryless:
            return Point(self.wait(self.target.mean()), self.status)
        terms = mean_rule(self.nodes).weights * cuts.value
        even, odd = halves(terms)
        value = even + odd
        # The rule's error is about the square of the change that halving it makes.
        change, tail_share = jnp.abs(2 * even / value - 1), terms[-1] / value
        rough = (change > 5e-3) | (tail_share > 1e-6)
        endless = ~(tail_share < 0.5) | (self.belief.law.tail_index * self.target.decay <= 1)
        return Point(
            value, worst(cuts.status.max(), flag(rough, Status.INEXACT), flag(endless, Status.UNDEFINED))
        )
