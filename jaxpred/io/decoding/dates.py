"""Dates as programs export them. Where the day and the month could be swapped, the user is asked."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from typing import Any

from jaxpred.errors import InputError, unknown
from jaxpred.io.decoding.sheets import Cell, shown

ORDERS = ("dmy", "mdy", "ymd")
DAYS = {"hours": 1 / 24, "days": 1.0, "weeks": 7.0, "years": 365.25}

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_PART = rf"(\d{{1,4}}|(?:{'|'.join(MONTHS)})[a-z]{{0,6}})"
_DATE = re.compile(
    rf"{_PART}[-/. ]{{1,2}}{_PART}[-/., ]{{1,2}}{_PART}"
    r"(?:[ t,]{1,2}(\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)?(z|[-+]\d\d:?\d\d)?)?"
)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_PIVOT = 69  # a year of two digits from this one on is before 2000


def is_date(cell: Cell) -> bool:
    return any(day(cell, order) is not None for order in ORDERS)


def day(cell: Cell, order: str) -> float | None:
    """The days since 1970, if the cell is a date. A year of four digits or a month's name overrules the `order`."""
    if not isinstance(cell, str) or not (match := _DATE.fullmatch(cell.lower())):
        return None
    parts, (hour, minute, second, half, zone) = match.groups()[:3], match.groups()[3:]
    if parts[0].isalpha():
        order = "mdy"
    elif len(parts[0]) == 4:
        order = "ymd"
    elif parts[1].isalpha() and (order != "ymd" or len(parts[2]) == 4):
        order = "dmy"
    year, month, own = (parts[order.index(letter)] for letter in "ymd")
    with suppress(ValueError):
        if len(year) in (2, 4) and len(own) <= 2:
            moment = datetime(
                int(year) + (len(year) == 2) * (1900 if int(year) >= _PIVOT else 2000),
                MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month),
                int(own),
                int(hour) % 12 + 12 * (half == "pm") if half else int(hour or 0),
                int(minute or 0),
                int(second or 0),
                tzinfo=datetime.strptime(zone.upper(), "%z").tzinfo if zone else UTC,
            )
            return (moment - _EPOCH).total_seconds() / 86400
    return None


def days(
    cells: Iterable[Cell], order: str | None, fault: Callable[[Cell, str], InputError]
) -> dict[Cell, float]:
    """Of each different cell. All are read in one order."""
    if order not in (None, *ORDERS):
        raise unknown("order of dates", order, ORDERS)
    distinct = list(dict.fromkeys(cells))
    unsettled = [cell for cell in distinct if not re.match(r"\d{4}", str(cell))]
    orders: Sequence[str] = [order] if order else ORDERS if unsettled else ORDERS[:1]
    if not order and not any(re.match(r"\d\d([-/])\d\d\1\d\d\b", str(cell)) for cell in unsettled[:1]):
        orders = orders[:2]  # only 24-05-17 and the like can begin with a short year
    readings = [[day(cell, own) for cell in distinct] for own in orders]
    whole = [own for own in readings if None not in own]
    if not whole:
        best = min(readings, key=lambda own: own.count(None))
        cell = distinct[best.index(None)]
        raise fault(cell, f"{shown(cell)} is not a date like the others. Write it as in 2024-05-17.")
    for cell, *found in zip(distinct, *whole, strict=True):
        if len(set(found)) > 1:
            raise fault(
                cell,
                f"the day, the month or the year of {shown(cell)} could be swapped, and no other date settles it. "
                "Give --date-order dmy, mdy or ymd.",
            )
    return dict(zip(distinct, whole[0], strict=True))  # type: ignore[arg-type]


def as_of(value: Any, order: str | None) -> float:
    text = value.isoformat() if isinstance(value, date) else str(value).strip()
    return days([text], order, lambda _, cause: InputError(f"In --as-of, {cause}"))[text]
