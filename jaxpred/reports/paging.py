"""How a wide table is cut up to fit the page of a plain LaTeX `article`."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from jaxpred.reports import rounding
from jaxpred.reports.wide import Column, Wide

# In points, in a 10pt article.
_WIDTH, _HEIGHT = 345, 510  # the height leaves room for a caption
_GROUP, _RULES = 4, 24
_DIGIT, _NARROW, _LETTER, _CAPITAL = 4.25, 3.4, 4.6, 6.8  # at \footnotesize

_KEY, _HEADING = 70, 36  # points, beyond which a key or a column's own heading wraps
_NOTE = 80  # letters in a line of notes


class Font(NamedTuple):
    command: str
    line: float
    scale: float  # of widths
    padding: int  # on each side of a column

    def width(self, text: float) -> float:
        """That of a column."""
        return self.scale * text + 2 * self.padding


NORMAL = Font(r"\footnotesize", line=9.5, scale=1, padding=4)
_FONTS = (NORMAL._replace(padding=6), NORMAL, Font(r"\scriptsize", line=8, scale=0.94, padding=3))


class Layout(NamedTuple):
    font: Font
    pages: list[list[Wide]]  # the pieces on each
    overflow: float  # if the keys leave no room for even one column


def key_lines(key: str) -> list[str]:
    return _broken(key, _KEY)


def heading_lines(column: Column) -> list[str]:
    return _broken(column.heading, _HEADING if column.series else _KEY)


def series_lines(series: tuple[str, ...], columns: Sequence[Column]) -> list[str]:
    """A shared heading wraps to the width of its columns."""
    room = max(sum(_column_width(own) + 4 for own in columns) - 4, _HEADING)
    written = [*series[:1], *(f"vs {name}" for name in series[1:])]
    return [line for name in written for line in _broken(name, room)]


def lay_out(table: Wide, notes: str) -> Layout:
    """In the font that fits the fewest pages, and then the fewest pieces. Of several such, the largest."""
    max_height = _HEIGHT - NORMAL.line * (1 + len(notes) / _NOTE)
    choices = [_layout(table, font, max_height) for font in _FONTS]
    return min(choices, key=lambda own: (own.overflow, len(own.pages), sum(map(len, own.pages))))


def _span_width(columns: Sequence[Column], font: Font) -> float:
    shared = max(map(_text_width, series_lines(columns[0].series, columns)), default=0)
    return max(font.width(shared), sum(font.width(_column_width(own)) for own in columns))


def _layout(table: Wide, font: Font, max_height: float) -> Layout:
    sides = [[key_lines(own) for own in key] for key in [table.keys, *table.rows]]
    side = sum(
        font.width(max(_text_width(line) for lines in column for line in lines))
        for column in zip(*sides, strict=True)
    )
    free = _WIDTH + 2 * font.padding - side
    # A method's columns stay together, unless they overflow a page by themselves.
    spans = [
        own
        for _, columns in table.spans
        for own in ([columns] if _span_width(columns, font) <= free else [[x] for x in columns])
    ]
    widths = [_span_width(own, font) for own in spans]
    lines = max(len(series_lines(own[0].series, own)) for own in spans)
    lines += max(map(len, [*sides[0], *map(heading_lines, table.columns)]))
    head = _RULES + font.line * lines

    # So do a design's rows.
    groups: list[list[int]] = []
    sizes: list[float] = []
    for place, key in enumerate(sides[1:]):
        height = font.line * max(map(len, key), default=1)
        if table.begins_group(place) or head + sizes[-1] + height > max_height:
            groups.append([])
            sizes.append(_GROUP)
        groups[-1].append(place)
        sizes[-1] += height

    pieces, tall = [], []
    for down in _runs(sizes, max_height - head):
        places = [place for group in groups[down] for place in group]
        for across in _runs(widths, free):
            pieces.append(table.part(places, [column for own in spans[across] for column in own]))
            tall.append(head + sum(sizes[down]))
    return Layout(font, [pieces[page] for page in _runs(tall, max_height)], max(max(widths) - free, 0))


@lru_cache(maxsize=4096)
def _broken(words: str, room: float) -> list[str]:
    """Lines that end at a space, a comma, a dash or an underscore where they can. A number stays with its word."""
    lines = [""]
    for piece in re.findall(r"[^\s,_\u2013]{1,14}(?: \d+\b)?[,_\u2013]?\s?|.", words, re.DOTALL):
        if lines[-1] and _text_width((lines[-1] + piece).rstrip()) > room:
            lines.append("")
        lines[-1] += piece
    return [line.strip() for line in lines]


@lru_cache(maxsize=4096)
def _text_width(line: str) -> float:
    def width(letter: str) -> float:
        if letter in "MW%&#@<>=+" or not (letter.isascii() or letter.isdigit()):
            return _CAPITAL + 2
        return (
            _CAPITAL
            if letter.isupper() or letter in "mw"
            else _NARROW
            if letter in " .,()fijlrst"
            else _LETTER
        )

    return sum(map(width, line))


def _column_width(column: Column) -> float:
    def width(figure: rounding.Rounded, after: str) -> float:
        digits = (figure.value or "0") + after
        signs = 2.4 * digits.count("-") - 1.8 * digits.count(".")  # what their widths differ from a digit's
        return _DIGIT * len(digits) + signs + (19 + 5 * len(str(figure.power))) * bool(figure.power)

    figures = map(width, column.figures, rounding.padding(column.figures))
    return max(*figures, *map(_text_width, heading_lines(column)))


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
