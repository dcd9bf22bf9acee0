"""The fit of a law that begins at one of its parameters, where failures are known only within intervals.

That origin then lies anywhere up to the first time at which a failure was found. The profile likelihood has a kink at
each end of an interval, so its peak is found by bisection.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpred.families import Family
from jaxpred.inference.likelihood import Likelihood
from jaxpred.numerics.newton import Maximum, maximise
from jaxpred.numerics.results import flag, worst
from jaxpred.numerics.trees import real
from jaxpred.schemes import Sample
from jaxpred.status import Status

_HALVINGS, _LOOKS = 52, 128


def _watched(sample: Sample, age: Array) -> Array:
    """The units, at an age by which none was found failed."""
    return (
        sample.units
        - sample.entrants_after(age)
        - jnp.where(sample.censored_at < age, sample.survivors, 0).sum()
    )


def origin_maximum(likelihood: Likelihood) -> tuple[Family, Array]:
    """The law, which has no derivatives, and its status."""
    likelihood = lax.stop_gradient(likelihood)
    family, first = likelihood.family, likelihood.stats.first

    def beginning_at(origin: Array) -> Likelihood:
        return likelihood.replace(stats=likelihood.stats._replace(first=origin))

    def others(origin: Array) -> Maximum:
        start = family.starts(beginning_at(origin).stats)[0]
        if len(family.ranges) == 1:
            return Maximum(start, (), jnp.int32(Status.OK))
        return maximise(beginning_at(origin).objective(), start)

    def halve(_: int, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = (ends[0] + ends[1]) / 2
        point = others(middle).point
        rising = jax.jvp(lambda x: beginning_at(x).objective()(point), (middle,), (first,))[1] > -1e-9
        return jnp.where(rising, middle, ends[0]), jnp.where(rising, ends[1], middle)

    def height(origin: Array) -> Array:
        found = beginning_at(origin).objective()(others(origin).point)
        return jnp.where(jnp.isnan(found), -jnp.inf, found)

    ends = real(0), first
    if likelihood.sample.entry_rows is not None:  # each entry can part two peaks
        origins = first * jnp.linspace(0, 1, _LOOKS + 1)
        best = origins[jnp.argmax(lax.map(height, origins))]
        ends = jnp.maximum(best - first / _LOOKS, 0), jnp.minimum(best + first / _LOOKS, first)
    origin = lax.fori_loop(0, _HALVINGS, halve, ends)[0]
    top = others(origin)
    # If no unit was watched just before it, an earlier origin fits as well.
    unseen = (origin > 0) & (_watched(likelihood.sample, origin * (1 - 1e-9)) < 0.5)
    outside = (origin == 0) & (not family.may_be_zero)
    return beginning_at(origin).law(top.point), worst(top.status, flag(unseen | outside, Status.NO_MLE))
