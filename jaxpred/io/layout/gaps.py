"""Whether an empty cell or a count of 0 stands for no units, or for a value that was lost."""

from collections.abc import Sequence

import numpy as np

from jaxpred.errors import InputError
from jaxpred.io.decoding.sheets import Cell, Sheet
from jaxpred.io.vocabulary import FAILURE_COUNT_NAME, NO_VALUE, plain, says_censored

_FILLERS = ("", "-")


def filled(cells: Sequence[Cell]) -> list[int]:
    return [row for row, cell in enumerate(cells) if cell not in _FILLERS and cell not in NO_VALUE]


def check_times(sheet: Sheet, failures: int, censored: int) -> None:
    """Either each row is one unit, or there are two lists of which the shorter is padded at its end."""
    columns = {index: sheet.column(index) for index in (failures, censored)}
    first, second = (set(filled(cells)) for cells in columns.values())
    one_a_row = first.isdisjoint(second)
    for row in sorted(set(range(len(sheet.rows))) - first - second):
        # Notes beside two lists may run on below them.
        if one_a_row or not any(sheet.rows[row]) or any(cells[row] in NO_VALUE for cells in columns.values()):
            raise _lost(sheet, row, failures)
    if one_a_row:
        return
    for index, cells in columns.items():
        end = max(filled(cells)) + 1
        for row in sorted(set(range(end)) - set(filled(cells))):
            raise _lost(sheet, row, index)
        if end < len(cells) and cells[end] in NO_VALUE and cells[-1] == "":
            raise _lost(sheet, end, index)


def check_counts(sheet: Sheet, column: int) -> None:
    """NaN can stand for no units, but not in a column that writes 0 for that."""
    cells = sheet.column(column)
    if {"0", 0.0} & set(cells):
        for row, cell in enumerate(cells):
            if cell in NO_VALUE:
                raise _lost(sheet, row, column)


def check_zeros(sheet: Sheet, column: int, counts: np.ndarray, times: np.ndarray, failed: np.ndarray) -> None:
    """A count of 0 for every survivor suggests a column that counts only failures, and the other way round."""
    name = sheet.heading(column)
    one_sided = FAILURE_COUNT_NAME.fullmatch(plain(name)) or says_censored(name)
    for kind, own in (("censored", ~failed), ("failed", failed)):
        if counts[own].any() or not counts.any():
            continue
        # A form may have a row of each kind at each time, or one row at the end for any survivors.
        rows = np.flatnonzero(own & ~np.isin(times, times[~own]))
        if len(rows) > (0 if one_sided else 1):
            raise sheet.fault(
                rows[0],
                f"{sheet.name(column)} is 0 on every row of {kind} units, so none would be read. Write the "
                "number of units that each row stands for, or remove the rows that stand for none.",
            )


def _lost(sheet: Sheet, row: int, column: int) -> InputError:
    return sheet.fault(
        row,
        f"in {sheet.name(column)}, a value is missing. Fill it in, or close the gap if no unit belongs there.",
    )
