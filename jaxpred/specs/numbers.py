"""Single numbers and lists of them."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from jaxpred.errors import InputError

MAX_UNITS = 10_000_000
MAX_POSITIONS = 10_000
REPEAT = re.compile(r"\^?\*|\^")


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)


def _is_range(value: Any) -> bool:
    return isinstance(value, Mapping) and bool(value.keys() & {"from", "to"})


def _check_no_range(name: str, value: Any) -> None:
    if _is_range(value):
        raise InputError(
            f"{name} is a range. Only jaxpred optimize takes one, for a setting, a true parameter, a constant or a "
            "prior's number. Give a number, or a list to sweep over."
        )


def number(name: str, value: Any, lower: float = -math.inf, upper: float = math.inf) -> float:
    """A number strictly between two bounds."""
    _check_no_range(name, value)
    if not _is_number(value):
        raise InputError(f"{name} must be a number, not {value!r}.")
    if not lower < value < upper or abs(value) > 1e308:
        bounds = [f"above {lower:g}"] * (lower > -math.inf) + [f"below {upper:g}"] * (upper < math.inf)
        raise InputError(
            f"{name} must be {' '.join(['a finite number', ' and '.join(bounds)]).strip()}, not {value}."
        )
    return float(value)


def whole(name: str, value: Any, lower: int = 1, upper: int = MAX_UNITS) -> int:
    """A whole number between two bounds, which it may equal."""
    _check_no_range(name, value)
    if not _is_number(value) or not lower <= value <= upper or value % 1:
        raise InputError(f"{name} must be a whole number from {lower:,} to {upper:,}, not {value!r}.")
    return int(value)


def seed(value: Any) -> np.uint64:
    return np.uint64(whole("seed", value, 0, 2**63 - 1))


def parse(name: str, text: str) -> float:
    try:
        return int(text) if re.fullmatch(r"\s*[+-]?\d{1,18}\s*", text) else float(text)
    except ValueError:
        raise InputError(f"{name} must be a number, not {text.strip()!r}.") from None


def listed(value: Any) -> list[Any]:
    """The items of a list or of comma-separated text. Anything else is a list of one."""
    value = value.item() if getattr(value, "ndim", None) == 0 else value
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    return list(value) if isinstance(value, Iterable) and not _is_range(value) else [value]


def numbers(name: str, value: Any) -> list[Any]:
    return [parse(name, item) if isinstance(item, str) else item for item in listed(value)]


def with_runs(name: str, value: Any) -> list[Any]:
    """A list, perhaps in brackets, in which "0*9" is nine zeros."""
    if isinstance(value, str) and (enclosed := re.fullmatch(r"\s*\((.*)\)\s*", value)):
        value = enclosed[1]
    runs = [_run(name, item) for item in listed(value)]
    whole(f"The length of {name}", sum(times for _, times in runs), lower=0)
    return [own for own, times in runs for _ in range(times)]


def _run(name: str, item: Any) -> tuple[Any, int]:
    if not isinstance(item, str):
        return item, 1
    own, *repeats = (parse(name, text) for text in REPEAT.split(item, maxsplit=1))
    if repeats == [0]:
        raise InputError(
            f"In {name}, {item} repeats a number no times. The number comes first: 0*9 is nine zeros."
        )
    return own, whole("A repeat", repeats[0] if repeats else 1)


def positions(noun: str, value: Any, lower: int = 1, upper: int = MAX_UNITS) -> tuple[int, ...]:
    """Whole numbers in order, from numbers or from text such as "1,3,5" or "1-5"."""
    found: set[int] = set()
    for item in [value] if isinstance(value, range) else listed(value):
        if isinstance(item, str) and (ends := re.fullmatch(r"(\d{1,18})\s*-\s*(\d{1,18})", item)):
            item = range(int(ends[1]), int(ends[2]) + 1)
            if not item:
                raise InputError(f"The {noun}s {ends[0]} run backwards; write {ends[2]}-{ends[1]}.")
        chosen = item[: MAX_POSITIONS + 1] if isinstance(item, range) else numbers(f"A {noun}", item)
        found.update(whole(f"A {noun}", position, lower, upper) for position in chosen)
        if len(found) > MAX_POSITIONS:
            raise InputError(f"At most {MAX_POSITIONS:,} {noun}s can be asked for at once.")
    if not found:
        raise InputError(f"The list of {noun}s is empty; give at least one, such as 1.")
    return tuple(sorted(found))


def steps(value: Any) -> tuple[int, ...]:
    return positions("step", value)


def text(value: float) -> str:
    """The shortest text that reads back as this number."""
    return repr(float(value)).removesuffix(".0")
