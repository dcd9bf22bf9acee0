"""Warranty tables: a row for each period's shipments, and a column for each period's returns."""

import re
from itertools import islice

import numpy as np

from jaxpred.errors import InputError
from jaxpred.io import vocabulary
from jaxpred.io.decoding import numerals
from jaxpred.io.decoding.dates import MONTHS
from jaxpred.io.decoding.sheets import Cell, Row, Sheet, shown
from jaxpred.io.layout.headers import MAX_TITLES
from jaxpred.io.lifetimes import Lifetimes, check_units

_SHIPPED = re.compile(
    r"((total|units|qty|quantity|number|no|n) )?(shipped|shipments?|sold|sales|produced|production|installed|in ?service)"
    r"( units| qty| quantity)?|(ship(ment)? )?(qty|quantity|units|volume)"
)
_PERIOD = re.compile(
    r"(returns? (in )?)?((month|week|quarter|year|period|mis|[mwq]) ?)?\d+( q?\d+)*"
    rf"|(\d+ )?({'|'.join(MONTHS)})[a-z]{{0,6}} ?\d*"
)
_OF_UNITS = re.compile(
    r"\b(t|times?|duration|life|hours|cycles|status|state|event|failed|failures|censored)\b"
)


def _columns(header: Row) -> tuple[int, range] | None:
    """That of the shipments, and those of the periods."""
    names = [vocabulary.plain(str(cell)) for cell in header[:10_000]]
    while names and (not names[-1] or names[-1].partition(" ")[0] in vocabulary.SUMMARY_WORDS):
        names.pop()
    first = next((i for i, name in enumerate(names) if _PERIOD.fullmatch(name)), len(names))
    shipped = [i for i, name in enumerate(names[:first]) if _SHIPPED.fullmatch(name)]
    periods = len(names) - first > 1 and all(map(_PERIOD.fullmatch, names[first:]))
    if not (shipped and periods) or any(map(_OF_UNITS.search, names[:first])):
        return None
    return shipped[-1], range(first, len(names))


def _month(cell: Cell) -> int | None:
    """From 0 to 11, in a name such as Feb-24, 2024-02 or 2024-02-01."""
    name = vocabulary.plain(str(cell))
    if found := re.search(rf"\b({'|'.join(MONTHS)})", name):
        return MONTHS.index(found[1])
    found = re.fullmatch(r"\d{4} (\d\d?)(?: \d\d?(?: 00 00 00)?)?|(\d\d?) \d{4}", name)
    return int(found[1] or found[2]) - 1 if found else None


def body(sheet: Sheet) -> Sheet | None:
    """The rows under its header, if the sheet is such a table."""
    if sheet.header:
        return sheet if _columns(sheet.header) else None
    found = (sheet.below(i + 1, row) for i, row in enumerate(sheet.rows[:MAX_TITLES]) if _columns(row))
    return next(found, None)


def lifetimes(sheet: Sheet, decimal: str | None) -> Lifetimes:
    """A return in a row's k-th period failed between the ages k - 1 and k. The rest have outlasted its last."""
    place, periods = _columns(sheet.header)  # type: ignore[misc]
    rows = [[*row, *[""] * (periods.stop - len(row))] for row in sheet.rows]
    mark = decimal or numerals.decimal_mark(sheet, (row[i] for row in rows for i in (place, *periods)))
    ages, counts, failed, spans = list[float](), list[float](), list[bool](), list[range]()
    for row, cells in enumerate(rows):
        if any(vocabulary.plain(str(cell)) in vocabulary.SUMMARY_WORDS for cell in cells[: periods.start]):
            raise sheet.fault(row, "this is a summary, and no period's shipments. Remove that row.")
        filled = [i for i in periods if not vocabulary.is_open(cells[i])]
        spans.append(span := range(min(filled, default=periods.stop), max(filled, default=0) + 1))
        if len(filled) < len(span):
            raise sheet.fault(row, "a period between two others is blank. Write 0 for one with no returns.")
        shipped, *returns = _counts(sheet, row, [cells[i] for i in (place, *span)], mark)
        if sum(returns) > shipped:
            raise sheet.fault(row, "more units came back than were shipped. Give no running totals.")
        ages += [*range(1, len(span) + 1), len(span)]
        counts += [*returns, shipped - sum(returns)]
        failed += [True] * len(span) + [False]
    if not (_is_monthly(sheet, periods) and _follows_labels(sheet, rows, spans, periods)):
        _check_steps(sheet, spans, periods)
    check_units(sum(counts))
    times, returned = (
        np.repeat(own, np.array(counts, int)) for own in (np.array(ages, float), np.array(failed, bool))
    )
    how = (
        f"a warranty table, with shipments in {sheet.name(place)} and new returns in each period; "
        "ages are in periods, and a row's first runs from 0 to 1"
    )
    return Lifetimes(times, returned, f"{sheet.source} ({how})", last_working=times - returned)


def _counts(sheet: Sheet, row: int, cells: list[Cell], mark: str) -> list[float]:
    values = numerals.parse(cells, mark, lambda _, text: sheet.fault(row, text))[0]
    for i in np.flatnonzero(values % 1)[:1].tolist():
        raise sheet.fault(row, f"the count {shown(cells[i])} is not a whole number.")
    return values.tolist()


def _is_monthly(sheet: Sheet, periods: range) -> bool:
    """Periods that run backward or in unequal steps are refused."""
    names = [sheet.header[i] for i in periods]
    months = [month for own in names if (month := _month(own)) is not None]
    numbers = [float(found[1]) for own in names if (found := re.fullmatch(r"\D*(\d+)(\.0)?", str(own)))]
    if len(months) == len(names):
        steps = set(np.diff(months) % 12)
        sound = steps <= {0, 1} or (len(steps) == 1 and max(steps) <= 6)  # weeks stay within a month
    else:
        steps = set(np.diff(numbers))
        sound = len(numbers) < len(names) or (len(steps) == 1 and max(steps) > 0)
    if not sound:
        raise InputError(
            f"In {sheet.source}, the periods of the returns must be equally long, and run from left to right."
        )
    return len(months) == len(names) and steps == {1}


def _follows_labels(sheet: Sheet, rows: list[list[Cell]], spans: list[range], periods: range) -> bool:
    """Whether the rows name their months. Their returns must then all begin in that month, or all in the next."""
    labelled = (list(map(_month, column)) for column in islice(zip(*rows, strict=False), periods.start))
    months = next((own for own in labelled if None not in own), None)
    delays = set[int]()
    for row, (month, span) in enumerate(zip(months or [], spans, strict=False)):
        delays |= {(_month(sheet.header[span.start]) - month) % 12} if span else set()  # type: ignore[operator]
        if delays not in (set(), {0}, {1}) or (span and span.stop < periods.stop):
            raise sheet.fault(
                row,
                "returns must run to the last column, and begin in the month of shipment on every row, or in the next "
                "on every row. Write 0 for a month with none, and leave earlier months blank.",
            )
    return months is not None


def _check_steps(sheet: Sheet, spans: list[range], periods: range) -> None:
    """Each later shipment has one period fewer. Otherwise a blank may be a period with no returns, or a 0 none at all."""
    lengths = list(map(len, spans))
    step = 1 if lengths[0:1] < lengths[-1:] else -1
    by_date = all(own.stop == periods.stop for own in spans if own)
    for row, (span, length) in enumerate(zip(spans, lengths, strict=True)):
        aligned = by_date or not span or span.start == periods.start
        # Columns of ages end with the warranty, which the oldest shipments may all have outlived.
        full = not by_date and length == lengths[row - 1] == len(periods)
        if not aligned or (row and length != max(lengths[row - 1] + step, 0) and not full):
            raise sheet.fault(
                row,
                "each later shipment must have one period fewer than the one before. Write 0 for a period with no "
                "returns, and leave blank those in which the row's units were not in service.",
            )
