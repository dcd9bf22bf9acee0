"""The predictive law under a posterior of weighted nodes: a mixture of plug-in laws."""

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.nn import logsumexp

from jaxpred.inference.mle import Fit
from jaxpred.inference.nodes import Nodes
from jaxpred.numerics.compiling import where_needed
from jaxpred.numerics.elementary import log
from jaxpred.numerics.results import Point, failed, flag, worst
from jaxpred.numerics.trees import real
from jaxpred.prediction.laws import Predictive
from jaxpred.prediction.plug_in import PlugIn, mean_rule
from jaxpred.prediction.targets import Target
from jaxpred.status import Status


class Checked(Predictive):
    """A law from a quadrature. A figure is `INEXACT` if a rougher quadrature moves it too far."""

    @property
    def tolerance(self) -> float:
        raise NotImplementedError

    def rough(self) -> "Checked":
        raise NotImplementedError

    def invert(self, odds: Array) -> Point:
        x, status = super().invert(odds)
        at = lax.stop_gradient(x)
        found, slope = jax.jvp(self.rough().odds, (at,), (at,))
        return Point(
            x, worst(status, flag(~(jnp.abs(found - odds) <= self.tolerance * slope), Status.INEXACT))
        )

    def checked_mean(self, cuts: Point, size: int) -> Point:
        """The capped mean. The cuts lie far out, where an error counts only through the area."""
        (value, _), (rough, _) = self.capped_mean(cuts, size), self.rough().capped_mean(cuts, size)
        lost = jnp.where(failed(cuts.status), cuts.status, 0).max()
        return Point(
            value,
            worst(Status.CAPPED, lost, flag(2 * jnp.abs(rough / value - 1) > self.tolerance, Status.INEXACT)),
        )


def typical_wait(nodes: Nodes, start: Array, hazard: Array) -> Array:
    """The wait for a value of G under the heaviest node, or NaN where there is no posterior."""
    heaviest = jnp.argmax(nodes.log_weights)
    law = jax.tree.map(
        lambda leaf: jnp.broadcast_to(leaf, nodes.log_weights.shape).ravel()[heaviest], nodes.laws
    )
    return jnp.where(failed(nodes.status), jnp.nan, law.elapsed(start, hazard))


def accrued(nodes: Nodes, start: Array, wait: Array) -> Array:
    """G at each node. Nodes far out may overflow, but have next to no weight."""
    hazard = nodes.laws.accrued(start, wait)
    return jnp.where(hazard < 1e300, jnp.maximum(hazard, 0), 1e300)


class NodeMixture(Checked):
    nodes: Nodes
    target: Target

    @property
    def start(self) -> Array:
        return self.target.start

    @property
    def status(self) -> Array:
        return worst(self.nodes.status, self.target.status)

    @property
    def tolerance(self) -> float:
        return self.nodes.tolerance

    def rough(self) -> "NodeMixture":
        return self.replace(nodes=self.nodes.halved())

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        below, above = self.target.log_tails(accrued(self.nodes, self.start, x))
        return logsumexp(self.nodes.log_weights + below), logsumexp(self.nodes.log_weights + above)

    def log_density(self, x: Array) -> Array:
        terms = self.target.log_density(accrued(self.nodes, self.start, x)) + self.nodes.laws.log_hazard(
            self.start + x
        )
        terms = terms + self.nodes.log_weights
        return logsumexp(jnp.where(terms < jnp.inf, terms, -jnp.inf))

    def guess(self, odds: Array) -> Array:
        return typical_wait(self.nodes, self.start, self.target.guess(odds))

    def mean_wait(self, cuts: Point) -> Point:
        nothing = Point(real(0), self.status)
        capped = where_needed(~self.nodes.finite_mean, lambda: self.checked_mean(cuts, 32), nothing)
        if type(self.nodes.laws).unit_parameter is None and self.nodes.tolerance < jnp.inf:
            return capped
        return where_needed(self.nodes.finite_mean, self._mean_of_means, capped)

    def _mean_of_means(self) -> Point:
        odds, weights = mean_rule(32)
        plug_in = PlugIn(Fit(self.nodes.laws, self.status), self.target)
        hazards, status = jax.vmap(self.target.invert)(odds)
        means = jnp.tensordot(weights, jax.vmap(plug_in.wait)(hazards), 1)
        lost = ~jnp.isfinite(means)
        terms = jnp.where(lost, -jnp.inf, log(means))
        value, rough = (
            jnp.exp(logsumexp(nodes.log_weights + terms)) for nodes in (self.nodes, self.nodes.halved())
        )
        # The last nodes that count are those at the edge, or next to where the means overflow.
        rim = self.nodes.rim | jnp.roll(lost, 1, 0)
        spill = jnp.where(rim, jnp.exp(self.nodes.log_weights + terms), 0).sum() / value
        doubt = jnp.maximum(jnp.abs(rough / value - 1), 200 * spill) > self.tolerance
        return Point(value, worst(status.max(), flag(doubt, Status.INEXACT)))
