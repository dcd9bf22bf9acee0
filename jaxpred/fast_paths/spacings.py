"""Tests of exponential lifetimes, simulated as the few totals that inference on their rate needs."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxpred.families import Family
from jaxpred.numerics.compiling import stored
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.trees import real
from jaxpred.schemes import Censoring

_UNROLLED = 8  # failures in one pass of a loop, which then runs far fewer kernels


class Totals(NamedTuple):
    """A test of exponential lifetimes, reduced to what inference on their rate needs."""

    failures: Array
    last_failure: Array
    time_on_test: Array


def simulate_totals(scheme: Censoring, law: Family, stream: Stream, most: Array | int) -> Totals:
    """The totals of `scheme.simulate` on the hazard scale, for an array of streams, from at most `most` failures."""
    rule = scheme.on_hazard_scale(law)

    def next_failures(batch: Array, state: tuple[Array, Totals]) -> tuple[Array, Totals]:
        indices = batch * _UNROLLED + jnp.arange(_UNROLLED)
        before = jnp.minimum(indices, scheme.n).reshape(-1, *[1] * stream.state.ndim)
        at_risk = jnp.maximum(scheme.at_risk(before), 1)
        at_risk, means, deadlines = stored((at_risk, 1 / at_risk, rule.deadline(before + 1)))
        hazard, (failures, last, exposure) = state
        for i, draw in enumerate(stream.exponentials(indices)):
            # The units at risk are on test until this failure, or until its deadline if that comes first.
            left = at_risk[i] * (deadlines[i] - hazard)
            exposure = exposure + jnp.where(left > draw, draw, jnp.where(left > 0, left, 0))
            hazard = hazard + draw * means[i]
            seen = hazard <= deadlines[i]
            failures, last = failures + real(seen), jnp.where(seen, hazard, last)
        return hazard, Totals(failures, last, exposure)

    zero = jnp.zeros(stream.state.shape)
    return lax.fori_loop(0, -(-most // _UNROLLED), next_failures, (zero, Totals(zero, zero, zero)))[1]
