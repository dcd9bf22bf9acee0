"""Lifetimes as they were recorded, before any scheme or model is applied."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxpred.errors import InputError
from jaxpred.specs.numbers import MAX_UNITS, numbers


@dataclass(frozen=True)
class Lifetimes:
    """One entry a unit, in the order given: its time, and whether it failed then or was censored."""

    times: np.ndarray
    failed: np.ndarray

    def __post_init__(self) -> None:
        if len(self.times) > MAX_UNITS:
            raise InputError(f"The data hold {len(self.times):,} units, over the limit of {MAX_UNITS:,}.")
        for index in np.flatnonzero(~(np.isfinite(self.times) & (self.times >= 0)))[:1]:
            raise InputError(f"Time number {index + 1} {time_fault(self.times[index])}.")

    @classmethod
    def of(cls, times: Any) -> "Lifetimes":
        try:
            if np.asarray(times).dtype.kind in "bmM":
                raise TypeError(
                    "convert dates and durations to the time on test, and give times in place of flags"
                )
            values: np.ndarray = np.ma.filled(np.ma.asarray(times, dtype=float), np.nan)
        except (TypeError, ValueError) as error:
            raise InputError(f"Times must be numbers, with none missing: {error}.") from None
        if values.ndim == 2 and values.shape[1] == 1:
            values = values[:, 0]
        if values.ndim != 1:
            raise InputError(f"Times must be one list of numbers, not an array of shape {values.shape}.")
        return cls(values, np.ones(len(values), bool))

    def with_censored(self, times: Any) -> "Lifetimes":
        more = Lifetimes.of(numbers("A censoring time", times) if np.isscalar(times) else times).times
        if len(more) == len(self.times) > 1 and set(more) == {0, 1}:
            raise InputError(
                "censored looks like one flag for each time. Give the failure times as data, and the rest as censored."
            )
        return Lifetimes(np.append(self.times, more), np.append(self.failed, np.zeros(len(more), bool)))

    @property
    def failures(self) -> np.ndarray:
        return self.times[self.failed]

    @property
    def censored(self) -> np.ndarray:
        return self.times[~self.failed]


def time_fault(time: float) -> str:
    """Why a number is no time."""
    if np.isnan(time):
        return "is missing or NaN; remove it, or give the time at which that unit was censored"
    if time < 0:
        return f"is negative ({time:g}); times count from the start of the test"
    return "is infinite; give the time at which that unit was censored"


def upper_records(series: Any) -> np.ndarray:
    """The values of a series that exceed all before them.

    >>> upper_records([3, 1, 4, 4, 2, 6]).tolist()
    [3.0, 4.0, 6.0]
    """
    times = Lifetimes.of(series).times
    return times[times > np.maximum.accumulate(np.append(-np.inf, times))[:-1]]
