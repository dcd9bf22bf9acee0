"""How a wide table is cut up to fit the page of a plain LaTeX `article`."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from jaxpred.reports.rounding import Rounded
from jaxpred.reports.wide import Wide

# In points, in a 10pt article.
_WIDTH, _HEIGHT = 345, 510  # the height leaves room for a caption
_GROUP, _RULES = 4, 18
_DIGIT, _SMALL, _LETTER, _CAPITAL, _PARENTHESES = 4.25, 3.7, 4.5, 7.5, 8  # at \footnotesize

_KEY = 20  # letters, beyond which a key wraps
_NOTE = 80  # letters in a line of notes


class Font(NamedTuple):
    command: str
    line: float
    scale: float  # of widths
    padding: int  # on each side of a column


_LARGEST = Font(r"\footnotesize", line=9.5, scale=1, padding=6)
NORMAL = Font(r"\footnotesize", line=9.5, scale=1, padding=3)
_COMPACT = Font(r"\scriptsize", line=8, scale=0.94, padding=2)


class Form(NamedTuple):
    font: Font
    stacked: bool  # whether an entry's second figure goes beneath its first
    letters: int  # beyond which a heading wraps

    def width(self, text: float) -> float:
        """That of a column."""
        return self.font.scale * text + 2 * self.font.padding

    def heading(self, names: tuple[str, ...]) -> list[str]:
        written = [names[0], *(f"vs {name}" for name in names[1:])]
        return [line for name in written for line in _broken(name, self.letters)]


class Layout(NamedTuple):
    form: Form
    pages: list[list[Wide]]  # the pieces on each
    overflow: float  # if the keys leave no room for even one column


def key_lines(key: str) -> list[str]:
    return _broken(key, _KEY)


def lay_out(table: Wide, notes: str) -> Layout:
    """In the form that fits the fewest pages. Of several such, the largest."""
    max_height = _HEIGHT - NORMAL.line * (1 + len(notes) / _NOTE)
    stackings = (False, True) if table.paired else (False,)
    forms = [Form(_LARGEST, stacked=False, letters=20)]
    forms += [Form(*own) for own in product((NORMAL, _COMPACT), stackings, (20, 10, 5))]
    figures = [_figure_widths(table, column) for column in range(len(table.series))]
    choices = [_layout(table, figures, form, max_height) for form in forms]
    return min(choices, key=lambda own: (own.overflow, len(own.pages), sum(map(len, own.pages))))


def _layout(table: Wide, figures: list[list[float]], form: Form, max_height: float) -> Layout:
    sides = [[key_lines(own) for own in key] for key in [table.keys, *(key for key, _ in table.rows)]]
    side = sum(
        form.width(max(_text_width(line) for lines in column for line in lines))
        for column in zip(*sides, strict=True)
    )
    widths = [
        form.width(max(*map(_text_width, form.heading(names)), max(parts) if form.stacked else sum(parts)))
        for names, parts in zip(table.series, figures, strict=True)
    ]
    free = _WIDTH + 2 * form.font.padding - side
    head = _RULES + form.font.line * max(map(len, [*sides[0], *map(form.heading, table.series)]))
    heights = [form.font.line * (max(map(len, key), default=1) + form.stacked) for key in sides[1:]]

    # A design's rows stay together, unless they overflow a page by themselves.
    groups: list[list[int]] = []
    sizes: list[float] = []
    for place, height in enumerate(heights):
        if table.begins_group(place) or head + sizes[-1] + height > max_height:
            groups.append([])
            sizes.append(_GROUP)
        groups[-1].append(place)
        sizes[-1] += height

    pieces, tall = [], []
    for down in _runs(sizes, max_height - head):
        rows = [table.rows[place] for group in groups[down] for place in group]
        for across in _runs(widths, free):
            pieces.append(
                table._replace(series=table.series[across], rows=[(key, row[across]) for key, row in rows])
            )
            tall.append(head + sum(sizes[down]))
    return Layout(form, [pieces[page] for page in _runs(tall, max_height)], max(max(widths) - free, 0))


@lru_cache(maxsize=4096)
def _broken(words: str, letters: int) -> list[str]:
    """Lines that end at a space, a comma or an underscore where they can."""
    lines = [""]
    for piece in re.findall(rf"[^\s,_]{{1,{max(letters, 12)}}}[\s,_]?|[\s,_]", words):
        if lines[-1] and len((lines[-1] + piece).rstrip()) > letters:
            lines.append("")
        lines[-1] += piece
    return [line.strip() for line in lines]


@lru_cache(maxsize=4096)
def _text_width(line: str) -> float:
    return sum(_CAPITAL if own.isupper() or own in "mw%&#@<>=+" else _LETTER for own in line)


def _figure_width(figure: Rounded) -> float:
    digits = figure.lead + (figure.value or "0")
    signs = 2.4 * digits.count("-") - 1.8 * digits.count(".")  # what their widths differ from a digit's
    small = len(figure.error) + figure.marked + (5 + len(str(figure.power))) * bool(figure.power)
    return _DIGIT * len(digits) + signs + _SMALL * small + 1


def _figure_widths(table: Wide, column: int) -> list[float]:
    """Those of a column's first figures, and of its second ones."""
    parts = zip(*(row[column] for _, row in table.rows), strict=True)
    return [max(map(_figure_width, part)) + _PARENTHESES * place for place, part in enumerate(parts)]


def _runs(sizes: Sequence[float], max_height: float) -> list[slice]:
    """Consecutive items that fit, in the fewest runs, and those as even as they can be."""

    def cut(limit: float) -> list[slice]:
        starts, used = [0], 0.0
        for place, size in enumerate(sizes):
            if used and used + size > limit:
                starts.append(place)
                used = 0
            used += size
        return [slice(*ends) for ends in zip(starts, [*starts[1:], len(sizes)], strict=True)]

    runs = cut(max_height)
    even = cut(min(max_height, sum(sizes) / len(runs) + max(sizes) / 2))
    return even if len(even) == len(runs) else runs
