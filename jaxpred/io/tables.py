"""From a sheet to lifetimes."""

import math
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from jaxpred.errors import InputError
from jaxpred.io.decoding import numerals
from jaxpred.io.decoding.sheets import Cell, Sheet, shown
from jaxpred.io.layout import gaps, leftovers, repairs, statuses
from jaxpred.io.layout.layouts import Layout, Picks, layout
from jaxpred.io.lifetimes import Lifetimes, check_units
from jaxpred.io.vocabulary import SUMMARY_WORDS, plain

MAX_PARTS = 1000


def lifetimes_of(
    sheet: Sheet, picks: Picks, failure_code: Any, decimal: str | None, titles: int = 0
) -> Lifetimes:
    if not sheet.rows:
        return Lifetimes(np.zeros(0), np.zeros(0, bool), sheet.source)
    _check_rows(sheet)
    found = layout(sheet, picks, failure_code)
    if failure_code is not None and found.status is None:
        raise InputError(
            f"A failure code is given, but no column of {sheet.source} holds a status. Pick one with --status-column."
        )
    parts = None
    if found.time is None:
        times, failed, notes = _listed(sheet, decimal)
    else:
        times, failed, rows, notes = _tabled(sheet, found, failure_code, decimal)
        if picks.label != "none":
            notes += repairs.refuse_histories(sheet, found, times, failed, rows)
        if found.split is not None:
            parts = _parts(sheet, found.split, rows)
            notes.append(f"split by {sheet.name(found.split)}")
    leftovers.check_at_risk(sheet, len(times))
    notes += _muted_note(sheet, found)
    notes += [f"{titles} title row{'s' * (titles > 1)} left out"] * bool(titles)
    return Lifetimes(times, failed, sheet.source + (f" ({'; '.join(notes)})" if notes else ""), parts)


def _parts(sheet: Sheet, column: int, rows: np.ndarray) -> tuple[tuple[str, ...], np.ndarray]:
    """The names of the parts, and the place among them of the unit from each of these rows."""
    labels = [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in sheet.column(column)]
    if "" in labels:
        raise sheet.fault(
            labels.index(""), f"{sheet.name(column)} is blank, so the row is in no part. Fill it in."
        )
    places = {name: place for place, name in enumerate(dict.fromkeys(labels))}
    if len(places) > MAX_PARTS:
        raise InputError(
            f"{sheet.name(column)} would make {len(places):,} parts, over the limit of {MAX_PARTS:,}."
        )
    return tuple(places), np.array([places[name] for name in labels])[rows]


def _check_rows(sheet: Sheet) -> None:
    for index in range(max(len(sheet.rows) - 5, 0), len(sheet.rows)):
        row = sheet.rows[index][:100]
        for place, cell in enumerate(row):
            # Between two numbers, the word labels a figure that is kept beside the data.
            if plain(str(cell)) in SUMMARY_WORDS and not (
                any(map(numerals.is_number, row[:place])) and any(map(numerals.is_number, row[place:]))
            ):
                raise sheet.fault(index, f"{shown(cell)} marks a summary, not a unit. Remove that row.")
    if sheet.header and sheet.separator and not sheet.even:
        # A stray separator, or a blank between spaces, would move values into the wrong columns.
        width, loose = len(sheet.header), sheet.separator == " "
        for index, row in enumerate(sheet.rows):
            if len(row) > width or (loose and len(row) < width):
                raise sheet.fault(
                    index,
                    f"there are {len(row)} cells under a header of {width}. Give each column one name and one value, "
                    "and put quotes round a value that holds the separator.",
                )


def _muted_note(sheet: Sheet, found: Layout) -> list[str]:
    """Before a time or a count, # comments the row out. In a column of labels, #2 may as well be a label."""
    used = [index for index in vars(found).values() if index is not None]
    width = max(len(sheet.header), *map(len, sheet.rows)) if sheet.muted else 0
    rows = [(line, row) for line, row in sheet.muted if " " not in str(row[0])]
    rows = [(line, row) for line, row in rows if not used or max(used) < len(row) <= width]
    for line, row in rows:
        if found.time is not None and 0 not in used and numerals.is_number(row[found.time]):
            raise InputError(
                f"Line {line} of {sheet.source}: {shown(row[0])} may label a unit, or comment its row out. "
                "Remove the # to read the row, or put a space after it to leave the row out."
            )
    return [f"{len(rows)} row{'s' * (len(rows) > 1)} commented out"] * bool(rows)


def _check_total(sheet: Sheet, times: np.ndarray) -> None:
    """A sum under the times often has no label, and would pass for the longest life."""
    filled = [sum(cell != "" for cell in row) for row in sheet.rows[-3:]]
    if len(times) > 3 and filled[-1] < min(filled[:-1]) and math.isclose(times[-1], sum(times[:-1].tolist())):
        raise sheet.fault(
            len(times) - 1, "the time is the sum of those above it, not a unit. Remove that row."
        )


def _listed(sheet: Sheet, decimal: str | None) -> tuple[np.ndarray, np.ndarray, list[str]]:
    cells, rows = sheet.cells()
    if (
        len(sheet.rows) == 1
        and sheet.separator in (",", ";")
        and "" in sheet.rows[0][sheet.rows[0].index(cells[0]) :]
    ):
        raise sheet.fault(0, "a time is missing between two separators. Fill it in, or close the gap.")
    decimal = decimal or numerals.decimal_mark(sheet, cells)
    times, marked = numerals.parse(cells, decimal, lambda index, text: sheet.fault(rows[index], text))
    return times, ~marked, ["every cell is a time", *_comma_note(decimal, cells)]


def _comma_note(decimal: str, cells: Sequence[Cell]) -> list[str]:
    return ["decimal comma"] * (decimal == "," and any("," in str(cell) for cell in cells))


def _tabled(
    sheet: Sheet, found: Layout, failure_code: Any, decimal: str | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[str]]:
    """For each unit its time, whether it failed, and its row; and notes on how they were read."""
    assert found.time is not None
    cells = {
        i: sheet.column(i) for i in (found.time, found.count, found.censored, found.removals) if i is not None
    }
    mark = decimal or numerals.decimal_mark(sheet, chain(*cells.values()))

    def values(column: int, rows: Sequence[int] = range(len(sheet.rows))) -> tuple[np.ndarray, np.ndarray]:
        where = f"in {sheet.name(column)}, " * (len(sheet.rows[0]) > 1 or len(sheet.header) > 1)
        own = [cells[column][row] for row in rows]
        return numerals.parse(own, mark, lambda index, text: sheet.fault(rows[index], where + text))

    def counts(column: int, rows: Sequence[int] = range(len(sheet.rows))) -> np.ndarray:
        whole = np.zeros(len(sheet.rows))
        whole[rows] = values(column, rows)[0]
        for row in np.flatnonzero(whole % 1)[:1].tolist():
            raise sheet.fault(
                row, f"the count {shown(cells[column][row])} in {sheet.name(column)} is not a whole number."
            )
        return whole

    def numbers(column: int) -> np.ndarray:
        gaps.check_counts(sheet, column)
        return counts(column, gaps.filled(cells[column]))

    notes, repeats = (
        [f"times in {sheet.name(found.time)}"] * (len(sheet.rows[0]) > 1 or bool(sheet.header)),
        None,
    )
    homes = np.arange(len(sheet.rows))
    if found.censored is None:
        times, marked = values(found.time)
        failed = ~marked
        _check_total(sheet, times)
        if found.status is not None:
            failed, how = statuses.failed(sheet, found.status, failure_code)
            notes.append(how)
            for row in np.flatnonzero(failed & marked)[:1].tolist():
                raise sheet.fault(
                    row, "the time is marked as censored, but the status says that the unit failed."
                )
        if found.count is not None:
            repeats = counts(found.count)
            if found.status is not None:
                gaps.check_zeros(sheet, found.count, repeats, times, failed)
            notes.append(f"counts in {sheet.name(found.count)}")
        if found.removals is not None:
            removed = numbers(found.removals)
            for row in np.flatnonzero(~failed & (removed > 0))[:1].tolist():
                raise sheet.fault(
                    row,
                    f"it is not clear whether {sheet.name(found.removals)} includes this censored unit. "
                    "Give each row one time, a status and a count.",
                )
            repeats = np.append(np.ones(len(times)) if repeats is None else repeats, removed)
            times, failed = np.tile(times, 2), np.append(failed, np.zeros(len(times), bool))
            homes = np.tile(homes, 2)
            notes.append(f"numbers withdrawn at each failure in {sheet.name(found.removals)}")
    elif found.count is None:
        gaps.check_times(sheet, found.time, found.censored)
        filled = {column: gaps.filled(cells[column]) for column in (found.time, found.censored)}
        (first, marked), (second, _) = (values(*own) for own in filled.items())
        homes = np.concatenate(list(filled.values())).astype(int)
        times, failed = np.append(first, second), np.append(~marked, np.zeros(len(second), bool))
        notes = [
            f"failure times in {sheet.name(found.time)}",
            f"censored times in {sheet.name(found.censored)}",
        ]
    else:
        times, failed = np.tile(values(found.time)[0], 2), np.repeat([True, False], len(sheet.rows))
        homes = np.tile(homes, 2)
        repeats = np.concatenate([numbers(column) for column in (found.count, found.censored)])
        notes += [
            f"numbers failed in {sheet.name(found.count)}",
            f"numbers censored in {sheet.name(found.censored)}",
        ]
    if repeats is not None:
        check_units(repeats.sum())
        times, failed, homes = (np.repeat(own, repeats.astype(int)) for own in (times, failed, homes))
        empty = int(np.sum(np.bincount(homes, minlength=len(sheet.rows)) == 0))
        notes += [f"{empty:,} row{'s' * (empty > 1)} with a count of 0 left out"] * bool(empty)
    unused = [
        shown(heading)
        for index, heading in enumerate(sheet.header)
        if heading and index not in vars(found).values()
    ]
    notes += [f"not used: {', '.join(unused[:8])}{', ...' * (len(unused) > 8)}"] * bool(unused)
    return times, failed, homes, notes + _comma_note(mark, cells[found.time])
