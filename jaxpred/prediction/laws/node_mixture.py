"""The predictive law under a posterior of weighted nodes: a mixture of plug-in laws."""

import math

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.nn import logsumexp

from jaxpred.families.law import LifetimeLaw
from jaxpred.inference.grid import GridPosterior
from jaxpred.inference.mle import Fit
from jaxpred.inference.nodes import Nodes
from jaxpred.inference.quantities import Parameter
from jaxpred.numerics.compiling import where_needed
from jaxpred.numerics.elementary import log
from jaxpred.numerics.results import Point, failed, flag, worst
from jaxpred.numerics.trees import real
from jaxpred.prediction.laws.base import Predictive
from jaxpred.prediction.laws.plug_in import PlugIn, mean_rule
from jaxpred.prediction.targets.base import Target
from jaxpred.status import Status


def accrued(laws: LifetimeLaw, start: Array, wait: Array) -> Array:
    """The hazard over the wait at each node. Nodes far out may overflow, but have next to no weight."""
    # A shorter wait would lose its digits when added to the start. Over it, the hazard rate is constant.
    long = jnp.maximum(wait, jnp.minimum(1e-7 * start, 1e-5 * (laws.support[1] - start)))
    hazard = laws.accrued(start, long) * (wait / long)
    return jnp.where(hazard < 1e300, jnp.maximum(hazard, 0), 1e300)


class NodeMixture(Predictive):
    """A figure is `INEXACT` if a rougher quadrature moves it too far."""

    belief: Nodes
    target: Target

    def _rough(self) -> "NodeMixture":
        return self.replace(belief=self.belief.halved())

    def _accrued(self, wait: Array) -> Array:
        return accrued(self.target.view(self.belief.laws), self.start, wait)

    def ceiling(self) -> Array:
        return self.target.longest_wait(self.belief.laws)

    def has_early_moment(self, power: Array) -> Array:
        # With any other start, some laws of the posterior fail early enough to make it infinite.
        level = self.belief.laws.starts_level & self.belief.has_moment(
            Parameter("scale"), jnp.minimum(power, 0), 0.0
        )
        return (power > -(1 if self.target.lower else self.target.step)) & level

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        below, above = self.target.log_tails(self._accrued(x))
        return logsumexp(self.belief.log_weights + below), logsumexp(self.belief.log_weights + above)

    def log_density(self, x: Array) -> Array:
        nodes = self.belief
        if self.target.lower:
            terms = self.target.log_density_under(nodes.laws, x)
        else:
            terms = self.target.log_density(self._accrued(x)) + nodes.laws.log_hazard(self.start + x)
        terms += nodes.log_weights
        return logsumexp(jnp.where(terms < jnp.inf, terms, -jnp.inf))

    def guess(self, odds: Array) -> Array:
        """The wait under the heaviest node, or NaN where there is no posterior."""
        wait = self.target.view(self.belief.heaviest()).elapsed(self.start, self.target.guess(odds))
        return jnp.where(failed(self.belief.status), jnp.nan, wait)

    def invert(self, odds: Array) -> Point:
        x, status = super().invert(odds)
        at = lax.stop_gradient(x)
        found, slope = jax.jvp(self._rough().odds, (at,), (at,))
        return Point(
            x, worst(status, flag(~(jnp.abs(found - odds) <= self.belief.tolerance * slope), Status.INEXACT))
        )

    def mean_wait(self, cuts: Point) -> Point:
        nodes = self.belief
        if nodes.laws.support[1] < math.inf or (self.target.lower and not self.target.new):
            return self._mean_of_means()
        capped = where_needed(
            ~nodes.finite_mean, lambda: self._checked_capped_mean(cuts), Point(real(0), self.status)
        )
        if isinstance(nodes, GridPosterior) and type(nodes.laws).unit_parameter is None:
            return capped  # the other branch would be compiled for nothing
        return where_needed(nodes.finite_mean, self._mean_of_means, capped)

    def _checked_capped_mean(self, cuts: Point) -> Point:
        """The cuts lie far out, where an error counts only through the area."""
        (value, _), (rough, _) = self.capped_mean(cuts, 32), self._rough().capped_mean(cuts, 32)
        lost = jnp.where(failed(cuts.status), cuts.status, 0).max()
        inexact = 2 * jnp.abs(rough / value - 1) > self.belief.tolerance
        return Point(value, worst(Status.CAPPED, lost, flag(inexact, Status.INEXACT)))

    def _mean_of_means(self) -> Point:
        nodes, (odds, weights) = self.belief, mean_rule(32)
        plug_in = PlugIn(Fit(nodes.laws, self.status), self.target)
        hazards, status = jax.vmap(self.target.invert)(odds)
        means = jnp.tensordot(weights, jax.vmap(plug_in.wait)(hazards), 1)
        lost = ~jnp.isfinite(means)
        terms = jnp.where(lost, -jnp.inf, log(means))
        value, rough = (jnp.exp(logsumexp(own.log_weights + terms)) for own in (nodes, nodes.halved()))
        # The last nodes that count are those at the edge, or next to where the means overflow.
        rim = nodes.rim | jnp.roll(lost, 1, 0)
        rim_share = jnp.where(rim, jnp.exp(nodes.log_weights + terms), 0).sum() / value
        inexact = jnp.maximum(jnp.abs(rough / value - 1), 200 * rim_share) > nodes.tolerance
        return Point(value, worst(status.max(), flag(inexact, Status.INEXACT)))
