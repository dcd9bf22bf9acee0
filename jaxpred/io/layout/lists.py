"""Whether rows with no header are a list of times, and not a table."""

import re
from typing import Any

from jaxpred.errors import InputError
from jaxpred.io import vocabulary
from jaxpred.io.decoding.numerals import resembles_value, rough
from jaxpred.io.decoding.sheets import Sheet
from jaxpred.io.layout.columns import SAMPLE, Column
from jaxpred.io.layout.statuses import code


def is_list(sheet: Sheet) -> bool:
    """Whether the cells are times and nothing else, as when they are pasted from a paper."""
    rows = [[cell for cell in row if cell != ""] for row in sheet.rows[:SAMPLE]]
    cells, width = [cell for row in rows for cell in row], max(map(len, rows))
    if sheet.header or width == 1 or any(vocabulary.is_status_word(str(cell)) for cell in cells[:SAMPLE]):
        return False
    if sum(map(resembles_value, cells)) <= 0.9 * len(cells) or len(rows) == 1:
        return len(rows) == 1
    if (
        any(len(row) > 2 and set(map(code, row[:SAMPLE])) <= {"0", "1"} for row in rows[1:2])
        and len(rows) <= 3
    ):
        raise sheet.fault(
            1, "these look like statuses, in a row under their times. Put each unit on a row of its own."
        )
    if sheet.separator == " " and _may_be_grouped(rows):
        raise InputError(
            f"In {sheet.source}, a space may part two times or group the thousands of one. "
            "Give --time-column all for the first, or --separator tab for the second. "
            "If the rows are a table, pick the column of times with --time-column."
        )
    values = list(map(rough, cells))
    columns = [Column(sheet, index) for index in range(min(width, 50))]
    ascending = values == sorted(values) and values[0] < values[-1]
    if ascending and not columns[0].serial and not set(values[1::width]) <= {0, 1}:
        return True
    if len(rows[0]) > 3 and values[: len(rows[0])] == list(range(1, len(rows[0]) + 1)):
        raise sheet.fault(
            0,
            "these look like ranks, in a row over their times. Remove them or, if they are times too, "
            "give --time-column all.",
        )
    labels = [
        own for own in columns if own.coded or own.serial or 2 * len(own.distinct - {""}) <= len(own.sample)
    ]
    ragged = len({len(row) for row in rows[:-1]}) > 1
    return (width > 3 and not labels) or (
        ragged and width > 3 and sheet.separator == " " and len(labels) == width
    )


def _may_be_grouped(rows: list[list[Any]]) -> bool:
    long = [row for row in rows if len(row) > 1]
    groups = all(len(row) <= 3 and all(re.match(r"\d{3}(?!\d)", cell) for cell in row[1:]) for row in long)
    return groups and all(row[0].isdigit() and len(row[0]) <= 2 for row in long)
