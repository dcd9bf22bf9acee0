"""`jaxpred.read`: lifetimes from a file, a data frame, or another library's arrays."""

import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jaxpred.errors import InputError
from jaxpred.io import warranty
from jaxpred.io.ages import Calendar
from jaxpred.io.decoding.numerals import is_number
from jaxpred.io.decoding.sheets import Sheet, cell_of
from jaxpred.io.decoding.text import decode, text_sheet
from jaxpred.io.layout import headers
from jaxpred.io.layout.layouts import Picks
from jaxpred.io.lifetimes import Lifetimes
from jaxpred.io.tables import lifetimes_of

MAX_BYTES = 500_000_000
DATASETS = {path.stem: path for path in sorted(Path(__file__).with_name("data").glob("*.txt"))}

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read(
    data: Any,
    event_observed: Any = None,
    *,
    censored: Any = None,
    time_column: str | int | None = None,
    status_column: str | int | None = None,
    count_column: str | int | None = None,
    censored_column: str | int | None = None,
    failure_code: Any = None,
    split: str | int | None = None,
    sheet: str | int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    label_column: str | int | None = None,
    upper: Any = None,
    entry: Any = None,
    lower_column: str | int | None = None,
    upper_column: str | int | None = None,
    entry_column: str | int | None = None,
    start_column: str | int | None = None,
    end_column: str | int | None = None,
    as_of: Any = None,
    unit: str | None = None,
    date_order: str | None = None,
    inspections: str | None = None,
) -> Lifetimes:
    """Read life data as they are kept. What cannot be told from the data is asked for, and never guessed.

    Args:
        data: The path of a text file or a workbook, "-" for standard input, an open file, the name of a
            bundled data set, a data frame, `scipy.stats.CensoredData`, times, or `(durations, event_observed)`.
        event_observed: For each time, 1 or true if the unit failed then, as in lifelines. A series with a name
            such as `censored` is refused, since its flags may run either way.
        censored: The times at which further units were last seen working.
        time_column: A column's name, or its position from 1. "all" reads every cell as a time.
        status_column: Likewise, or "none".
        count_column: Likewise: the number of units that each row stands for.
        censored_column: Likewise: the censored times, where `time_column` has the failure times.
        failure_code: The status that means a failure, or a list of them.
        split: A column whose values name parts of the data, which are then analysed one by one.
        sheet: A workbook's sheet, by name or by position from 1.
        separator: The mark between a text file's cells, or "tab" or "space".
        decimal: "." or ",".
        encoding: A text file's encoding.
        label_column: The column that names each unit, none of which may come twice; or "none", if no column does.
        upper: For intervals, the time by which each unit had failed. The data are then the lower ends. It is
            infinite or NaN for a survivor, and equal to the lower end for an exact failure.
        entry: The age from which each unit was watched.
        lower_column: The column of the lower ends.
        upper_column: That of the upper ends, in place of `time_column`.
        entry_column: That of the ages of entry, or "none".
        start_column: That of the dates on which the units began their service.
        end_column: That of the dates on which they failed, or with a status were last seen.
        as_of: The date of the data, for the units that have no end date.
        unit: Of the times between dates: "hours", "days" (the default), "weeks" or "years".
        date_order: "dmy", "mdy" or "ymd", where the dates do not show it.
        inspections: For failures that were only found at their row's time: "once" if each row is for other units,
            or "repeated" if the same ones were inspected at every time.

    Returns:
        Each unit's time, and whether it failed. It goes wherever data do.

    Raises:
        InputError: If the data can be read in no way, or in more than one.

    Examples:
        >>> print(jaxpred.read([30, 90, 120], [1, 1, 0]))
        2 failures, 1 censored
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark must be . or , and not {decimal!r}.")
    ends = [own for own in (time_column, upper_column, end_column) if own is not None]
    if len(ends) > 1:
        raise InputError(
            "Pick the times, or the two ends of intervals, or two columns of dates, and only one of those."
        )
    if (upper_column is not None and lower_column is None) or (
        end_column is not None and start_column is None
    ):
        raise InputError("--upper-column needs --lower-column, and --end-column needs --start-column.")
    picks = Picks(next(iter(ends), None), status_column, count_column, censored_column, split, label_column)
    picks = picks._replace(lower=lower_column, start=start_column, entry=entry_column)
    calendar = Calendar(as_of, unit, date_order)
    options = picks, failure_code, decimal, calendar, inspections
    if isinstance(data, tuple) and len(data) == 2 and _is_series(data[0]) and event_observed is None:
        data, event_observed = data
    is_file = isinstance(data, str | os.PathLike) or hasattr(data, "read")
    if not is_file and any(option is not None for option in (sheet, separator, encoding)):
        raise InputError("sheet, separator and encoding say how to read a file, but the data are not one.")
    is_table = is_file or isinstance(data, Mapping) or hasattr(data, "columns")
    if upper is not None and (is_table or hasattr(data, "_uncensored")):
        raise InputError("upper goes beside an array of lower ends. In a table, pick them with upper_column.")
    if is_file:
        found = _of_sheet(_file(data, sheet, separator, decimal, encoding), options, titled=True)
    elif is_table:
        first = next(iter(getattr(data, "columns", data)), None)
        if time_column is None and isinstance(first, str) and is_number(first):
            raise InputError(
                f"The data frame's first column is named {first!r}, which may be a time that was taken for a header. "
                "If so, load it with header=None. If it is a name, pick the times with --time-column."
            )
        found = _of_sheet(_frame(data), options, titled=False)
    elif picks != Picks() or calendar != Calendar() or failure_code is not None or inspections:
        raise InputError(
            "Columns and a failure code belong to a table, but the data are not a file or a data frame."
        )
    elif upper is not None:
        found = Lifetimes.between(data, upper)
    else:
        found = _censored_data(data) if hasattr(data, "_uncensored") else Lifetimes.of(data)
    found = found if event_observed is None else found.with_events(event_observed)
    found = found if censored is None else found.with_censored(censored)
    return found if entry is None else found.with_entry(entry)


def _of_sheet(sheet: Sheet, options: tuple[Any, ...], titled: bool) -> Lifetimes:
    """`options` are those of `lifetimes_of`."""
    picks, failure_code, decimal, calendar, inspections = options
    if picks.time is None and (table := warranty.body(sheet)):
        if picks != Picks() or calendar != Calendar() or failure_code is not None or inspections:
            raise InputError(
                f"{sheet.source} is a warranty table, whose columns need no options. Leave them out."
            )
        return warranty.lifetimes(table, decimal)
    table, titles = headers.body(sheet) if titled else (sheet, 0)
    return lifetimes_of(table, picks, failure_code, decimal, calendar, inspections, titles)


def _is_series(data: Any) -> bool:
    return isinstance(data, list | tuple) or np.ndim(data) == 1 or np.shape(data)[1:] == (1,)


def _file(data: Any, sheet: Any, separator: str | None, decimal: str | None, encoding: str | None) -> Sheet:
    content, source = _content(data)
    if len(content) > MAX_BYTES:
        raise InputError(f"{source} is larger than the limit of {MAX_BYTES // 10**6} MB.")
    if isinstance(content, bytes) and content.startswith(_WORKBOOKS):
        from jaxpred.io.decoding.workbooks import workbook_sheet

        return workbook_sheet(content, source, sheet)
    if sheet is not None:
        raise InputError(f"{source} is not a workbook, so it has no sheets. Leave out --sheet.")
    text = decode(content, source, encoding) if isinstance(content, bytes) else content
    return text_sheet(text, source, separator, decimal)


def _content(data: Any) -> tuple[bytes | str, str]:
    if hasattr(data, "read"):
        source = str(getattr(data, "name", "the file"))
        try:
            return data.read(MAX_BYTES + 1), source
        except (OSError, ValueError) as error:
            raise InputError(
                f"Cannot read {source}: {error}. Give its path, or open it with mode 'rb'."
            ) from None
    if data == "-":
        return sys.stdin.buffer.read(MAX_BYTES + 1), "standard input"
    path = DATASETS[data] if data in DATASETS and not Path(data).is_file() else Path(data)
    try:
        with path.open("rb") as file:
            return file.read(MAX_BYTES + 1), str(data)
    except (OSError, ValueError) as error:
        bundled = f" The bundled data sets are: {', '.join(DATASETS)}." * (
            not path.suffix and isinstance(error, FileNotFoundError)
        )
        raise InputError(f"Cannot read {data}: {getattr(error, 'strerror', error)}.{bundled}") from None


def _frame(data: Any) -> Sheet:
    import pandas as pd

    try:
        columns = {str(name): pd.Series(data[name]) for name in getattr(data, "columns", data)}
    except (TypeError, ValueError):
        raise InputError(
            "Each column of the data frame needs a name of its own, and one value for each row."
        ) from None
    # The columns of a mapping may differ in length, as failure times and censored times do. A NaN is then no padding.
    length = max(map(len, columns.values()), default=0)
    missing = "NaN" if any(len(column) < length for column in columns.values()) else ""
    cells = [
        [
            *map(cell_of, column.astype(object).where(column.notna(), missing).tolist()),
            *[""] * (length - len(column)),
        ]
        for column in columns.values()
    ]
    labels: Any = data.index if isinstance(data, pd.DataFrame) else range(length)
    named = not isinstance(getattr(data, "columns", None), pd.RangeIndex)
    return Sheet(
        "the data frame", list(zip(*cells, strict=True)), labels, "Row", header=tuple(columns) * named
    )


def _censored_data(data: Any) -> Lifetimes:
    # SciPy has no public way to read these back.
    lower = np.concatenate([data._uncensored, 0 * data._left, data._interval[:, 0], data._right])
    upper = np.concatenate(
        [data._uncensored, data._left, data._interval[:, 1], np.full(len(data._right), np.inf)]
    )
    return Lifetimes.between(lower, upper)
