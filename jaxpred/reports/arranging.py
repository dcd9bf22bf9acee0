"""Which keys go along a figure's horizontal axis, and which make its panels."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxpred.reports import labels


class Arrangement(NamedTuple):
    along: list[str]  # x, and the settings that move with it
    ticks: list[tuple[str, ...]]  # their values at each place on the axis
    positions: np.ndarray  # of those places
    numeric: bool  # whether the positions are the values of x
    places: pd.Series  # of each row, as an index into the ticks
    panels: list[tuple[str, pd.Index]]  # a title, and the rows
    across: int


def as_numbers(texts: Iterable[str]) -> np.ndarray | None:
    try:
        found = np.array([float(text) for text in texts])
    except ValueError:
        return None
    return found if np.isfinite(found).all() else None


def values(column: pd.Series) -> list[str]:
    """Numbers in order, and texts as the study has them."""
    found = list(column.unique())
    return found if as_numbers(found) is None else sorted(found, key=float)


def ranks(keys: pd.DataFrame) -> pd.DataFrame:
    """Each key's position among its `values`."""
    found = {name: pd.Index(values(keys[name])).get_indexer(pd.Index(keys[name])) for name in keys}
    return pd.DataFrame(found, index=keys.index)


def varying(keys: pd.DataFrame) -> list[str]:
    return [str(name) for name in keys if keys[name].nunique() > 1]


def count(keys: pd.DataFrame, names: Sequence[str]) -> int:
    """How many combinations of these keys there are."""
    return len(set(zip(*(keys[name].tolist() for name in names), strict=True))) if names else 1


def _fixes(keys: pd.DataFrame, first: str, second: str) -> bool:
    return count(keys, [first, second]) == count(keys, [first])


def along(keys: pd.DataFrame, x: str) -> list[str]:
    """`x` and the keys that are tied to it, whose panels would each hold one point or part of one line."""
    if keys[x].nunique() == 1:
        return [x]
    others = [name for name in varying(keys) if name != x]
    tied = [x, *(name for name in others if _fixes(keys, x, name) or _fixes(keys, name, x))]
    # Keys can fix x between them, as r and T do where each n has its own pairs of them.
    rest = [name for name in others if name not in tied]
    if rest and count(keys, rest) == count(keys, [*rest, *tied]):
        tied += [name for name in rest if count(keys, [x, name]) < count(keys, [x]) * count(keys, [name])]
    return tied


def bundles(keys: pd.DataFrame, names: Sequence[str]) -> list[list[str]]:
    """The names, with those that vary in step put together."""
    found: list[list[str]] = []
    for name in names:
        same = [own for own in found if _fixes(keys, own[0], name) and _fixes(keys, name, own[0])]
        if same:
            same[0].append(name)
        else:
            found.append([name])
    return found


def arrange(keys: pd.DataFrame, x: str) -> Arrangement:
    tied, order = along(keys, x), ranks(keys)
    places = order.groupby(tied).ngroup()
    ticks = list(keys.loc[places.drop_duplicates().sort_values().index, tied].itertuples(False, None))
    positions = as_numbers(tick[0] for tick in ticks)
    if positions is not None and len(set(positions)) < len(ticks):
        positions = None

    others = [name for name in varying(keys) if name not in tied]
    numbers = order.groupby(others).ngroup() if others else pd.Series(0, keys.index)
    panels = [(labels.place(rows[others].iloc[0].items()), rows.index) for _, rows in keys.groupby(numbers)]
    last = count(keys, bundles(keys, others)[-1]) if others else 1
    return Arrangement(
        along=tied,
        ticks=ticks,
        positions=np.arange(len(ticks), dtype=float) if positions is None else positions,
        numeric=positions is not None,
        places=places,
        panels=panels,
        across=_across(len(panels), last),
    )


def _across(panels: int, last: int) -> int:
    """Where it can be, a column of panels has one value of the key that changes fastest, which has `last`."""
    if last == 2 and panels % 4 == 0 and panels > 4:
        return 4
    if 2 <= last <= 5 and panels % last == 0:
        return last
    return math.ceil(panels / math.ceil(panels / 4))
