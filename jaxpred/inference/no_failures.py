"""What a test without a failure proves.

Its likelihood is the chance of seeing none, so an exact test rejects the laws whose likelihood is below 1 - level.
"""

import jax
import jax.numpy as jnp
from jax import Array

from jaxpred.families import Family
from jaxpred.inference.likelihood import Likelihood
from jaxpred.inference.quantities import Quantile, Quantity, Reliability
from jaxpred.numerics.elementary import log, log1p
from jaxpred.numerics.results import Interval, failed, flag, settle, worst
from jaxpred.numerics.roots import find_root
from jaxpred.numerics.trees import real
from jaxpred.schemes import Sample
from jaxpred.status import Status


def bound(family: type[Family], sample: Sample, quantity: Quantity, level: Array, side: str) -> Interval:
    """A one-sided bound at that level. If it is not on the `side` asked for, there is none."""
    hazard = -log1p(-level)  # the most that all the units together can have been exposed to
    if len(family.ranges) == 1:
        value, is_lower, status = _of_one_parameter(family, sample, quantity, hazard)
    else:
        value, is_lower, status = *_of_any_law(sample, quantity, hazard), jnp.int32(Status.OK)
    lower, upper = quantity.bounds(family)
    useless = ~((value > max(lower, 0) if len(family.ranges) > 1 else value > lower) & (value < upper))
    useless |= (side != "both") & (is_lower != (side == "lower"))
    status = worst(flag(side == "both", Status.ONE_SIDED), status, flag(useless, Status.NO_FAILURES))
    return settle(Interval(jnp.where(is_lower, value, lower), jnp.where(is_lower, upper, value), status))


def _of_one_parameter(
    family: type[Family], sample: Sample, quantity: Quantity, hazard: Array
) -> tuple[Array, Array, Array]:
    likelihood = Likelihood.of(family, sample)

    def excess(x: Array) -> Array:
        return log(-sample.log_remainder(likelihood.law((x,))) / hazard)

    starts = real(family.starts(likelihood.stats))[:, 0]
    gaps = jnp.abs(jax.vmap(excess)(starts))
    start = starts[jnp.argmin(jnp.where(gaps < jnp.inf, gaps, jnp.inf))]
    harsher = jnp.sign(jax.jvp(excess, (start,), (real(1),))[1])
    root, status = find_root(lambda x: harsher * excess(x), start, -700, 700)
    value, slope = jax.jvp(lambda x: quantity.of(likelihood.law((x,))), (root,), (harsher,))
    return value, slope < 0, flag(failed(status) | (jnp.abs(root) >= 700), Status.NO_FAILURES)


def _of_any_law(sample: Sample, quantity: Quantity, hazard: Array) -> tuple[Array, Array]:
    """The data say nothing of a shape, so only the units that have reached a time speak for it."""
    ages, units = sample.censored_at, sample.survivors
    # Those that entered late say nothing of early life. To be safe, they are taken to be the oldest.
    late = sample.entrants_after(0)
    if isinstance(quantity, Reliability):
        value = jnp.exp(-hazard / jnp.maximum(jnp.where(ages >= quantity.time, units, 0).sum() - late, 0))
    elif isinstance(quantity, Quantile):
        enough = (jnp.cumsum(units[::-1])[::-1] - late) * -log1p(-real(quantity.probability)) >= hazard
        value = jnp.where(enough, ages, 0).max()
    else:
        value = real(jnp.nan)
    return value, jnp.asarray(True)
