"""`jaxpred.sweep`, and its dry run."""

import logging
import os
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd

from jaxpred.runtime.cluster.executors import MAX_WORKERS, executor
from jaxpred.runtime.sweeps.running import usual_length
from jaxpred.runtime.sweeps.sums import Sums, replications
from jaxpred.specs import numbers
from jaxpred.specs.methods import in_use
from jaxpred.studies import results, running
from jaxpred.studies.progress import progress_bar
from jaxpred.studies.run_folder import open_store
from jaxpred.studies.study import MAX_REPLICATIONS, PRECISE, Study, read_study
from jaxpred.studies.study_file import StudySource

MAX_BLOCK = 2**20

_HINT = (
    'With scoring = "conditional" and sampling = "sobol" in the study, far fewer replications give the same '
    "standard errors. See Precise sweeps in docs/study-files.md."
)


def sweep(
    study: StudySource,
    out: str | os.PathLike[str] | None = None,
    *,
    device: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    block: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Judge methods on simulated tests.

    Each figure is a mean over the replications, and has its Monte Carlo standard error in `mcse`.

    Args:
        study: The path of a study file, or a mapping with the same keys.
        out: A run folder, which keeps checkpoints and `results.csv`. Only what it lacks is computed.
        device: "cpu" or "gpu". By default JAX's choice, but the CPU with two or more `workers`. Every local
            device of that kind is used.
        workers: Start a Dask cluster with this many workers on this machine.
        scheduler: Join the Dask cluster at this address.
        client: Use this Dask `Client`.
        block: The replications computed side by side. It changes the speed, and not the figures.
        progress: Whether to show the progress: by default a bar on a terminal, and elsewhere a line now and then.

    Returns:
        One row for each cell, step, method, prior and metric, as in `results.csv`.

    Examples:
        >>> study = {
        ...     "seed": 1,
        ...     "replications": 1000,
        ...     "steps": [1],
        ...     "methods": ["cmp"],
        ...     "family": {"name": "exponential", "rate": 1},
        ...     "scheme": {"name": "type2", "n": 10, "r": [4, 6]},
        ... }
        >>> jaxpred.sweep(study).query("metric == 'mspe'")[["r", "method", "used"]].values.tolist()
        [[4, 'cmp', 1000], [6, 'cmp', 1000]]
    """
    checked, block = read_study(study).checked(), _block(block)
    with in_use(checked.design.methods), ExitStack() as stack:
        store = None if out is None else stack.enter_context(open_store(Path(out), checked))
        sums: list[Sums] = store.sums if store else [{} for _ in checked.cells]
        pool = stack.enter_context(executor(device, checked_workers(workers), scheduler, client))
        if store:
            store.check_answers(lambda task: pool.submit(task._replace(platform=device, block=block)))
            store.begin(pool.computed_by)
        done = sum(
            checked.count if running.is_finished(checked, i, own) else replications(own)
            for i, own in enumerate(sums)
        )
        if progress is not False and _is_long_and_plain(checked, checked.count * len(sums) - done):
            logging.getLogger("jaxpred").warning(_HINT)
        try:
            with progress_bar(checked.count * len(sums), done, progress) as advance:

                def merged(count: int) -> None:
                    advance(count)
                    if store:
                        store.save_if_due()

                running.run(checked, sums, pool, device, block, merged)
        finally:
            if store:
                store.save()
        cells = checked.cells
        tables = results.tables(
            checked.design.score_tables, [cell.labels for cell in cells], sums, checked.identity
        )
        if store:
            store.publish(tables)
    tables[0].attrs["notes"] = checked.left_out() + results.warnings(
        tables[0], tables[1], results.first_faults(sums)
    )
    for note in tables[0].attrs["notes"]:
        logging.getLogger("jaxpred").warning("%s", note)
    return tables[0]


def plan(study: StudySource, *, device: str | None = None, block: int | None = None) -> pd.DataFrame:
    """Estimate what a sweep would take on this machine. Nothing is written.

    It times a short run of the cell with the most units, and takes the cost as proportional to the units.

    Args:
        study: The path of a study file, or a mapping with the same keys.
        device: "cpu" or "gpu". By default, JAX's choice.
        block: The replications computed side by side.

    Returns:
        Each cell's settings, `replications` and estimated `seconds`. `attrs["notes"]` gives the totals and the memory.

    Examples:
        >>> study = {
        ...     "seed": 1,
        ...     "replications": 1000,
        ...     "steps": [1],
        ...     "methods": ["cmp"],
        ...     "family": {"name": "exponential", "rate": 1},
        ...     "scheme": {"name": "type2", "n": 10, "r": [4, 6]},
        ... }
        >>> jaxpred.plan(study)[["r", "replications"]].values.tolist()
        [[4, 1000], [6, 1000]]
    """
    checked, block = read_study(study).checked(), _block(block)
    sets = running.in_twins(checked, {number: {} for number in range(len(checked.cells))})
    whole = running.whole_task(checked, max(sets, key=lambda own: checked.cells[own[0]].n), device, block)
    largest = whole.cell
    timings = []
    with in_use(largest.design.methods), executor(device, None, None, None) as pool:
        length = min(usual_length(largest, checked.count, pool.stretch), checked.count)
        tasks = [whole._replace(first=i * length, length=length) for i in range(2 * pool.slots())]
        for _ in range(2):  # the first round compiles
            started = time.perf_counter()
            for future in [pool.submit(task) for task in tasks]:
                future.result()
            timings.append(time.perf_counter() - started)
    per_unit = checked.count * timings[1] / (len(tasks) * length * largest.n * (1 + len(whole.twins)))
    rows = [
        cell.labels | {"replications": checked.count, "seconds": per_unit * cell.n} for cell in checked.cells
    ]
    frame, programs = pd.DataFrame(rows), len({cell.design.structure for cell in checked.cells})
    platform = pool.computed_by[0]["device"]["platform"]
    frame.attrs["notes"] = [
        f"{len(frame):,} cells, {'at most ' * bool(checked.target)}{len(frame) * checked.count:,} replications in all.",
        f"On this machine's {platform}: about {max(frame.seconds.sum(), 0.1):,.1f} s to compute, "
        f"{programs * max(timings[0] - timings[1], 0):,.0f} s to compile, and {_peak_memory()} of memory.",
        *checked.skip_notes(),
    ]
    return frame


def _is_long_and_plain(study: Study, left: int) -> bool:
    """Whether the replications that are left take a core half a minute, and the study names neither key."""
    tasks = left / usual_length(study.cells[0], MAX_REPLICATIONS, 1)
    return tasks > 64 and not study.model_fields_set & PRECISE.keys()


def checked_workers(workers: int | None) -> int | None:
    return None if workers is None else numbers.whole("workers", workers, upper=MAX_WORKERS)


def _block(block: int | None) -> int | None:
    return None if block is None else numbers.whole("block", block, upper=MAX_BLOCK)


def _peak_memory() -> str:
    if sys.platform == "win32":
        return "an unknown amount"
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9:.1f} GB"
