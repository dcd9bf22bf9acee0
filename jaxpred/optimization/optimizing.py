"""`jaxpred.optimize`."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd

from jaxpred.api.sweeping import checked_workers
from jaxpred.errors import InputError
from jaxpred.optimization import folder, search
from jaxpred.optimization.outcomes import Outcome
from jaxpred.optimization.problem import problems
from jaxpred.optimization.trials import Simulator
from jaxpred.runtime.cluster.executors import executor
from jaxpred.runtime.sweeps.sums import came_up
from jaxpred.specs.methods import in_use
from jaxpred.status import BROKEN_RULES, Status
from jaxpred.studies.progress import progress_bar
from jaxpred.studies.study_file import StudySource


def optimize(
    study: StudySource,
    out: str | os.PathLike[str] | None = None,
    *,
    device: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Choose the best test plan, constants or prior, or find the worst true parameters.

    Args:
        study: The path of a study file, or a mapping with the same keys. Some of its numbers are ranges, and it
            has an `optimize` table.
        out: A folder for `candidates.csv`, `objective.png` and `winner.toml`.
        device: "cpu" or "gpu". By default JAX's choice, but the CPU with two or more `workers`.
        workers: Start a Dask cluster with this many workers on this machine.
        scheduler: Join the Dask cluster at this address.
        client: Use this Dask `Client`.
        progress: Whether to show the progress: by default a bar on a terminal, and elsewhere a line now and then.

    Returns:
        For each cell of the study's axes, its settings with the chosen values, the `objective` and its `mcse` on
        tests that played no part in the choice, and a `status`: "ok", "boundary" or "infeasible".
        `attrs["notes"]` gives the constraints' figures, and names the candidates that cannot be told from the winner.

    Examples:
        >>> study = {
        ...     "seed": 1,
        ...     "replications": 2048,
        ...     "methods": ["mle"],
        ...     "quantities": ["rate"],
        ...     "family": {"name": "exponential", "rate": 1},
        ...     "scheme": {"name": "type2", "n": {"from": 5, "to": 30}, "r": 5},
        ...     "optimize": {"minimize": [{"setting": "n"}, {"metric": "duration", "weight": 12}]},
        ... }
        >>> jaxpred.optimize(study)[["n", "r", "status"]].values.tolist()
        [[10, 5, 'ok']]
    """
    every, outcomes, broken = problems(study), [], set[Status]()
    if not any(problem.choices for problem in every):
        raise InputError(
            "The study has nothing to choose. Make a number a range, as in n = { from = 5, to = 60 }."
        )
    if out is not None:
        folder.prepare(Path(out))
    job = sum(map(search.work, every))
    with ExitStack() as stack:
        stack.enter_context(in_use(sum(every[0].study.named_methods, ())))
        pool = stack.enter_context(executor(device, checked_workers(workers), scheduler, client))
        advance = stack.enter_context(progress_bar(job, 0, progress, estimated=True))
        for problem in every:
            own = search.Search(problem, Simulator(pool, device, job, advance))
            own.run()
            outcomes.append(Outcome.of(own))
            broken |= {x for x in BROKEN_RULES for trial in own.trials.values() if came_up(trial.sums, x)}
    table = pd.DataFrame([own.row for own in outcomes])
    table.attrs["notes"] = [
        f"Row {i}: " * (len(outcomes) > 1) + note for i, own in enumerate(outcomes) for note in own.notes
    ]
    table.attrs["notes"] += [
        f"In some tests, {status.meaning} ({status.label}). They count as lost." for status in sorted(broken)
    ]
    if out is not None:
        table.attrs["notes"].append(folder.write(Path(out), outcomes))
    return table
