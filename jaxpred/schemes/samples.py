"""What a test saw, in arrays of a fixed shape."""

from __future__ import annotations

from dataclasses import field
from functools import partial, reduce
from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxpred.errors import InputError
from jaxpred.families import Family, SampleStats
from jaxpred.numerics.elementary import log1mexp, log1p, log_share
from jaxpred.numerics.results import flag
from jaxpred.numerics.trees import Rows, Tree, real, static
from jaxpred.schemes.kinds import Kind
from jaxpred.status import Status

_PAIRS = 2**16  # up to which it is quicker to compare every pair than to sort
_CANCELLING = 1e7  # the hazard of a unit before its entry, past which rounding would pass for information
_REMOTE = 1e4
_DESCRIBED = {
    Kind.INTERVALS: "interval-censored data",
    Kind.LATE_ENTRY: "data with delayed entry",
    Kind.RECORDS: "records",
    Kind.POOLED_RECORDS: "pooled records",
    Kind.LOWER_RECORDS: "lower records",
}


class Sample(Tree):
    """Failures, right-censored groups and ages of entry, in arrays of a fixed shape.

    Make one with `Sample.of`, with a scheme's `observe` or `simulate`, or from float64 arrays as below. An entry
    with a count of zero is padding, and holds any positive time. So the number of failures can be traced.

    Attributes:
        times: The failure times, of shape (rows,). With `last_working`, when the failures were found.
        counts: The units that failed at each, of shape (rows,).
        censored_at: The censoring times, increasing, of shape (groups,).
        survivors: The units that were still working at each, of shape (groups,).
        members: Static. If more than 1, the counts are of members, which were on test in units of this many.
            Each unit ended at its first failure.
        last_working: For interval-censored data, the last time at which each row's units were seen working, of
            shape (rows,). It is 0 if they are left-censored, and equal to the time if that is exact. Otherwise None.
        entered_at: For delayed entry, the ages from which units were watched, of any length. Otherwise None.
        entrants: The units that entered at each, whether they later failed or not.

    Examples:
        >>> sample = k.Sample(
        ...     times=jnp.array([1.0, 2.0, 3.0]),
        ...     counts=jnp.array([2.0, 1.0, 0.0]),
        ...     censored_at=jnp.array([4.0]),
        ...     survivors=jnp.array([2.0]),
        ... )
        >>> print(sample.failures, sample.time_on_test())
        3.0 12.0
        >>> cracks = sample.replace(last_working=jnp.array([0.0, 1.0, 2.0]))
        >>> print(f"{k.mle(k.Exponential, cracks).law.parameters['rate']:.4f}")  # log(4 / 3)
        0.2877
    """

    __public__ = (
        "times",
        "counts",
        "censored_at",
        "survivors",
        "members",
        "last_working",
        "entered_at",
        "entrants",
        "of",
        "failures",
        "stop_time",
        "time_on_test",
        "log_likelihood",
    )

    times: Array
    counts: Array
    censored_at: Array
    survivors: Array
    members: int = static(default=1, kw_only=True)
    last_working: Array | None = field(default=None, kw_only=True)
    entered_at: Array | None = field(default=None, kw_only=True)
    entrants: Array | None = field(default=None, kw_only=True)

    _kind: ClassVar[Kind] = Kind.CENSORED

    lower: ClassVar[bool] = False
    """Whether these are lower records."""

    mixture: ClassVar[bool] = False
    """Whether the likelihood is a mixture, which may have several peaks."""

    @classmethod
    def of(cls, times: ArrayLike, survivors: ArrayLike = 0, stop_time: ArrayLike | None = None) -> Sample:
        """A sample with one failure at each time.

        Args:
            times: The failure times, of shape (failures,).
            survivors: The number of censored units: a scalar, or of shape (groups,).
            stop_time: When they were censored, in the same shape and increasing. For one group it defaults to the
                last failure.

        Returns:
            The sample.

        Examples:
            >>> sample = k.Sample.of([1, 2, 3], survivors=2)
            >>> print(sample.censored_at, sample.survivors)
            [3.] [2.]
        """
        times = real(times)
        stop_time = times.max() if stop_time is None else real(stop_time)
        return cls(times, jnp.ones_like(times), jnp.atleast_1d(stop_time), jnp.atleast_1d(real(survivors)))

    @property
    def kind(self) -> Kind:
        """What its class declares. A subclass that overrides anything may have another likelihood, and inherits none."""
        for own in type(self).__mro__:
            if "_kind" in vars(own):
                if self.last_working is not None:
                    return Kind.INTERVALS
                return vars(own)["_kind"] if self.entry_rows is None else Kind.LATE_ENTRY
            if any(hasattr(Sample, name) for name in vars(own) if not name.startswith("__")):
                break
        return Kind.OTHER

    @property
    def additive(self) -> bool:
        return self.kind in Kind.ADDITIVE

    def require(self, kinds: Kind, formula: str) -> None:
        """For a formula that has no general code to fall back on."""
        if self.kind not in kinds:
            data = _DESCRIBED.get(self.kind, f"a sample of the class {type(self).__name__}")
            raise InputError(f"{formula} is not derived for {data}.")

    @property
    def failures(self) -> Array:
        """The number of failures, as a float64 scalar."""
        return self.counts.sum()

    @property
    def units(self) -> Array:
        return self.failures + self.survivors.sum()

    @property
    def first_failure(self) -> Array:
        return jnp.where(self.counts > 0, self.times, jnp.inf).min()

    @property
    def last_failure(self) -> Array:
        return jnp.where(self.counts > 0, self.times, 0).max()

    @property
    def stop_time(self) -> Array:
        """The last time at which any unit was watched, as a scalar."""
        return jnp.maximum(self.last_failure, jnp.where(self.survivors > 0, self.censored_at, 0).max())

    @property
    def entry_rows(self) -> Rows | None:
        if self.entered_at is None and self.entrants is None:
            return None
        if self.entered_at is None or self.entrants is None:
            raise InputError("Delayed entry needs both entered_at and entrants.")
        return Rows(self.entered_at, self.entrants)

    def entrants_after(self, age: ArrayLike) -> Array | int:
        """The units that were not yet watched at this age."""
        entries = self.entry_rows
        return 0 if entries is None else jnp.where(entries.values > age, entries.counts, 0).sum()

    @property
    def first_entry(self) -> Array:
        """The earliest age at which any unit was watched."""
        if self.entry_rows is None:
            return real(0)
        ages, units, _ = self.entry_rows
        return jnp.where(units.sum() > self.units - 0.5, jnp.where(units > 0, ages, jnp.inf).min(), 0)

    @property
    def lower_ends(self) -> Array:
        """Of the failures."""
        return self.times if self.last_working is None else self.last_working

    @property
    def last_seen_working(self) -> Array:
        """The greatest age that any unit is known to have reached."""
        return self.replace(times=self.lower_ends).stop_time

    def time_on_test(self, origin: ArrayLike = 0.0) -> Array:
        """The time that all units together spent on test after `origin`.

            Σ counts max(times - origin, 0) + Σ survivors max(censored_at - origin, 0)

        For one sequence of upper records it is the last record less the origin. An interval counts up to its
        lower end, and the time before an entry does not count.

        Args:
            origin: Scalar.

        Returns:
            A scalar.

        Examples:
            >>> print(k.Sample.of([1, 2, 3], survivors=2).time_on_test())  # 1 + 2 + 3 + 3 + 3
            12.0
        """

        def total(times: Array, units: Array) -> Array:
            return (units * jnp.maximum(times - origin, 0)).sum()

        whole = total(self.lower_ends, self.counts) + total(self.censored_at, self.survivors)
        return whole if self.entry_rows is None else whole - total(*self.entry_rows[:2])

    def exposures(self, origin: ArrayLike = 0.0) -> tuple[Array, Array]:
        """The log weight and the time on test of each term of the likelihood."""
        return real([0]), self.time_on_test(origin)[None]

    @property
    def status(self) -> Array:
        sound = [
            jnp.all((x >= 0) & (x < jnp.inf))
            for x in (self.times, self.counts, self.censored_at, self.survivors)
        ]
        if self.last_working is not None:
            sound.append(jnp.all((self.last_working >= 0) & (self.last_working <= self.times)))
        if self.entry_rows is not None:
            ages, units, _ = self.entry_rows
            within = (units == 0) | ((units > 0) & (ages >= 0) & (ages <= self.stop_time))
            sound.append(within.all() & (units.sum() < self.units + 0.5))
        return flag(~reduce(jnp.logical_and, sound), Status.INVALID_INPUT)

    def stats(self) -> SampleStats:
        failures, first, stop = self.failures, jnp.minimum(self.first_failure, self.stop_time), self.stop_time
        times = self.times if self.last_working is None else (self.last_working + self.times) / 2
        mean_log_gap, mean_gap = (
            jnp.where(self.counts > 0, self.counts * gaps, 0).sum() / jnp.maximum(failures, 1)
            for gaps in (-log_share(times, stop), stop - times)
        )
        hazard = log1p(jnp.maximum(failures, 0.5) / (self.survivors.sum() + 0.5))
        return SampleStats(failures, first, stop, mean_log_gap, mean_gap, hazard, self.time_on_test(first))

    @property
    def rows(self) -> Rows:
        """The failures that were timed."""
        if self.last_working is None:
            return Rows(self.times, self.counts)
        return Rows(self.times, jnp.where(self.last_working < self.times, 0, self.counts))

    @property
    def censored_rows(self) -> Rows:
        return Rows(self.censored_at, self.survivors)

    def reduce(self, family: type[Family]) -> Any:
        return family.reduce(self.rows)

    def log_remainder(self, law: Family) -> Array:
        """The log-likelihood, less the log densities of the failures that were timed."""
        total = self.log_survival(law)
        if self.entry_rows is not None:
            before = self.entry_rows.total(law.hazard_by)
            total = jnp.where(before < _CANCELLING * (self.units + 1), total + before, jnp.nan)
        return total if self.last_working is None else total + self.log_intervals(law)

    def is_beyond_reach(self, law: Family) -> Array:
        """Whether so few units would live to enter that the law lies far along a ridge, where only its tail counts."""
        return jnp.asarray(
            self.entry_rows is not None and self.entry_rows.total(law.hazard_by) > _REMOTE * self.units
        )

    def log_survival(self, law: Family) -> Array:
        """Of all the censored units."""
        return -self.censored_rows.total(law.hazard_by)

    def interval_rows(self) -> tuple[Array, Array, Array]:
        """The lower ends, the upper ends and the counts of the failures that were not timed."""
        return self.lower_ends, self.times, self.counts - self.rows.counts

    def log_intervals(self, law: Family) -> Array:
        return intervals(self).total(partial(log_chance, law))

    def log_likelihood(self, law: Family) -> Array:
        """The log density of the data, without the factor that counts their orderings.

            Σ counts log f(times) - Σ survivors H(censored_at)

        An interval has log(S(last_working) - S(time)) in place of log f, and delayed entry adds Σ entrants
        H(entered_at). Records have the likelihood that their scheme states.

        Args:
            law: One law, with density f and cumulative hazard H.

        Returns:
            A scalar.

        Examples:
            >>> sample = k.Sample.of([1, 2, 3], survivors=2)
            >>> print(f"{sample.log_likelihood(k.Exponential.of(rate=0.25)):.4f}")  # 3 log(0.25) - 12 / 4
            -7.1589
        """
        failures = self.reduce(type(law))
        return law.sum_log_density(failures, law.summarise(failures)) + self.log_remainder(law)

    def clock_groups(self, origin: float = 0.0) -> Rows:
        """The censored groups, with no units in those that were censored at a failure, or by the `origin`."""
        failed = jnp.where(self.rows.counts > 0, self.times, 0)
        if failed.size * self.censored_at.size <= _PAIRS:
            tied = (self.censored_at[:, None] == failed).any(1)
        else:
            tied = jnp.isin(self.censored_at, failed, method="binary_search")
        return self.censored_rows._replace(
            counts=jnp.where(tied | (self.censored_at <= origin), 0, self.survivors)
        )

    def last_clocked(self, origin: float = 0.0) -> Array:
        """The time of the last of the `clock_groups`, or 0 if they have no units."""
        groups = self.clock_groups(origin)
        return jnp.where(groups.counts > 0, groups.values, 0).max()

    @property
    def whole_units(self) -> Array:
        """In each censored group, the units of which no member has failed."""
        if self.members == 1:
            return self.survivors
        failed = jnp.where(self.censored_at[:, None] == self.times, self.counts, 0).sum(1)
        return jnp.round(jnp.maximum(self.survivors - (self.members - 1) * failed, 0) / self.members)

    def group(self, number: ArrayLike = 0) -> tuple[Array, Array]:
        """The censoring time and the size of a group. Non-empty groups count from 1, and 0 is the last."""
        units = self.whole_units
        place = jnp.cumsum(units > 0)
        chosen = (units > 0) & (place == jnp.where(number == 0, place[-1], number))
        time = jnp.where(chosen.any(), jnp.where(chosen, self.censored_at, 0).sum(), self.censored_at[-1])
        return time, jnp.where(chosen, units, 0).sum()


def intervals(sample: Sample) -> Rows:
    """Each value is the lower end, the upper end and the count."""
    lower, upper, counts = sample.interval_rows()
    return Rows(jnp.stack([jnp.where(counts > 0, lower, 0), upper, counts], 1), counts)


def log_chance(law: Family, interval: Array) -> Array:
    """Of a failure within one of the `intervals`."""
    lower, upper, count = interval
    return log1mexp(jnp.where(count > 0, law.hazard_between(lower, upper), 1)) - law.hazard_by(lower)
