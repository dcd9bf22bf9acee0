"""What the tables of `predict`, `forecast`, `fit` and `rank` have in common."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from jaxpred.errors import InputError
from jaxpred.status import Status


class NoResult(InputError):
    """No row has a figure."""

    frame: pd.DataFrame


def table(rows: Sequence[dict[str, Any]], columns: Sequence[str]) -> pd.DataFrame:
    """The rows with their statuses by name. If none has a figure, the cause is raised instead."""
    statuses = [Status(int(row["status"])) for row in rows]
    frame = pd.DataFrame(rows, columns=list(columns)).assign(status=[status.label for status in statuses])
    if all(status.failed for status in statuses):
        causes = [f"{status.meaning} ({status.label})" for status in dict.fromkeys(statuses)]
        error = NoResult(f"There is no result: {'; and '.join(causes)}.")
        error.frame = frame
        raise error
    return frame
