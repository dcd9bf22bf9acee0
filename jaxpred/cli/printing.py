"""Tables on standard output, and notes on standard error."""

import json
import math
import sys
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from jaxpred.cli.options import Format
from jaxpred.spreadsheets import to_csv
from jaxpred.status import Status

if TYPE_CHECKING:
    import pandas as pd


def note(text: str) -> None:
    print(text, file=sys.stderr)


def show(frame: "pd.DataFrame", output: Format) -> None:
    if output is Format.CSV:
        print(to_csv(frame), end="")
    elif output is Format.JSON:
        rows = [{name: _strict(value) for name, value in row.items()} for row in frame.to_dict("records")]
        print(json.dumps(rows, indent=2, allow_nan=False))
    else:
        _show_table(frame.dropna(axis="columns", how="all"))
    for text in frame.attrs.get("notes", []):
        note(text)
    for status in Status:
        if status is not Status.OK and "status" in frame and (frame["status"] == status.label).any():
            note(f"{status.label}: {status.meaning}.")


def _strict(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _show_table(frame: "pd.DataFrame") -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name, kind in frame.dtypes.items():
        table.add_column(Text(str(name)), justify="right" if kind.kind in "if" else "left")
    for values, blanks in zip(frame.itertuples(index=False), frame.isna().to_numpy(), strict=True):
        table.add_row(
            *(Text("" if blank else _short(value)) for value, blank in zip(values, blanks, strict=True))
        )
    # A narrow terminal may wrap the lines, but must not cut digits from a number.
    Console(width=10_000).print(table)


def _short(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)
