"""From a sheet to lifetimes."""

import math
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from jaxpred.errors import InputError
from jaxpred.io import ages, inspections
from jaxpred.io.ages import Ages, Calendar
from jaxpred.io.decoding import numerals
from jaxpred.io.decoding.sheets import Cell, Sheet, shown
from jaxpred.io.layout import gaps, leftovers, repairs
from jaxpred.io.layout.layouts import Layout, Picks, layout
from jaxpred.io.lifetimes import Lifetimes, check_entries, check_units
from jaxpred.io.vocabulary import SUMMARY_WORDS, plain

MAX_PARTS = 1000


def lifetimes_of(
    sheet: Sheet,
    picks: Picks,
    failure_code: Any,
    decimal: str | None,
    calendar: Calendar,
    inspected: str | None,
    titles: int = 0,
) -> Lifetimes:
    if not sheet.rows:
        return Lifetimes(np.zeros(0), np.zeros(0, bool), sheet.source)
    _check_rows(sheet)
    found = layout(sheet, picks, failure_code, calendar != Calendar())
    if failure_code is not None and found.status is None:
        raise InputError(
            f"A failure code is given, but no column of {sheet.source} holds a status. Pick one with --status-column."
        )
    if calendar != Calendar() and found.start is None:
        raise InputError(
            f"--as-of, --unit and --date-order are for dates, but none of {sheet.source} are read. "
            "Pick them with --start-column and --end-column."
        )
    parts = None
    if found.time is None:
        units, notes = _listed(sheet, decimal)
        if inspected:
            raise InputError("--inspections is for a table. Pick its column of times with --time-column.")
    else:
        names, places = ((), np.zeros(len(sheet.rows))) if found.split is None else _parts(sheet, found.split)
        units, rows, notes = _tabled(sheet, found, failure_code, decimal, calendar, inspected, places)
        if picks.label != "none":
            notes += repairs.refuse_histories(sheet, found, units.times, units.failed, rows)
        if found.split is not None:
            parts = names, places[rows]
            notes.append(f"split by {sheet.name(found.split)}")
    leftovers.check_at_risk(sheet, len(units.times))
    notes += _muted_note(sheet, found)
    notes += [f"{titles} title row{'s' * (titles > 1)} left out"] * bool(titles)
    source = sheet.source + (f" ({'; '.join(notes)})" if notes else "")
    return Lifetimes(units.times, units.failed, source, parts, units.last_working, units.entry)


def _parts(sheet: Sheet, column: int) -> tuple[tuple[str, ...], np.ndarray]:
    """The names of the parts, and the place among them of each row."""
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
    return tuple(places), np.array([places[name] for name in labels])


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


def _listed(sheet: Sheet, decimal: str | None) -> tuple[Ages, list[str]]:
    cells, rows = sheet.cells()
    if (
        len(sheet.rows) == 1
        and sheet.separator in (",", ";")
        and "" in sheet.rows[0][sheet.rows[0].index(cells[0]) :]
    ):
        raise sheet.fault(0, "a time is missing between two separators. Fill it in, or close the gap.")
    decimal = decimal or numerals.decimal_mark(sheet, cells)
    found = ages.of_cells(cells, decimal, lambda index, text: sheet.fault(rows[index], text))
    return found, ["every cell is a time", *_comma_note(decimal, cells)]


def _comma_note(decimal: str, cells: Sequence[Cell]) -> list[str]:
    return ["decimal comma"] * (decimal == "," and any("," in str(cell) for cell in cells))


def _tabled(
    sheet: Sheet,
    found: Layout,
    failure_code: Any,
    decimal: str | None,
    calendar: Calendar,
    inspected: str | None,
    parts: np.ndarray,
) -> tuple[Ages, np.ndarray, list[str]]:
    """Each unit's ages and its row, and notes on how they were read."""
    assert found.time is not None
    numbers = ("time", "count", "censored", "removals", "lower", "entry", "inspected")
    cells = {i: sheet.column(i) for job in numbers if (i := getattr(found, job)) is not None}
    mark = decimal or numerals.decimal_mark(sheet, chain(*cells.values()))
    if found.censored is not None and found.count is None:
        units, rows, notes = _two_lists(sheet, found, mark, inspected)
    else:
        units, notes = ages.of_rows(sheet, found, failure_code, mark, calendar)
        if (found.censored, found.lower, found.start, found.inspected) == (None,) * 4:
            _check_total(sheet, units.times)
        counts, survivors, how = _numbers_of_units(sheet, found, mark, units)
        table = inspections.Table(units.times, counts, survivors, parts)
        lower, survivors, kind = inspections.read(sheet, found, table, units.last_working, inspected)
        check_entries(units.entry, np.where(units.failed, lower, units.times), units.times, sheet.fault)
        units, rows = _each_unit(units._replace(last_working=lower), counts, survivors)
        empty = 0 if kind else int(np.sum(counts + survivors == 0))
        notes += [
            *how,
            *kind,
            *[f"{empty:,} row{'s' * (empty > 1)} with a count of 0 left out"] * bool(empty),
        ]
    unused = [
        shown(heading)
        for index, heading in enumerate(sheet.header)
        if heading and index not in vars(found).values()
    ]
    notes += [f"not used: {', '.join(unused[:8])}{', ...' * (len(unused) > 8)}"] * bool(unused)
    return units, rows, notes + _comma_note(mark, cells[found.time])


def _counts(sheet: Sheet, column: int, mark: str, gapped: bool = False) -> np.ndarray:
    """If `gapped`, a blank is no units."""
    cells, whole = sheet.column(column), np.zeros(len(sheet.rows))
    if gapped:
        gaps.check_counts(sheet, column)
    rows: Sequence[int] = gaps.filled(cells) if gapped else range(len(cells))
    fault = sheet.fault_in(column)
    whole[rows] = numerals.parse([cells[row] for row in rows], mark, lambda i, text: fault(rows[i], text))[0]
    for row in np.flatnonzero(whole % 1)[:1].tolist():
        raise sheet.fault(
            row, f"the count {shown(cells[row])} in {sheet.name(column)} is not a whole number."
        )
    return whole


def _numbers_of_units(
    sheet: Sheet, found: Layout, mark: str, units: Ages
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Those that each row stands for, and further ones that were censored or inspected at its time."""
    counts, survivors, notes = np.ones(len(sheet.rows)), np.zeros(len(sheet.rows)), []
    if found.count is not None:
        two_kinds = found.censored is not None or found.inspected is not None
        counts = _counts(sheet, found.count, mark, gapped=found.censored is not None)
        if found.status is not None:
            gaps.check_zeros(sheet, found.count, counts, units.times, units.failed)
        notes.append(f"{'numbers failed' if two_kinds else 'counts'} in {sheet.name(found.count)}")
    if found.censored is not None:
        survivors = _counts(sheet, found.censored, mark, gapped=True)
        when = ", at the upper end" * (found.lower is not None)
        notes.append(f"numbers censored in {sheet.name(found.censored)}{when}")
    if found.inspected is not None:
        survivors = _counts(sheet, found.inspected, mark)
        notes.append(f"numbers of units in {sheet.name(found.inspected)}")
    if found.removals is not None:
        survivors = _counts(sheet, found.removals, mark, gapped=True)
        for row in np.flatnonzero(~units.failed & (survivors > 0))[:1].tolist():
            raise sheet.fault(
                row,
                f"it is not clear whether {sheet.name(found.removals)} includes this censored unit. "
                "Give each row one time, a status and a count.",
            )
        notes.append(f"numbers withdrawn at each failure in {sheet.name(found.removals)}")
    return counts, survivors, notes


def _each_unit(units: Ages, counts: np.ndarray, survivors: np.ndarray) -> tuple[Ages, np.ndarray]:
    """With its row."""
    check_units(counts.sum() + survivors.sum())
    own, others = (np.repeat(np.arange(len(counts)), each.astype(int)) for each in (counts, survivors))
    units = units.at(rows := np.append(own, others))
    units.failed[len(own) :] = False
    return units, rows


def _two_lists(
    sheet: Sheet, found: Layout, mark: str, inspected: str | None
) -> tuple[Ages, np.ndarray, list[str]]:
    """Of failure times and of censored times."""
    assert found.time is not None and found.censored is not None
    if inspected or (found.lower, found.entry, found.start) != (None, None, None):
        raise InputError(
            f"In {sheet.source}, intervals, entries and dates do not go with a list of censored times. "
            "Give each unit a row, with a status."
        )
    gaps.check_times(sheet, found.time, found.censored)

    def listed(column: int) -> tuple[Ages, list[int]]:
        cells, fault = sheet.column(column), sheet.fault_in(column)
        rows = gaps.filled(cells)
        return ages.of_cells([cells[row] for row in rows], mark, lambda i, text: fault(rows[i], text)), rows

    (first, above), (second, below) = listed(found.time), listed(found.censored)
    for i in np.flatnonzero(second.last_working < second.times)[:1].tolist():
        raise sheet.fault_in(found.censored)(below[i], "a survivor has one time, and no interval.")
    second.failed[:] = False
    notes = [f"failure times in {sheet.name(found.time)}", f"censored times in {sheet.name(found.censored)}"]
    return Ages(*map(np.append, first, second)), np.array(above + below, int), notes
