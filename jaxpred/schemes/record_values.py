"""Records: the values in a series that beat all before them.

The upper records of one sequence are a Poisson process of rate one in H(t), and the lower ones in -log F(t).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import ClassVar

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxpred.families import Family, SampleStats
from jaxpred.numerics.elementary import log1mexp
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.trees import Rows, Tree, real, static
from jaxpred.schemes.kinds import Kind
from jaxpred.schemes.samples import Sample


class Records(Sample):
    """The records of one sequence, in order. It has no survivors."""

    _kind: ClassVar = Kind.RECORDS
    sequences: ClassVar[int] = 1

    @property
    def units(self) -> Array:
        return real(self.sequences)

    def time_on_test(self, origin: ArrayLike = 0.0) -> Array:
        return self.sequences * (self.times[-1] - origin)

    def stats(self) -> SampleStats:
        return super().stats()._replace(hazard=self.failures / self.sequences)

    def log_remainder(self, law: Family) -> Array:
        # Each record adds its hazard rate, which is its density over its survival probability.
        hazards = Rows(self.times, self.counts).total(law.cumulative_hazard)
        return hazards - law.cumulative_hazard(self.times[-1])


class PooledRecords(Records):
    """The records of two sequences, sorted together so that it is not known which came from which.

    The likelihood (Beutner and Cramer, 2010) is a mixture over the place at which the first sequence
    to end did so. `log_ways` counts the interleavings for each of the last places but one.
    """

    log_ways: Array

    _kind: ClassVar = Kind.POOLED_RECORDS
    sequences: ClassVar[int] = 2
    mixture: ClassVar[bool] = True

    @property
    def ends(self) -> Array:
        return self.times[-1 - len(self.log_ways) : -1]

    def exposures(self, origin: ArrayLike = 0.0) -> tuple[Array, Array]:
        return self.log_ways, (self.ends - origin) + (self.times[-1] - origin)

    def log_remainder(self, law: Family) -> Array:
        def add(so_far: Array, end: tuple[Array, Array]) -> tuple[Array, None]:
            return jnp.logaddexp(so_far, end[0] - law.cumulative_hazard(end[1])), None

        first = self.log_ways[0] - law.cumulative_hazard(self.ends[0])
        return super().log_remainder(law) + lax.scan(add, first, (self.log_ways[1:], self.ends[1:]))[0]


class LowerRecords(Records):
    """The lower records of one sequence, in the order seen."""

    _kind: ClassVar = Kind.LOWER_RECORDS
    lower: ClassVar[bool] = True

    def time_on_test(self, origin: ArrayLike = 0.0) -> Array:
        return Sample.time_on_test(self, origin)

    def stats(self) -> SampleStats:
        return super().stats()._replace(hazard=real(1))  # the largest is an ordinary draw

    def log_remainder(self, law: Family) -> Array:
        # Each record but the last adds its density over its cdf.
        earlier = Rows(real(self.times).at[-1].set(self.times[0]), real(self.counts).at[-1].set(0))
        return -earlier.total(lambda time: log1mexp(law.cumulative_hazard(time)))


class RecordScheme(Tree):
    """One or two sequences of records, as `records`, `lower_records` and `pooled_records` return them.

    The sequences are independent, and each is watched until it has set its number of records.
    """

    __public__ = ("observe", "simulate")

    sizes: tuple[int, ...] = static()
    lower: bool = static(default=False)

    @property
    def n(self) -> int:
        return sum(self.sizes)

    def observe(self, times: ArrayLike) -> Records:
        """The sample of these records.

        Args:
            times: All n records, of shape (n,). Those of one sequence are in the order seen, or whatever is
                computed from them has the status `INVALID_INPUT`. Pooled ones may be in any order.

        Returns:
            A sample with n rows and no survivors.

        Raises:
            ValueError: If `times` has another shape.

        Examples:
            >>> print(k.pooled_records([2, 1]).observe([1, 3, 2]).times)
            [1. 2. 3.]
        """
        times = real(times) if len(self.sizes) == 1 else jnp.sort(real(times))
        if times.shape != (self.n,):
            raise ValueError(f"This scheme sees {self.n} records, not an array of shape {times.shape}.")
        last = jnp.where(jnp.all(jnp.diff(-times if self.lower else times) >= 0), times[-1:], jnp.nan)
        fields = times, jnp.ones_like(times), last, real([0])
        if len(self.sizes) == 1:
            return LowerRecords(*fields) if self.lower else Records(*fields)
        ways = [
            sum(math.comb(place - 1, size - 1) for size in self.sizes)
            for place in range(min(self.sizes), self.n)
        ]
        return PooledRecords(*fields, real([math.log(count) for count in ways]))

    def simulate(self, law: Family, key: Stream | ArrayLike) -> Records:
        """Random records.

        At upper record j of a sequence, H(t) is a sum of j unit exponentials. For lower records -log F(t) is.

        Args:
            law: One law of the values in the series, with cumulative hazard H and cdf F.
            key: A JAX key, or a whole number as a seed.

        Returns:
            A sample with n rows and no survivors.

        Examples:
            >>> sample = jax.jit(k.records(3).simulate)(k.Exponential.of(rate=0.25), 0)
            >>> print(sample.times[0] < sample.times[1] < sample.times[2])
            True
        """
        stream = Stream.of(key)
        hazards = [
            jnp.cumsum(stream.child(i).exponential(jnp.arange(size))) for i, size in enumerate(self.sizes)
        ]
        return self.observe(
            law.inverse_hazard(-log1mexp(hazards[0]) if self.lower else jnp.concatenate(hazards))
        )


def records(n: int) -> RecordScheme:
    """The first n upper records of one sequence.

        likelihood = h(x1) ... h(xn) S(xn)

    Here h is the hazard rate, and S the survival function.

    Args:
        n: The number of records. Static.

    Returns:
        The scheme, with `observe` and `simulate`.

    Examples:
        >>> sample = k.records(3).observe([1, 2, 3])
        >>> print(k.mle(k.Exponential, sample).law.parameters["rate"])  # n / xn
        1.0
    """
    return RecordScheme((n,))


def lower_records(n: int) -> RecordScheme:
    """The first n lower records of one sequence.

        likelihood = g(x1) ... g(xn) F(xn)

    Here F is the cdf, and g is the density over F.

    Args:
        n: The number of records. Static.

    Returns:
        The scheme, with `observe` and `simulate`.

    Examples:
        >>> print(k.lower_records(3).observe([3, 2, 1]).times)
        [3. 2. 1.]
    """
    return RecordScheme((n,), lower=True)


def pooled_records(sizes: Sequence[int]) -> RecordScheme:
    """The upper records of two sequences, sorted together so that it is not known which came from which.

    The likelihood is Beutner and Cramer's: a mixture over the place at which one sequence ended.

    Args:
        sizes: The number of records in each sequence, as two static whole numbers.

    Returns:
        The scheme, with `observe` and `simulate`.

    Examples:
        >>> print(k.pooled_records([2, 1]).observe([1, 3, 2]).times)
        [1. 2. 3.]
    """
    first, second = sizes
    return RecordScheme((first, second))
