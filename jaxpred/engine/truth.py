"""What really happens after a simulated test."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float, Int

from jaxpred.families import Family
from jaxpred.numerics.compiling import stored
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.trees import real, take
from jaxpred.prediction.case import Case
from jaxpred.prediction.laws.node_mixture import accrued
from jaxpred.prediction.targets.base import Target
from jaxpred.prediction.targets.futures import target_of
from jaxpred.schemes import Sample

_SHORT = 16


def waits(
    law: Family, case: Case, steps: Sequence[int], draws: Stream
) -> tuple[Float[Array, " step"], Int[Array, " step"]]:
    """From the case's start to each step, with a status that says whether there is such a step."""

    def at_step(step: Array) -> Target:
        future, sample = case.question.future, case.sample
        return target_of(future, case.start, case.survivors, step, sample.members, sample.lower)

    first = take(targets := jax.vmap(at_step)(jnp.asarray(steps)), 0)
    totals = future_hazards(first, draws, steps[-1])[jnp.asarray(steps) - 1]
    found = first.view(law).elapsed(first.start, first.from_spacings(totals))
    # A lower record's wait runs from zero, and here from the last one seen.
    return found + (first.start - case.start), targets.status


def future_hazards(target: Target, draws: Stream, count: int) -> Float[Array, "step ..."]:
    """The sums of the spacings in `Target.draw`, for steps 1 to `count` of one random future, or of an array of them."""
    index = jnp.arange(count).reshape(-1, *[1] * draws.state.ndim)
    spacings = draws.exponentials(index) * stored(1 / target.spacing_rate(real(index)))
    if count <= _SHORT:  # one loop, which vectorises
        return sum((jnp.where(index >= j, spacings[j], 0) for j in range(1, count)), spacings[:1])
    return lax.scan(lambda hazard, spacing: (hazard + spacing,) * 2, jnp.zeros_like(spacings[0]), spacings)[1]


def counts(
    law: Family, sample: Sample, horizons: Sequence[float], capacity: int, draws: Stream
) -> Float[Array, " horizon"]:
    """A survivor fails once the hazard that it runs up passes a unit exponential of its own."""
    units, ends = jnp.arange(capacity), jnp.cumsum(sample.survivors).astype(int)
    groups = jnp.searchsorted(ends, units, "right", method="compare_all" if len(ends) < 32 else "scan")
    limits = draws.child(2**40).exponential(units)

    def count(horizon: Array) -> Array:
        return real(limits < jnp.append(accrued(law, sample.censored_at, horizon), 0)[groups]).sum()

    return jax.vmap(count)(real(horizons))
