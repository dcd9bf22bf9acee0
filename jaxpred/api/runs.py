"""`jaxpred.load` and `jaxpred.replay`: looking into a sweep."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jax
import numpy as np
import pandas as pd

from jaxpred.errors import InputError
from jaxpred.runtime.numpy_methods import field_times
from jaxpred.runtime.sweeps import blocks, general
from jaxpred.runtime.sweeps.running import computing
from jaxpred.runtime.sweeps.sums import replications
from jaxpred.specs import numbers
from jaxpred.specs.methods import in_use
from jaxpred.studies import results, rows, run_folder
from jaxpred.studies.precision import Precision, is_enough
from jaxpred.studies.study import MAX_REPLICATIONS, read_study
from jaxpred.studies.study_file import StudySource


@dataclass(frozen=True)
class Run:
    """A run folder as its checkpoints have it."""

    study: dict[str, Any]
    """The study as it was given, which `sweep` and `replay` take."""
    cells: pd.DataFrame
    """Each cell's settings, its `replications` so far, and whether it is `finished`."""
    results: pd.DataFrame
    """The figures so far, as in `results.csv`."""
    statuses: pd.DataFrame
    """How many replications had each status but `ok`, as in `statuses.csv`."""
    examples: pd.DataFrame
    """The `cell` and `index` of the first few replications with each failure or inexact figure."""
    computed_by: list[dict[str, Any]]
    """The library versions and devices that have worked on it."""
    faults: pd.DataFrame
    """The `cell`, `index` and `traceback` of the first time that each `method` of your own had each `status`."""
    skipped: dict[str, int] = field(default_factory=dict)
    """For each reason, such as r > n, how many cells of the grid cannot be. They are not among the `cells`."""

    @property
    def finished(self) -> bool:
        """Whether every cell is."""
        return bool(self.cells["finished"].all())


def load(folder: str | os.PathLike[str]) -> Run:
    """Open a run folder, whether its sweep has finished, was interrupted or is still running.

    Args:
        folder: The `out` of a sweep.

    Returns:
        The study, its progress and its results so far.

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
        ...     results = jaxpred.sweep(study, folder)
        ...     run = jaxpred.load(folder)
        >>> run.finished, run.cells["replications"].tolist()
        (True, [1000, 1000])
    """
    manifest = run_folder.read_manifest(Path(folder))
    study, cells, score_tables = manifest["study"], manifest["cells"], run_folder.score_tables(manifest)
    sums = [run_folder.read_sums(Path(folder), labels) for labels in cells]
    target = (
        Precision(**study["precision"], sobol=study.get("sampling") == "sobol")
        if study.get("precision")
        else None
    )
    finished = [is_enough(own, study["replications"], target, score_tables) for own in sums]
    progress = pd.DataFrame(cells).assign(replications=list(map(replications, sums)), finished=finished)
    figures, statuses = results.tables(score_tables, cells, sums, manifest["identity"])
    examples, faults = results.examples(cells, sums), results.first_faults(sums)
    skipped = manifest.get("skipped", {})
    return Run(study, progress, figures, statuses, examples, manifest["computed_by"], faults, skipped)


@dataclass(frozen=True)
class Replay:
    """One replication of a sweep."""

    failures: np.ndarray
    """The times of those that the test saw."""
    censored: np.ndarray
    """One time for each unit that was withdrawn or outlasted the test."""
    predictions: pd.DataFrame
    """`step, quantity, method, prior, value, lower, upper, status, actual`, and `level` if the study lists levels."""
    parameters: dict[str, float]
    """The true ones."""
    tracebacks: dict[str, str]
    """By the name of each of your own methods that raised an exception, or returned the wrong shape."""
    last_working: np.ndarray | None = None
    """Under inspections, when each failure was last seen working. `failures` then has when it was found."""
    entries: np.ndarray | None = None
    """For delayed entry, the age of each unit that entered late."""


def replay(study: StudySource, cell: int | Mapping[str, Any], index: int) -> Replay:
    """Compute one replication of a sweep again. Its random numbers depend on the seed and its index alone.

    Args:
        study: The path of a study file, or a mapping with the same keys, such as a `Run`'s `study`.
        cell: A position among the study's cells, from 0, or settings that single one out.
        index: The replication, from 0. A `Run`'s `examples` lists some that gave no figure.

    Returns:
        Its sample, its predictions and its true parameters.

    Examples:
        >>> study = {
        ...     "seed": 1,
        ...     "replications": 1000,
        ...     "steps": [1],
        ...     "methods": ["cmp"],
        ...     "family": {"name": "exponential", "rate": 1},
        ...     "scheme": {"name": "type2", "n": 10, "r": [4, 6]},
        ... }
        >>> test = jaxpred.replay(study, {"r": 6}, 17)
        >>> len(test.failures), len(test.censored), test.parameters
        (6, 4, {'rate': 1.0})
    """
    checked = read_study(study)
    if isinstance(cell, Mapping):
        matches = [
            own for own in checked.cells if all(own.labels.get(key) == value for key, value in cell.items())
        ]
        if len(matches) != 1:
            raise InputError(
                f"{dict(cell)} matches {len(matches)} cells, not one. The first cell is {checked.cells[0].labels}."
            )
    else:
        matches = [checked.cells[numbers.whole("cell", cell, 0, len(checked.cells) - 1)]]
    index, (_, design, seed, _) = numbers.whole("index", index, 0, MAX_REPLICATIONS), matches[0]
    with in_use(design.methods), computing(None) as devices:
        block, faults = general.outcomes(design, seed, np.array([index]), devices)
        drawn = jax.device_get(blocks.parameters(design, seed, np.int64(index)))
    sample = jax.tree.map(lambda leaf: leaf[0], block.samples)
    table = rows.predictions(checked, block).drop(columns="replication")
    return Replay(
        np.repeat(sample.times, np.asarray(sample.counts, int)),
        np.repeat(sample.censored_at, np.asarray(sample.survivors, int)),
        table,
        {name: float(drawn[name]) for name in design.truth.ranges},
        {fault.method: fault.traceback for fault in faults if fault.traceback},
        **field_times(sample),
    )
