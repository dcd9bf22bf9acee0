"""A study's replications, written as CSV a block at a time."""

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd
from pydantic_core import to_json

from jaxpred.errors import InputError
from jaxpred.reference import folder
from jaxpred.runtime.devices import Devices
from jaxpred.runtime.sweeps import general
from jaxpred.runtime.sweeps.blocks import Block
from jaxpred.runtime.sweeps.sums import Fault
from jaxpred.spreadsheets import to_csv
from jaxpred.status import Status
from jaxpred.studies import rows
from jaxpred.studies.study import Study

MAX_ROWS = 10**8
_BLOCK_ROWS = 2**18


def write(study: Study, path: Path, devices: Devices) -> pd.DataFrame:
    """Returns the cells, with notes on any that were skipped and on what went wrong in a user's methods."""
    cells = pd.DataFrame([{"cell": number} | cell.labels for number, cell in enumerate(study.cells)])
    design, faults = study.design, dict[tuple[str, str], str]()
    figures = sum(len(own.keys) * len(own.columns) for own in design.score_tables if own.has_methods)
    # The rows of a replication in each cell. Those of its sample are known once some have been drawn.
    lengths = np.full(len(cells), figures + 1.0)
    _check_size(lengths, study.count)
    with folder.drafts(path, study) as files:
        files["cells.csv"].write(to_csv(cells).encode())
        for number, block, raised in _blocks(study, figures, devices):
            _check_rule(number, block)
            samples, predictions = rows.samples(block), rows.predictions(study, block)
            if block.indices[0] == 0:
                lengths[number] = figures + len(samples) / len(block.indices)
                _check_size(lengths, study.count)
            _append(files["samples.csv"], number, samples)
            _append(
                files["predictions.csv"],
                number,
                predictions.drop(columns=["quantity"] * (not design.estimators)),
            )
            files[folder.OUTCOMES].write(folder.packed(block.failures, block.outcomes))
            for index, method, status, traceback in raised:
                note = f"{method} first gave no figure ({status}) in cell {number}, replication {index}."
                faults.setdefault((method, status), f"{note}\n{traceback}".rstrip())
    cells.attrs["notes"] = [*study.skip_notes(), *faults.values()]
    return cells


def _check_rule(cell: int, block: Block) -> None:
    """Another program could not tell such a test from a sound one."""
    faults = getattr(block.samples, "fault", np.zeros(0))
    for place in np.flatnonzero(faults)[:1]:
        raise InputError(
            f"In cell {cell}, replication {block.indices[place]}, {Status(faults[place]).meaning}."
        )


def _check_size(lengths: np.ndarray, count: int) -> None:
    if (total := lengths.sum() * count) > MAX_ROWS:
        raise InputError(
            f"{count:,} replications a cell would write {total:,.0f} rows or more, over the limit of {MAX_ROWS:,}. "
            "Ask for fewer with --replications: they are the first of those that a sweep runs."
        )


def _blocks(study: Study, figures: int, devices: Devices) -> Iterator[tuple[int, Block, list[Fault]]]:
    for number, cell in enumerate(study.cells):
        size = 1 << (_BLOCK_ROWS // (cell.n + figures)).bit_length()
        for first in range(0, study.count, size):
            yield (
                number,
                *general.outcomes(
                    cell.design,
                    cell.seed,
                    np.arange(first, min(first + size, study.count)),
                    devices,
                    study.job(cell),
                ),
            )


def _append(file: BinaryIO, cell: int, table: pd.DataFrame) -> None:
    if not file.tell():
        file.write(",".join(["cell", *table]).encode() + b"\n")
    columns = [[b"%d" % cell] * len(table), *(_texts(table[name]) for name in table)]
    file.write(b"\n".join(map(b",".join, zip(*columns, strict=True))) + b"\n")


def _texts(column: pd.Series) -> list[bytes]:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "if":
        # The shortest digits that read back exactly, many times faster than `repr` or pandas finds them.
        listed = to_json(column.tolist(), inf_nan_mode="constants")[1:-1]
        return listed.replace(b"NaN", b"").replace(b"Infinity", b"Inf").split(b",")
    codes, values = column.factorize()
    texts = [to_csv(pd.DataFrame({"x": [value]})).encode().removeprefix(b"x\n")[:-1] for value in values]
    return np.array([*texts, b""], object)[codes].tolist()
