"""The ages on each row of a table: from its times, from the two ends of an interval, or from its dates."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from jaxpred.errors import InputError, unknown
from jaxpred.io import vocabulary
from jaxpred.io.decoding import dates, numerals
from jaxpred.io.decoding.sheets import Cell, Sheet, shown
from jaxpred.io.layout import statuses
from jaxpred.io.layout.layouts import Layout

_NEVER = 300_000  # days since 1970


class Calendar(NamedTuple):
    """How the user wants dates read."""

    as_of: Any = None
    unit: str | None = None
    order: str | None = None


class Ages(NamedTuple):
    times: np.ndarray  # of the failure or the inspection that found it, or when a survivor was last seen
    failed: np.ndarray
    last_working: np.ndarray
    entry: np.ndarray

    def at(self, rows: np.ndarray) -> "Ages":
        return Ages(*(own[rows] for own in self))


def of_cells(cells: Sequence[Cell], decimal: str, fault: Callable[[int, str], InputError]) -> Ages:
    """From times such as 5, 5+, <5 and 5-10."""
    with suppress(InputError):  # most data have no intervals, and looking for them is slow
        times, marked = numerals.parse(cells, decimal, fault)
        return Ages(times, ~marked, times, np.zeros(len(times)))
    spans = {
        i: ends for i, cell in enumerate(cells) if isinstance(cell, str) and (ends := numerals.ends(cell))
    }
    uppers = [spans[i][1] if i in spans else cell for i, cell in enumerate(cells)]
    times, marked = numerals.parse(uppers, decimal, fault)
    lower, places = times.copy(), list(spans)
    lower[places] = numerals.parse(
        [own for own, _ in spans.values()], decimal, lambda i, x: fault(places[i], x)
    )[0]
    _check_order(lower, times, fault)
    return Ages(times, ~marked, lower, np.zeros(len(times)))


def of_rows(
    sheet: Sheet, found: Layout, failure_code: Any, decimal: str, calendar: Calendar
) -> tuple[Ages, list[str]]:
    """With notes on how they were read."""
    assert found.time is not None
    if found.start is not None:
        ages, notes = _of_dates(sheet, found, failure_code, decimal, calendar)
    elif found.lower is not None:
        ages, notes = _of_ends(sheet, found, failure_code, decimal)
    else:
        ages = of_cells(sheet.column(found.time), decimal, sheet.fault_in(found.time))
        notes = [f"times in {sheet.name(found.time)}"] * (len(sheet.rows[0]) > 1 or bool(sheet.header))
        ages = _with_status(sheet, found, failure_code, ages, notes)
    if found.entry is not None:
        if found.start is None:
            ages = ages._replace(entry=_entries(sheet, found.entry, decimal))
        notes.append(f"watched from the entry in {sheet.name(found.entry)}")
    return ages, notes


def _check_order(lower: np.ndarray, upper: np.ndarray, fault: Callable[[int, str], InputError]) -> None:
    for row in np.flatnonzero(upper < lower)[:1].tolist():
        raise fault(row, f"the upper end ({upper[row]:g}) is below the lower ({lower[row]:g}). Correct it.")


def _numbers(sheet: Sheet, column: int, decimal: str) -> np.ndarray:
    """NaN stands for a blank or an infinity."""
    cells = sheet.column(column)
    blanks = {cell for cell in set(cells) if vocabulary.is_open(cell)}
    values, marked = numerals.parse(
        [0.0 if own in blanks else own for own in cells], decimal, sheet.fault_in(column)
    )
    for row in np.flatnonzero(marked)[:1].tolist():
        raise sheet.fault_in(column)(
            row, f"{shown(cells[row])} has a mark of censoring, which has no meaning here."
        )
    return np.where([own in blanks for own in cells], np.nan, values) if blanks else values


def _entries(sheet: Sheet, column: int, decimal: str) -> np.ndarray:
    return np.nan_to_num(_numbers(sheet, column, decimal))


def _with_status(sheet: Sheet, found: Layout, failure_code: Any, ages: Ages, notes: list[str]) -> Ages:
    if found.status is None:
        return ages
    failed, left, within, how = statuses.read(sheet, found.status, failure_code)
    notes.append(how)
    spread = ages.last_working < ages.times
    # Beside a survivor's time, its last inspection says nothing more.
    timed = found.lower is not None and (
        found.start is not None
        or vocabulary.LAST_INSPECTION.match(vocabulary.plain(sheet.heading(found.lower)))
    )
    faults = {
        "the time is marked as censored, but the status says that the unit failed.": failed & ~ages.failed,
        "the status says that the unit did not fail, but it has an interval. If it only says that the time is not "
        "exact, as in lifelines, give --status-column none. Otherwise leave a survivor's upper end blank.": ~failed
        & spread
        & (not timed),
        "the status marks an interval-censored unit, but its lower end is not given. Write the time as in 5-10, or "
        "pick the lower ends with --lower-column.": within & ~spread & (found.lower is None),
    }
    for text, rows in faults.items():
        for row in np.flatnonzero(rows)[:1].tolist():
            raise sheet.fault(row, text)
    return ages._replace(failed=failed, last_working=np.where(left, 0, ages.last_working))


def _of_ends(sheet: Sheet, found: Layout, failure_code: Any, decimal: str) -> tuple[Ages, list[str]]:
    assert found.lower is not None and found.time is not None
    lower, upper = (_numbers(sheet, own, decimal) for own in (found.lower, found.time))
    notes = [f"lower ends in {sheet.name(found.lower)}", f"upper ends in {sheet.name(found.time)}"]
    if found.r_codes is not None:
        codes = statuses.r_codes(sheet, found.r_codes)
        spread = (upper > lower) & ((lower > 0) | (codes < 2))
        for row in np.flatnonzero(spread & (codes < 3))[:1].tolist():
            raise sheet.fault(
                row,
                f"{sheet.name(found.r_codes)} seems to hold R's codes, but this row has an interval and not the code 3. "
                "To go by the two ends alone, give --status-column none.",
            )
        first = np.where(lower > 0, lower, upper)
        lower, upper = (
            np.choose(codes, [lower, first, 0, lower]),
            np.choose(codes, [np.nan, first, first, upper]),
        )
        for row in np.flatnonzero((codes > 0) & np.isnan(upper))[:1].tolist():
            raise sheet.fault(row, "the status says that the unit failed, but a time is missing. Fill it in.")
        notes.append(
            f"R's codes in {sheet.name(found.r_codes)}: 0 is a survivor, 1 exact, 2 left, 3 an interval"
        )
    for row in np.flatnonzero(np.isnan(lower) & np.isnan(upper))[:1].tolist():
        raise sheet.fault(row, "both ends are missing. Fill one in, or remove the row if it is no unit.")
    _check_order(lower, upper, sheet.fault)
    failed = ~np.isnan(upper)
    ages = Ages(np.where(failed, upper, lower), failed, np.nan_to_num(lower), np.zeros(len(lower)))
    return _with_status(sheet, found, failure_code, ages, notes), notes


def _of_dates(
    sheet: Sheet, found: Layout, failure_code: Any, decimal: str, calendar: Calendar
) -> tuple[Ages, list[str]]:
    if (unit := calendar.unit or "days") not in dates.DAYS:
        raise unknown("unit", unit, dates.DAYS)
    assert found.start is not None and found.time is not None
    dated_entry = found.entry is not None and any(map(dates.is_date, set(sheet.column(found.entry))))
    columns = found.start, found.time, found.left, found.lower, found.entry if dated_entry else None
    start, end, left, inspected, entry = _days(sheet, columns, calendar.order)
    now = np.nan if calendar.as_of is None else dates.as_of(calendar.as_of, calendar.order)
    ended, running = ~np.isnan(end), np.isnan(end) & np.isnan(left) & np.isnan(inspected)
    # A survivor is as old as when it was last seen working.
    last = np.select([ended, ~np.isnan(left), ~running], [end, left, inspected], np.fmax(now, start))
    faults = {
        f"the date in {sheet.name(found.start)} is missing. Fill it in.": np.isnan(start),
        f"{sheet.name(found.time)} has no date, so the unit is taken to be still running. Give the date of the "
        "data with --as-of, as in --as-of 2024-05-17.": np.isnan(now) & running,
        f"a date is before that in {sheet.name(found.start)}. Correct it.": np.fmin(last, inspected) < start,
        "the last inspection is after the failure. Correct it.": inspected > end,
        "a date is later than --as-of. Correct one of them.": last >= np.floor(now) + 1,
    }
    for text, rows in faults.items():
        for row in np.flatnonzero(rows)[:1].tolist():
            raise sheet.fault(row, text)
    lengths = last - start
    lower = lengths if found.lower is None else np.where(ended, np.fmax(inspected - start, 0), lengths)
    notes = [f"{unit} from {sheet.name(found.start)} to {sheet.name(found.time)}"]
    notes += (
        [] if found.left is None else [f"units with a date in {sheet.name(found.left)} alone left unfailed"]
    )
    notes += [] if found.lower is None else [f"last seen working as in {sheet.name(found.lower)}"]
    notes += [f"units with no end are still running on {calendar.as_of}"] * bool(running.any())
    ages = _with_status(sheet, found, failure_code, Ages(lengths, ended, lower, 0 * lengths), notes)
    first_day, days = ages.failed & (lengths == 0), dates.DAYS[unit]
    notes += ["a failure at its start is within one day of it"] * bool(first_day.any())
    watched = np.fmax(entry - start, 0) / days
    if found.entry is not None and not dated_entry:
        watched = _entries(sheet, found.entry, decimal)
    return Ages((lengths + first_day) / days, ages.failed, ages.last_working / days, watched), notes


def _days(sheet: Sheet, columns: Sequence[int | None], order: str | None) -> list[np.ndarray]:
    """NaN stands for no date, and for one such as 9999-12-31 that means never."""
    cells = [[] if own is None else sheet.column(own) for own in columns]

    def fault(cell: Cell, text: str) -> InputError:
        return sheet.fault(min(own.index(cell) for own in cells if cell in own), text)

    days = dates.days(
        (cell for own in cells for cell in dict.fromkeys(own) if not vocabulary.is_open(cell)), order, fault
    )
    days = {cell: day for cell, day in days.items() if day < _NEVER}
    return [
        np.array([days.get(cell, np.nan) for cell in own]) if own else np.full(len(sheet.rows), np.nan)
        for own in cells
    ]
