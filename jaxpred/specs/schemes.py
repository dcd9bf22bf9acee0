"""Schemes and their settings."""

import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any

import jax
import numpy as np

from jaxpred.errors import ImpossiblePlan, InputError, unknown
from jaxpred.schemes import SCHEMES, Censoring, RecordScheme, Scheme
from jaxpred.specs import numbers

MAX_POOLED = 1000
MAX_INSPECTIONS = 1000
TIMES = ("T", "T1", "T2")
SEQUENCES = ("new", "observed")
REPEAT = re.compile(r"\^?\*|\^")


def _time(name: str, value: Any) -> float:
    return numbers.number(name, value, lower=0)


def _removals(name: str, value: Any) -> tuple[int, ...]:
    if isinstance(value, Mapping):
        raise InputError(
            "Here removals must be one plan, such as 0,0,3. To choose among all plans, use jaxpred optimize."
        )
    if isinstance(value, str) and (enclosed := re.fullmatch(r"\s*\((.*)\)\s*", value)):
        value = enclosed[1]
    runs = [_run(name, item) for item in numbers.listed(value)]
    if not runs:
        raise InputError("removals needs one number for each failure, such as 0,0,3.")
    numbers.whole("The sum of the failures and the removals", sum((own + 1) * times for own, times in runs))
    return tuple(own for own, times in runs for _ in range(times))


def _run(name: str, item: Any) -> tuple[int, int]:
    """A removal, and how many times it comes: "0*9" is nine zeros."""
    if not isinstance(item, str):
        return numbers.whole("A removal", item, lower=0), 1
    removal, *repeats = (numbers.parse(name, text) for text in REPEAT.split(item, maxsplit=1))
    if repeats == [0]:
        raise InputError(
            f"In removals, {item} repeats a number no times. The number comes first: 0*9 is nine zeros."
        )
    return numbers.whole("A removal", removal, lower=0), numbers.whole(
        "A repeat", repeats[0] if repeats else 1
    )


def _sizes(name: str, value: Any) -> tuple[int, ...]:
    sizes = tuple(numbers.whole("A size", item, upper=MAX_POOLED) for item in numbers.numbers(name, value))
    if len(sizes) != 2:
        raise InputError(
            f"sizes must be the lengths of the two sequences, such as 4,4, not {len(sizes)} numbers."
        )
    return sizes


def _ages(name: str, value: Any) -> tuple[float, ...]:
    return tuple(_time("An age", item) for item in numbers.numbers(name, value))


def _entries(name: str, value: Any) -> tuple[float, ...]:
    entries = tuple(numbers.number("An age of entry", item) for item in numbers.numbers(name, value))
    if min(entries, default=0) < 0:
        raise InputError(f"An age of entry cannot be negative, as {min(entries):g} is.")
    return entries


def _inspections(name: str, value: Any) -> tuple[float, ...]:
    times = tuple(_time("An inspection's time", item) for item in numbers.numbers(name, value))
    if not 1 <= len(times) <= MAX_INSPECTIONS or sorted(set(times)) != list(times):
        raise InputError(f"times needs 1 to {MAX_INSPECTIONS:,} times that increase, such as 100,200,300.")
    return times


def _withdrawals(name: str, value: Any) -> tuple[int, ...]:
    return tuple(numbers.whole("A withdrawal", item, lower=0) for item in numbers.numbers(name, value))


def _units(name: str, value: Any) -> tuple[int, ...]:
    return tuple(numbers.whole("A number of units", item) for item in numbers.numbers(name, value))


SETTINGS: dict[str, Callable[[str, Any], Any]] = {
    **dict.fromkeys(["n", "r", "k", "group_size"], numbers.whole),
    **dict.fromkeys(TIMES, _time),
    "removals": _removals,
    "sizes": _sizes,
    "ages": _ages,
    "units": _units,
    "entries": _entries,
    "times": _inspections,
    "withdrawals": _withdrawals,
}
TIME_LISTS = ("ages", "entries", "times")
LIST_SETTINGS = ("removals", "sizes", "units", "withdrawals", *TIME_LISTS)
_OPTIONAL = ("entries", "withdrawals")
_FOR_EACH = {"units": "ages", "entries": "ages", "withdrawals": "times"}

_ORDERED = [
    ("r", "n", "a test cannot see more failures than it has units"),
    ("k", "r", "k is the fewest failures to wait for, and r the number hoped for"),
    ("T1", "T2", "T1 is the earliest stop, and T2 the latest"),
]


def setting_names(name: Any) -> list[str]:
    if not isinstance(name, str) or name not in SCHEMES:
        raise unknown("scheme", name, SCHEMES)
    return list(inspect.signature(SCHEMES[name]).parameters)


def with_one_group() -> list[str]:
    """The schemes that censor all survivors at the stop."""
    censoring = [
        name for name, build in SCHEMES.items() if inspect.signature(build).return_annotation is Censoring
    ]
    return [name for name in censoring if "removals" not in setting_names(name)]


def settings(name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """The settings of a scheme, each checked alone and against the others."""
    wanted = setting_names(name)
    for key in given:
        if key not in SETTINGS:
            raise unknown(f"setting of the {name} scheme:", key, wanted)
    if missing := [key for key in wanted if key not in (*given, *_OPTIONAL)]:
        raise InputError(f"The {name} scheme needs a value for {' and '.join(missing)}.")
    values = {key: SETTINGS[key](key, given[key]) for key in wanted if key in given}
    for key, other in _FOR_EACH.items():
        if key in values and len(values[key]) != len(values[other]):
            if len(values[key]) != 1:
                raise InputError(f"{key} needs one number for each of the {other}, or one for them all.")
            values[key] *= len(values[other])
    if "ages" in values:
        _check_groups(values["ages"], values.get("entries"))
    implied = _implied(values)
    for key in given.keys() - wanted:
        if key not in implied:
            raise InputError(
                f"The {name} scheme takes {', '.join(wanted)}, but not {key}. Remove it or change the scheme."
            )
        if given[key] != implied[key]:
            raise InputError(
                f"The {'units' if 'units' in wanted else wanted[0]} do not add up: "
                f"they imply {key} = {implied[key]}, not {given[key]}."
            )
    known = values | implied
    for lower, upper, reason in _ORDERED:
        if lower in known and known[lower] > known[upper]:
            raise ImpossiblePlan(f"{lower} = {known[lower]:g} exceeds {upper} = {known[upper]:g}: {reason}.")
    if "group_size" in known:
        numbers.whole("The members of all groups", known["n"] * known["group_size"])
    return values


def _check_groups(ages: tuple[float, ...], entries: tuple[float, ...] | None) -> None:
    groups = list(zip(entries or [0] * len(ages), ages, strict=True))
    if not groups or len(set(groups)) < len(groups):
        raise InputError("ages needs one or more times, each once, such as 100,200,300.")
    for entry, age in groups:
        if entry >= age:
            raise ImpossiblePlan(f"A group enters at {entry:g}, which is not before its age of {age:g}.")


def _implied(values: Mapping[str, Any]) -> dict[str, int]:
    if "removals" in values:
        return {"r": len(values["removals"]), "n": len(values["removals"]) + sum(values["removals"])}
    groups = values.get("sizes") or values.get("units")
    return {"n": sum(groups)} if groups else {}


def scheme(name: str, values: Mapping[str, Any]) -> Scheme:
    """The scheme with checked settings. Its leaves all have one type, so that no value recompiles."""
    # Plain numbers and NumPy start no back end, so a driver takes none of the memory of its workers' GPUs.
    return jax.tree.map(
        lambda leaf: np.asarray(leaf, np.float64),
        inspect.unwrap(SCHEMES[name])(**values),
        is_leaf=lambda node: isinstance(node, tuple),
    )


def future(rule: Scheme | None, group: Any, sequence: Any, units: Any) -> tuple[str, int]:
    """What is predicted: "failure" with its group, new "units", or a record of the "new" or the "observed" sequence."""
    if units is not None:
        if group is not None or sequence is not None:
            raise InputError("future_units asks about a new sample, so it takes neither group nor sequence.")
        return "units", 0
    if not isinstance(rule, RecordScheme):
        if sequence is not None:
            raise InputError("sequence chooses among records, so it needs the scheme records.")
        return "failure", 0 if group is None else numbers.whole("group", group)
    if group is not None:
        raise InputError("Records have no censored groups. To choose what is predicted, use sequence.")
    if sequence not in (None, *SEQUENCES):
        raise unknown("sequence", sequence, SEQUENCES)
    if sequence == "observed" and len(rule.sizes) > 1:
        raise InputError("Pooled records have no one observed sequence to continue. Predict a new sequence.")
    return sequence or "new", 0
