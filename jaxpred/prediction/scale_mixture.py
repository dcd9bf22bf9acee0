"""The predictive law of G / rate, for an uncertain rate: one integral of positive terms."""

import jax.numpy as jnp
from jax import Array
from jax.nn import logsumexp

from jaxpred.inference.rates import RateLaw
from jaxpred.numerics.compiling import where_needed
from jaxpred.numerics.elementary import log, log1mexp
from jaxpred.numerics.results import Point, failed, worst
from jaxpred.numerics.trees import select
from jaxpred.prediction.laws import Predictive
from jaxpred.prediction.targets import Target


class ScaleMixture(Predictive):
    rate: RateLaw
    target: Target

    @property
    def start(self) -> Array:
        return self.target.start

    @property
    def status(self) -> Array:
        return worst(self.rate.status, self.target.status)

    def _nodes(self, x: Array) -> tuple[Array, Array]:
        """Rates, placed where G / rate = x is most likely, and their log weights."""
        sharpness = self.target.sharpness
        offsets, weights = self.rate.rule(sharpness, sharpness * x / self.target.rough_mean)
        return self.rate.typical * jnp.exp(offsets), log(weights) + self.rate.log_density(offsets)

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        rates, log_weights = self._nodes(x)
        below, above = self.target.log_tails(rates * x)
        # The nodes suit the smaller tail, and the larger is its complement.
        far = x * jnp.maximum(self.rate.shape, 1) > self.target.rough_mean * self.rate.exposure
        direct = jnp.minimum(logsumexp(log_weights + jnp.where(far, above, below)), -1e-300)
        return select(far, (log1mexp(-direct), direct), (direct, log1mexp(-direct)))

    def log_density(self, x: Array) -> Array:
        rates, log_weights = self._nodes(x)
        return logsumexp(log_weights + log(rates) + self.target.log_density(rates * x))

    def guess(self, odds: Array) -> Array:
        return jnp.where(failed(self.rate.status), jnp.nan, self.target.guess(odds) / self.rate.typical)

    def mean_wait(self, cuts: Point) -> Point:
        life = self.rate.mean_life()
        infinite = life == jnp.inf
        exact = Point(self.target.mean() * jnp.where(infinite, 0, life), self.status)
        return where_needed(infinite, lambda: self.capped_mean(cuts), exact)
