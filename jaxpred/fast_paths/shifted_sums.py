"""Bayes estimates for the shifted exponential, most of which are finite sums.

The posterior is a sum of terms rate^power exp(-rate exposure), each of whose exposures is linear in the location. The
expectation of anything of that same form is elementary. The rest take a small rule, and are `INEXACT` where it is too small.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array
from jax.nn import logsumexp
from jaxtyping import Float

from jaxpred.families.shifted_exponential import ShiftedExponential
from jaxpred.inference.losses import GeneralEntropy, Linex, Loss, SquaredError
from jaxpred.inference.quantities import Parameter, Quantile, Quantity, Reliability
from jaxpred.inference.shifted import ShiftedPosterior
from jaxpred.numerics.compiling import stored
from jaxpred.numerics.elementary import exp, expm1, log, log1p
from jaxpred.numerics.quadrature import halves, logit_rule
from jaxpred.numerics.results import Point, flag, settle
from jaxpred.numerics.special import log_rising
from jaxpred.numerics.trees import real
from jaxpred.status import Status

_DEPTHS = 16  # locations at each rate
_TOLERANCE = 3e-3  # on halving a rule, whose own error is about the square of that

_RATE, _LOCATION = Parameter("rate"), Parameter("location")


def applies(posterior: object, quantity: Quantity, loss: Loss) -> bool:
    known = type(quantity) in (Parameter, Quantile, Reliability)
    return (
        isinstance(posterior, ShiftedPosterior)
        and known
        and type(loss) in (SquaredError, Linex, GeneralEntropy)
    )


def estimate(posterior: ShiftedPosterior, quantity: Quantity, loss: Loss) -> Point:
    found, exists = _estimate(posterior, quantity, loss), posterior.has_moment(quantity, *loss.moment())
    # A mean that is infinite has to be capped, which is left to the plain way.
    absent = Status.NOT_CONVERGED if isinstance(loss, SquaredError) else Status.UNDEFINED
    return settle(found, flag(~exists, absent), posterior.status)


def _estimate(posterior: ShiftedPosterior, quantity: Quantity, loss: Loss) -> Point:
    power, exponent = map(real, loss.moment())
    of_power, name = type(loss) is not Linex, getattr(quantity, "name", None)

    def undone(log_moment: Array) -> Array:
        return exp(log_moment / power) if of_power else log_moment / exponent

    def summed(log_moment: Array) -> Point:
        """Under a loss that has all but vanished, the moment is one but for rounding."""
        return Point(
            undone(log_moment), flag(jnp.abs(power if of_power else log_moment) < 1e-7, Status.INEXACT)
        )

    def log_size(location: Array, rate: Array) -> Array:
        law = ShiftedExponential(location, rate)
        return power * quantity.log_of(law) if of_power else exponent * quantity.of(law)

    if isinstance(quantity, Quantile) and isinstance(loss, SquaredError):
        location, status = _estimate(posterior, _LOCATION, loss)
        rate = _estimate(posterior, _RATE, GeneralEntropy(1.0)).value
        return Point(quantity.of(ShiftedExponential(location, rate)), status)
    if name == "rate":
        return summed(_log_rate_moment(posterior, power, exponent))
    if isinstance(quantity, Reliability) and of_power:
        return summed(_log_reliability_moment(posterior, real(quantity.time), power))

    # Against its size at a typical law, no term overflows and a small one keeps its digits.
    origin = log_size(posterior.ceiling, posterior.rate.typical)

    def excess(location: Array, rate: Array) -> Array:
        return expm1(jnp.minimum(log_size(location, rate) - origin, 600))

    end = jnp.minimum(posterior.ceiling, real(getattr(quantity, "time", jnp.inf)))
    mean, rough, on_rim = _over_locations(posterior, excess) if name else _over_both(posterior, excess, end)
    value, rough = (undone(origin + log1p(own)) for own in (mean, rough))
    inexact = ~(jnp.abs(rough / value - 1) <= _TOLERANCE) | ~(on_rim <= _TOLERANCE / 100 * (1 + mean))
    return Point(value, flag(inexact, Status.INEXACT))


def _growth(x: Array) -> Array:
    """(exp(x) - 1) / x."""
    return jnp.where(x == 0, 1, expm1(x) / jnp.where(x == 0, 1, x))


def _log_average(posterior: ShiftedPosterior, power: Array | float, first: Array, last: Array) -> Array:
    """Of the terms times rate^power, integrated over the rate, as what is added to their exposures runs evenly from
    `first` to `last`. It leaves out a gamma function."""
    rate = posterior.rate
    order, nearest = rate.power + power, rate.exposures + jnp.minimum(first, last)
    stretch = log1p(jnp.abs(last - first) / nearest)
    terms = log(_growth(-order * stretch) / _growth(stretch)) - (order + 1) * log(nearest)
    return logsumexp(rate.log_weights + terms)


def _log_rate_moment(posterior: ShiftedPosterior, power: Array, exponent: Array) -> Array:
    rate = posterior.rate
    tilted = _log_average(posterior, power, -exponent, rate.span - exponent)
    return log_rising(rate.power + 1, power) + tilted - _log_average(posterior, 0.0, real(0), rate.span)


def _log_reliability_moment(posterior: ShiftedPosterior, time: Array, power: Array) -> Array:
    """The reliability is 1 while the location lies between the time and the ceiling."""
    ceiling, span = posterior.ceiling, posterior.rate.span
    share = jnp.maximum(1 - time / ceiling, 0)
    first = share * span + power * jnp.maximum(time - ceiling, 0)
    level = log(share) + _log_average(posterior, 0.0, real(0), share * span)
    falling = log1p(-share) + _log_average(posterior, 0.0, first, span + power * time)
    return jnp.logaddexp(level, falling) - _log_average(posterior, 0.0, real(0), span)


Excess = Callable[[Array, Array], Array]


def _means(weights: Float[Array, " node"], values: Float[Array, " node"]) -> tuple[Array, Array, Array]:
    """By the rule, and by its even nodes. Last, the part of the mean of 1 + values that is at its two ends."""
    (even, odd), (some, others) = halves(weights), halves(weights * values)
    ends = weights[0] * (1 + values[0]) + weights[-1] * (1 + values[-1])
    return (some + others) / (even + odd), some / even, ends / (even + odd)


def _over_locations(posterior: ShiftedPosterior, excess: Excess) -> tuple[Array, Array, Array]:
    locations, terms, _ = posterior.locations(_LOCATION)
    return _means(stored(exp(terms - terms.max()).sum(0)), stored(excess(locations, real(1))))


def _over_both(posterior: ShiftedPosterior, excess: Excess, end: Array) -> tuple[Array, Array, Array]:
    """For a quantity that is constant in the location from `end` to the ceiling."""
    rates, log_weights = stored(posterior.rate.weighted_rates())
    steepness, ceiling = posterior.tilt * rates, posterior.ceiling
    # Given the rate, the rule is in the cdf of the location, which is a cut exponential.
    odds, shares = logit_rule(-2.25, 2.5, _DEPTHS)
    depths = -log1p(jax.nn.sigmoid(odds)[:, None] * expm1(-steepness * end)) / steepness
    inner = _means(shares[:, None], stored(excess(jnp.maximum(end - depths, 0), rates)))
    level = expm1(-steepness * (ceiling - end)) / expm1(-steepness * ceiling)
    full, rough = (level * excess(ceiling, rates) + (1 - level) * own for own in inner[:2])
    weights = stored(exp(log_weights))
    mean, by_even_rates, on_rim = _means(weights, full)
    by_even_depths, deep = (_means(weights, own)[0] for own in (rough, (1 - level) * inner[2]))
    return mean, mean + jnp.abs(by_even_rates - mean) + jnp.abs(by_even_depths - mean), on_rim + deep
