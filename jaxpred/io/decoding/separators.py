"""Which mark parts the cells of a text file."""

import math
import re

from jaxpred.errors import InputError
from jaxpred.io.decoding.numerals import is_number
from jaxpred.io.decoding.sheets import shown
from jaxpred.io.vocabulary import Role, role

# A spreadsheet's #N/A or #DIV/0! stands for a value, and must not vanish as a comment.
COMMENT = r"#(?!N/?[AV]\b|[A-Z/0]+[!?]|#{2,}\s*([,;\t]|$))"
MARKS = ";|\t, "  # the later in this list, the more often a mark is part of a cell

_TITLES = 20  # lines among which a header is looked for
_QUOTED = re.compile(r'"[^"]*"')
_SPACED_NUMBER = re.compile(r"\d{1,3}( \d{3})+(\.\d+)? ?\+?|\S+ \+")
_ONE_NUMBER = re.compile(r"\d+(\.\d{3})*(,\d+([eE][-+]?\d+)?)?\+?|\d{1,3}(,\d{3})+(\.\d+)?\+?")


def separator_of(lines: list[str], source: str, decimal: str | None) -> str:
    bare = [_QUOTED.sub("q", re.sub(rf"\s{COMMENT}.*", "", line)).strip(" ") for line in lines]
    # Rows of data start with a number or have one after a separator, and titles seldom do.
    data = [line for line in bare if re.search(r"(^|[\t;|,]) *([\d.]|q\b)", line)] or bare
    in_notes = _in_notes(bare)
    for mark in (mark for mark in ";|\t" if mark not in in_notes):
        # Rows that lack it may end early, as the longer of two columns does.
        without = [line for line in data if mark not in line.rstrip()]
        if len(without) < len(data) and (
            2 * len(without) <= len(data) or all(len(line.split()) == 1 for line in without)
        ):
            return mark
    if "," in in_notes:
        return " "
    with_comma = [line for line in data if "," in line]
    if not with_comma:
        above = bare[: bare.index(data[0])][-1:] if data else []
        heads = [
            mark for mark in ";\t," for line in above if mark in line and all(map(role, line.split(mark)))
        ]
        # Rows may end early, but then each is one value, which `45 1` is not.
        wide = all(len(line.split()) > 1 for line in data) and not all(map(_SPACED_NUMBER.fullmatch, data))
        return heads[0] if heads and not wide else " "
    inside = [line for line in with_comma if re.search(r"\d,\d", line)]
    if any(re.search(r",(?!\d)|(?<!\d),", line) for line in with_comma if re.search(r"\d", line)):
        spaced = inside and all(re.fullmatch(r"(\d+(,\d+)?\+?(, +|,?$))+", line) for line in with_comma)
        if spaced and any(", " in line for line in with_comma):
            return ", "
        if 2 * sum(bool(re.search(r",(?!\d)|(?<!\d),", line)) for line in with_comma) >= len(with_comma):
            return ","
    words = [word for line in inside for word in line.split() if "," in word]
    if not words or not all(map(_ONE_NUMBER.fullmatch, words)):
        return ","
    return _comma_or_space(bare, data, words, source, decimal)


def _in_notes(lines: list[str]) -> set[str]:
    """The marks that only stand within cells, since another one parts the numbers from the rest of their rows."""
    ruling = {mark: below for mark in MARKS if (below := _ruled(mark, lines))}
    rows = min(ruling.values(), key=len, default=[line for line in lines if re.search(r"\d|\bq\b", line)])
    found = set()
    for mark in MARKS[:-1]:
        own = [line for line in rows if mark in line]
        freed = _freed(mark, own)
        even = len({line.count(mark) for line in rows}) == 1 and all(_freed(mark, [line]) for line in rows)
        # Where the header has one mark and every row has both, the one that frees more numbers parts the rows.
        if mark in ruling or (even and all(freed >= _freed(other, own) for other in ruling.keys() - {" "})):
            continue
        # A value such as `45 h` has a space too, so spaces part cells only where some row has no other mark.
        rivals = MARKS if len(own) < len(rows) else MARKS[:-1]
        served = {other: sum(bool(_freed(other, [line])) for line in own) for other in rivals}
        if (ruling and any(mark in line for line in lines)) or max(served.values()) > 2 * served[mark]:
            found.add(mark)
    return found


def _cells(mark: str, line: str) -> list[str]:
    return line.split() if mark == " " else [cell.strip() for cell in line.split(mark)]


def _freed(mark: str, lines: list[str]) -> int:
    """How many numbers the mark sets apart as cells. A quoted cell, which is `q` here, may be one."""
    cells = [cell for row in (_cells(mark, line) for line in lines) if len(row) > 1 for cell in row]
    # `45,1,` and `45 1` would pass for one number that is loosely written.
    return sum(cell == "q" or (is_number(cell) and not re.search(r",$|\d \d\d?\b", cell)) for cell in cells)


def _ruled(mark: str, lines: list[str]) -> list[str]:
    """The rows under a header that the mark parts into known names, if it parts each of them too."""
    for index, line in enumerate(lines[:_TITLES]):
        names, below = _cells(mark, line), lines[index + 1 :]
        stronger = mark in ", " and any(other in line for other in MARKS[: MARKS.index(mark)])
        if stronger or any(map(is_number, names)) or len({*map(role, names)} - {None}) < 2:
            continue
        # A note may have spaces, and a row may end before its note.
        most = math.inf if mark == " " else len(names)
        if all(_freed(mark, [row]) and len(_cells(mark, row)) <= most for row in below):
            return below
    return []


def _names_columns(line: str) -> bool:
    """Whether a line is a header parted by commas, and not one name with its unit, as `Life, h` is."""
    roles = {role(name) for name in line.split(",")} - {None}
    return len(roles) > (", " in line) and not re.search(r"(^|,) *\d", line)


def _names_times(line: str) -> bool:
    """Whether a line is one name for the times, as `Event time` is and `Hours Count` is not."""
    names = re.split(r"[\t;|]" if re.search(r"[\t;|]", line) else " +", line)
    roles = [role(name) for name in names]
    second = {Role.COUNT, Role.STATUS, Role.FAILURES, Role.CENSORED, Role.NUMBER}
    two = len(names) == 2 and Role.TIME in roles and (roles[1] in second or (" " not in line and all(roles)))
    return role(line) in (Role.TIME, Role.FAILURES) and not two


def _comma_or_space(
    lines: list[str], data: list[str], words: list[str], source: str, decimal: str | None
) -> str:
    """Every comma is between digits, where it may part two cells or belong to one number."""
    above = lines[: lines.index(data[0])]
    if decimal == "," or all(len(line.split()) > 1 for line in data[:-1] or data):
        return " "
    if any(_names_columns(line) for line in lines if line.count(",") == words[-1].count(",")):
        return ","
    parts = [word.split(",") for word in words]
    if any(part[1].isdigit() and len(part[1]) == 3 for part in parts) and any(
        len(part) > 2 for part in parts
    ):
        if any(re.search(r",0\d\d", word) for word in words):
            return " "
        if len({line.count(",") for line in data[:-1]}) < 2:
            return ","
        if decimal == ".":
            return " "
        raise InputError(
            f"In {source}, {shown(max(words, key=len))} may be one number or several. "
            "Give --decimal . if its commas group thousands, or --separator , if they part times."
        )
    ends = {part[1] for part in parts}
    if all("," in line for line in data) and ends != {"0"} and ends <= {"0", "1", "2"} and len(data) > 1:
        return ","
    if decimal == ".":
        return " " if all(re.match(r"\d{3}(\D|$)", end) for end in ends) else ","
    if (
        any("," not in line for line in data[:-1])
        or ends == {"0"}
        or any(part[0] == "0" or re.match(r"0\d", part[1]) for part in parts)
        or (above and "," not in above[-1] and _names_times(above[-1]))
    ):
        return " "
    if above and above[-1].count(",") == 1 and ", " not in above[-1]:
        return ","
    raise InputError(
        f"In {source}, {shown(words[0])} may be one number or two. "
        "Give --decimal , for a decimal comma, or --separator , for two columns."
    )
