"""The study that most papers run: the whole command against `import jax`, and a replication against Numba."""

import os
import runpy
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import jax
import numpy as np

import jaxpred
from benchmarks import agreement, timing, workloads
from benchmarks.parallel import Peer
from benchmarks.peers.paper import kernel
from benchmarks.rows import Row, duration
from benchmarks.start_up import _python
from jaxpred.runtime.sweeps import blocks, general
from jaxpred.runtime.sweeps.running import block_size, computing
from jaxpred.studies.running import in_twins, whole_task
from jaxpred.studies.study import Study, read_study

STUDY, FAMILY = workloads.path("paper"), workloads.path("paper").with_name("paper_family.py")
LIMITS = {"an empty cache": 50, "a full cache": 15}
MOST = 1e-3  # seconds for a replication


def _commands(folder: Path, quick: bool) -> list[Row]:
    cache, run = folder / "cache", folder / "run"
    sweep = partial(_python, "-m", "jaxpred", "--with", FAMILY, "sweep", STUDY, "--out", run, cache=cache)
    _python("-c", "import jax, pandas, jaxpred.cli", cache=cache)  # brings the libraries in from the disk
    empty = timing.seconds(partial(sweep, remove=(cache, run)))
    calls = {
        "full": partial(sweep, remove=(run,)),
        "import": partial(_python, "-c", "import jax", cache=cache),
    }
    full, unit = timing.interleaved(calls, 1 if quick else 3).values()
    return [
        Row(
            "the command",
            f"time from {state}, against `import jax`",
            duration(own),
            duration(unit),
            own / unit,
            f"at most {limit}x",
            own <= limit * unit,
        )
        for (state, limit), own in zip(LIMITS.items(), (empty, full), strict=True)
    ]


def _units(study: Study, number: int) -> np.ndarray:
    return 1 + np.array(study.cells[number].labels["removals"].split(","), float)


def _differences(study: Study, numbers: list[int]) -> list[float]:
    """For each figure of these twins, the relative difference from the peer that 99% of the first tests are within."""
    task, units, found = whole_task(study, numbers, None, None), _units(study, numbers[0]), []
    design = task.cell.design
    with computing(None) as devices:
        runner = general.Runner(
            design, task.cell.seed, devices, block_size(design, devices, study.count), task.job
        )
        cells, _ = next(runner.blocks(np.arange(study.count), task.twins))
    for balance, parts in enumerate(jax.device_get(cells)):
        block = blocks.gathered(*runner.tables, [parts])
        answers = [kernel.answers(times[: len(units)].copy(), units) for times in block.samples.times]
        for table, outcome in zip(design.score_tables, block.outcomes, strict=True):
            predicts = table.axis == "step"
            theirs = iter(np.array([own[predicts][:, balance] for own in answers]).T - outcome.start)
            for method in kernel.PREDICTORS if predicts else kernel.ESTIMATORS:
                *figures, status = outcome.results.column(
                    table, [x.method for x in table.columns].index(method)
                )
                # A limit is judged against the larger of the two, since the other may be next to nothing.
                gaps = [np.abs(next(theirs) - own) / np.abs(figures[-1]) for own in figures]
                sound = status < jaxpred.Status.INEXACT
                found.append(
                    np.quantile(np.nan_to_num(np.max(gaps, 0)[sound], nan=np.inf), 0.99, method="higher")
                )
    return found


def _race(quick: bool) -> list[Row]:
    runpy.run_path(str(FAMILY))
    study = read_study(STUDY).checked()
    sets = in_twins(study, {number: {} for number in range(len(study.cells))})
    if not (largest := max(max(_differences(study, own)) for own in sets)) <= agreement.TOLERANCE:
        raise agreement.Disagreement(f"On the same samples, a figure of the peer's differs by {largest:.2g}.")
    peer = Peer(partial(kernel.simulate, tuple(_units(study, own[0]) for own in sets)))
    calls = {"jaxpred": partial(jaxpred.sweep, STUDY, progress=False), "Numba": partial(peer, study.count)}
    times = timing.interleaved(calls, 1 if quick else 3)
    ours, theirs = (own / (study.count * len(study.cells)) for own in times.values())
    return [
        Row(
            "a replication",
            "on one core",
            duration(ours),
            target=f"under {duration(MOST)}",
            met=ours < MOST,
        ),
        Row("a replication", "against Numba", duration(ours), duration(theirs), ours / theirs),
    ]


def run(quick: bool) -> list[Row]:
    with TemporaryDirectory() as folder:
        rows = _commands(Path(folder), quick)
        os.environ["JAXPRED_CACHE"] = str(Path(folder, "cache"))
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])  # before JAX starts its threads
        return rows + _race(quick)
