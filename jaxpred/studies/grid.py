"""The grid of a study: every list is an axis, and the lists of one [[together]] table are one axis."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from jaxpred.errors import InputError, unknown
from jaxpred.specs.schemes import LIST_SETTINGS, REPEAT

MAX_CELLS = 100_000

Place = tuple[str, str]  # a table's name, and a key in it


def expand(
    tables: Mapping[str, Mapping[str, Any]], together: Sequence[Mapping[str, Any]], owners: Mapping[str, str]
) -> list[dict[str, dict[str, Any]]]:
    """Each table's values for each cell. `owners` names the table that each key belongs to."""
    groups = [
        {(table, key): value} for table in tables for key, value in tables[table].items() if key != "name"
    ]
    for group in together:
        for key in group:
            if key not in owners:
                raise unknown("key in [[together]]:", key, owners)
        groups.append({(owners[key], key): value for key, value in group.items()})
    places = [place for group in groups for place in group]
    if twice := [key for table, key in places if places.count((table, key)) > 1]:
        raise InputError(f"{twice[0]} is given twice. Keep it in [[together]] or in its own table, not both.")
    axes = [_axis(group) for group in groups if group]
    if (size := math.prod(map(len, axes))) > MAX_CELLS:
        raise InputError(f"The grid has {size:,} cells, over the limit of {MAX_CELLS:,}. Split the study.")
    points = ({place: value for part in choice for place, value in part.items()} for choice in product(*axes))
    return [
        {table: {key: x for (own, key), x in point.items() if own == table} for table in tables}
        for point in points
    ]


def _axis(group: dict[Place, Any]) -> list[dict[Place, Any]]:
    lists = {place: _values(place[1], value) for place, value in group.items()}
    lengths = {key: len(values) for (_, key), values in lists.items()}
    if 0 in lengths.values():
        raise InputError(
            f"The list for {min(lengths, key=lengths.__getitem__)} is empty; give at least one value."
        )
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{key} has {length}" for key, length in lengths.items())
        raise InputError(f"Lists in one [[together]] table must be equally long, but {found}.")
    return [dict(zip(lists, point, strict=True)) for point in zip(*lists.values(), strict=True)]


def _values(key: str, value: Any) -> list[Any]:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(value, list | tuple | range):
        return [value]
    return [value] if key in LIST_SETTINGS and _is_one_list(value) else list(value)


def _is_one_list(items: Sequence[Any]) -> bool:
    """Numbers are one list, even with runs such as "0*9" among them. Lists and texts alone are an axis."""
    others = [item for item in items if isinstance(item, list | tuple | str)]
    runs = all(isinstance(item, str) and REPEAT.search(item) and "," not in item for item in others)
    return not others or (runs and len(others) < len(items))
