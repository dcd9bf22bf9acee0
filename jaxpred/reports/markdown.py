"""Wide tables as Markdown. Users' text stays text."""

import re
from collections.abc import Sequence

from jaxpred.reports.wide import Wide


def text(words: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~#!])", r"\\\1", " ".join(words.split()))


def document(title: str, notes: Sequence[str], tables: Sequence[Wide]) -> str:
    lines = [f"# {text(title)}", "", text(" ".join(notes))]
    for table in tables:
        # Markdown has one row of headings.
        headings = [f"{' vs '.join(own.series)}: " * bool(own.series) + own.heading for own in table.columns]
        figures = zip(*(own.figures for own in table.columns), strict=True)
        rows = [
            list(map(text, [*table.keys, *headings])),
            ["---"] * len(table.keys) + ["---:"] * len(headings),
            *([*map(text, key), *map(str, row)] for key, row in zip(table.rows, figures, strict=True)),
        ]
        lines += ["", f"## {text(table.title)}", "", *(f"| {' | '.join(row)} |" for row in rows)]
        lines += ["", text(table.remarks)] * bool(table.remarks)
    return "\n".join(lines) + "\n"
