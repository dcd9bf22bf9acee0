"""Wide tables as Markdown. Users' text stays text."""

import re
from collections.abc import Sequence

from jaxpred.reports.rounding import FOOTNOTE
from jaxpred.reports.wide import Entry, Wide


def text(words: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~#!])", r"\\\1", " ".join(words.split()))


def _entry(entry: Entry) -> str:
    return str(entry[0]) + "".join(f" ({second})" for second in entry[1:])


def document(title: str, notes: Sequence[str], tables: Sequence[Wide]) -> str:
    lines = [f"# {text(title)}", "", text(" ".join(notes))]
    for table in tables:
        rows = [
            list(map(text, [*table.keys, *table.headings])),
            ["---"] * len(table.keys) + ["---:"] * len(table.series),
            *([*map(text, key), *map(_entry, row)] for key, row in table.rows),
        ]
        lines += ["", f"## {table.title}", "", *(f"| {' | '.join(row)} |" for row in rows)]
        if remarks := " ".join([table.meaning, *[FOOTNOTE] * table.marked]).strip():
            lines += ["", text(remarks)]
    return "\n".join(lines) + "\n"
