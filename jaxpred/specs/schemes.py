"""Schemes and their settings."""

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping
from itertools import groupby
from numbers import Integral
from typing import Any

import jax
import numpy as np

from jaxpred.errors import ImpossiblePlan, InputError, unknown
from jaxpred.schemes import SCHEMES, Censoring, RecordScheme, Scheme
from jaxpred.schemes.rules import Rule
from jaxpred.specs import numbers, own_schemes

MAX_POOLED = 1000
MAX_INSPECTIONS = 1000
TIMES = ("T", "T1", "T2")
SEQUENCES = ("new", "observed")

Name = str | Rule
"""That of a built-in scheme, or a user's rule."""


def _time(name: str, value: Any) -> float:
    return numbers.number(name, value, lower=0)


def _removals(name: str, value: Any) -> tuple[int, ...]:
    if isinstance(value, Mapping):
        raise InputError(
            "Here removals must be one plan, such as 0,0,3. To choose among all plans, use jaxpred optimize."
        )
    if not (plan := numbers.with_runs(name, value)):
        raise InputError("removals needs one number for each failure, such as 0,0,3.")
    for own, _ in groupby(plan):
        numbers.whole("A removal", own, lower=0)
    numbers.whole("The sum of the failures and the removals", len(plan) + sum(plan))
    return tuple(map(int, plan))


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
    ("T1", "T2", "T1 is the earlier time limit, and T2 the later"),
]


def named(value: Any) -> Name:
    """From a name, or from what `define_scheme` returned."""
    found = own_schemes.DEFINED.get(value, value) if isinstance(value, str) else value
    if isinstance(found, Rule):
        return own_schemes.as_it_is(found)
    if callable(value):
        raise InputError(
            f"To use {getattr(value, '__name__', 'a function')} as a scheme, pass it to define_scheme first."
        )
    if not isinstance(value, str) or value not in SCHEMES:
        error = unknown("scheme", value, [*SCHEMES, *own_schemes.DEFINED])
        raise InputError(f"{error} The command knows a scheme of your own from --with.")
    return value


def setting_names(name: Name) -> list[str]:
    return (
        ["n", *name.examples] if isinstance(name, Rule) else list(inspect.signature(SCHEMES[name]).parameters)
    )


def list_settings(name: Name) -> tuple[str, ...]:
    if isinstance(name, Rule):
        return tuple(key for key, x in name.examples.items() if isinstance(x, tuple))
    return LIST_SETTINGS


def counts(name: Name, key: str, ends: Iterable[Any]) -> bool:
    """Whether a setting that ranges between these ends is a whole number. A user's own is, if they are written so."""
    if isinstance(name, Rule) and key not in ("n", *TIMES):
        return all(isinstance(x, Integral) for x in ends)
    return key not in (*TIMES, *TIME_LISTS)


def with_one_group() -> list[str]:
    """The schemes that censor all survivors at the stop."""
    censoring = [
        name for name, build in SCHEMES.items() if inspect.signature(build).return_annotation is Censoring
    ]
    return [name for name in censoring if "removals" not in setting_names(name)]


def settings(name: Name, given: Mapping[str, Any]) -> dict[str, Any]:
    """The settings of a scheme, each checked alone and against the others."""
    if isinstance(name, Rule):
        return _own_settings(name, given)
    wanted = setting_names(name)
    for key in given:
        if key not in SETTINGS:
            raise unknown(f"setting of the {name} scheme:", key, wanted)
    _require(name, (*given, *_OPTIONAL))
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
    _check_order(known, _ORDERED)
    if "group_size" in known:
        numbers.whole("The members of all groups", known["n"] * known["group_size"])
    return values


def _own_settings(rule: Rule, given: Mapping[str, Any]) -> dict[str, Any]:
    """Only its author knows what they mean, but `removals` and `r` are taken to be what they are everywhere else."""
    wanted, lists, values = setting_names(rule), list_settings(rule), own_schemes.optional(rule)
    for key, x in given.items():
        if key not in wanted:
            raise unknown(f"setting of the {rule} scheme:", key, wanted)
        values[key] = numbers.whole(key, x) if key == "n" else own_schemes.setting(key, x, key in lists)
    if "n" not in values and "removals" in lists and "removals" in values:
        values["n"] = _implied({"removals": _removals("removals", values["removals"])})["n"]
    _require(rule, values)
    if "r" not in lists:
        _check_order(values, _ORDERED[:1])
    own_schemes.check(rule, values)
    return {key: values[key] for key in wanted}


def _require(name: Name, given: Collection[str]) -> None:
    if missing := [key for key in setting_names(name) if key not in given]:
        raise InputError(f"The {name} scheme needs a value for {' and '.join(missing)}.")


def _check_order(known: Mapping[str, Any], pairs: Iterable[tuple[str, str, str]]) -> None:
    for lower, upper, reason in pairs:
        if lower in known and known[lower] > known[upper]:
            raise ImpossiblePlan(f"{lower} = {known[lower]:g} exceeds {upper} = {known[upper]:g}: {reason}.")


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


def scheme(name: Name, values: Mapping[str, Any]) -> Scheme:
    """The scheme with checked settings. Its leaves all have one type, so that no value recompiles."""
    # Plain numbers and NumPy start no back end, so a driver takes none of the memory of its workers' GPUs.
    return jax.tree.map(
        lambda leaf: np.asarray(leaf, np.float64),
        (name if isinstance(name, Rule) else inspect.unwrap(SCHEMES[name]))(**values),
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
