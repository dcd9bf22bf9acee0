"""What the tables of `predict` and `fit` have in common."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from jaxpred.errors import InputError
from jaxpred.status import Status


def table(rows: Sequence[dict[str, Any]], columns: Sequence[str]) -> pd.DataFrame:
    """The rows with their statuses by name. If none has a figure, the cause is raised instead."""
    statuses = [Status(row["status"]) for row in rows]
    if all(status.failed for status in statuses):
        causes = [f"{status.meaning} ({status.label})" for status in dict.fromkeys(statuses)]
        raise InputError(f"There is no result: {'; and '.join(causes)}.")
    return pd.DataFrame(rows, columns=list(columns)).assign(status=[status.label for status in statuses])
