"""The predictive law of G / rate, for an uncertain rate: one integral of positive terms."""

import jax.numpy as jnp
from jax import Array
from jax.nn import logsumexp

from jaxpred.inference.rates import RateLaw
from jaxpred.numerics.compiling import where_needed
from jaxpred.numerics.elementary import log, log1mexp
from jaxpred.numerics.results import Point, failed
from jaxpred.numerics.trees import select
from jaxpred.prediction.laws.base import Predictive
from jaxpred.prediction.targets.base import Target


class ScaleMixture(Predictive):
    belief: RateLaw
    target: Target

    @property
    def shift(self) -> Array | float:
        """Roughly the part of the wait that does not scale with the rate."""
        return 0.0

    def has_early_moment(self, power: Array) -> Array:
        return power > -self.target.step

    def given_tails(self, rates: Array, x: Array) -> tuple[Array, Array]:
        return self.target.log_tails(rates * x)

    def given_density(self, rates: Array, x: Array) -> Array:
        return log(rates) + self.target.log_density(rates * x)

    def _nodes(self, x: Array) -> tuple[Array, Array]:
        """Rates, placed where a wait of x is most likely, and their log weights."""
        sharpness = self.target.sharpness
        return self.belief.weighted_rates(
            sharpness, sharpness * jnp.maximum(x - self.shift, 0) / self.target.rough_mean
        )

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        rates, log_weights = self._nodes(x)
        below, above = self.given_tails(rates, x)
        # The nodes suit the smaller tail, and the larger is its complement.
        far = (x - self.shift) * self.belief.typical * jnp.maximum(
            1 / self.belief.shape, 1
        ) > self.target.rough_mean
        direct = jnp.minimum(logsumexp(log_weights + jnp.where(far, above, below)), -1e-300)
        return select(far, (log1mexp(-direct), direct), (direct, log1mexp(-direct)))

    def log_density(self, x: Array) -> Array:
        rates, log_weights = self._nodes(x)
        return logsumexp(log_weights + self.given_density(rates, x))

    def guess(self, odds: Array) -> Array:
        return jnp.where(failed(self.belief.status), jnp.nan, self.target.guess(odds) / self.belief.typical)

    def finite_mean(self, life: Array) -> Point:
        return Point(self.target.mean() * life, self.status)

    def mean_wait(self, cuts: Point) -> Point:
        life = self.belief.mean_life()
        infinite = life == jnp.inf
        return where_needed(
            infinite, lambda: self.capped_mean(cuts), self.finite_mean(jnp.where(infinite, 0, life))
        )
