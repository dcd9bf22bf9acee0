"""Warranty tables: a row for each period's shipments, and a column for each period's returns."""

import re

import numpy as np

from jaxpred.io import vocabulary
from jaxpred.io.decoding import numerals
from jaxpred.io.decoding.sheets import Row, Sheet, shown
from jaxpred.io.layout.headers import MAX_TITLES
from jaxpred.io.lifetimes import Lifetimes, check_units

_SHIPPED = re.compile(
    r"((units|qty|quantity|number|no|n) )?(shipped|shipments?|sold|sales|produced|in ?service)( units| qty| quantity)?"
    r"|ship(ment)? (qty|quantity)"
)
_PERIOD = re.compile(
    r"(returns? (in )?)?((month|week|quarter|year|period|mis|[mwq]) ?)?\d+( q?\d+)*"
    r"|(\d+ )?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6} ?\d*"
)


def _shipments(header: Row) -> tuple[int, int] | None:
    """Their column, and where the periods after it end."""
    names = [vocabulary.plain(str(cell)) for cell in header[:10_000]]
    while names and (not names[-1] or names[-1] in vocabulary.SUMMARY_WORDS):
        names.pop()
    place = max((i for i, name in enumerate(names[:5]) if _SHIPPED.fullmatch(name)), default=len(names))
    periods = names[place + 1 :]
    return (place, len(names)) if len(periods) > 1 and all(map(_PERIOD.fullmatch, periods)) else None


def body(sheet: Sheet) -> Sheet | None:
    """The rows under its header, if the sheet is such a table."""
    if sheet.header:
        return sheet if _shipments(sheet.header) else None
    found = (sheet.below(i + 1, row) for i, row in enumerate(sheet.rows[:MAX_TITLES]) if _shipments(row))
    return next(found, None)


def lifetimes(sheet: Sheet, decimal: str | None) -> Lifetimes:
    """A return in a row's k-th period failed between the ages k - 1 and k. The rest have outlasted its last."""
    place, end = _shipments(sheet.header)  # type: ignore[misc]
    mark = decimal or numerals.decimal_mark(sheet, (cell for row in sheet.rows for cell in row[place:end]))
    ages, counts, failed, spans = list[float](), list[float](), list[bool](), list[range]()
    for row, cells in enumerate(sheet.rows):
        if any(vocabulary.plain(str(cell)) in vocabulary.SUMMARY_WORDS for cell in cells[:place]):
            raise sheet.fault(row, "this is a summary, and no period's shipments. Remove that row.")
        filled = [i for i in range(place + 1, min(end, len(cells))) if cells[i] not in vocabulary.NO_END]
        spans.append(span := range(min(filled, default=end), max(filled, default=0) + 1))
        own = [cells[i] if i < len(cells) else "" for i in (place, *filled)]
        values = numerals.parse(own, mark, lambda _, text, row=row: sheet.fault(row, text))[0]  # type: ignore[misc]
        if len(filled) < len(span):
            raise sheet.fault(row, "a period between two others is blank. Write 0 for one with no returns.")
        for i in np.flatnonzero(values % 1)[:1].tolist():
            raise sheet.fault(row, f"the count {shown(own[i])} is not a whole number.")
        if (left := values[0] - values[1:].sum()) < 0:
            raise sheet.fault(row, "more units came back than were shipped. Give no running totals.")
        ages += [*range(1, len(span) + 1), len(span)]
        counts += [*values[1:], left]
        failed += [True] * len(span) + [False]
    _check_steps(sheet, spans, range(place + 1, end))
    check_units(sum(counts))
    times, returned = (
        np.repeat(own, np.array(counts, int)) for own in (np.array(ages, float), np.array(failed, bool))
    )
    how = (
        f"a warranty table, with shipments in {sheet.name(place)} and new returns in each column after it; "
        "ages are in periods, and a row's first runs from 0 to 1"
    )
    return Lifetimes(times, returned, f"{sheet.source} ({how})", last_working=times - returned)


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
