"""Lifetimes as they were recorded, before any scheme or model is applied."""

from collections.abc import Iterator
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


@dataclass(frozen=True, eq=False)
class Lifetimes(metaclass=Curated):
    """What `read` gives: one entry for each unit, in the order given.

    Attributes:
        times: When each unit failed or was censored.
        failed: Whether each failed.
    """

    __public__ = ("times", "failed", "failures", "censored")

    times: np.ndarray
    failed: np.ndarray
    source: str = ""  # where they were read, and how
    parts: tuple[tuple[str, ...], np.ndarray] | None = None  # with `split`: their names, and each unit's

    def __str__(self) -> str:
        failures = int(self.failed.sum())
        # Times with no mark of censoring may still come from a test that had survivors.
        censored = f", {len(self.times) - failures:,} censored" * (failures < len(self.times))
        counts = f"{failures:,} failure{'s' * (failures != 1)}{censored}"
        return f"{counts} from {self.source}" if self.source else counts

    def __post_init__(self) -> None:
        check_units(len(self.times))
        for index in np.flatnonzero(~(np.isfinite(self.times) & (self.times >= 0)))[:1]:
            raise InputError(f"Time number {index + 1} {time_fault(self.times[index])}.")

    @classmethod
    def of(cls, times: Any) -> "Lifetimes":
        if isinstance(times, Lifetimes):
            return times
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
        return cls(values, np.ones(len(values), bool))

    def with_censored(self, times: Any) -> "Lifetimes":
        flags.refuse_as_times(times, self.times)
        return self.joined(
            Lifetimes.of(numbers("A censoring time", times) if np.isscalar(times) else times).times
        )

    def joined(self, censored: np.ndarray) -> "Lifetimes":
        if self.parts is not None:
            raise InputError("With split, each censored time needs a part. Put them in the table.")
        failed = np.append(self.failed, np.zeros(len(censored), bool))
        return Lifetimes(np.append(self.times, censored), failed, self.source)

    def with_events(self, observed: Any) -> "Lifetimes":
        if not self.failed.all():
            raise InputError("event_observed is for times that have no status yet, but some are censored.")
        return replace(self, failed=flags.failures(observed, len(self.times)))

    def split(self) -> Iterator[tuple[str, "Lifetimes"]]:
        """Each part with its name, in the order in which they first appear."""
        names, members = self.parts or ((), np.zeros(0, int))
        order = np.argsort(members, kind="stable")
        ends = np.cumsum(np.bincount(members, minlength=len(names)))
        for name, units in zip(names, np.split(order, ends), strict=False):
            yield name, Lifetimes(self.times[units], self.failed[units])

    @property
    def failures(self) -> np.ndarray:
        """The times of the units that failed."""
        return self.times[self.failed]

    @property
    def censored(self) -> np.ndarray:
        """The times of the others."""
        return self.times[~self.failed]


def _uncensored(series: Any) -> np.ndarray:
    data = Lifetimes.of(series)
    if not data.failed.all():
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
