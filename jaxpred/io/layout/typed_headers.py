"""A header whose names are not parted as the cells under it are. It must not pass for a title, nor a title for it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import combinations, pairwise

from jaxpred.errors import InputError
from jaxpred.io import vocabulary
from jaxpred.io.decoding.numerals import is_number
from jaxpred.io.decoding.sheets import Row, Sheet
from jaxpred.io.layout.columns import SAMPLE, Column
from jaxpred.io.layout.lists import is_list
from jaxpred.io.vocabulary import Role

_MAX_WORDS = 14  # that are tried in every grouping
_BREAKS = [r"\t+", ";", r"\|", ",", r"\s{2,}|\t", r"[\t;|,]+"]
_WORD = re.compile(r'"[^"]*"|[^\s;|,]+(?: [(\[][^()\[\]]+[)\]])?')
_JOINING = re.compile(
    r"(to|of|on|in|at|and|for|with|by|the|per|vs)\b.*|.*\b(of|on|in|at|and|for|with|by|the|to)"
)
_ENDS = re.compile(r"upper|right|exit|stop|end|time[012]")  # of intervals, whose starts have roles


def names(line: str, data: Sheet, width: int) -> Row:
    """The line as one name for each column of the data, or nothing if it does not read so."""
    words = _WORD.findall(line)
    if width < 2 or len(words) < width or len(line) > SAMPLE or any(map(is_number, words)):
        return ()
    top = replace(data, rows=data.rows[:SAMPLE])
    columns = [Column(top, index) for index in range(width)]
    for pattern in _BREAKS:
        row = tuple(name.strip(' "') for name in re.split(pattern, line.strip()))
        if len(row) == width and _heads(row, columns, data):
            return row
    rows = [row for row in _groupings(words, width) if _heads(row, columns, data) and not _is_phrase(row)]
    best = max(map(_known, rows), default=0)
    rows = [row for row in rows if _known(row) == best]
    if len(rows) > 1:
        raise InputError(
            f"In {data.source}, the line above the data names columns, but can be split into {width} names in "
            "several ways. Put the separator of the data between them."
        )
    return rows[0] if rows else ()


def _groupings(words: list[str], width: int) -> Iterator[Row]:
    """Where only spaces part the names, words go together if they make a known name, as `Time to failure` does."""
    if len(words) > max(_MAX_WORDS, width):
        return
    is_name = cache(_is_name)
    for cuts in combinations(range(1, len(words)), width - 1):
        groups = [words[start:end] for start, end in pairwise((0, *cuts, len(words)))]
        if all(len(group) == 1 or is_name(" ".join(group)) for group in groups):
            yield tuple(" ".join(group).strip('"') for group in groups)


def _is_name(words: str) -> bool:
    """Most phrases that have `time` or `status` in them get a role, so these need a closer look."""
    role, name = vocabulary.role(words), vocabulary.bare_name(words)
    if role is Role.TIME:
        return vocabulary.is_plain_time(words)
    return bool(re.fullmatch(r"failure (mode|cause)", name)) or role not in (
        None,
        Role.STATUS,
        Role.TRUNCATION,
    )


def _is_phrase(row: Row) -> bool:
    """Whether the words may only describe the times, as in `Machine failure hours` or `Censored life data`."""
    if vocabulary.plain(str(row[-1])) in ("data", "test", "results"):
        return True
    *before, last = (vocabulary.role(str(name)) for name in row if _is_known(str(name)))
    return last in (Role.TIME, Role.FAILURES) and {*before} <= {None, Role.FAILURES, Role.CENSORED}


def _known(row: Row) -> int:
    return sum(map(_is_known, map(str, row)))


def _is_known(name: str) -> bool:
    counts = vocabulary.COUNT_NAME, vocabulary.FAILURE_COUNT_NAME
    patterns = (vocabulary.COVARIATE, vocabulary.SAMPLED, *counts, _ENDS)
    plain = vocabulary.plain(name)
    return vocabulary.role(name) is not None or any(own.fullmatch(plain) for own in patterns)


def _heads(row: Row, columns: list[Column], data: Sheet) -> bool:
    """Whether two names are known, and each suits the values under it."""
    if _known(row) < 2 or any(_JOINING.fullmatch(vocabulary.plain(str(name))) for name in row):
        return False
    roles = [vocabulary.role(str(name)) for name in row]
    if {*roles} <= {Role.TIME, Role.FAILURES, None}:
        with suppress(InputError):
            if is_list(data):
                return False
    return all(map(_suits, roles, columns))


def _suits(role: Role | None, column: Column) -> bool:
    if column.serial and role in (Role.TIME, Role.STATUS, Role.FAILURES, Role.CENSORED) and column.first:
        return False
    if role is Role.TIME:
        return column.measured
    if role is Role.COUNT:
        return column.whole
    return role is not Role.STATUS or column.whole or not column.numeric
