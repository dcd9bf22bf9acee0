"""Tables of inspections, whose failures came at some time before their row's."""

import re
from itertools import accumulate, product

import numpy as np

from jaxpred.errors import InputError, unknown
from jaxpred.io import vocabulary
from jaxpred.io.decoding.sheets import Sheet
from jaxpred.io.layout.columns import Column
from jaxpred.io.vocabulary import Role

KINDS = {
    "once": "each unit inspected once",
    "repeated": "the same units inspected again, and each failure since the time before",
}


def checked(kind: str | None) -> str | None:
    if kind not in (None, *KINDS):
        raise unknown("kind of inspections", kind, KINDS)
    return kind


def question(sheet: Sheet, column: int) -> InputError:
    return InputError(
        f"In {sheet.source}, {sheet.name(column)} suggests an inspection table. If each row is for other units, give "
        "--inspections once. If the same units were inspected again, and each row has the new failures, give "
        "--inspections repeated. If the column means something else, rename it."
    )


def columns(others: list[Column]) -> dict[str, Column]:
    """The number that failed, beside the number that were inspected or that passed."""
    whole = [own for own in others if own.whole and not own.serial]
    life_table = any(own.role is Role.CENSORED for own in others)
    found = [own for own in whole if own.role is Role.FAILURES or vocabulary.FOUND.search(own.heading)]
    for failed, seen in product(found, whole):
        if seen is not failed and _is_sample(seen, failed, life_table):
            return {"count": failed, "inspected": seen}
    return {}


def _is_sample(seen: Column, failed: Column, life_table: bool) -> bool:
    """Whether a column counts the units that were looked at, or those that were found sound."""
    if max(seen.values) < 2 or vocabulary.AT_RISK.search(seen.heading):
        return False
    if vocabulary.PASSED.fullmatch(seen.heading):
        return failed.is_count
    if vocabulary.SAMPLED.search(seen.heading):
        return failed.at_most(seen) or ("inspected" in seen.heading and failed.is_count)
    unknown = seen.role is None and not seen.covariate and seen.values != list(accumulate(failed.values))
    counts = unknown or seen.role in (Role.COUNT, Role.NUMBER)
    return counts and failed.is_count and not life_table and failed.at_most(seen)


def _orders(times: np.ndarray, parts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows that have a later one in their part, and those later ones."""
    order = np.lexsort((times, parts))
    same = parts[order][1:] == parts[order][:-1]
    return order[:-1][same], order[1:][same]


def survivors(
    sheet: Sheet, column: int, kind: str | None, numbers: tuple[np.ndarray, ...], parts: np.ndarray
) -> tuple[np.ndarray, str]:
    """The units last seen at each row, and the kind of table. `numbers` has the times, the failed and the column's."""
    times, failed, seen = numbers
    name = vocabulary.plain(sheet.heading(column))
    passes = vocabulary.PASSED.fullmatch(name) or vocabulary.REMAINING.fullmatch(name)
    sound, (earlier, later) = seen if passes else seen - failed, _orders(times, parts)
    for row in np.flatnonzero(sound < 0)[:1].tolist():
        raise sheet.fault(
            row, f"more units failed than the {seen[row]:,.0f} in {sheet.name(column)}. Correct it."
        )
    left = sound.copy()
    left[earlier] -= (sound + failed)[later]
    if kind is None:
        # Several groups may each have been inspected again and again, and then times repeat.
        totals = sound + failed
        again = np.any(times[earlier] == times[later]) or np.all(totals[earlier] >= totals[later])
        named = passes or vocabulary.SAMPLED.search(name)
        if (again and len(later)) or not named or failed.max() < 2:  # zeros and ones may be a status
            raise question(sheet, column)
    if kind != "repeated":
        return sound, "once"
    for row in later[(left[earlier] < 0) | (times[earlier] == times[later])][:1].tolist():
        raise sheet.fault(
            row,
            "these cannot be the units that were working at the inspection before. Give each time one row, with the "
            "units that were still on test and the new failures among them, and no running totals.",
        )
    return left, kind


def refuse_running_totals(sheet: Sheet, column: int) -> None:
    if re.search(r"\bcum", vocabulary.plain(sheet.heading(column))):
        raise InputError(
            f"In {sheet.source}, {sheet.name(column)} is a running total. Give each row's new failures."
        )


def refuse_as_withdrawn(
    sheet: Sheet, column: int, numbers: tuple[np.ndarray, ...], parts: np.ndarray
) -> None:
    """Survivors that make up the next row's units stayed on test. `numbers` has the times, the failed and them."""
    times, failed, sound = numbers
    earlier, later = _orders(times, parts)
    if (
        len(later)
        and np.all(sound[earlier] >= (sound + failed)[later])
        and "surviv" in sheet.heading(column).lower()
    ):
        raise InputError(
            f"In {sheet.source}, {sheet.name(column)} may count the units that stayed on test. If so, name it passed. "
            "If they were withdrawn, name it censored."
        )


def last_working(kind: str, times: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """For a failure on each row."""
    if kind == "once":
        return np.zeros(len(times))
    pairs, places = np.unique(parts + 1j * times, return_inverse=True)
    return np.append(0, np.where(np.diff(pairs.real) == 0, pairs.imag[:-1], 0))[places]
