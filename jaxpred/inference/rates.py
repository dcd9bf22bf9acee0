"""Laws of an exponential rate: posteriors, and the denominators of pivots."""

import jax.numpy as jnp
from jax import Array

from jaxpred.families import Exponential
from jaxpred.inference.nodes import Nodes
from jaxpred.inference.quantities import Quantile, Quantity, Reliability
from jaxpred.numerics.elementary import expm1, log, log1p
from jaxpred.numerics.quadrature import Rule, sinh_rule
from jaxpred.numerics.special import log_gamma_peak
from jaxpred.numerics.trees import Tree, real

_NODES = 160


class RateLaw(Tree):
    """The law of a positive rate. `shape` and `exposure` are those of a gamma law that resembles it."""

    shape: Array
    exposure: Array
    status: Array

    def log_density(self, offset: Array) -> Array:
        """The log density of `offset`, which is log(rate / typical)."""
        raise NotImplementedError

    def mean_life(self) -> Array:
        """The mean of 1 / rate, which may be infinite."""
        raise NotImplementedError

    @property
    def typical(self) -> Array:
        return self.shape / self.exposure

    def reach(self) -> tuple[Array, Array]:
        """The offsets beyond which the density is negligible."""
        spread = 9 / jnp.sqrt(self.shape) + 40 / self.shape
        return -spread, log1p(spread)

    def rule(self, extra_shape: Array | float = 0.0, extra_exposure: Array | float = 0.0) -> Rule:
        """Offsets for integrating the density against a factor like rate^extra_shape exp(-rate extra_exposure)."""
        centre = log1p(extra_shape / self.shape) - log1p(extra_exposure / self.exposure)
        lower, upper = self.reach()
        width = 1 / jnp.sqrt(jnp.maximum(self.shape + extra_shape, 1))
        return sinh_rule(
            centre, width, jnp.minimum(centre, 0) + lower, jnp.maximum(centre, 0) + upper, _NODES
        )

    def nodes(self) -> Nodes:
        offsets, weights = self.rule()
        return Nodes.on_grid(
            Exponential(self.typical * jnp.exp(offsets[:, None])),
            (log(weights) + self.log_density(offsets))[:, None],
            self.status,
        )

    def has_moment(self, quantity: Quantity, power: Array | float, exponent: Array | float) -> Array:
        """Whether E x^power exp(exponent x) is finite."""
        order, decay = self.tails()
        if isinstance(quantity, Quantile):
            return (power < order) & (real(exponent) <= 0)
        if isinstance(quantity, Reliability):
            return decay + power * real(quantity.time) > 0
        return (order + power > 0) & (exponent < decay)

    def tails(self) -> tuple[Array, Array]:
        """The density's power at zero, plus one, and its exponential rate of decay."""
        return self.shape, self.exposure


class GammaRate(RateLaw):
    """A gamma law of the rate, with `exposure` as its own rate parameter."""

    def log_density(self, offset: Array) -> Array:
        return log_gamma_peak(self.shape) - self.shape * (expm1(offset) - offset)

    def mean_life(self) -> Array:
        return jnp.where(
            self.shape > 1, self.exposure / jnp.where(self.shape > 1, self.shape - 1, 1), jnp.inf
        )
