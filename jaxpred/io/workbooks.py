"""From a workbook to rows of cells."""

import io
import re
import zipfile
import zlib

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from jaxpred.errors import InputError, unknown
from jaxpred.io.numerals import is_number
from jaxpred.io.sheets import Sheet, cell_of, trimmed

MAX_UNPACKED = 2_000_000_000

_ERROR = re.compile(rb'(<c [^<>]*t=)"e"')
_UNCOMPUTED = re.compile(
    rb'<c (r="\w+")(?![^<>]*t="str")[^<>]*><f\b[^<>]*(?:/>|>[^<>]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


def workbook_sheet(content: bytes, source: str, choice: str | int | None) -> Sheet:
    """The sheet with that name or that position, from 1. With no choice, the only one that holds numbers."""
    try:
        book = CalamineWorkbook.from_filelike(_with_errors_as_text(content, source))
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        sheets = {
            name: _sheet(book, name, source)
            for name in (names if choice is None else [_named(choice, names)])
        }
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise InputError(
            f"{source} cannot be opened as a workbook ({error}). Unpack it, or save it as xlsx or CSV with no password."
        ) from None
    filled = [name for name, sheet in sheets.items() if any(any(map(is_number, row)) for row in sheet.rows)]
    if len(filled) > 1:
        raise InputError(
            f"{source} has numbers on several sheets: {', '.join(map(repr, filled))}. Pick one with --sheet."
        )
    if not filled and choice is None:
        raise InputError(
            f"No sheet of {source} holds a number. If its cells are formulas, open it and save it again."
        )
    return sheets[(filled or list(sheets))[0]]


def _with_errors_as_text(content: bytes, source: str) -> io.BytesIO:
    """Calamine gives #N/A, and a formula with no saved value, as a blank. Its unit would be lost without a word."""
    if not content.startswith(b"PK"):
        return io.BytesIO(content)
    with (
        zipfile.ZipFile(io.BytesIO(content)) as before,
        zipfile.ZipFile(patched := io.BytesIO(), "w") as after,
    ):
        if sum(member.file_size for member in before.infolist()) > MAX_UNPACKED:
            raise InputError(
                f"{source} unpacks to over {MAX_UNPACKED // 10**9} GB. Save the sheet of the test as CSV."
            )
        for name in dict.fromkeys(before.namelist()):
            part = before.read(name)
            if name.startswith("xl/worksheets/") and (b't="e"' in part or b"</f>" in part):
                part = _UNCOMPUTED.sub(
                    rb'<c \1 t="str"><v>#UNCOMPUTED!</v></c>', _ERROR.sub(rb'\1"str"', part)
                )
            after.writestr(name, part)
    return io.BytesIO(patched.getvalue())


def _named(choice: str | int, names: list[str]) -> str:
    if choice in names:
        return str(choice)
    if str(choice).isdecimal() and 1 <= int(choice) <= len(names):
        return names[int(choice) - 1]
    raise unknown("sheet", choice, names)


def _sheet(book: CalamineWorkbook, name: str, source: str) -> Sheet:
    values = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    rows = {number: own for number, row in enumerate(values, 1) if (own := trimmed(list(map(cell_of, row))))}
    return Sheet(f"sheet {name!r} of {source}", list(rows.values()), list(rows), "Row")
