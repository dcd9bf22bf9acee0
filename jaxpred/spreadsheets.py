"""CSV that a spreadsheet can open without running any of it."""

import re
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = r" *[=+\-@\t\r]"  # how one starts


def _inert(value: Any) -> Any:
    formula = isinstance(value, str) and re.match(_FORMULA, value)
    return f"'{value}" if formula and not re.fullmatch(r"-[\d.]+", value) else value


def unescaped(value: Any) -> Any:
    """Without the apostrophe that `to_csv` gave it."""
    return re.sub(f"^'(?={_FORMULA})", "", value) if isinstance(value, str) else value


def to_csv(frame: "pd.DataFrame") -> str:
    """Numbers keep full precision. Text that would start a formula gets a leading apostrophe."""
    safe = (
        frame.apply(lambda column: column.map(_inert) if column.dtype.kind == "O" else column)
        if len(frame)
        else frame
    )
    return safe.rename(columns=_inert).to_csv(index=False, lineterminator="\n")
