"""From a workbook to rows of cells."""

import io
import zipfile
import zlib
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from jaxpred.errors import InputError, unknown
from jaxpred.io.decoding import error_cells
from jaxpred.io.decoding.dates import is_date
from jaxpred.io.decoding.numerals import is_number
from jaxpred.io.decoding.sheets import Sheet, cell_of, trimmed

MAX_UNPACKED = 2_000_000_000


def workbook_sheet(content: bytes, source: str, choice: str | int | None) -> Sheet:
    """The sheet with that name or that position, from 1. With no choice, the only one with numbers, or else dates."""
    try:
        zipped = content.startswith(b"PK")
        book = _book(_with_errors_as_text(content, source) if zipped else content)
        twin = book if zipped or (patched := error_cells.as_true(content)) == content else _book(patched)
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        sheets = {
            name: _sheet(_values(book, twin, name), name, source)
            for name in (names if choice is None else [_named(choice, names)])
        }
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise InputError(
            f"{source} cannot be opened as a workbook ({error}). Unpack it, or save it as xlsx or CSV with no password."
        ) from None
    filled = [name for name, sheet in sheets.items() if any(any(map(is_number, row)) for row in sheet.rows)]
    filled = filled or [
        name for name, sheet in sheets.items() if any(any(map(is_date, row)) for row in sheet.rows)
    ]
    if len(filled) > 1:
        raise InputError(
            f"{source} has numbers on several sheets: {', '.join(map(repr, filled))}. Pick one with --sheet."
        )
    if not filled and choice is None:
        raise InputError(
            f"No sheet of {source} holds a number. If its cells are formulas, open it and save it again."
        )
    return sheets[(filled or list(sheets))[0]]


def _book(content: bytes) -> CalamineWorkbook:
    return CalamineWorkbook.from_filelike(io.BytesIO(content))


def _with_errors_as_text(content: bytes, source: str) -> bytes:
    with (
        zipfile.ZipFile(io.BytesIO(content)) as before,
        zipfile.ZipFile(patched := io.BytesIO(), "w") as after,
    ):
        if sum(member.file_size for member in before.infolist()) > MAX_UNPACKED:
            raise InputError(
                f"{source} unpacks to over {MAX_UNPACKED // 10**9} GB. Save the sheet of the test as CSV."
            )
        for name in dict.fromkeys(before.namelist()):
            after.writestr(name, error_cells.as_text(before.read(name)))
    return patched.getvalue()


def _named(choice: str | int, names: list[str]) -> str:
    if choice in names:
        return str(choice)
    if str(choice).isdecimal() and 1 <= int(choice) <= len(names):
        return names[int(choice) - 1]
    raise unknown("sheet", choice, names)


def _values(book: CalamineWorkbook, twin: CalamineWorkbook, name: str) -> list[list[Any]]:
    """A sheet's cells. One that is blank in `book` and TRUE in its twin is an error."""
    values = _cells(book, name)
    if twin is not book:
        for row, other in zip(values, _cells(twin, name), strict=False):
            row[:] = ["#ERROR!" if a == "" and b is True else a for a, b in zip(row, other, strict=False)]
    return values


def _cells(book: CalamineWorkbook, name: str) -> list[list[Any]]:
    return book.get_sheet_by_name(name, load_merged_cells=False).to_python(skip_empty_area=False)


def _sheet(values: list[list[Any]], name: str, source: str) -> Sheet:
    rows = {number: own for number, row in enumerate(values, 1) if (own := trimmed(list(map(cell_of, row))))}
    return Sheet(f"sheet {name!r} of {source}", list(rows.values()), list(rows), "Row")
