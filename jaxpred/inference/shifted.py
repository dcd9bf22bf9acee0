"""The conjugate posterior of the shifted exponential family.

The rate's marginal law is elementary. Given the rate, the location lies below its largest possible
value by an exponential amount, cut off where the location would pass zero.
"""

from itertools import pairwise

import jax
import jax.numpy as jnp
from jax import Array
from jax.nn import logsumexp

from jaxpred.families.shifted_exponential import ShiftedExponential
from jaxpred.inference.nodes import Nodes
from jaxpred.inference.priors import ShiftedPrior
from jaxpred.inference.quantities import Hazard, Parameter, Quantity, Reliability
from jaxpred.inference.rates import SLACK, DampedRate, GammaRate
from jaxpred.numerics.elementary import expm1, log, log1p
from jaxpred.numerics.quadrature import logit_rule
from jaxpred.numerics.results import flag, worst
from jaxpred.numerics.trees import Tree, real
from jaxpred.schemes import Sample
from jaxpred.schemes.kinds import Kind
from jaxpred.status import Status


class ShiftedPosterior(Tree):
    rate: DampedRate
    ceiling: Array  # the largest possible location
    tilt: Array  # given the rate, the location's density is like exp(tilt rate location)

    @property
    def status(self) -> Array:
        return self.rate.status

    def mean_location(self) -> Array:
        rates, log_weights = self.rate.weighted_rates()
        z = rates * self.tilt * self.ceiling
        below = jnp.where(z < 1e-4, 0.5 - z / 12, 1 / z - 1 / expm1(jnp.clip(z, 1e-4, 700)))
        return self.ceiling * (1 - (jnp.exp(log_weights) * below).sum())

    def locations(self, quantity: Quantity) -> tuple[Array, Array, Array]:
        """A column of locations, and for each term of the mixture the log weight and the rate's exposure there."""
        fine = self.rate.size > 64
        odds, weights = logit_rule(-6, 3.25, 320) if fine else logit_rule(-3.5, 2.5, 48)
        # Nodes crowd toward both ends: the mass is near the ceiling, and a loss may be singular at zero.
        cuts = [real(0), self.ceiling]
        if isinstance(quantity, Hazard | Reliability):
            cuts.insert(1, jnp.minimum(self.ceiling, real(quantity.time)))  # its kink
        pieces = [
            (
                a + (b - a) * jax.nn.sigmoid(odds),
                (self.ceiling - b) + (b - a) * jax.nn.sigmoid(-odds),
                (b - a) * weights,
            )
            for a, b in pairwise(cuts)
        ]
        locations, depths, widths = map(jnp.concatenate, zip(*pieces, strict=True))
        exposures = self.rate.exposures[:, None] + self.tilt * depths
        return (
            locations,
            self.rate.log_weights[:, None] - (self.rate.power + 1) * log(exposures) + log(widths),
            exposures,
        )

    def nodes(self, quantity: Quantity, linear: bool) -> Nodes:
        """Given the location, the rate is a gamma mixture. Under a `linear` loss one rate can stand for it."""
        if isinstance(quantity, Parameter) and quantity.name == "rate":
            nodes = self.rate.nodes(quantity, linear)
            return nodes.replace(laws=ShiftedExponential(self.ceiling, nodes.laws.parameters["rate"]))
        locations, terms, exposures = self.locations(quantity)
        shape, status = self.rate.power + 1, self.status
        log_weights = logsumexp(terms, 0)
        shares = jnp.exp(terms - jnp.maximum(log_weights, -1e300))
        exposure = jnp.maximum((shares * exposures).sum(0), exposures.min(0))
        if isinstance(quantity, Parameter):
            rates = jnp.ones_like(locations)
        elif linear and isinstance(quantity, Reliability):
            wait = jnp.maximum(quantity.time - locations, 1e-100)
            rates = -log((shares * jnp.exp(-shape * log1p(wait / exposures))).sum(0)) / wait
        elif linear and isinstance(quantity, Hazard):
            rates = shape * (shares / exposures).sum(0)
        elif linear:
            rates, status = (shape - 1) / exposure, worst(status, flag(shape <= 1, Status.UNDEFINED))
        else:
            offsets, weights = GammaRate(shape, shape, status, self.rate.size).rule(slack=SLACK)
            rates = shape * jnp.exp(offsets)[:, None] / exposure
            joint = terms[:, None] + shape * log(rates * exposures[:, None]) - rates * exposures[:, None]
            return Nodes.on_grid(
                ShiftedExponential(locations, rates), logsumexp(joint, 0) + log(weights)[:, None], status
            )
        return Nodes.on_grid(
            ShiftedExponential(locations[:, None], rates[:, None]), log_weights[:, None], status
        )

    def has_moment(self, quantity: Quantity, power: Array | float, exponent: Array | float) -> Array:
        if isinstance(quantity, Parameter) and quantity.name == "location":
            return real(power) > -1
        if isinstance(quantity, Reliability):
            decay, time = self.rate.tails()[1], real(quantity.time)
            return (decay + power * jnp.maximum(time - self.ceiling, 0) > 0) & (
                decay + self.rate.span + power * time > 0
            )
        return self.rate.has_moment(quantity, power, exponent)


def not_conjugate(sample: Sample, ceiling: Array) -> Array:
    """Whether the location's density is no exponential: a unit left before the ceiling, or these are lower records."""
    left_early = jnp.any((sample.survivors > 0) & (sample.censored_at < ceiling))
    return left_early | (sample.kind not in Kind.ADDITIVE_MIXTURE)


def shifted_posterior(sample: Sample, prior: ShiftedPrior, size: int) -> ShiftedPosterior:
    g, h, c, b = map(real, (prior.g, prior.h, prior.c, prior.b))
    ceiling = jnp.minimum(b, sample.first_failure)
    log_weights, exposures = sample.exposures(ceiling)
    exposures = exposures + h + c * jnp.where(c > 0, b - ceiling, 0)
    power, tilt = sample.failures + g, c + sample.units
    status = worst(
        sample.status,
        prior.status,
        flag(not_conjugate(sample, ceiling), Status.NOT_COVERED),
        flag((power <= -1) | ~(exposures.max() > 0) | (ceiling == jnp.inf), Status.IMPROPER_POSTERIOR),
        flag(ceiling == 0, Status.INVALID_INPUT),
    )
    return ShiftedPosterior(
        DampedRate.of(power, real(1), tilt * ceiling, exposures, log_weights, status, size), ceiling, tilt
    )
