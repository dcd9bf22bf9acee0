"""Columns that were lined up by eye with runs of tabs, where an empty cell is only padding."""

from collections.abc import Sequence

from jaxpred.io.decoding.numerals import is_number
from jaxpred.io.decoding.sheets import Cell, Row, trimmed

_TAB_WIDTHS = (8, 4)
_MAX_TITLES = 100


def lined_up(rows: list[Row], even: bool) -> list[Row]:
    """The rows without their padding, or as they are if each tab parts two cells."""
    start = _first_row(rows)
    table = rows[start:]
    if not table:
        return rows
    places = set(_places(table[0]))
    if all(places.issuperset(_places(row)) for row in table):
        return rows
    headed = not any(map(is_number, table[0]))
    full = all(len(_places(row)) == len(places) for row in table)
    if headed or full:
        for width in _TAB_WIDTHS:
            if seen := _as_on_screen(table, width):
                return rows[:start] + seen
    # A program writes as many tabs on each line, and may leave the name of the first column out.
    if headed and full and not even and (table[0][0] != "" or table[1][0] == ""):
        return rows[:start] + [tuple(cell for cell in row if cell != "") for row in table]
    return rows


def _places(row: Row) -> list[int]:
    return [index for index, cell in enumerate(row) if cell != ""]


def _first_row(rows: Sequence[Row]) -> int:
    """The first of the widest rows, since titles have fewer cells than a header."""
    top = {index: len(_places(row)) for index, row in enumerate(rows[:_MAX_TITLES])}
    widest = max(top.values(), default=0)
    wide = [index for index, cells in top.items() if cells == widest > 1]
    return wide[0] if wide else len(rows)


def _as_on_screen(table: Sequence[Row], width: int) -> list[Row]:
    """Each cell under the cell of the first row at whose tab stop it starts. Nothing, if one starts elsewhere."""
    stops, seen = _by_stop(table[0], width), list[Row]()
    for row in table:
        cells = _by_stop(row, width)
        if not cells.keys() <= stops.keys():
            return []
        seen.append(trimmed([cells.get(stop, "") for stop in stops]))
    return seen


def _by_stop(row: Row, width: int) -> dict[int, Cell]:
    cells, stop = {}, 0
    for cell in row:
        if cell != "":
            cells[stop] = cell
        stop += len(str(cell)) // width + 1
    return cells
