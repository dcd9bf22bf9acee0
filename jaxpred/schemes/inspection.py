"""A test whose units are looked at only now and then, so that failures are counted and not timed."""

from __future__ import annotations

from collections.abc import Sequence

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxpred.families import Family
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.trees import Tree, real, static
from jaxpred.schemes.samples import Sample


class Inspection(Tree):
    """A test with inspections at set times, as `inspection` returns it.

    For data from such a test, give `Sample` the `last_working` time of each row of failures.
    """

    __public__ = ("simulate",)

    n: int = static()  # at least the units
    units: ArrayLike
    times: ArrayLike | tuple[float, ...]
    withdrawals: ArrayLike | tuple[int, ...]

    def simulate(self, law: Family, key: Stream | ArrayLike) -> Sample:
        """One random test. A unit is found failed once H(time) reaches its own unit exponential.

        Args:
            law: One law of the lifetimes, with cumulative hazard H.
            key: A JAX key, or a whole number as a seed.

        Returns:
            A sample with a row of failures and a censored group for each inspection.

        Examples:
            >>> sample = jax.jit(k.inspection(5, [1, 2]).simulate)(k.Exponential.of(rate=0.25), 0)
            >>> print(sample.last_working, sample.times, sample.failures + sample.survivors.sum())
            [0. 1.] [1. 2.] 5.0
        """
        times, index = real(self.times), jnp.arange(self.n)
        hazards = Stream.of(key).exponential(index)

        def inspect(on_test: Array, plan: tuple[Array, Array]) -> tuple[Array, tuple[Array, Array]]:
            limit, withdrawals = plan
            working = on_test & (hazards > limit)
            leaving = working & (jnp.cumsum(working) <= withdrawals)
            return working & ~leaving, (real(on_test & ~working).sum(), real(leaving).sum())

        plan = law.hazard_by(times), real(self.withdrawals).at[-1].set(self.n)
        failed, left = lax.scan(inspect, index < self.units, plan)[1]
        return Sample(times, failed, times, left, last_working=jnp.append(0, times[:-1]))


def inspection(n: int, times: Sequence[float], withdrawals: Sequence[int] | None = None) -> Inspection:
    """Failures are counted at each of some times, and working units may then be withdrawn.

        stop = times[-1]

    Args:
        n: The units on test. Static.
        times: Those of the inspections, increasing.
        withdrawals: The units that leave after each inspection, or all if fewer are left. By default, none.

    Returns:
        The scheme, with `simulate`.

    Examples:
        >>> sample = jax.jit(k.inspection(9, [1, 2], [2, 0]).simulate)(k.Exponential.of(rate=0.25), 0)
        >>> print(sample.survivors[0])
        2.0
    """
    return Inspection(n, n, tuple(times), (0,) * len(times) if withdrawals is None else tuple(withdrawals))
