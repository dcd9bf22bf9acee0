"""Flags from Python, which say for each time whether the unit failed, or else whether it did not."""

from typing import Any

import numpy as np

from jaxpred.errors import InputError
from jaxpred.io import vocabulary

# An array has no name, so either form is accepted as it stands.
_EITHER_WAY = (
    "If 1 or true marks a censored unit, give event_observed=(np.asarray(flags) == 0). "
    "If it marks a failure, give event_observed=np.asarray(flags)."
)


def failures(observed: Any, units: int) -> np.ndarray:
    """Whether each of so many units failed."""
    flags, name = np.asarray(observed, object), _censoring_name(observed)
    if flags.shape not in ((units,), (units, 1)):
        raise InputError(f"event_observed needs one flag for each of the {units:,} times.")
    for index, flag in enumerate(flags.flat):
        if not isinstance(flag, int | float | np.number | np.bool_) or flag not in (0, 1):
            raise InputError(
                f"event_observed must be 1 for a failure or 0 for a survivor, but number {index + 1} is {flag!r}."
                + " If these are the times of further units that did not fail, give them as censored."
                * bool(name)
            )
    if name:
        raise InputError(
            f"event_observed is 1 for a failure, but these flags are named {name!r}. pandas keeps a name "
            f"through ~ and 1 - flags, so it does not show which way they run. {_EITHER_WAY}"
        )
    return flags.astype(bool).ravel()


def _censoring_name(flags: Any) -> str:
    """The name of a series, or of a frame's one column, if it speaks of survivors."""
    names = getattr(flags, "columns", [getattr(flags, "name", "")])
    return next((name for name in map(str, names) if vocabulary.says_censored(name)), "")


def refuse_as_times(censored: Any, times: np.ndarray) -> None:
    """`censored` takes further times, but its name invites a flag for each of `times`."""
    try:
        given = np.asarray(censored)
        values = set(np.unique(given.astype(float)).tolist()) if given.dtype.kind in "biufO" else set()
    except (TypeError, ValueError, OverflowError):
        return  # the check of times names the fault
    # A test that stopped at time 1 may well have as many survivors as failures.
    stopped = values == {1} and times.max(initial=0) <= 1
    paired = given.size == len(times) > 1 and values <= {0, 1} and not stopped
    if values and (paired or given.dtype.kind == "b"):
        raise InputError(
            f"censored takes times in place of flags, but this looks like one flag for each unit. {_EITHER_WAY} "
            "If they are times, put them after the others, with 0 for each in event_observed."
        )
