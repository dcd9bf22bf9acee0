"""A fit in one variable, where the other parameter only scales the hazard.

With u the first coordinate and w = log H(stop), the log-likelihood of d failures is A(u) + d w - exp(w) S(u).
So the best w is log(d / S), which leaves the profile A - d log S.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpred.inference.likelihood import Likelihood
from jaxpred.numerics.elementary import log, log_share
from jaxpred.numerics.newton import Vector
from jaxpred.numerics.results import Point, failed, flag, worst
from jaxpred.numerics.roots import find_root
from jaxpred.numerics.trees import real, take
from jaxpred.status import Status

_MOST = 60.0  # of the first coordinate: no two times are close enough to call for more


def profile_maximum(likelihood: Likelihood, skipped: Array) -> tuple[Vector, Array]:
    """The coordinates, and their status. A profile that is highest at an end of its range has no maximum."""
    family, failures = likelihood.family, likelihood.sample.failures
    first, stop = lax.stop_gradient((likelihood.stats.first, likelihood.stats.stop))
    most = _MOST - log_share(first, stop)  # a form that is a rate can be that of the first failure

    def profile(u: Array) -> Array:
        own, exposure = likelihood.summary(u)
        return own - failures * log(exposure)

    def descent(u: Array) -> Array:
        slope = jax.jvp(profile, (u,), (jnp.ones_like(u),))[1]
        return jnp.where(jnp.isnan(slope), jnp.inf, -slope)  # only a form far too steep overflows

    def climb(start: Array) -> Point:
        return find_root(
            descent, jnp.where(skipped, jnp.nan, start), max(family.least_form, -700), most, tolerance=1e-7
        )

    starts = real([u for u, _ in family.starts(likelihood.stats)])
    if len(starts) == 1:
        u, status = climb(starts[0])
    else:
        tops = jax.vmap(climb)(starts[_two_peaks(lax.stop_gradient(jax.vmap(profile)(starts)))])
        u, status = take(
            tops, jnp.argmax(jnp.where(failed(tops.status), -jnp.inf, jax.vmap(profile)(tops.value)))
        )
    ridge = flag(status == jnp.int32(Status.BOUNDARY), Status.NO_MLE)
    return (u, log(failures / likelihood.summary(u)[1])), worst(status, ridge)


def _two_peaks(heights: Array) -> Array:
    """The places of the two highest entries that top their neighbours. If there is just one, it comes twice."""
    padded = jnp.pad(heights, 1, constant_values=-jnp.inf)
    peaks = jnp.where((heights >= padded[:-2]) & (heights >= padded[2:]), heights, -jnp.inf)
    first = jnp.argmax(peaks)
    others = jnp.where(jnp.arange(len(peaks)) == first, -jnp.inf, peaks)
    return jnp.stack([first, jnp.where(others.max() > -jnp.inf, jnp.argmax(others), first)])
