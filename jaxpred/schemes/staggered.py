"""A fleet whose units entered service at different times, and so have been watched to different ages."""

from __future__ import annotations

from collections.abc import Sequence

import jax.numpy as jnp
from jax.typing import ArrayLike

from jaxpred.families import Family
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.trees import Tree, real, static
from jaxpred.schemes.samples import Sample


class Staggered(Tree):
    """A fleet that entered service at different times, as `staggered` returns it.

    For data from such a fleet, give `Sample.of` the survivors at each age.
    """

    __public__ = ("simulate",)

    n: int = static()  # at least the units in all
    ages: ArrayLike | tuple[float, ...]  # which increase
    units: ArrayLike | tuple[int, ...]
    entries: ArrayLike | tuple[float, ...] | None = None

    def simulate(self, law: Family, key: Stream | ArrayLike) -> Sample:
        """One random fleet. A unit has failed if its own unit exponential is at most H(age) - H(entry).

        Args:
            law: One law of the lifetimes, with cumulative hazard H.
            key: A JAX key, or a whole number as a seed.

        Returns:
            A sample with a row for each unit, and a censored group for each age. Rows past the failures are padding.

        Examples:
            >>> sample = jax.jit(k.staggered([1, 2], units=[3, 2]).simulate)(k.Exponential.of(rate=0.25), 0)
            >>> print(sample.failures + sample.survivors.sum())
            5.0
        """
        ages, ends, index = real(self.ages), jnp.cumsum(real(self.units)).astype(int), jnp.arange(self.n)
        groups = jnp.searchsorted(ends, index, "right")
        limits, hazards = jnp.append(law.hazard_by(ages), 0)[groups], Stream.of(key).exponential(index)
        if self.entries is not None:
            hazards += jnp.append(law.hazard_by(real(self.entries)), 0)[groups]
        failed = hazards <= limits
        lost = jnp.diff(jnp.cumsum(failed)[ends - 1], prepend=0)
        hazards = jnp.sort(jnp.where(failed, hazards, jnp.inf))
        seen = hazards < jnp.inf
        times = law.inverse_hazard(jnp.where(seen, hazards, 1))
        # Padding at the stop, which is before the last age if that whole group has failed.
        sample = Sample(jnp.where(seen, times, 0), real(seen), ages, real(self.units) - lost)
        if self.entries is not None:
            sample = sample.replace(entered_at=real(self.entries), entrants=real(self.units))
        return sample.replace(times=jnp.where(seen, times, sample.stop_time))


def staggered(
    ages: Sequence[float], units: Sequence[int], entries: Sequence[float] | None = None
) -> Staggered:
    """Staggered entry: each group of units has been watched until its own age.

        stop = ages[g],  for the units[g] of group g

    Args:
        ages: The age that each group has reached, as static numbers in any order.
        units: The units that each group began with, as static whole numbers, one for each age.
        entries: For delayed entry, the age at which each group was first watched. Its units were all working then.

    Returns:
        The scheme, with `simulate`.

    Examples:
        >>> sample = jax.jit(k.staggered([1, 2], units=[3, 2]).simulate)(k.Exponential.of(rate=0.25), 0)
        >>> print(sample.censored_at)
        [1. 2.]
    """
    groups = zip(ages, units, [0] * len(ages) if entries is None else entries, strict=True)
    in_order, counts, starts = zip(*sorted(groups), strict=True)
    return Staggered(int(sum(counts)), in_order, counts, None if entries is None else starts)
