"""Which units failed, from a column of words or codes."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from jaxpred.errors import InputError
from jaxpred.io import vocabulary
from jaxpred.io.numerals import RIGHT_ONLY, rough
from jaxpred.io.sheets import Cell, Sheet, cell_of, shown
from jaxpred.specs.numbers import listed


def code(cell: Cell) -> str:
    """One spelling for all ways to write a status, so that 1, 1.0 and TRUE are the same."""
    if not math.isnan(value := rough(cell)):
        return f"{value:.15g}"
    word = vocabulary.plain(str(cell)) or str(cell)
    return vocabulary.FLAG_WORDS.get(word, word)


def failed(sheet: Sheet, column: int, failure_code: Any) -> tuple[np.ndarray, str]:
    """Whether each row is a failure, and how that was told."""
    cells, name = sheet.column(column), sheet.name(column)
    codes = {cell: code(cell) for cell in dict.fromkeys(cells)}

    def fault(cell: Cell, text: str) -> InputError:
        return sheet.fault(cells.index(cell), text)

    for cell, own in codes.items():
        if kind := vocabulary.UNSUPPORTED_WORDS.get(own):
            raise fault(cell, f"{shown(cell)} in {name} marks a {kind} unit. {RIGHT_ONLY}")
    if failure_code is None:
        # Anything else in brackets may turn the meaning round, as in "status (yes = censored)".
        heading = re.sub(r" (0 1|1 0|y n|yes no|true false)$", "", vocabulary.plain(sheet.heading(column)))
        failures = _usual_failures(codes, heading, name, sheet.source, fault)
    else:
        failures = _given_failures(codes, listed(failure_code), name, fault)
    meanings = {cell: own in failures for cell, own in codes.items()}
    spelt = {codes[cell]: shown(cell) for cell in reversed(codes) if meanings[cell]}
    how = f"status in {name}" + (
        f", where {' or '.join(sorted(spelt.values()))} is a failure" if spelt else ""
    )
    return np.fromiter(map(meanings.__getitem__, cells), bool, len(cells)), how


def _usual_failures(
    codes: dict[Cell, str], heading: str, name: str, source: str, fault: Callable[[Cell, str], InputError]
) -> frozenset[str]:
    found = set(codes.values())
    words = vocabulary.FAILED_WORDS | vocabulary.CENSORED_WORDS
    if "" in found and found != {"", "+"}:
        raise fault(
            "",
            f"the status in {name} is blank. Fill it in, name the failures' status with --failure-code, "
            "or give --status-column none if this is no status.",
        )
    if found & words:
        known, failures = words | {""}, vocabulary.FAILED_WORDS | {""}
    elif found & {"0", "1"} and heading in vocabulary.ONE_IS_FAILED | vocabulary.ONE_IS_CENSORED:
        known, failures = frozenset("01"), frozenset("1" if heading in vocabulary.ONE_IS_FAILED else "0")
    else:
        values = ", ".join(shown(cell) for cell in list(codes)[:4]) + ", ..." * (len(codes) > 4)
        raise InputError(
            f"In {source}, {name} holds {values}, and tools disagree on which means a failure. "
            "Name it with --failure-code, or give --status-column none if this is no status."
        )
    for cell, own in codes.items():
        if own not in known:
            raise fault(
                cell,
                f"the status {shown(cell)} in {name} is not known. Correct it, or name the failures' status with "
                f"--failure-code. If it marks left or interval censoring: {RIGHT_ONLY}",
            )
    return failures


def _given_failures(
    codes: dict[Cell, str], given: Sequence[Any], name: str, fault: Callable[[Cell, str], InputError]
) -> frozenset[str]:
    failures = frozenset(code(cell_of(np.asarray(item).item())) for item in given)
    others = {own: cell for cell, own in reversed(codes.items()) if own not in failures}
    if failures.isdisjoint(codes.values()) and (words := sorted(others.keys() & vocabulary.FAILED_WORDS)):
        cell = others[words[0]]
        raise fault(
            cell, f"{name} holds {shown(cell)}, and never the failure code. Leave out --failure-code."
        )
    # A third value is a slip or another kind of censoring, and must not pass for a survivor.
    if len(others) > 1 and not others.keys() <= vocabulary.CENSORED_WORDS:
        odd = next(cell for own, cell in others.items() if own not in vocabulary.CENSORED_WORDS)
        raise fault(
            odd,
            f"{name} holds {' and '.join(map(shown, list(others.values())[:3]))} besides the failure code "
            f"{', '.join(map(str, given))}, and only one value can mean censored. List every failure code, as in "
            f"--failure-code 1,2. If one marks left or interval censoring: {RIGHT_ONLY}",
        )
    return failures
