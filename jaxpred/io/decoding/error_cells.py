"""A workbook's error cells. Calamine gives them as blanks, so their units would be lost without a word."""

import re

_XLSX_ERROR = re.compile(rb"""(<(?:[\w.-]+:)?c\s[^<>]*?\bt\s*=\s*)["']e["']""")
_XLSX_UNCOMPUTED = re.compile(
    rb"""<(?P<prefix>[\w.-]+:|)c(?![^<>]*\bt=["']str)(?P<attributes>\s[^<>]*|)>\s*"""
    rb"<(?P=prefix)f\b[^<>]*(?:/>|>[^<>]*</(?P=prefix)f>)\s*"
    rb"(?:<(?P=prefix)v\s*/>|<(?P=prefix)v></(?P=prefix)v>)?\s*</(?P=prefix)c>"
)
_XLSX_TYPE = re.compile(rb"""\st=["']\w+["']""")
_ODS_ERROR = re.compile(rb"(<table:table-cell\s[^<>]*)>(?=\s*<text:p>(?:#[A-Z]|Err:\d))")
_ODS_VALUE = re.compile(rb'\soffice:(?:value-type|value|string-value)="[^"]*"')
# A BOOLERR record with its error flag set, and a FORMULA record whose saved value is an error.
_XLS_CONSTANT = re.compile(rb"(\x05\x02\x08\x00.{6})[\x00\x07\x0f\x17\x1d\x24\x2a]\x01", re.DOTALL)
_XLS_FORMULA = re.compile(rb"(\x06\x00.{8})\x02\x00[\x00\x07\x0f\x17\x1d\x24\x2a](...\xff\xff)", re.DOTALL)


def as_text(part: bytes) -> bytes:
    """One file of an xlsx or ods archive, with text in each cell that has an error or no saved value."""
    if b"<table:table-cell" in part:
        return _ODS_ERROR.sub(
            lambda cell: _ODS_VALUE.sub(b"", cell[1]) + b' office:value-type="string">', part
        )
    if b"sheetData" not in part:
        return part
    # The searches for plain bytes spare a large, sound sheet the slower patterns.
    if b"f>" in part or b"f " in part:
        part = _XLSX_UNCOMPUTED.sub(_uncomputed, part)
    return _XLSX_ERROR.sub(rb'\1"str"', part) if b'"e"' in part or b"'e'" in part else part


def _uncomputed(cell: re.Match[bytes]) -> bytes:
    prefix, attributes = cell["prefix"], _XLSX_TYPE.sub(b"", cell["attributes"])
    return b'<%bc%b t="str"><%bv>#UNCOMPUTED!</%bv></%bc>' % (prefix, attributes, prefix, prefix, prefix)


def as_true(xls: bytes) -> bytes:
    """An xls file with TRUE for each error. Its records have fixed sizes, so they have no room for text."""
    return _XLS_FORMULA.sub(b"\\1\x01\x00\x01\\2", _XLS_CONSTANT.sub(b"\\1\x01\x00", xls))
