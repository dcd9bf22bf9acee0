"""How a wide table is cut up to fit the page of a plain LaTeX `article`."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from jaxpred.reports.rounding import Rounded
from jaxpred.reports.wide import Wide

# In points, for \footnotesize in a 10pt article.
_WIDTH, _HEIGHT = 345, 510  # the height leaves room for a caption
_LINE, _GROUP, _RULES, _PADDING = 9.5, 4, 18, 6
_DIGIT, _SMALL, _LETTER, _CAPITAL, _PARENTHESES = 4.25, 3.7, 4.5, 7.5, 8

_KEY = 20  # letters, beyond which a key wraps
_NOTE = 80  # letters in a line of notes


class Form(NamedTuple):
    stacked: bool  # whether an entry's second figure goes beneath its first
    letters: int  # beyond which a heading wraps

    def heading(self, names: tuple[str, ...]) -> list[str]:
        written = [names[0], *(f"vs {name}" for name in names[1:])]
        return [line for name in written for line in _broken(name, self.letters)]


def key_lines(key: str) -> list[str]:
    return _broken(key, _KEY)


def pages(table: Wide, notes: str) -> tuple[list[list[Wide]], Form]:
    """The pieces on each page, in the form that needs the fewest. Of several such, the roomiest."""
    room = _HEIGHT - _LINE * (1 + len(notes) / _NOTE)
    forms = [Form(stacked, letters) for stacked in (False, True)[: 1 + table.paired] for letters in (20, 9)]
    choices = [(_pages(table, form, room), form) for form in forms]
    return min(choices, key=lambda choice: (len(choice[0]), sum(map(len, choice[0]))))


def _pages(table: Wide, form: Form, room: float) -> list[list[Wide]]:
    sides = [[key_lines(own) for own in key] for key in [table.keys, *(key for key, _ in table.rows)]]
    side = sum(
        max(_text_width(line) for lines in column for line in lines) + _PADDING
        for column in zip(*sides, strict=True)
    )
    widths = [_column_width(table, column, form) for column in range(len(table.series))]
    head = _RULES + _LINE * max(map(len, [*sides[0], *map(form.heading, table.series)]))
    heights = [_LINE * (max(map(len, key), default=1) + form.stacked) for key in sides[1:]]

    # A design's rows stay together, unless they overflow a page by themselves.
    groups: list[list[int]] = []
    sizes: list[float] = []
    for place, height in enumerate(heights):
        if table.begins_group(place) or head + sizes[-1] + height > room:
            groups.append([])
            sizes.append(_GROUP)
        groups[-1].append(place)
        sizes[-1] += height

    pieces, tall = [], []
    for down in _runs(sizes, room - head):
        rows = [table.rows[place] for group in groups[down] for place in group]
        for across in _runs(widths, _WIDTH + _PADDING - side):
            pieces.append(
                table._replace(series=table.series[across], rows=[(key, row[across]) for key, row in rows])
            )
            tall.append(head + sum(sizes[down]))
    return [pieces[page] for page in _runs(tall, room)]


def _broken(words: str, letters: int) -> list[str]:
    """Lines that end at a space, a comma or an underscore where they can."""
    lines = [""]
    for piece in re.findall(rf"[^\s,_]{{1,{letters + 4}}}[\s,_]?|[\s,_]", words):
        if lines[-1] and len((lines[-1] + piece).rstrip()) > letters:
            lines.append("")
        lines[-1] += piece
    return [line.strip() for line in lines]


def _text_width(line: str) -> float:
    return sum(_CAPITAL if own.isupper() or own in "mw%&#@<>=+" else _LETTER for own in line)


def _figure_width(figure: Rounded) -> float:
    digits = figure.lead + (figure.value or "0")
    signs = 2.4 * digits.count("-") - 1.8 * digits.count(".")  # what their widths differ from a digit's
    small = len(figure.error) + figure.marked + (5 + len(str(figure.power))) * bool(figure.power)
    return _DIGIT * len(digits) + signs + _SMALL * small + 1


def _column_width(table: Wide, column: int, form: Form) -> float:
    parts = zip(*(row[column] for _, row in table.rows), strict=True)
    widths = [max(map(_figure_width, part)) + _PARENTHESES * place for place, part in enumerate(parts)]
    heading = max(map(_text_width, form.heading(table.series[column])))
    return max(heading, max(widths) if form.stacked else sum(widths)) + _PADDING


def _runs(sizes: Sequence[float], room: float) -> list[slice]:
    """Consecutive items that fit, in the fewest runs, and those as even as they can be."""

    def cut(limit: float) -> list[slice]:
        starts, used = [0], 0.0
        for place, size in enumerate(sizes):
            if used and used + size > limit:
                starts.append(place)
                used = 0
            used += size
        return [slice(*ends) for ends in zip(starts, [*starts[1:], len(sizes)], strict=True)]

    runs = cut(room)
    even = cut(min(room, sum(sizes) / len(runs) + max(sizes) / 2))
    return even if len(even) == len(runs) else runs
