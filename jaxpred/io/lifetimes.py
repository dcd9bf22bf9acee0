"""Lifetimes as they were recorded, before any scheme or model is applied."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxpred.curated import Curated
from jaxpred.errors import InputError
from jaxpred.io import flags
from jaxpred.io.decoding.numerals import time_fault
from jaxpred.specs.numbers import MAX_UNITS, numbers


def check_units(units: float) -> None:
    if units > MAX_UNITS:
        raise InputError(f"The data hold {units:,.0f} units, over the limit of {MAX_UNITS:,}.")


def check_entries(
    entry: np.ndarray, lower: np.ndarray, times: np.ndarray, fault: Callable[[int, str], InputError]
) -> None:
    for i in np.flatnonzero((entry > times) | ((entry == times) & (lower < times)))[:1].tolist():
        raise fault(i, f"the entry ({entry[i]:g}) is not before the exit ({times[i]:g}). Both must be ages.")


def _numbers(times: Any) -> np.ndarray:
    try:
        if np.asarray(times).dtype.kind in "bmMc":
            raise TypeError(
                "convert dates and durations to the time on test, and give times in place of flags"
            )
        values: np.ndarray = np.ma.filled(np.ma.asarray(times, dtype=float), np.nan)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"Times must be numbers, with none missing: {error}.") from None
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1:
        raise InputError(f"Times must be one list of numbers, not an array of shape {values.shape}.")
    return values


@dataclass(frozen=True, eq=False)
class Lifetimes(metaclass=Curated):
    """What `read` gives: one entry for each unit, in the order given.

    Attributes:
        times: When each unit failed, was found failed, or was censored.
        failed: Whether each failed.
        last_working: When each was last seen working, if that was before its time for some. Otherwise None.
        entry: The age from which each was watched, if that is not 0 for all. Otherwise None.
    """

    __public__ = ("times", "failed", "failures", "censored", "last_working", "entry")

    times: np.ndarray
    failed: np.ndarray
    source: str = ""  # where they were read, and how
    parts: tuple[tuple[str, ...], np.ndarray] | None = None  # with `split`: their names, and each unit's
    last_working: np.ndarray | None = None
    entry: np.ndarray | None = None

    def __str__(self) -> str:
        failures = int(self.failed.sum())
        # Times with no mark of censoring may still come from a test that had survivors.
        censored = f", {len(self.times) - failures:,} censored" * (failures < len(self.times))
        untimed = 0 if self.last_working is None else np.count_nonzero(self.last_working < self.times)
        counts = f"{failures:,} failure{'s' * (failures != 1)}{f' ({untimed:,} within intervals)' * bool(untimed)}{censored}"
        counts += "" if self.entry is None else f", {np.count_nonzero(self.entry):,} entered late"
        return f"{counts} from {self.source}" if self.source else counts

    def __post_init__(self) -> None:
        check_units(len(self.times))
        for index in np.flatnonzero(~(np.isfinite(self.times) & (self.times >= 0)))[:1]:
            raise InputError(f"Time number {index + 1} {time_fault(self.times[index])}.")
        entry = self.entry if self.entry is not None and self.entry.any() else None
        lower = self.last_working
        if lower is not None:
            # A unit was working when it entered.
            lower = np.where(self.failed, lower if entry is None else np.maximum(lower, entry), self.times)
        vars(self).update(
            entry=entry, last_working=lower if lower is not None and np.any(lower < self.times) else None
        )

    @property
    def is_plain(self) -> bool:
        """Whether every failure was timed, and every unit watched from new."""
        return self.last_working is None and self.entry is None

    def at(self, units: np.ndarray) -> "Lifetimes":
        lower, entry = (None if own is None else own[units] for own in (self.last_working, self.entry))
        return Lifetimes(self.times[units], self.failed[units], last_working=lower, entry=entry)

    @classmethod
    def of(cls, times: Any) -> "Lifetimes":
        if isinstance(times, Lifetimes):
            return times
        values = _numbers(times)
        return cls(values, np.ones(len(values), bool))

    @classmethod
    def between(cls, lower: Any, upper: Any) -> "Lifetimes":
        """A missing lower end is 0. A unit with a missing or infinite upper end is a survivor."""
        lower, upper = _numbers(lower), _numbers(upper)
        if len(lower) != len(upper):
            raise InputError(f"upper needs one time for each of the {len(lower):,} lower ends.")
        failed = upper < np.inf
        times, lower = np.where(failed, upper, lower), np.where(lower > -np.inf, lower, 0)
        cls.of(lower)
        for i in np.flatnonzero(upper < lower)[:1]:
            raise InputError(f"Upper end number {i + 1} ({upper[i]:g}) is below the lower ({lower[i]:g}).")
        return cls(times, failed, last_working=lower)

    def with_entry(self, entry: Any) -> "Lifetimes":
        ages = Lifetimes.of(np.full(len(self.times), entry) if np.isscalar(entry) else entry).times
        if self.entry is not None or len(ages) != len(self.times):
            raise InputError(
                f"entry needs one age for each of the {len(self.times):,} units, which have none yet."
            )
        lower = self.times if self.last_working is None else self.last_working
        check_entries(ages, lower, self.times, lambda i, text: InputError(f"Unit number {i + 1}: {text}"))
        return replace(self, entry=ages)

    def with_censored(self, times: Any) -> "Lifetimes":
        flags.refuse_as_times(times, self.times)
        return self.joined(
            Lifetimes.of(numbers("A censoring time", times) if np.isscalar(times) else times).times
        )

    def joined(self, censored: np.ndarray) -> "Lifetimes":
        if self.parts is not None:
            raise InputError("With split, each censored time needs a part. Put them in the table.")
        failed = np.append(self.failed, np.zeros(len(censored), bool))
        if self.entry is not None:
            raise InputError(
                "With delayed entry, each censored time needs an entry. Put them with the others."
            )
        lower = None if self.last_working is None else np.append(self.last_working, censored)
        return Lifetimes(np.append(self.times, censored), failed, self.source, last_working=lower)

    def with_events(self, observed: Any) -> "Lifetimes":
        if not self.failed.all() or self.last_working is not None:
            raise InputError("event_observed is for times that have no status yet, but some are censored.")
        return replace(self, failed=flags.failures(observed, len(self.times)))

    def split(self) -> Iterator[tuple[str, "Lifetimes"]]:
        """Each part with its name, in the order in which they first appear."""
        names, members = self.parts or ((), np.zeros(0, int))
        order = np.argsort(members, kind="stable")
        ends = np.cumsum(np.bincount(members, minlength=len(names)))
        for name, units in zip(names, np.split(order, ends), strict=False):
            yield name, self.at(units)

    @property
    def failures(self) -> np.ndarray:
        """The times of the units that failed, or at which they were found so."""
        return self.times[self.failed]

    @property
    def censored(self) -> np.ndarray:
        """The times of the others."""
        return self.times[~self.failed]


def _uncensored(series: Any) -> np.ndarray:
    data = Lifetimes.of(series)
    if not (data.failed.all() and data.is_plain):
        raise InputError("The series has censored times, so which of its values are records is not known.")
    return data.times


def upper_records(series: Any) -> np.ndarray:
    """The values of a series that exceed all before them.

    Args:
        series: Values in the order seen. A tie is no record.

    Returns:
        The records, increasing.

    Examples:
        >>> jaxpred.upper_records([3, 1, 4, 4, 2, 6]).tolist()
        [3.0, 4.0, 6.0]
    """
    times = _uncensored(series)
    return times[times > np.maximum.accumulate(np.append(-np.inf, times))[:-1]]


def lower_records(series: Any) -> np.ndarray:
    """The values of a series that are below all before them.

    Args:
        series: Values in the order seen. A tie is no record.

    Returns:
        The records, decreasing.

    Examples:
        >>> jaxpred.lower_records([3, 4, 2, 2, 5, 1]).tolist()
        [3.0, 2.0, 1.0]
    """
    times = _uncensored(series)
    return times[times < np.minimum.accumulate(np.append(np.inf, times))[:-1]]
