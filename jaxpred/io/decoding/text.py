"""From the bytes of a text file to rows of cells."""

import codecs
import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from jaxpred.errors import InputError
from jaxpred.io.decoding.separators import COMMENT, separator_of
from jaxpred.io.decoding.sheets import Cell, Row, Sheet, trimmed
from jaxpred.io.decoding.tabs import lined_up

SEPARATORS = {"tab": "\t", "space": " ", "\\t": "\t"}

_SAMPLE = 1000  # lines from which the separator is told
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_TIDY = str.maketrans({"\ufeff": "", "\u200b": "", "\x1a": "", "\u2212": "-", "\uff0c": ",", "\uff0b": "+"})
_RULE = re.compile(r"[\s|:+]*[-=]{3}[-=\s|:+]*|```\w*")
_R_POSITION = re.compile(r"^ *\[\d+\](?= )", re.MULTILINE)  # R starts each printed line with one
_BRACKETED = re.compile(
    r"(\s*)(?:\w+ *(?:<-|=) *)?(?:c\(([^()]+)\)|\[([^\[\]]+)\])\s*"
)  # a list in R or Python
_WORD = re.compile(
    r'"([^"]*)"|((?i:right|left|interval|not) +(?i:censored|failed)'
    r"|(?:[<\u2264]=? )?[^ \t]+(?: ?\+(?!\S)| [(\[][^\d()\[\]]+[)\]])?)"
)


def decode(content: bytes, source: str, encoding: str | None) -> str:
    """Digits and separators are the same in every legacy code page, so taking the wrong one can only garble a name."""
    start = content[:4096]
    if encoding is None:
        encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"There is no encoding {encoding!r}. Give one such as utf-8 or cp1252.") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"{source} is not text in {encoding}: {error}.") from None
        text = content.decode("cp1252", "replace")
    if re.search(r"[\x00-\x08\x0e-\x19]", text):
        raise InputError(f"{source} is neither text nor a workbook. Save the data as CSV or xlsx.")
    return text


def text_sheet(text: str, source: str, separator: str | None, decimal: str | None) -> Sheet:
    text = _R_POSITION.sub("", text.translate(_TIDY))
    if wrapped := _BRACKETED.fullmatch(text):
        text = wrapped[1] + (wrapped[2] or wrapped[3])
    if text.rstrip().endswith(".") and text.rstrip()[-2:-1] in "+0123456789":
        text = text.rstrip()[:-1]  # the full stop of a pasted sentence
    lines, comment, begun = re.split(r"\r\n|\r|\n", text), "", False
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0]):
        lines[0], separator = "", separator or declared[1]
    numbered = _numbered_comments(lines)
    is_comment = re.compile(rf"\s*{COMMENT}(?![,;\t])" + r"(?!\d)" * (not numbered)).match
    for index, line in enumerate(lines):
        if is_comment(line) or _RULE.fullmatch(line):
            lines[index], comment = "", comment if begun else line.strip().lstrip("# ")
        elif line == '""':
            lines[index] = "NaN"  # as a CSV writer marks a missing value in a table of one column
        begun = begun or bool(lines[index].strip())
    if separator is None:
        separator = separator_of(list(islice(filter(str.strip, lines), _SAMPLE)), source, decimal)
    separator = SEPARATORS.get(separator, separator)
    if separator != ", " and (len(separator) != 1 or separator.isalnum() or separator in '".\r\n'):
        raise InputError(
            f"The separator must be one mark such as ; or the word tab or space, not {separator!r}."
        )
    rows: list[Row] = []
    numbers, widths = [], set()
    for number, cells in split(lines, separator, source):
        width = len(cells)
        if row := trimmed(cells):
            rows.append(row)
            numbers.append(number)
            widths.add(width)
    even = len(widths) == 1
    muted = [
        (number, trimmed(cells))
        for number, line in numbered.items()
        for _, cells in split([line.replace('"', "")], separator, source)
    ]
    rows = lined_up(rows, even) if separator == "\t" else rows
    texts = [lines[number - 1] for number in numbers[:_SAMPLE]]
    return Sheet(
        source, rows, numbers, separator=separator, comment=comment, muted=muted, even=even, texts=texts
    )


def _numbered_comments(lines: list[str]) -> dict[int, str]:
    """The lines that start as #2 does, by number. There are none if such lines are the data, under some titles."""
    found = {number: line for number, line in enumerate(lines, 1) if re.match(r"\s*#\d", line)}
    if not found:
        return found
    others = [number for number, line in enumerate(lines, 1) if re.match(r"(?!\s*#).*\d", line)]
    titles = len(others) <= len(found) and all(number < min(found) for number in others)
    return {} if titles and not any(re.match(r"\s*\d", lines[number - 1]) for number in others) else found


def split(lines: Sequence[str], separator: str, source: str) -> Iterator[tuple[int, list[Cell]]]:
    """The cells of each row, with the number of the line on which it starts."""
    if separator in (" ", ", "):
        remark = re.compile(rf"\s{COMMENT}(?!\d).*")
        for number, line in enumerate(lines, 1):
            line = remark.sub("", line) if "#" in line else line
            words = map("".join, _WORD.findall(line)) if separator == " " else re.split(r",(?:\s|$)", line)
            yield number, [word.strip() for word in words]
        return
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for row in reader:
            # A stray quote would swallow the rows after it.
            if reader.line_num > number and any(
                cell.count("\n") and _swallowed(cell, separator) for cell in row
            ):
                raise csv.Error("a quote is opened and not closed")
            yield number, [cell.strip() for cell in row]
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"Line {number} of {source} cannot be split into cells: {error}.") from None


def _swallowed(cell: str, separator: str) -> bool:
    """Whether a quoted cell of several lines has a row of data in it."""
    parts = (part.strip() for line in cell.split("\n")[1:] for part in line.split(separator))
    return any(re.fullmatch(r"[\d.]+\+?", part) for part in parts)
