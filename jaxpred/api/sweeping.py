"""`jaxpred.sweep`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from jaxpred.errors import InputError
from jaxpred.specs import numbers
from jaxpred.sweeps import results, running
from jaxpred.sweeps.progress import progress_bar
from jaxpred.sweeps.study import read_study


def sweep(
    study: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str] | None = None,
    *,
    block: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Judge methods on simulated tests.

    Args:
        study: The path of a study file, or a mapping with the same keys.
        out: A folder for `results.csv`, and for `statuses.csv` with the reasons for missing figures.
        block: The replications computed side by side. It changes the speed, and not the figures.
        progress: Whether to show a progress bar. By default, only on a terminal.

    Returns:
        One row for each cell, step, method, prior and metric, as in `results.csv`.
    """
    plan = read_study(study)
    block = None if block is None else numbers.whole("block", block, upper=2**24)
    cells, count = plan.cells, plan.count
    if out is not None:
        try:
            Path(out).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make the folder {out}: {error.strerror}.") from None
    with progress_bar(count * len(cells), progress) as advance:
        sums = running.run(cells, count, block, advance)
    figures, statuses = results.tables(cells, sums, [named.label for named in plan.named_priors])
    if out is not None:
        figures.to_csv(Path(out, "results.csv"), index=False)
        statuses.to_csv(Path(out, "statuses.csv"), index=False)
    return figures
