"""Horizons, and the units at risk."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxpred.errors import InputError
from jaxpred.specs import numbers

MAX_HORIZONS = 1000


def horizons(value: Any) -> tuple[float, ...]:
    """In order, and each once."""
    given = numbers.numbers("A horizon", value)
    if not 1 <= len(given) <= MAX_HORIZONS:
        raise InputError(f"Give 1 to {MAX_HORIZONS:,} horizons, not {len(given):,}.")
    return tuple(sorted({numbers.number("A horizon", own, 0) for own in given}))


def at_risk(value: Any) -> tuple[np.ndarray, np.ndarray]:
    """The distinct ages in order, and the units of each.

    >>> [own.tolist() for own in at_risk("1000x50, 0x200, 1000")]
    [[0.0, 1000.0], [200.0, 51.0]]
    """
    value = _from_pandas(value) if hasattr(value, "iloc") else value
    if np.isscalar(value) or getattr(getattr(value, "dtype", None), "kind", "O") not in "iuf":
        items = value.items() if isinstance(value, Mapping) else numbers.listed(value)
        value = np.reshape([_group(item) for item in items], (-1, 2))
    table = np.atleast_1d(np.asarray(value, float))
    if table.shape[1:] not in ((), (2,)):
        raise InputError(
            f"at_risk holds ages, or pairs of an age and a count, not an array of shape {table.shape}."
        )
    ages, units = table.T if table.ndim == 2 else (table, np.ones(len(table)))
    for age in ages[~((ages >= 0) & (ages < np.inf))][:1]:
        raise InputError(f"An age at risk must be finite and not negative, not {age:g}.")
    for count in units[~(units >= 0) | (units != np.floor(units))][:1]:
        raise InputError(f"A number of units at risk must be whole and not negative, not {count:g}.")
    if not 1 <= units.sum() <= numbers.MAX_UNITS:
        raise InputError(f"The units at risk must number 1 to {numbers.MAX_UNITS:,}, not {units.sum():,.0f}.")
    distinct, places = np.unique(ages[units > 0], return_inverse=True)
    return distinct, np.bincount(places, units[units > 0])


def _from_pandas(table: Any) -> Any:
    """A frame's rows or a series's values, unless the labels suggest that they are counts."""
    if table.ndim == 2:
        if str(next(iter(table.columns), "")).lower() in ("count", "units", "n"):
            raise InputError("The columns of at_risk are the age and then the count. Put them in that order.")
        return table.iloc[:, 0].to_numpy() if table.shape[1] == 1 else table.to_numpy()
    if table.name == "count" or table.index.name is not None:
        raise InputError(
            "This series may hold ages, or the count at each age of its index. "
            "Give at_risk its to_numpy() for the first, or its to_dict() for the second."
        )
    return table


def _group(item: Any) -> tuple[float, float]:
    parts = re.split("[xX\u00d7]", item) if isinstance(item, str) else numbers.listed(item)
    try:
        age, count = map(float, [*parts, 1] if len(parts) == 1 else parts)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"Cannot read {item!r} as units at risk. Give each as AGE or AGExCOUNT, as in 1000x50,0x200."
        ) from None
    return age, count
