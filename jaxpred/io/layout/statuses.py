"""Which units failed, from a column of words or codes."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxpred.errors import InputError
from jaxpred.io import vocabulary
from jaxpred.io.decoding.numerals import SHEET_ERROR, rough
from jaxpred.io.decoding.sheets import Cell, Sheet, cell_of, shown
from jaxpred.specs.numbers import listed

_OTHER_CENSORING = "For left or interval censoring, write the status as left censored or interval censored."
_COUNTS = "If it counts the units that failed at each time, pick it with --count-column. "
_NO_STATUS = (
    "Otherwise pick the status with --status-column, or give --status-column none if every unit failed."
)


def code(cell: Cell) -> str:
    """One spelling for all ways to write a status, so that 1, 1.0 and TRUE are the same."""
    if not math.isnan(value := rough(cell)):
        return f"{value:.15g}"
    word = vocabulary.plain(str(cell)) or str(cell)
    return vocabulary.FLAG_WORDS.get(word, word)


def wanted(failure_code: Any) -> frozenset[str]:
    return frozenset(code(cell_of(np.asarray(item).item())) for item in listed(failure_code))


class Statuses(NamedTuple):
    """Of each row."""

    failed: np.ndarray
    left: np.ndarray  # before its time
    within: np.ndarray  # an interval
    how: str  # that was told


def r_codes(sheet: Sheet, column: int) -> np.ndarray:
    """Those of Surv(time, time2, event, type = "interval")."""
    cells = sheet.column(column)
    codes = {cell: int(code(cell)) for cell in set(cells)}
    return np.array([codes[cell] for cell in cells])


def read(sheet: Sheet, column: int, failure_code: Any) -> Statuses:
    cells, name = sheet.column(column), sheet.name(column)
    codes = {cell: code(cell) for cell in dict.fromkeys(cells)}

    def fault(cell: Cell, text: str) -> InputError:
        return sheet.fault(cells.index(cell), text)

    for cell, own in codes.items():
        if vocabulary.other_censoring(own) == "truncated":
            raise fault(
                cell, f"{shown(cell)} in {name} marks a truncated unit. Give each age of entry in a column."
            )
        # Under another name, such words may be sides or failure modes.
        bare = own in vocabulary.LEFT_WORDS | vocabulary.INTERVAL_WORDS and "censored" not in own
        alone = own in ("l", "left") and not set(codes.values()) & {"r", "right", *vocabulary.INTERVAL_WORDS}
        if bare and (alone or vocabulary.role(sheet.heading(column)) is not vocabulary.Role.STATUS):
            raise fault(
                cell,
                f"{shown(cell)} in {name} may mark left or interval censoring, or mean something else. "
                f"{_OTHER_CENSORING} For a unit that left the test, write censored. If the column is no status, "
                "give --status-column none.",
            )
        if re.fullmatch(SHEET_ERROR, str(cell)):
            raise fault(
                cell, f"{shown(cell)} in {name} is a spreadsheet's error, in place of a status. Correct it."
            )
    kinds = {
        cell: kind for cell, own in codes.items() if (kind := _kind(own, sheet.heading(column), failure_code))
    }
    codes = {cell: own for cell, own in codes.items() if cell not in kinds}
    if kinds and "r" in codes.values():
        codes = {cell: "right" if own == "r" else own for cell, own in codes.items()}
    if not codes:
        failures = frozenset[str]()
    elif failure_code is None:
        # Anything else in brackets may turn the meaning round, as in "status (yes = censored)".
        heading = re.sub(r" (0 1|1 0|y n|yes no|true false)$", "", vocabulary.plain(sheet.heading(column)))
        failures = _usual_failures(codes, heading, name, sheet.source, fault)
    else:
        failures = wanted(failure_code)
        _check_others(codes, failures, sheet.heading(column), name, fault)
    meanings = {cell: own in failures for cell, own in codes.items()}
    spelt = {codes[cell]: shown(cell) for cell in reversed(codes) if meanings[cell]}
    how = f"status in {name}" + (
        f", where {' or '.join(sorted(spelt.values()))} is a failure" if spelt else ""
    )
    modes = {
        own: shown(cell) for cell, own in reversed(codes.items()) if own not in failures and _is_mode(own)
    }
    if len(set(codes.values()) - failures) > 1 or not set(modes) <= {"0", "1", "2"}:
        names = sorted(modes.values())
        how += f"; {', '.join(names[:8])}{', ...' * (len(names) > 8)} counted as censored" * bool(names)
    how += "".join(f"; {shown(cell)} is {kind}" for cell, kind in kinds.items())

    def marked(chosen: set[Cell]) -> np.ndarray:
        return (
            np.fromiter(map(chosen.__contains__, cells), bool, len(cells))
            if chosen
            else np.zeros(len(cells), bool)
        )

    left, within = (
        {cell for cell in kinds if kinds[cell] == own} for own in ("left-censored", "interval-censored")
    )
    return Statuses(marked({*kinds, *filter(meanings.get, meanings)}), marked(left), marked(within), how)


def _kind(own: str, heading: str, failure_code: Any) -> str:
    """Whether a status is "left-censored" or "interval-censored". surpyval has numbers for them, in its column c."""
    numbered = heading == "c" and failure_code is not None and wanted(failure_code) == {"0"}
    if own in vocabulary.LEFT_WORDS or (numbered and own == "-1"):
        return "left-censored"
    if own in vocabulary.INTERVAL_WORDS or (numbered and own == "2"):
        return "interval-censored"
    return vocabulary.other_censoring(own)


def _usual_failures(
    codes: dict[Cell, str], heading: str, name: str, source: str, fault: Callable[[Cell, str], InputError]
) -> frozenset[str]:
    found = set(codes.values())
    words = vocabulary.FAILED_WORDS | vocabulary.CENSORED_WORDS
    if "" in found and found != {"", "+"}:
        raise fault(
            "",
            f"the status in {name} is blank. Fill it in or, if a blank is a survivor, name the failures' "
            f"status with --failure-code. {_NO_STATUS}",
        )
    if found & words:
        known, failures = words | {""}, vocabulary.FAILED_WORDS | {""}
    elif found & {"0", "1"} and heading in vocabulary.ONE_IS_FAILED | vocabulary.ONE_IS_CENSORED:
        known, failures = frozenset("01"), frozenset("1" if heading in vocabulary.ONE_IS_FAILED else "0")
    else:
        values = ", ".join(shown(cell) for cell in list(codes)[:4]) + ", ..." * (len(codes) > 4)
        raise InputError(
            f"In {source}, {name} holds {values}, and tools disagree on which means a failure. "
            "If it is a status, name that with --failure-code (all the failure modes to count, with commas "
            f"between them). {_COUNTS * all(map(str.isdecimal, found))}{_NO_STATUS}"
        )
    for cell, own in codes.items():
        if own not in known:
            raise fault(
                cell,
                f"the status {shown(cell)} in {name} is not known. Correct it or, if it is a failure mode, list "
                f"all the modes to count in --failure-code. {_OTHER_CENSORING}",
            )
    return failures


def _is_blank(own: str) -> bool:
    return own in ("", "-", "?") or own in vocabulary.MISSING_WORDS


def _is_mode(own: str) -> bool:
    return own not in vocabulary.CENSORED_WORDS and not _is_blank(own)


def _check_others(
    codes: dict[Cell, str],
    failures: frozenset[str],
    heading: str,
    name: str,
    fault: Callable[[Cell, str], InputError],
) -> None:
    """What is not the failure code will be censored. That suits another failure mode, and nothing else."""
    others = {own: cell for cell, own in reversed(codes.items()) if own not in failures}
    absent = failures - set(codes.values())
    if absent == failures and (words := sorted(others.keys() & vocabulary.FAILED_WORDS)):
        cell = others[words[0]]
        raise fault(
            cell,
            f"{name} holds {shown(cell)}, and never the failure code. Correct the code, or leave out "
            "--failure-code to count every failure.",
        )
    if "-1" in others and "0" in failures:
        raise fault(
            others["-1"],
            f"where 0 is a failure, -1 in {name} may not be a survivor. {_OTHER_CENSORING} "
            "If those units were still working, write 1.",
        )
    if len(others) < 2 or others.keys() <= vocabulary.CENSORED_WORDS:
        return
    has_modes = re.search(r"\b(modes?|causes?)\b", vocabulary.plain(heading))
    for own, cell in others.items():
        if own in vocabulary.FAILED_WORDS or _letters(own) in map(_letters, failures):
            raise fault(
                cell,
                f"{shown(cell)} in {name} may be one of the failures. Correct it, or add it to --failure-code.",
            )
        if _is_blank(own) and others.keys() & {*vocabulary.CENSORED_WORDS, "0"}:
            raise fault(cell, f"the status in {name} is missing. Fill it in.")
        # R and others number the kinds of censoring.
        if not has_modes and not math.isnan(rough(cell)) and own != "0":
            raise fault(
                cell,
                f"{name} holds {' and '.join(map(shown, list(others.values())[:3]))} besides the failure code. "
                f"{_OTHER_CENSORING} If they are failure modes, list all "
                "in --failure-code to count them, or name the column mode to censor those not listed. "
                "If they count units, pick the column with --count-column, in place of a failure code.",
            )
    if absent:
        cell = next(cell for own, cell in others.items() if own not in vocabulary.CENSORED_WORDS)
        raise fault(
            cell,
            f"{name} holds {shown(cell)}, and never the failure code {min(absent)!r}. Correct --failure-code.",
        )


def _letters(word: str) -> list[str]:
    """The same for a word and for a typo that swaps or doubles its letters."""
    return sorted(re.sub(r"(.)\1+", r"\1", word)) if word.isalpha() else [word]
