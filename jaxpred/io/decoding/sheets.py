"""Rows of cells, from whatever source, that remember where they came from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import repeat
from typing import Any

from jaxpred.errors import InputError

Cell = str | float
"""Trimmed text, which is empty for a blank, or a number that the source stored as one."""

Row = Sequence[Cell]


@dataclass(frozen=True)
class Sheet:
    source: str
    rows: Sequence[Row]
    lines: Sequence[Any]  # the number or the label of each row
    unit: str = "Line"
    separator: str | None = None  # of a text file's cells, and " " for any white space
    comment: str = ""  # the last comment before the first row, where some programs put the header
    header: Row = ()
    muted: Sequence[tuple[int, Row]] = ()  # lines such as `#2,60` that were taken for comments, by number
    even: bool = False  # every line has as many separators, as when a spreadsheet wrote them
    texts: Sequence[str] = ()  # the first rows of a text file as they were written, titles included

    def fault(self, row: int, text: str) -> InputError:
        return InputError(f"{self.unit} {self.lines[row]} of {self.source}: {text}")

    def fault_in(self, column: int) -> Callable[[int, str], InputError]:
        where = f"in {self.name(column)}, " * (len(self.rows[0]) > 1 or len(self.header) > 1)
        return lambda row, text: self.fault(row, where + text)

    def below(self, start: int, header: Row) -> "Sheet":
        return replace(self, rows=self.rows[start:], lines=self.lines[start:], header=header)

    def column(self, index: int) -> list[Cell]:
        return [row[index] if index < len(row) else "" for row in self.rows]

    def cells(self) -> tuple[list[Cell], list[int]]:
        """Every cell that is not blank, in reading order, and the row of each."""
        found = [[cell for cell in row if cell != ""] for row in self.rows]
        rows = [place for index, row in enumerate(found) for place in repeat(index, len(row))]
        return [cell for row in found for cell in row], rows

    def heading(self, index: int) -> str:
        return str(self.header[index]) if index < len(self.header) else ""

    def name(self, index: int) -> str:
        """A column as messages name it."""
        return f"column {shown(self.heading(index)) if self.heading(index) else index + 1}"


def shown(cell: Cell) -> str:
    """A cell as messages quote it."""
    text = cell if isinstance(cell, str) else f"{cell:.15g}"
    return repr(text if len(text) <= 40 else text[:40] + "...")


def trimmed(row: list[Cell]) -> tuple[Cell, ...]:
    while row and row[-1] == "":
        row.pop()
    return tuple(row)


def cell_of(value: Any) -> Cell:
    """A value from a workbook or a data frame. Dates and flags become text, so that they cannot pass for times."""
    if isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        return float(value)
    return str(value).strip()
