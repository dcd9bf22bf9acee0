"""The ages on each row of a table: from its times, from the two ends of an interval, or from its dates."""

import math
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


def _is_open(cell: Cell) -> bool:
    return (
        (math.isinf(cell) or math.isnan(cell))
        if isinstance(cell, float)
        else cell.lower() in vocabulary.NO_END
    )


def _numbers(sheet: Sheet, column: int, decimal: str) -> np.ndarray:
    """NaN stands for a blank or an infinity."""
    cells = sheet.column(column)
    blanks = {cell for cell in set(cells) if _is_open(cell)}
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
    # Beside a time, the last inspection of a survivor says nothing more.
    timed = (
        found.lower is not None and vocabulary.role(sheet.heading(found.time or 0)) is vocabulary.Role.TIME
    )
    faults = {
        "the time is marked as censored, but the status says that the unit failed.": failed & ~ages.failed,
        "the status says that the unit did not fail, but it has an interval. Give a survivor one time, or no upper "
        "end.": ~failed & spread & (not timed),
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
        lower, upper = np.where(codes == 2, 0, lower), np.choose(codes, [np.nan, lower, lower, upper])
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
    columns = [sheet.column(own) for own in (found.start, found.time, found.entry)[: 2 + dated_entry]]  # type: ignore[arg-type]

    def fault(cell: Cell, text: str) -> InputError:
        return sheet.fault(min(own.index(cell) for own in columns if cell in own), text)

    given = (cell for own in columns for cell in dict.fromkeys(own) if not _is_open(cell))
    days = dates.days(given, calendar.order, fault)
    start, end, *entry = (np.array([days.get(cell, np.nan) for cell in own]) for own in columns)
    now, ended = (
        np.nan if calendar.as_of is None else dates.as_of(calendar.as_of, calendar.order),
        ~np.isnan(end),
    )
    faults = {
        f"the date in {sheet.name(found.start)} is missing. Fill it in.": np.isnan(start),
        f"{sheet.name(found.time)} has no date, so the unit is taken to be still running. Give the date of the "
        "data with --as-of, as in --as-of 2024-05-17.": ~ended & np.isnan(now),
        f"the date in {sheet.name(found.time)} is before that in {sheet.name(found.start)}. Correct it.": end
        < start,
        "a date is later than --as-of. Correct one of them.": np.fmax(start, end) >= np.floor(now) + 1,
    }
    for text, rows in faults.items():
        for row in np.flatnonzero(rows)[:1].tolist():
            raise sheet.fault(row, text)
    lengths = np.where(ended, end, np.fmax(now, start)) - start
    notes = [f"{unit} from {sheet.name(found.start)} to {sheet.name(found.time)}"]
    notes += [f"no date there is a unit still running on {calendar.as_of}"] * (not ended.all())
    ages = _with_status(sheet, found, failure_code, Ages(lengths, ended, lengths, 0 * lengths), notes)
    first_day = ages.failed & (lengths == 0) & all(own % 1 == 0 for own in days.values())
    notes += ["a failure on the day of its start is within one day"] * bool(first_day.any())
    watched = np.fmax(entry[0] - start, 0) / dates.DAYS[unit] if entry else ages.entry
    if found.entry is not None and not entry:
        watched = _entries(sheet, found.entry, decimal)
    times, lower = (own / dates.DAYS[unit] for own in (lengths + first_day, ages.last_working))
    return Ages(times, ages.failed, lower, watched), notes
