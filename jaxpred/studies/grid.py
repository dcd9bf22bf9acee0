"""The grid of a study: every list is an axis, and the lists of one [[together]] table are one axis."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import product
from typing import Any, TypeVar

import numpy as np

from jaxpred.errors import ImpossiblePlan, InputError, unknown
from jaxpred.specs.numbers import REPEAT
from jaxpred.specs.schemes import list_settings
from jaxpred.studies.study_file import StudyFile, plain

MAX_CELLS = 100_000
_NAMED = 6  # reasons for skipping, in a note

T = TypeVar("T")

Place = tuple[str, str]  # a table's name, and a key in it
Point = dict[str, dict[str, Any]]
"""One cell's values, by table: "family", "scheme", "constants", and one for each loss that varies."""


def points(study: StudyFile) -> list[Point]:
    owners = {key: ("scheme", key) for key in study.scheme_keys}
    owners |= {column: (table, key) for table, own in study.columns.items() for key, column in own.items()}
    names = {column: name for name, column in study.columns["family"].items()}
    tables = {
        "family": {names.get(key, key): x for key, x in study.family.items() if key != "name"},
        "scheme": {key: x for key, x in study.scheme.items() if key != "name"},
        "constants": {key: plain(x) for key, x in study.constants.items() if key in study.constant_numbers},
    }
    tables |= {key: {key: x} for key, x in study.loss_axes.items()}
    return expand(
        tables, study.together, owners, [("scheme", key) for key in list_settings(study.scheme_name)]
    )


def possible(make: Callable[[Point], T], every: Sequence[Point]) -> tuple[list[T], dict[str, int]]:
    """What is made of the points that can be, and for each reason the number of those that cannot."""
    made, reasons = [], {}
    for point in every:
        try:
            made.append(make(point))
        except ImpossiblePlan as fault:
            reasons[repr(point)] = str(fault)  # a value that is listed twice is one cell
    if not made:
        raise ImpossiblePlan(next(iter(reasons.values())))
    return made, dict(Counter(reasons.values()))


def skips(skipped: Mapping[str, int], kept: int) -> str:
    """Empty if there are none.

    >>> skips({"r = 6 exceeds n = 5: a test cannot see more failures than it has units.": 2}, 6)
    "2 of the grid's 8 cells, which cannot be (r = 6 exceeds n = 5)"
    """
    count, reasons = sum(skipped.values()), [own.partition(": ")[0].rstrip(".") for own in skipped]
    named = "; ".join(reasons[:_NAMED] + ["and others"] * (len(reasons) > _NAMED))
    return f"{count:,} of the grid's {count + kept:,} cells, which cannot be ({named})" * bool(count)


def expand(
    tables: Mapping[str, Mapping[str, Any]],
    together: Sequence[Mapping[str, Any]],
    owners: Mapping[str, Place],
    listed: Collection[Place] = (),
) -> list[Point]:
    """Each table's values for each cell.

    `owners` has the place of each key that `together` can have. At the `listed` places, one value is a list.
    """
    groups = [{(table, key): value} for table in tables for key, value in tables[table].items()]
    for group in together:
        for key in group:
            if key not in owners:
                raise unknown("key in [[together]]:", key, owners)
        groups.append({owners[key]: value for key, value in group.items()})
    places = [place for group in groups for place in group]
    if twice := [key for table, key in places if places.count((table, key)) > 1]:
        raise InputError(f"{twice[0]} is given twice. Keep it in [[together]] or in its own table, not both.")
    axes = [_axis(group, listed) for group in groups if group]
    if (size := math.prod(map(len, axes))) > MAX_CELLS:
        raise InputError(f"The grid has {size:,} cells, over the limit of {MAX_CELLS:,}. Split the study.")
    points = ({place: value for part in choice for place, value in part.items()} for choice in product(*axes))
    return [
        {table: {key: x for (own, key), x in point.items() if own == table} for table in tables}
        for point in points
    ]


def _axis(group: dict[Place, Any], listed: Collection[Place]) -> list[dict[Place, Any]]:
    lists = {place: _values(value, place in listed) for place, value in group.items()}
    lengths = {key: len(values) for (_, key), values in lists.items()}
    if 0 in lengths.values():
        raise InputError(
            f"The list for {min(lengths, key=lengths.__getitem__)} is empty; give at least one value."
        )
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{key} has {length}" for key, length in lengths.items())
        raise InputError(f"Lists in one [[together]] table must be equally long, but {found}.")
    return [dict(zip(lists, point, strict=True)) for point in zip(*lists.values(), strict=True)]


def _values(value: Any, is_list: bool) -> list[Any]:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(value, list | tuple | range):
        return [value]
    return [value] if is_list and _is_one_list(value) else list(value)


def _is_one_list(items: Sequence[Any]) -> bool:
    """Numbers are one list, even with runs such as "0*9" among them. Lists and texts alone are an axis."""
    others = [item for item in items if isinstance(item, list | tuple | str | Mapping)]
    runs = all(isinstance(item, str) and REPEAT.search(item) and "," not in item for item in others)
    return not others or (runs and len(others) < len(items))
