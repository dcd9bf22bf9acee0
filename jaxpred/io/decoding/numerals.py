"""Numbers as people write them: with a decimal point or comma, grouped thousands, and a + for a censored time."""

import math
import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from jaxpred.errors import InputError
from jaxpred.io.decoding.sheets import Cell, Sheet, shown
from jaxpred.io.vocabulary import MISSING_WORDS, plain

SHEET_ERROR = r"#[A-Z#].*|Err:\d+"

_SPACES = " \u00a0\u202f\u2009'\u2019"
_LOOSE = re.compile(rf">?\s*[-+]?[.,]?\d[\d.,{_SPACES}]*(?:[eE][-+]?\d+\s*)?\+?")
_END = r"(\d[\d.,]*(?:[eE][-+]?\d+)?|\.\d+)"
_INTERVAL = re.compile(rf"{_END}\s*(?:-|\u2013|to)\s*{_END}")
_BRACKETED = re.compile(rf"[(\[]\s*{_END}(?:\s*;\s*|,\s+|(?<![,].),){_END}\s*[)\]]")
_UNCLEAR = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


def _grammar(decimal: str, other: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{other}{_SPACES}]\d{{3}})+"
    return re.compile(
        rf"(>?)\s*([-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?)\s*(\+?)"
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", "," + _SPACES), ",": str.maketrans(",", ".", "." + _SPACES)}


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number by some convention."""
    return isinstance(cell, float) or bool(_LOOSE.fullmatch(cell))


def resembles_value(cell: Cell) -> bool:
    """Whether a cell is a number, or was meant as one."""
    return (
        isinstance(cell, float)
        or bool(re.match(r"\W{0,2}\d|#[A-Z#]|Err:\d|[<\u2264]=? ?(\.?\d|[A-Z]{2,3}$)", cell))
        or plain(cell) in MISSING_WORDS
    )


def rough(cell: Cell) -> float:
    """A cell's value before the decimal mark is known, which is enough to tell what a column is. Otherwise NaN."""
    if isinstance(cell, float):
        return cell
    return next((found[0] for mark in _GRAMMARS if (found := _parse(cell, mark))), math.nan)


def upper_bound(cell: Cell) -> float | None:
    """The number in a cell such as <0.006."""
    below = isinstance(cell, str) and cell.startswith(("<", "\u2264"))
    return rough(rest) if below and is_number(rest := str(cell)[1:].lstrip("= ")) else None


def ends(text: str) -> tuple[str, str] | None:
    """The two in a cell such as <5, 5-10 or (5, 10]."""
    if text.startswith(("<", "\u2264")):
        return ("0", rest) if is_number(rest := text[1:].lstrip("= ")) and not rest.endswith("+") else None
    found = len(text) < 100 and (_INTERVAL.fullmatch(text) or _BRACKETED.fullmatch(text))
    return (found[1], found[2]) if found else None


def _parse(text: str, decimal: str) -> tuple[float, bool] | None:
    match = _GRAMMARS[decimal].fullmatch(text)
    return (float(match[2].translate(_TO_PYTHON[decimal])), bool(match[1] or match[3])) if match else None


def decimal_mark(sheet: Sheet, cells: Iterable[Cell]) -> str:
    """The decimal mark that these cells show. 1,150 and 1.150 alone show none."""
    unclear, hundreds = "", False
    for cell in cells:
        if isinstance(cell, float):
            hundreds = hundreds or 100 <= cell < 1000
            continue
        if len(marks := [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(cell)]) == 1:
            return marks[0]
        for text in (not marks and ends(cell)) or [cell.strip(">+ ")]:
            if not marks and len(own := [mark for mark in _GRAMMARS if _parse(text, mark)]) == 1:
                return own[0]
            unclear = unclear or (text if _UNCLEAR.fullmatch(text) else "")
            hundreds = hundreds or (len(text) == 3 and text.isdigit())
    usual = "," if sheet.separator == ";" else "."
    # Beside 450, 1.150 is as likely to be over a thousand.
    if unclear and (usual not in unclear or hundreds):
        raise InputError(
            f"In {sheet.source}, {shown(unclear)} may be {unclear.replace(',', '.')} or {re.sub('[.,]', '', unclear)}. "
            "Name the decimal mark with --decimal . or --decimal ,"
        )
    return usual


def parse(
    cells: Sequence[Cell], decimal: str, fault: Callable[[int, str], InputError]
) -> tuple[np.ndarray, np.ndarray]:
    """The values of cells, none negative, and whether each is marked as censored."""
    values, marked = np.empty(len(cells)), np.zeros(len(cells), bool)
    for index, cell in enumerate(cells):
        if isinstance(cell, float):
            values[index] = cell
        elif found := _parse(cell, decimal):
            values[index], marked[index] = found
        else:
            raise fault(index, _why_no_number(cell, decimal))
    for index in np.flatnonzero(~((values >= 0) & (values < np.inf)))[:1].tolist():
        raise fault(index, f"the value {time_fault(values[index])}.")
    return values, marked


def time_fault(time: float) -> str:
    """Why a number is no time."""
    if np.isnan(time):
        return "is missing or NaN; remove it, or give the time at which that unit was censored"
    if time < 0:
        return f"is negative ({time:g}); times count from the start of the test"
    return "is infinite; give the time at which that unit was censored"


def _why_no_number(text: str, decimal: str) -> str:
    number, quoted = r"\d[\d.,]*", shown(text)
    if not text:
        return "a value is missing. Fill it in, or remove the row if it is no unit."
    reasons = {
        "#UNCOMPUTED!": "a formula has no saved value. Open the workbook and save it again.",
        SHEET_ERROR: f"{quoted} is a spreadsheet's error, in place of a value. Correct it.",
        rf"[<\u2264].*|{number}-": f"{quoted} may be a left-censored time. Write that as in <5, among the times.",
        r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}\b.*|.*\d:\d\d.*": f"{quoted} is a date or a clock time. "
        "Give the time on test as a plain number, or pick two columns of dates with --start-column and --end-column.",
        rf"{number}\s*(-|\u2013|to)\s*{number}|[(\[]\s*\d.*": f"{quoted} may be an interval-censored time. "
        "Write that as in 5-10, among the times.",
        rf"{number}\s*\*": f"{quoted} has a star. If that marks a censored time, write + in its place.",
    }
    for pattern, reason in reasons.items():
        if re.fullmatch(pattern, text[:100]):
            return reason
    if is_number(text):
        return f"{quoted} is not one number with {decimal!r} as its decimal mark. Write all numbers alike."
    return f"{quoted} is not a number. Correct it or, if the line holds no unit, start it with '# '."
