"""`jaxpred.load` and `jaxpred.replay`: looking into a sweep."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jax
import numpy as np
import pandas as pd

from jaxpred.api.sweeping import StudySource
from jaxpred.errors import InputError
from jaxpred.specs import numbers
from jaxpred.status import Status
from jaxpred.sweeps import general, results, store
from jaxpred.sweeps.precision import Precision
from jaxpred.sweeps.study import MAX_REPLICATIONS, read_study
from jaxpred.sweeps.sums import replications


@dataclass(frozen=True)
class Run:
    """A run folder as its checkpoints have it."""

    study: dict[str, Any]
    """The study as it was given, which `sweep` and `replay` take."""
    cells: pd.DataFrame
    """Each cell's settings, its `replications` so far, and whether it is `finished`."""
    results: pd.DataFrame
    statuses: pd.DataFrame
    examples: pd.DataFrame
    """The `cell` and `index` of the first few replications with each failure or inexact figure."""
    computed_by: list[dict[str, Any]]
    """The library versions and devices that have worked on it."""

    @property
    def finished(self) -> bool:
        return bool(self.cells["finished"].all())


def load(folder: str | os.PathLike[str]) -> Run:
    """Open a run folder, whether its sweep has finished, was interrupted or is still running."""
    manifest = store.read_manifest(Path(folder))
    study, cells, panels = manifest["study"], manifest["cells"], store.panels(manifest)
    sums = [store.read_sums(Path(folder), labels) for labels in cells]
    target = Precision(**study["precision"]) if study.get("precision") else None
    finished = [
        replications(own) >= study["replications"] or bool(target and target.reached(panels, own))
        for own in sums
    ]
    progress = pd.DataFrame(cells).assign(replications=list(map(replications, sums)), finished=finished)
    figures, statuses = results.tables(panels, cells, sums, manifest["identity"]["priors"])
    return Run(study, progress, figures, statuses, results.examples(cells, sums), manifest["computed_by"])


@dataclass(frozen=True)
class Replay:
    """One replication of a sweep."""

    failures: np.ndarray
    censored: np.ndarray
    """One time for each unit that was withdrawn or outlasted the test."""
    predictions: pd.DataFrame
    """`step, quantity, method, prior, value, lower, upper, status, actual`."""


def replay(study: StudySource, cell: int | Mapping[str, Any], index: int) -> Replay:
    """The sample and the predictions of replication `index`, counted from 0.

    `cell` is a position in the study's grid, from 0, or settings that single one out, such as `{"r": 23}`.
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
    with jax.enable_x64(True):
        sample, outcomes = general.replay(matches[0], numbers.whole("index", index, 0, MAX_REPLICATIONS))
    rows = []
    for panel, (start, truth, found) in zip(matches[0].program.panels, outcomes, strict=True):
        for s, key in enumerate(panel.keys):
            for (method, prior), result in zip(panel.columns, found, strict=True):
                figures = {
                    name: float(start + x[s]) for name, x in zip(result._fields, result[:-1], strict=False)
                }
                status = Status(int(result.status[s]))
                actual = np.nan if status is Status.NO_SUCH_STEP else float(start + truth[s])
                label = None if prior is None else checked.named_priors[prior].label
                rows.append(
                    {
                        panel.axis: key,
                        "method": method,
                        "prior": label,
                        "status": status.label,
                        "actual": actual,
                    }
                    | figures
                )
    columns = ["step", "quantity", "method", "prior", "value", "lower", "upper", "status", "actual"]
    return Replay(
        np.repeat(sample.times, np.asarray(sample.counts, int)),
        np.repeat(sample.censored_at, np.asarray(sample.survivors, int)),
        pd.DataFrame(rows, columns=columns).astype({"step": "Int64"}),
    )
