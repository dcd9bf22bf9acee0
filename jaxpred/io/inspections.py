"""Tables of inspections, whose failures came at some time before their row's."""

import re
from typing import NamedTuple

import numpy as np

from jaxpred.errors import InputError, unknown
from jaxpred.io import vocabulary
from jaxpred.io.decoding.sheets import Sheet
from jaxpred.io.layout.layouts import Layout

KINDS = {
    "once": "each unit inspected once",
    "repeated": "the same units inspected again, and each failure since the time before",
}


class Table(NamedTuple):
    times: np.ndarray
    failed: np.ndarray
    others: np.ndarray  # the numbers inspected, passed or censored
    parts: np.ndarray

    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows that have a later one in their part, and those later ones."""
        order = np.lexsort((self.times, self.parts))
        same = self.parts[order][1:] == self.parts[order][:-1]
        return order[:-1][same], order[1:][same]

    def times_before(self) -> np.ndarray:
        """For each row the time before its own in its part, or 0."""
        pairs, places = np.unique(self.parts + 1j * self.times, return_inverse=True)
        return np.append(0, np.where(np.diff(pairs.real) == 0, pairs.imag[:-1], 0))[places]


def read(
    sheet: Sheet, found: Layout, table: Table, lower: np.ndarray, kind: str | None
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Each row's lower end and the survivors last seen at it, with a note on the kind of table if it is one."""
    if kind not in (None, *KINDS):
        raise unknown("kind of inspections", kind, KINDS)
    spread, survivors = found.lower is not None or np.any(lower < table.times), table.others
    if found.inspected is not None:
        follow_on = spread and np.array_equal(lower, table.times_before())
        survivors, kind = _survivors(
            sheet, found.inspected, table, kind or ("repeated" if follow_on else None)
        )
    elif spread and kind:
        raise InputError(f"{sheet.source} gives its intervals itself. Leave out --inspections.")
    elif (
        not (spread or kind) and vocabulary.role(sheet.heading(found.time or 0)) is vocabulary.Role.INSPECTION
    ):
        raise _question(sheet, found.time or 0)
    if found.censored is not None and (spread or kind == "repeated"):
        _refuse_as_withdrawn(sheet, found.censored, table)
    if found.count is not None and (spread or kind) and re.search(r"\bcum", _name(sheet, found.count)):
        raise InputError(
            f"In {sheet.source}, {sheet.name(found.count)} is a running total. Give each row's new failures."
        )
    if kind and not spread:
        lower = table.times_before() if kind == "repeated" else np.zeros(len(lower))
    return lower, survivors, [KINDS[kind]] if kind else []


def _name(sheet: Sheet, column: int) -> str:
    return vocabulary.plain(sheet.heading(column))


def _question(sheet: Sheet, column: int) -> InputError:
    return InputError(
        f"In {sheet.source}, {sheet.name(column)} suggests an inspection table. If each row is for other units, give "
        "--inspections once. If the same units were inspected again, and each row has the new failures, give "
        "--inspections repeated. If the column means something else, rename it."
    )


def _survivors(sheet: Sheet, column: int, table: Table, kind: str | None) -> tuple[np.ndarray, str]:
    name, (earlier, later) = _name(sheet, column), table.pairs()
    passes = vocabulary.PASSED.fullmatch(name) or vocabulary.REMAINING.fullmatch(name)
    sound = table.others if passes else table.others - table.failed
    for row in np.flatnonzero(sound < 0)[:1].tolist():
        raise sheet.fault(
            row, f"more units failed than the {table.others[row]:,.0f} in {sheet.name(column)}. Correct it."
        )
    totals, tied = sound + table.failed, table.times[earlier] == table.times[later]
    if kind is None:
        # Several groups may each have been inspected again and again, and then times repeat.
        again = len(later) and (tied.any() or np.all(totals[earlier] >= totals[later]))
        # Zeros and ones may be a status.
        if again or not (passes or vocabulary.SAMPLED.search(name)) or table.failed.max() < 2:
            raise _question(sheet, column)
    if kind != "repeated":
        return sound, "once"
    left = sound.copy()
    left[earlier] -= totals[later]
    for row in later[(left[earlier] < 0) | tied][:1].tolist():
        raise sheet.fault(
            row,
            "these cannot be the units that were working at the inspection before. Give each time one row, with the "
            "units that were still on test and the new failures among them, and no running totals.",
        )
    return left, kind


def _refuse_as_withdrawn(sheet: Sheet, column: int, table: Table) -> None:
    """Survivors that make up the next row's units stayed on test."""
    earlier, later = table.pairs()
    stayed = len(later) and np.all(table.others[earlier] >= (table.others + table.failed)[later])
    if stayed and "surviv" in _name(sheet, column):
        raise InputError(
            f"In {sheet.source}, {sheet.name(column)} may count the units that stayed on test. If so, name it passed. "
            "If they were withdrawn, name it censored."
        )
