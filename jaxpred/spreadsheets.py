"""CSV that a spreadsheet can open without running any of it."""

import re
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def _inert(value: Any) -> Any:
    formula = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r"))
    return f"'{value}" if formula and not re.fullmatch(r"-[\d.]+", value) else value


def to_csv(frame: "pd.DataFrame") -> str:
    """Numbers keep full precision. Text that would start a formula gets a leading apostrophe."""
    safe = (
        frame.apply(lambda column: column.map(_inert) if column.dtype.kind == "O" else column)
        if len(frame)
        else frame
    )
    return safe.rename(columns=_inert).to_csv(index=False, lineterminator="\n")
