"""Signs of other censoring or of truncation, in columns that would be left out."""

import math
import re
from functools import partial

from jaxpred.errors import InputError
from jaxpred.io import vocabulary
from jaxpred.io.decoding.numerals import rough, upper_bound
from jaxpred.io.decoding.sheets import Sheet, shown
from jaxpred.io.layout.columns import Column
from jaxpred.io.vocabulary import Role

_KINDS = {
    Role.LEFT: "left-censored data. Write each such time as in <5, among the others.",
    Role.INTERVAL: "interval-censored data. Pick the two ends with --lower-column and --upper-column.",
    Role.ENTRY: "left-truncated or interval-censored data. Pick it with --entry-column or --lower-column.",
    Role.TRUNCATION: "truncated data. Ages of entry can be picked with --entry-column, but jaxpred cannot allow for "
    "units that are in the data only because they failed in time (right truncation).",
}
# Names that mean this only beside another: in surpyval's arrays, and in R's Surv().
_BESIDE = {
    "t": (Role.TRUNCATION, [{"x", "c"}]),
    **dict.fromkeys(("tl", "tr"), (Role.TRUNCATION, [{"x"}, {"tl", "tr"}])),
    **dict.fromkeys(("time", "time1"), (Role.ENTRY, [{"time2"}])),
    "time0": (Role.ENTRY, [{"time"}, {"time1"}]),
    "t0": (Role.ENTRY, [{"t"}, {"t1"}]),
    "l": (Role.INTERVAL, [{"u"}, {"r"}]),
}
_AMONG_TIMES = "Write its time as in <5 or 5-10, or pick this column with --status-column or --time-column."
_RENAME = "If that column means something else, rename it."


def refuse_columns(sheet: Sheet, columns: list[Column], time: Column | None) -> None:
    """By their names. `time` is the user's pick, if there is one."""
    for column in columns:
        role = _role(column, time, columns)
        if role in _KINDS and _in_use(column, role) and not _is_cleared(column, role, time, columns):
            raise InputError(f"In {sheet.source}, {column.name} suggests {_KINDS[role]} {_RENAME}")


def _role(column: Column, time: Column | None, columns: list[Column]) -> Role | None:
    role, companies = _BESIDE.get(column.heading, (None, []))
    for company in companies:
        partners = [own for own in columns if own.heading in company]
        if len(partners) == len(company) and (
            column is not time if role is Role.TRUNCATION else column.at_most(partners[0])
        ):
            return role
    return column.role


def _in_use(column: Column, role: Role) -> bool:
    """Programs export such columns even when they are all zeros, blanks or infinities."""
    if role is Role.TRUNCATION:
        return any(re.search(r"(?i)[1-9]|left|right|true|yes", str(cell)) for cell in column.distinct)
    return (column.numeric or column.coded) and column.codes != {"0"}


def _is_cleared(column: Column, role: Role, time: Column | None, columns: list[Column]) -> bool:
    """A name such as `start` may head a year or a site. A lower bound never exceeds its upper one."""
    if time is None or role not in (Role.INTERVAL, Role.ENTRY):
        return False
    if column is time:
        return not any(own is not time and own.numeric and time.at_most(own) for own in columns)
    return not column.at_most(time)


def refuse_cells(sheet: Sheet, column: Column, columns: list[Column]) -> None:
    """Cells that tell of such data from a column that is not read."""
    kinds = {cell: vocabulary.other_censoring(str(cell)) for cell in column.distinct} if column.codes else {}
    if any(map(upper_bound, column.sample)):
        # Where a bound stands again as a plain number, it would pass for a right-censored time.
        values = [upper_bound(cell) or rough(cell) for cell in column.sample]
        if any(own is not column and _alike(values, own.values) for own in columns):
            kinds |= {cell: "left-censored" for cell in column.sample if upper_bound(cell)}
    marks = {cell for cell, kind in kinds.items() if kind}
    if marks:
        row, cell = next((row, cell) for row, cell in enumerate(column.cells) if cell in marks)
        raise sheet.fault(row, f"{shown(cell)} in {column.name} marks a {kinds[cell]} unit. {_AMONG_TIMES}")


def _alike(first: list[float], second: list[float]) -> bool:
    return len(first) == len(second) and all(map(partial(math.isclose, rel_tol=0.01), first, second))
