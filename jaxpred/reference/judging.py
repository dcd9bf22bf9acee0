"""Their predictions, scored beside the study's as a sweep would score them.

The file may be in any order. Its rows go to buckets of neighbouring replications, which are then scored in turn.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from jaxpred.engine import scoring
from jaxpred.engine.score_tables import ScoreTable
from jaxpred.errors import InputError
from jaxpred.reference import dialects
from jaxpred.reference.differences import Differences
from jaxpred.reference.disk_buckets import GROUPED, Buckets
from jaxpred.reference.external_methods import Comparison
from jaxpred.reference.folder import OUTCOMES, Folder
from jaxpred.reference.notes import FaultNotes
from jaxpred.reference.reading import ROW, Reader
from jaxpred.runtime.compiling.programs import compiled
from jaxpred.runtime.sweeps.sums import Sums, merge
from jaxpred.studies import results

BUCKET_FIGURES = 2**16  # of the study's own
_LANES, _BLOCK_FIGURES = 2**13, 2**19

_score = compiled("tables", "groups")(scoring.summed)


class Run(NamedTuple):
    """Consecutive replications of one cell."""

    cell: int
    first: int
    failures: np.ndarray
    outcomes: list[scoring.Outcome]


def judge(folder: Folder, path: Path, against: Sequence[str], scratch: Path) -> pd.DataFrame:
    _check(folder)
    reader, buckets = Reader(dialects.detect(path), folder), Buckets(scratch / "theirs", ROW)
    width = max(BUCKET_FIGURES // sum(len(own.keys) * len(own.columns) for own in folder.score_tables), 1)
    for rows in reader:
        buckets.scatter(rows["position"] // width, rows)
    comparison = Comparison.of(
        folder, reader.kinds, "point" if "value" in reader.dialect.places else "interval"
    )
    score_tables, faults = (comparison.score_table, *folder.score_tables[1:]), FaultNotes(comparison)
    differences = Differences(comparison, against, folder.groups, Buckets(scratch / "differences", GROUPED))
    sums: list[Sums] = [{} for _ in folder.cells]
    compared = []
    for run in _runs(folder, comparison, buckets, width):
        sums[run.cell] = merge(sums[run.cell], _sums(folder, score_tables, run, min(width, folder.count)))
        faults.add(run.cell, run.first, run.outcomes[0])
        differences.add(run.cell, run.first, run.failures, run.outcomes[0])
        if against and run.first + len(run.failures) == folder.count:
            compared += [row | folder.cells[run.cell] for row in differences.finish(run.cell)]
    table, statuses = results.tables(
        score_tables, folder.cells, sums, folder.identity | {"priors": comparison.priors}
    )
    if compared:
        records = [*table.to_dict("records"), *compared]
        table, attrs = pd.DataFrame(records, columns=table.columns).astype({"step": "Int64"}), table.attrs
        table.attrs = attrs
    caveats = results.warnings(table, statuses, results.first_faults(sums))
    table.attrs["notes"] = [*faults.notes(), *caveats, *differences.notes()]
    return table


def _check(folder: Folder) -> None:
    if folder.score_tables[0].axis != "step":
        raise InputError(
            f"The study in {folder.path} has no steps, and only predictions can be scored. "
            "Give it steps and a predictor, and simulate again."
        )
    if not folder.intact(OUTCOMES):
        raise InputError(f"{folder.path / OUTCOMES} is missing or damaged. Remove it, and simulate again.")


def _runs(folder: Folder, comparison: Comparison, buckets: Buckets, width: int) -> Iterator[Run]:
    total = len(folder.cells) * folder.count
    for number, begin in enumerate(range(0, total, width)):
        end = min(begin + width, total)
        failures, (ours, *others) = folder.outcomes(range(begin, end))
        lanes = failures, [comparison.joined(ours, begin, buckets.read(number)), *others]
        buckets.drop(number)
        for cell in range(begin // folder.count, (end - 1) // folder.count + 1):
            first, last = max(cell * folder.count, begin), min((cell + 1) * folder.count, end)
            yield Run(cell, first % folder.count, *_take(lanes, slice(first - begin, last - begin)))


def _take(tree: Any, lanes: Any) -> Any:
    return jax.tree.map(lambda leaf: leaf[..., lanes], tree)


def _sums(folder: Folder, score_tables: tuple[ScoreTable, ...], run: Run, longest: int) -> Sums:
    """In padded blocks of one size, so that one program is compiled."""
    figures = sum(own.figures for own in score_tables)
    size, count, sums = max(min(longest, _LANES, _BLOCK_FIGURES // figures), 1), len(run.failures), Sums()
    for first in range(0, count, size):
        lanes = np.arange(first, first + size)
        outcomes, failures = _take((run.outcomes, run.failures), np.minimum(lanes, count - 1))
        own, _ = _score(
            score_tables,
            folder.groups,
            np.array(folder.identity["level"]),
            (outcomes, np.where(lanes < count, run.first + lanes, -1), failures),
        )
        sums = merge(sums, jax.device_get(own))
    return sums
