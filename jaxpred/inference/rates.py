"""Laws of an exponential rate: posteriors, and the denominators of pivots."""

import jax.numpy as jnp
from jax import Array, lax
from jax.nn import logsumexp

from jaxpred.families import Exponential
from jaxpred.inference.nodes import Nodes
from jaxpred.inference.quantities import Quantile, Quantity, Reliability
from jaxpred.numerics.elementary import expm1, log, log1mexp, log1p
from jaxpred.numerics.newton import taylor
from jaxpred.numerics.quadrature import Rule, sinh_rule
from jaxpred.numerics.special import log_gamma_peak
from jaxpred.numerics.trees import Tree, real, static

SLACK = 3.0
"""How much further in log rate an estimate's nodes reach, since a loss may favour large rates."""


class RateLaw(Tree):
    """The law of a positive rate. `shape` and `exposure` are those of a gamma law that resembles it."""

    shape: Array
    exposure: Array
    status: Array
    size: int = static()  # of its quadrature rules

    def log_density(self, offset: Array) -> Array:
        """The log density of `offset`, which is log(rate / typical)."""
        raise NotImplementedError

    def mean_life(self) -> Array:
        """The mean of 1 / rate, which may be infinite."""
        raise NotImplementedError

    def tails(self) -> tuple[Array, Array]:
        """The power of the cdf near zero, and the density's exponential rate of decay."""
        raise NotImplementedError

    @property
    def typical(self) -> Array:
        return self.shape / self.exposure

    def rule(
        self, extra_shape: Array | float = 0.0, extra_exposure: Array | float = 0.0, slack: float = 0.0
    ) -> Rule:
        """Offsets for the density times a factor like rate^extra_shape exp(-rate extra_exposure)."""
        centre = log1p(extra_shape / self.shape) - log1p(extra_exposure / self.exposure)
        width = lax.rsqrt(jnp.maximum(self.shape + extra_shape, 1))
        # The left tail is followed far enough for the mean of 1 / rate as well.
        left = 9 * lax.rsqrt(self.shape) + 36 / jnp.maximum(self.shape - 1, self.shape / 8)
        right = slack + log1p(9 * lax.rsqrt(self.shape) + 40 / self.shape)
        return sinh_rule(
            centre, width, jnp.minimum(centre, 0) - left, jnp.maximum(centre, 0) + right, self.size
        )

    def weighted_rates(
        self, extra_shape: Array | float = 0.0, extra_exposure: Array | float = 0.0
    ) -> tuple[Array, Array]:
        """The rates of `rule`, and their log probabilities."""
        offsets, weights = self.rule(extra_shape, extra_exposure)
        return self.typical * jnp.exp(offsets), log(weights) + self.log_density(offsets)

    def nodes(self, quantity: Quantity, linear: bool) -> Nodes:
        offsets, weights = self.rule(slack=SLACK)
        log_weights = log(weights) + self.log_density(offsets)
        return Nodes.on_grid(
            Exponential(self.typical * jnp.exp(offsets)[:, None]), log_weights[:, None], self.status
        )

    def has_moment(self, quantity: Quantity, power: Array | float, exponent: Array | float) -> Array:
        order, decay = self.tails()
        if isinstance(quantity, Quantile):
            return (power < order) & (real(exponent) <= 0)
        if isinstance(quantity, Reliability):
            return decay + power * real(quantity.time) > 0
        return (order + power > 0) & (exponent < decay)


class GammaRate(RateLaw):
    """A gamma law of the rate, with `exposure` as its own rate parameter."""

    def log_density(self, offset: Array) -> Array:
        return log_gamma_peak(self.shape) - self.shape * (expm1(offset) - offset)

    def mean_life(self) -> Array:
        return jnp.where(
            self.shape > 1, self.exposure / jnp.where(self.shape > 1, self.shape - 1, 1), jnp.inf
        )

    def tails(self) -> tuple[Array, Array]:
        return self.shape, self.exposure


class DampedRate(RateLaw):
    """A density like rate^(power - 1) (1 - exp(-rate span))^damping sum_i weight_i exp(-rate exposures_i)."""

    power: Array
    damping: Array
    span: Array
    exposures: Array
    log_weights: Array

    @classmethod
    def of(
        cls,
        power: Array,
        damping: Array,
        span: Array,
        exposures: Array,
        log_weights: Array,
        status: Array,
        size: int,
    ) -> "DampedRate":
        centre = jnp.exp(logsumexp(log_weights + log(exposures)) - logsumexp(log_weights))
        law = cls(power + damping, centre, status, size, power, damping, span, exposures, log_weights)

        def heaviest(offset: Array) -> Array:
            rate = law.typical * jnp.exp(offset)
            return power * offset + damping * log1mexp(rate * span) - rate * centre

        def climb(_: int, state: tuple[Array, Array]) -> tuple[Array, Array]:
            _, slope, curvature = taylor(heaviest, state[0])
            return state[0] - jnp.clip(slope / curvature, -2, 2), -curvature

        # The gamma law with the same mode and curvature only places the nodes, so it can be rough.
        offset, shape = lax.fori_loop(0, 16, climb, (real(0), real(1)))
        shape, typical = lax.stop_gradient(
            (jnp.minimum(shape, power + damping), law.typical * jnp.exp(offset))
        )
        law = law.replace(shape=shape, exposure=shape / typical)
        return law.replace(log_weights=log_weights - logsumexp(law.weighted_rates()[1]))

    def log_density(self, offset: Array) -> Array:
        rate = self.typical * jnp.exp(offset)
        terms = self.log_weights[:, None] - self.exposures[:, None] * rate
        mixture = terms[0] if len(terms) == 1 else logsumexp(terms, 0)
        return self.power * offset + self.damping * log1mexp(jnp.maximum(rate * self.span, 1e-300)) + mixture

    def mean_life(self) -> Array:
        rates, log_weights = self.weighted_rates()
        return jnp.where(self.tails()[0] > 1, jnp.exp(logsumexp(log_weights - log(rates))), jnp.inf)

    def tails(self) -> tuple[Array, Array]:
        return self.power + self.damping, jnp.where(
            self.log_weights > -jnp.inf, self.exposures, jnp.inf
        ).min()
