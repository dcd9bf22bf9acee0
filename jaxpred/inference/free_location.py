"""The shifted exponential's posterior under the matching prior, whose location is flat on the whole line.

The rate is a gamma mixture. Given the rate, the location lies below the first failure by an exponential amount.
"""

import jax.numpy as jnp
from jax import Array

from jaxpred.families.shifted_exponential import ShiftedExponential
from jaxpred.inference.matching import pseudo_failures
from jaxpred.inference.nodes import Nodes
from jaxpred.inference.quantities import Hazard, Parameter, Quantile, Quantity, Reliability
from jaxpred.inference.rate_posteriors import gamma_mixture
from jaxpred.inference.rates import RateLaw
from jaxpred.inference.shifted import not_conjugate
from jaxpred.numerics.elementary import log, log1mexp, softplus
from jaxpred.numerics.quadrature import logit_rule
from jaxpred.numerics.results import flag, worst
from jaxpred.numerics.trees import Tree, real
from jaxpred.schemes import Sample
from jaxpred.status import Status


class FreeLocationPosterior(Tree):
    rate: RateLaw
    ceiling: Array  # the first failure
    tilt: Array  # given the rate, the location's density is like exp(tilt rate location)

    @property
    def status(self) -> Array:
        return self.rate.status

    def nodes(self, quantity: Quantity, linear: bool) -> Nodes:
        """Rates down the rows, and the location's distance from the ceiling along the columns."""
        marginal = self.rate.nodes(quantity, linear)
        rates = marginal.laws.parameters["rate"]
        if isinstance(quantity, Parameter) and quantity.name == "rate":
            return marginal.replace(laws=ShiftedExponential(self.ceiling, rates))
        odds, weights = logit_rule(-3, 3.5, 48 if self.rate.size > 64 else 24)
        depths, log_weights = softplus(odds) / (self.tilt * rates), marginal.log_weights + log(weights)
        if isinstance(quantity, Hazard | Reliability):
            # It is constant down to its kink. Beyond that the depth starts afresh, so neither part has one.
            kink = jnp.maximum(self.ceiling - quantity.time, 0)
            passed = self.tilt * rates * kink
            depths = jnp.concatenate([depths + kink, jnp.zeros_like(depths)], 1)
            log_weights = jnp.concatenate([log_weights - passed, log_weights + log1mexp(passed)], 1)
        return Nodes.on_grid(ShiftedExponential(self.ceiling - depths, rates), log_weights, self.status)

    def has_moment(self, quantity: Quantity, power: Array | float, exponent: Array | float) -> Array:
        order, decay = self.rate.tails()
        if isinstance(quantity, Reliability):
            beyond = jnp.maximum(real(quantity.time) - self.ceiling, 0)
            return (decay + power * beyond > 0) & (power > -self.tilt)
        if isinstance(quantity, Quantile):  # which is unbounded on both sides
            return (real(power) == 1) & (order > 1)
        if isinstance(quantity, Parameter) and quantity.name == "location":
            return ((real(power) == 1) & (order > 1)) | (real(exponent) > 0)
        return self.rate.has_moment(quantity, power, exponent)


def free_location_posterior(sample: Sample, size: int) -> FreeLocationPosterior:
    ceiling = sample.first_failure
    log_weights, exposures = sample.exposures(ceiling)
    shape = sample.failures - 1 + pseudo_failures(ShiftedExponential, sample)
    status = worst(
        sample.status,
        flag(not_conjugate(sample, ceiling), Status.NOT_COVERED),
        flag((shape <= 0) | ~(exposures.max() > 0), Status.IMPROPER_POSTERIOR),
    )
    rate = gamma_mixture(shape, exposures, log_weights, status, size)
    return FreeLocationPosterior(rate, ceiling, sample.units)
