"""Repair histories, in which one unit fails again and again. Their rows are not the lifetimes of separate units."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxpred.errors import InputError
from jaxpred.io import vocabulary
from jaxpred.io.decoding.sheets import Cell, Sheet, shown
from jaxpred.io.layout.layouts import Layout

# These name single units, but also kinds of them, as when two systems are compared.
_SYSTEMS = (
    "system|vehicle|car|truck|bus|aircraft|plane|machine|equipment|engine|pump|compressor|turbine|generator"
)
_THINGS = f"{_SYSTEMS}|motor|device|component|item"
_NUMBERED = r"( ?(no|nr|num|number|name|label))?"
_SYSTEM = re.compile(rf"({_SYSTEMS}){_NUMBERED}")
_THING = re.compile(rf"({_THINGS}){_NUMBERED}")
_UNIT = re.compile(rf"unit{_NUMBERED}")
_IDENTITY = re.compile(
    rf"(({_THINGS}|unit|asset|subject|patient) ?)?(id|tag|serial){_NUMBERED}|(asset|subject|patient){_NUMBERED}"
    r"|s ?n|vin"
)
_GROUP = re.compile(
    r"\b(group|grp|lot|batch|site|plant|line|model|type|class|design|material|supplier|vendor|region|fleet|test"
    r"|sample|series|run|rig|arm|treatment|temp\w*|volt\w*|kv|load|stress|level|position|part|eye|side|condition|location)\b"
)
_NO_LABEL = {"", "unknown", *vocabulary.MISSING_WORDS}
_NOTE = re.compile(r"\b(note|comment|remark)")
_REPAIR = re.compile(r"\b(repair|replace|recurr|overhaul)")
_GAP = re.compile(r"\b(between|since (last|prev\w*|repair)|gaps?|m?tbf|inter ?(arrival|failure|val)s?)\b")


class _Events(NamedTuple):
    """One entry for each unit that was read, in the order of the rows."""

    rows: np.ndarray
    times: np.ndarray
    failed: np.ndarray
    ended: np.ndarray  # censored by the end of observation, and not by another failure mode
    repaired: bool  # the status or the name of the times speaks of repairs


def refuse_histories(
    sheet: Sheet, found: Layout, times: np.ndarray, failed: np.ndarray, rows: np.ndarray
) -> list[str]:
    """Where labels come again that may be those of groups, there is a note in place of a refusal."""
    if found.label is not None:
        _refuse_repeats(sheet, found.label)
        return []
    used = {index for job, index in vars(found).items() if job != "split"}
    others = [index for index in range(max(len(sheet.header), len(sheet.rows[0]))) if index not in used]
    assert found.time is not None
    if not others or not len(times) or _GAP.search(_name(sheet, found.time)):
        return []
    events, notes = _events(sheet, found, times, failed, rows), []
    for column in others:
        if _may_be_labels(sheet, column, events):
            again = _repeat(sheet, column, [own for own in others if own != column], found, events)
            if again is not None:
                raise _refusal(sheet, column, *again)
            if _names_units(_name(sheet, column)) and column != found.split:
                notes.append(
                    f"labels in {sheet.name(column)} come again, and each row is taken for other units"
                )
    return notes


def _refuse_repeats(sheet: Sheet, column: int) -> None:
    first: dict[Cell, int] = {}
    for row, cell in enumerate(sheet.column(column)):
        if cell != "" and first.setdefault(cell, row) != row:
            raise _refusal(sheet, column, first[cell], row)


def _names_units(name: str) -> bool:
    return any(pattern.fullmatch(name) for pattern in (_IDENTITY, _UNIT, _THING))


def _name(sheet: Sheet, column: int) -> str:
    return vocabulary.plain(sheet.heading(column))


def _numbered(cells: Iterable[Any]) -> np.ndarray:
    """Each value as its place among the different ones, in the order in which they first appear."""
    places: dict[Any, int] = {}
    return np.array([places.setdefault(cell, len(places)) for cell in cells])


def _events(sheet: Sheet, found: Layout, times: np.ndarray, failed: np.ndarray, rows: np.ndarray) -> _Events:
    order = np.argsort(rows, kind="stable")
    rows, times, failed = rows[order], times[order], failed[order]
    ended, words = ~failed, [_name(sheet, found.time or 0)]
    if found.status is not None:
        cells = sheet.column(found.status)
        statuses = _numbered(cells)[rows]
        ended = ended & (statuses == statuses[np.argmax(np.where(failed, -1, times))])
        words += [vocabulary.plain(str(cell)) for cell in {sheet.heading(found.status), *cells}]
    return _Events(rows, times, failed, ended, any(map(_REPAIR.search, words)))


def _may_be_labels(sheet: Sheet, column: int, events: _Events) -> bool:
    """A quick look, which spares most columns the sorting."""
    name, cells = _name(sheet, column), [cell for cell in sheet.column(column) if cell != ""]
    labels = len(set(cells))
    if labels == len(cells) or (labels == 1 and not events.repaired):
        return False
    if _names_units(name):
        return True
    known = any(pattern.search(name) for pattern in (_GROUP, _NOTE, vocabulary.COVARIATE))
    return labels == events.ended.sum() and not known


def _repeat(
    sheet: Sheet, column: int, others: list[int], found: Layout, events: _Events
) -> tuple[int, int] | None:
    """The rows of a unit's failure and of a later event of its own, if the column labels units that have such."""
    cells = sheet.column(column)
    groups = [sheet.column(own) for own in others if own == found.split or _is_group(sheet, own)]
    keys = _numbered(zip(cells, *groups, strict=True))[events.rows]
    blanks = {cell for cell in set(cells) if vocabulary.plain(str(cell)) in _NO_LABEL}
    labelled = np.flatnonzero([cells[row] not in blanks for row in events.rows])
    order = labelled[np.argsort(keys[labelled], kind="stable")]
    same = keys[order][1:] == keys[order][:-1]
    earlier, later = order[:-1][same], order[1:][same]
    steps = events.times[later] - events.times[earlier]
    if not steps.any():
        return None
    ordered = ((steps >= 0).all() or (steps <= 0).all()) and column != found.split
    if not _is_history(_name(sheet, column), keys, ordered, cells, events):
        return None
    first = np.flatnonzero(steps)[0]
    return int(events.rows[earlier[first]]), int(events.rows[later[first]])


def _is_group(sheet: Sheet, column: int) -> bool:
    """Whether units may be numbered afresh for each of its values: it has a group's name, or comes in blocks."""
    numbers = _numbered(sheet.column(column))
    blocks = (np.diff(numbers) >= 0).all() and np.bincount(numbers).min() > 1
    name = _name(sheet, column)
    return bool(blocks or (_GROUP.search(name) and not re.search(r"\b(fail|repair|event|fault)", name)))


def _is_history(name: str, keys: np.ndarray, ordered: bool, cells: Sequence[Cell], events: _Events) -> bool:
    """The vaguer the name, the more the rows must show. `ordered` is whether each label's times run one way."""
    keys = np.unique(keys, return_inverse=True)[1]
    sizes, ends, latest = np.bincount(keys), np.bincount(keys, events.ended), np.zeros(keys.max() + 1)
    np.maximum.at(latest, keys, events.times)
    # A unit leaves sight once, after its failures. A group's survivors are many, or leave at any time.
    single = ends.max() <= 1 and (events.times == latest[keys])[events.ended].all()
    closed = single and ends.min() == 1
    # Rows in no order are times between failures, and 1, 2, 3, 1, 2, 3 numbers the units of two groups.
    ordered = ordered and (events.repaired or not _restarts(cells))
    if _IDENTITY.fullmatch(name):
        return bool(closed or ordered)
    if events.repaired:
        return bool(closed or (ordered and (_UNIT.fullmatch(name) or (single and _THING.fullmatch(name)))))
    ordered = bool(ordered and single and np.diff(events.rows).all())  # a row with a count is several units
    if _UNIT.fullmatch(name):
        return bool(closed or ordered)
    # A planned comparison has few groups of one size, and in a sorted file every label's times rise.
    uneven = len(sizes) > 2 and sizes.min() < sizes.max()
    if _SYSTEM.fullmatch(name) and ordered and uneven and (np.diff(events.times) < 0).any():
        return True
    return bool(closed and sizes.max() > 2 and (uneven or _SYSTEM.fullmatch(name)))


def _restarts(cells: Sequence[Cell]) -> bool:
    numbers = _numbered(cells)
    starts = np.flatnonzero(numbers == 0)
    runs = np.diff(starts, append=len(numbers))
    return bool(runs.min() > 1 and np.array_equal(numbers, np.arange(len(numbers)) - np.repeat(starts, runs)))


def _refusal(sheet: Sheet, column: int, first: int, again: int) -> InputError:
    return sheet.fault(
        again,
        f"{shown(sheet.rows[again][column])} in {sheet.name(column)} comes again after "
        f"{sheet.unit.lower()} {sheet.lines[first]}. That suggests repeated (recurrent) "
        "failures of one unit, and jaxpred takes each row for a unit of its own. Keep each unit's first failure, "
        "or its last row if it has none. Or, if a repair makes it as good as new, give the times since the last "
        f"repair, in a column named time between failures. If {sheet.name(column)} labels no single units, "
        "give --label-column none.",
    )
