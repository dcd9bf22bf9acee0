"""The conjugate posterior of the shifted exponential family.

The rate's marginal law is elementary. Given the rate, the location lies below its largest possible
value by an exponential amount, cut off where the location would pass zero.
"""

import jax
import jax.numpy as jnp
from jax import Array

from jaxpred.families.shifted_exponential import ShiftedExponential
from jaxpred.inference.nodes import Nodes
from jaxpred.inference.priors import ShiftedPrior
from jaxpred.inference.quantities import Parameter, Quantity, Reliability
from jaxpred.inference.rates import DampedRate
from jaxpred.numerics.elementary import expm1, log, log1mexp, softplus
from jaxpred.numerics.quadrature import logit_rule
from jaxpred.numerics.results import flag, worst
from jaxpred.numerics.trees import Tree, real
from jaxpred.schemes import Sample
from jaxpred.status import Status


class ShiftedPosterior(Tree):
    rate: DampedRate
    ceiling: Array  # the largest possible location
    pull: Array  # given the rate, the location's density is like exp(pull rate location)

    @property
    def status(self) -> Array:
        return self.rate.status

    def mean_location(self) -> Array:
        rates, log_weights = self.rate.weighted_rates()
        z = rates * self.pull * self.ceiling
        below = jnp.where(z < 1e-4, 0.5 - z / 12, 1 / z - 1 / expm1(jnp.clip(z, 1e-4, 700)))
        return self.ceiling * (1 - (jnp.exp(log_weights) * below).sum())

    def nodes(self, quantity: Quantity) -> Nodes:
        rates, log_weights = (x[:, None] for x in self.rate.weighted_rates())
        if isinstance(quantity, Parameter) and quantity.name == "rate":
            return Nodes.on_grid(ShiftedExponential(self.ceiling, rates), log_weights, self.status)
        # Locations are conditional quantiles, which crowd toward zero, where a loss may be singular.
        size = self.rate.size // 2
        odds, weights = logit_rule(-6 if size > 32 else -3.5, 3 if size > 32 else 2.25, size)
        slope, top, shares = rates * self.pull, self.ceiling, log(weights)

        def log_mass(location: Array) -> Array:
            return slope * location + log1mexp(slope * location)

        if isinstance(quantity, Reliability):
            # It is 1 for every location past its time. That range goes to the last two nodes, one for
            # each half of the rule, and the kink becomes an end.
            top = jnp.minimum(top, real(quantity.time))
            before = jnp.minimum(log_mass(top) - log_mass(self.ceiling), 0)
            shares = jnp.where(
                jnp.arange(size) >= size - 2,
                jnp.logaddexp(shares + before, log1mexp(-before) - log(2)),
                shares + before,
            )
        locations = softplus(jax.nn.log_sigmoid(odds) + log_mass(top)) / slope
        return Nodes.on_grid(ShiftedExponential(locations, rates), log_weights + shares, self.status)

    def has_moment(self, quantity: Quantity, power: Array | float, exponent: Array | float) -> Array:
        if isinstance(quantity, Parameter) and quantity.name == "location":
            return real(power) > -1
        if isinstance(quantity, Reliability):
            decay, time = self.rate.tails()[1], real(quantity.time)
            return (decay + power * jnp.maximum(time - self.ceiling, 0) > 0) & (
                decay + self.rate.span + power * time > 0
            )
        return self.rate.has_moment(quantity, power, exponent)


def shifted_posterior(sample: Sample, prior: ShiftedPrior, size: int) -> ShiftedPosterior:
    g, h, c, b = map(real, (prior.g, prior.h, prior.c, prior.b))
    ceiling = jnp.minimum(b, sample.first_failure)
    log_weights, exposures = sample.exposures(ceiling)
    exposures = exposures + h + c * jnp.where(c > 0, b - ceiling, 0)
    power, pull = sample.failures + g, c + sample.units
    # A unit that left before the ceiling would put a kink in the location's density.
    early = jnp.any((sample.survivors > 0) & (sample.censored_at < ceiling))
    status = worst(
        sample.status,
        prior.status,
        flag(early, Status.NOT_COVERED),
        flag((power <= -1) | ~(exposures.max() > 0) | (ceiling == jnp.inf), Status.IMPROPER_POSTERIOR),
        flag(ceiling == 0, Status.INVALID_INPUT),
    )
    return ShiftedPosterior(
        DampedRate.of(power, real(1), pull * ceiling, exposures, log_weights, status, size), ceiling, pull
    )
