"""Where a sheet's titles end, and its header and its data begin."""

import re
from collections import Counter
from collections.abc import Sequence

from jaxpred.errors import InputError
from jaxpred.io.decoding.dates import is_date
from jaxpred.io.decoding.numerals import is_number, resembles_value, rough
from jaxpred.io.decoding.sheets import Row, Sheet, shown, trimmed
from jaxpred.io.decoding.text import split
from jaxpred.io.layout import typed_headers
from jaxpred.io.vocabulary import Role, is_status_word, is_unit, role

MAX_TITLES = 100

_MEANINGFUL = re.compile(
    r"cens|suspen|status|state|event|count\b|qty|freq|lower|left|interval", re.IGNORECASE
)


def _shape(row: Row) -> tuple[int, ...]:
    return tuple(index for index, cell in enumerate(row) if is_number(cell))


def _named(row: Row) -> int:
    """How many cells of a row are known names of columns. A row with a value in it is no header."""
    return 0 if any(map(resembles_value, row)) else sum(role(str(cell)) is not None for cell in row)


def _is_prose(row: Row) -> bool:
    return any(len(str(cell).split()) > 6 for cell in row)


def body(sheet: Sheet) -> tuple[Sheet, int]:
    """The rows of data, with their header if they have one, and the number of title rows left out."""
    top = sheet.rows[: 2 * MAX_TITLES]
    shapes = list(map(_shape, top))
    if not any(shapes):
        for index, row in enumerate(top):
            if any(resembles_value(cell) or is_date(cell) for cell in row):
                return sheet.below(index, top[index - 1] if index else ()), 0
        if top and not _named(top[-1]):
            raise InputError(
                f"{sheet.source} holds no times: its first cell is {shown(next(filter(None, top[0])))}."
            )
        return sheet.below(len(top), ()), 0
    usual = Counter(filter(None, reversed(shapes))).most_common(1)[0][0]
    start = next(index for index, row in enumerate(top) if _is_data(row, shapes[index], usual, top[-1]))
    start = _below_settings(top, start)
    data = sheet.below(start, ())
    above = [
        *(trimmed(row) for _, row in split([sheet.comment], sheet.separator or " ", sheet.source)),
        *top[:start],
    ]
    width = max(map(len, top[start:]))
    nearest = range(max(len(above) - 3, 0), len(above))
    if sheet.separator and not any(_names_all(above[place], data, width) for place in nearest):
        # A header that was typed may have another separator than the rows that were pasted under it.
        texts = [sheet.comment, *sheet.texts]
        for place in nearest:
            above[place] = typed_headers.names(texts[place], data, width) or above[place]
    for place in sorted(nearest, key=lambda i: (_named(above[i]), i), reverse=True):
        # A comment counts as a header only if it reads as one, and a title in one cell heads one column only.
        if (header := _fitted(above[place], data, width)) and (
            place or (_named(header) and not _is_prose(header))
        ):
            # Only a row of units can stand under a header. Any other is data, and its fault must be reported.
            if (
                place
                and _named(header) > 1
                and not all(is_unit(str(cell)) for row in top[place:start] for cell in row)
            ):
                start = place
            return sheet.below(start, header), start - bool(place)
    for index, row in enumerate(top[:start]):
        unit = _shape(row) and any(is_status_word(str(cell)) for cell in row)
        if unit and index and _named(top[index - 1]) > 1:
            raise sheet.fault(
                index,
                "this row has its values in other columns than the rows below it. Put quotes round a value "
                "that holds the separator.",
            )
    if (
        1 < width <= 3
        and len(data.rows) > 1
        and len(usual) == width
        and _MEANINGFUL.search(" ".join(map(str, above[-1])))
    ):
        raise InputError(
            f"In {sheet.source}, the line above the data names columns, but does not split into the same {width}. "
            "Give each column one name, with the separator of the data between them."
        )
    return data, start


def _names_all(row: Row, data: Sheet, width: int) -> bool:
    return len(row) >= width and bool(_named(row)) and bool(_fitted(row, data, width))


def _below_settings(top: Sequence[Row], start: int) -> int:
    """Where the data start, if rows such as a year or `Voltage,12` looked like data but stand above a header."""
    if len(top[start]) > 1 and top[start][0] == "" and start + 1 < len(top):
        labels = list(map(rough, top[start][1:]))
        if labels == list(range(len(labels))) and rough(top[start + 1][0]) == 0:
            return start + 1  # pandas numbers the rows and the columns of a frame with no names
    if any(_named(row) > 1 for row in top[max(start - 2, 0) : start]):
        return start
    for index in range(start + 1, min(len(top) - 1, MAX_TITLES)):
        if _named(top[index]) > 1 and _shape(top[index + 1]):
            bare = [row for row in top[start:index] if resembles_value(row[0]) or _mostly_numbers(row)]
            return index + 1 if len(bare) < 2 and all(len(row) < len(top[index]) for row in bare) else start
    return start


def _mostly_numbers(row: Row) -> bool:
    return 2 * len(_shape(row)) > max(sum(cell != "" for cell in row), 2)


def _is_data(row: Row, shape: tuple[int, ...], usual: tuple[int, ...], last: Row) -> bool:
    """A faulty first row counts as data too, so that it is reported rather than dropped as a title."""
    cells = [cell for cell in row if cell != ""]
    if shape == usual or len(shape) == len(cells) or _mostly_numbers(row):
        return True
    words = re.findall(r"[^\W\d]{3,}", " ".join(cell for cell in cells if isinstance(cell, str)))
    if resembles_value(cells[0]) and len(words) < 2:
        return True
    if len(row) != len(last):
        return False
    in_place = any(resembles_value(row[index]) for index in usual if index < len(row))
    statuses = any(is_status_word(str(a)) and is_status_word(str(b)) for a, b in zip(row, last, strict=True))
    return (in_place and len(row) > 1) or (statuses and not _named(row))


def _fitted(row: Row, data: Sheet, width: int) -> Row:
    """The row as the header of these data, or nothing if it is not one."""
    if not row or any(map(is_number, row)):
        return ()
    if data.separator == " " and width == 1:
        return (" ".join(map(str, row)),)
    numbers = [rough(own[0]) for own in data.rows[:3]]
    if len(row) == width - 1 and numbers in ([0, 1, 2], [1, 2, 3]) and _named(row):
        return ("row", *row)  # R and pandas write no name above their row numbers
    if data.separator == " ":
        phrase = role(" ".join(map(str, row))) is Role.FAILURES  # "Failure times" is not two names
        return row if len(row) == width and not phrase and (width <= 3 or _named(row) > 1) else ()
    filled = [cell for cell in row if cell != ""]
    if len(filled) > 1 or width == len(row):
        return row
    # One name above wider rows is a title, or else the rows hold a stray separator.
    return (
        row if role(str(filled[0])) is Role.TIME and len(str(filled[0]).split()) == 1 and width == 2 else ()
    )
