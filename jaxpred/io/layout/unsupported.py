"""Tables of left-censored, interval-censored or truncated data. No choice of columns makes them right."""

import math
import re
from functools import partial
from itertools import accumulate, product

from jaxpred.errors import InputError
from jaxpred.io import vocabulary
from jaxpred.io.decoding.numerals import RIGHT_ONLY, rough, upper_bound
from jaxpred.io.decoding.sheets import Sheet, shown
from jaxpred.io.layout.columns import Column
from jaxpred.io.vocabulary import Role

_KINDS = {
    Role.LEFT: "left-censored",
    Role.INTERVAL: "interval-censored",
    Role.ENTRY: "left-truncated or interval-censored",
    Role.TRUNCATION: "truncated",
    Role.INSPECTION: "inspection (interval- or left-censored)",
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
_RENAME = "If that column means something else, rename it."


def refuse_other_censoring(sheet: Sheet, columns: list[Column], time: Column | None) -> None:
    """`time` is the user's pick, if there is one."""
    for column in columns:
        role = _role(column, time, columns)
        if role in _KINDS and _in_use(column, role) and not _is_cleared(column, role, time, columns):
            raise InputError(
                f"In {sheet.source}, {column.name} suggests {_KINDS[role]} data. {RIGHT_ONLY} {_RENAME}"
            )
        _refuse_cells(sheet, column, columns)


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


def _refuse_cells(sheet: Sheet, column: Column, columns: list[Column]) -> None:
    """Cells that tell of such data from a column that may not be read."""
    kinds = {cell: vocabulary.other_censoring(str(cell)) for cell in column.distinct} if column.codes else {}
    if any(map(upper_bound, column.sample)):
        # Where a bound stands again as a plain number, it would pass for a right-censored time.
        values = [upper_bound(cell) or rough(cell) for cell in column.sample]
        if any(own is not column and _alike(values, own.values) for own in columns):
            kinds |= {cell: "left-censored" for cell in column.sample if upper_bound(cell)}
    marks = {cell for cell, kind in kinds.items() if kind}
    if marks:
        row, cell = next((row, cell) for row, cell in enumerate(column.cells) if cell in marks)
        raise sheet.fault(row, f"{shown(cell)} in {column.name} marks a {kinds[cell]} unit. {RIGHT_ONLY}")


def _alike(first: list[float], second: list[float]) -> bool:
    return len(first) == len(second) and all(map(partial(math.isclose, rel_tol=0.01), first, second))


def refuse_inspections(sheet: Sheet, others: list[Column]) -> None:
    """So many failed of so many seen: they failed at some time before the row's, and not at it."""
    whole = [own for own in others if own.whole and not own.serial]
    life_table = any(own.role is Role.CENSORED for own in others)
    found = [own for own in whole if own.role is Role.FAILURES or vocabulary.FOUND.search(own.heading)]
    for failed, seen in product(found, whole):
        if seen is not failed and _is_sample(seen, failed, life_table):
            raise InputError(
                f"In {sheet.source}, {failed.name} beside {seen.name} suggests an inspection table, whose failures "
                f"are left- or interval-censored. {RIGHT_ONLY} If they mean something else, rename them."
            )


def _is_sample(seen: Column, failed: Column, life_table: bool) -> bool:
    """Whether a column counts the units that were looked at, or those that were found sound."""
    if max(seen.values) < 2 or vocabulary.AT_RISK.search(seen.heading):
        return False
    if vocabulary.PASSED.fullmatch(seen.heading):
        return failed.is_count
    if vocabulary.SAMPLED.search(seen.heading):
        return failed.at_most(seen)
    unknown = seen.role is None and not seen.covariate and seen.values != list(accumulate(failed.values))
    counts = unknown or seen.role in (Role.COUNT, Role.NUMBER)
    return counts and failed.is_count and not life_table and failed.at_most(seen)
