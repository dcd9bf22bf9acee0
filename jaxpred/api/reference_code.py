"""`jaxpred.simulate` and `jaxpred.score`: reference code in any language."""

import os
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from jaxpred.errors import InputError
from jaxpred.reference import judging, writing
from jaxpred.reference.folder import Folder
from jaxpred.runtime.sweeps.running import computing
from jaxpred.specs import numbers
from jaxpred.specs.methods import in_use
from jaxpred.studies.study import read_study
from jaxpred.studies.study_file import StudySource


def simulate(
    study: StudySource, out: str | os.PathLike[str], *, replications: int | None = None
) -> pd.DataFrame:
    """Write a study's simulated tests as CSV, for another program to predict from.

    Args:
        study: The path of a study file, or a mapping with the same keys.
        out: The folder for `cells.csv`, `samples.csv` and `predictions.csv`, which `score` then takes.
        replications: How many in each cell, in place of the study's number. They are a sweep's first.

    Returns:
        The cells, as in `cells.csv`. `attrs["notes"]` tells of faults in your own methods.

    Examples:
        >>> import tempfile
        >>> study = {
        ...     "seed": 1,
        ...     "replications": 1000,
        ...     "steps": [1],
        ...     "methods": ["cmp"],
        ...     "family": {"name": "exponential", "rate": 1},
        ...     "scheme": {"name": "type2", "n": 10, "r": [4, 6]},
        ... }
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     cells = jaxpred.simulate(study, folder, replications=100)
        >>> cells[["cell", "r"]].values.tolist()
        [[0, 4], [1, 6]]
    """
    changes = {} if replications is None else {"replications": replications}
    checked = read_study(study).model_copy(update=changes).checked()
    with in_use(checked.design.methods), computing(None) as devices:
        return writing.write(checked, Path(out), devices)


def score(
    folder: str | os.PathLike[str],
    predictions: str | os.PathLike[str],
    *,
    against: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Judge another program's predictions of the tests that `simulate` wrote.

    Args:
        folder: The folder that `simulate` wrote.
        predictions: A CSV file in any order, with `cell, replication, step, method`, and `value` or
            `lower, upper` as times on the test's clock.
        against: A method, or several, to compare yours with in each replication. It adds the metrics
            `largest_difference` and `median_difference`, relative to that method's wait.

    Returns:
        Rows as in `results.csv`, for your methods and the study's. `attrs["notes"]` tells of rows that are
        missing or doubled, and names the replications that differ most.

    Examples:
        >>> import pandas as pd
        >>> import tempfile
        >>> study = {
        ...     "seed": 1,
        ...     "replications": 1000,
        ...     "steps": [1],
        ...     "methods": ["cmp"],
        ...     "family": {"name": "exponential", "rate": 1},
        ...     "scheme": {"name": "type2", "n": 10, "r": [4, 6]},
        ... }
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     cells = jaxpred.simulate(study, folder, replications=100)
        ...     theirs = pd.read_csv(f"{folder}/predictions.csv").assign(method="copy")
        ...     theirs[["cell", "replication", "step", "method", "value"]].to_csv(f"{folder}/theirs.csv", index=False)
        ...     table = jaxpred.score(folder, f"{folder}/theirs.csv", against="cmp")
        >>> table.query("metric == 'largest_difference'")["value"].round(9).tolist()
        [0.0, 0.0]
    """
    if not isinstance(predictions, str | os.PathLike):
        raise InputError(
            f"The predictions must be the path of a CSV file, not a {type(predictions).__name__}."
        )
    names = [] if against is None else numbers.listed(against)
    with computing(None), TemporaryDirectory(prefix="jaxpred-") as scratch:
        return judging.judge(Folder.open(Path(folder)), Path(predictions), names, Path(scratch))
