"""A folder of simulated tests.

    cells.csv, samples.csv, predictions.csv   for other programs
    simulation.json   the format's version, the study, its cells and score_tables, and the size of each file
    outcomes.bin      for scoring: each replication of each cell in turn, as a row of little-endian doubles

Scoring reads the last two alone, so it parses none of our CSV. Of the study's code it needs only the true family, and
that only if it is conditional.
"""

import json
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO

import jax
import numpy as np

from jaxpred.engine.score_tables import ScoreTable
from jaxpred.engine.scoring import Outcome, Stack
from jaxpred.engine.true_laws import TrueCount, TrueLaw, TrueWait
from jaxpred.errors import InputError
from jaxpred.families import FAMILIES, Family
from jaxpred.numerics.binomials import ANGLES, BinomialSum
from jaxpred.numerics.results import Interval, Point
from jaxpred.specs.own_families import DEFINED
from jaxpred.studies.locks import locked
from jaxpred.studies.run_folder import write_atomically
from jaxpred.studies.study import Study

FORMAT = 2
MANIFEST, OUTCOMES = "simulation.json", "outcomes.bin"
FILES = ("cells.csv", "samples.csv", "predictions.csv", OUTCOMES)


def packed(failures: np.ndarray, outcomes: Sequence[Outcome]) -> bytes:
    rows = [leaf.reshape(-1, len(failures)) for leaf in jax.tree.leaves((failures, outcomes))]
    return np.concatenate(rows, dtype="<f8").T.tobytes()


def _empty(score_table: ScoreTable, law: TrueLaw | None) -> Outcome:
    """The shapes and types of no replications."""
    keys = len(score_table.keys)
    points, intervals = (np.empty((len(own), keys, 0)) for own in (score_table.points, score_table.intervals))
    stack: Any = (points, points.astype(np.int32)), (intervals, intervals, intervals.astype(np.int32))
    truth: Any = np.empty((keys, 0))
    return Outcome(truth[0], truth, Stack(Point(*stack[0]), Interval(*stack[1])), law)


@dataclass(frozen=True)
class Folder:
    """A position counts the replications of all cells in turn."""

    path: Path
    count: int  # of the replications in each cell
    cells: list[dict[str, Any]]
    score_tables: list[ScoreTable]
    groups: int  # the most of any cell
    identity: dict[str, Any]
    sizes: dict[str, int]
    study: dict[str, Any]

    @classmethod
    def open(cls, path: Path) -> "Folder":
        try:
            own = json.loads((path / MANIFEST).read_bytes())
            if own["format"] > FORMAT:
                raise InputError(
                    f"{path} has format {own['format']}, and this jaxpred reads up to {FORMAT}. Upgrade jaxpred."
                )
            score_tables, sizes = (
                list(map(ScoreTable.from_json, own["panels"])),
                {key: own["sizes"][key] for key in FILES},
            )
            return cls(
                path,
                own["replications"],
                own["cells"],
                score_tables,
                own["groups"],
                own["identity"],
                sizes,
                own["study"],
            )
        except InputError:
            raise
        except OSError as error:
            raise InputError(
                f"{path} is not a folder from jaxpred simulate: cannot read its {MANIFEST} ({error.strerror})."
            ) from None
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"{path / MANIFEST} is damaged, or is not jaxpred's. Simulate into another folder."
            ) from None

    @property
    def levels(self) -> list[float]:
        """Those that the study lists. One level that is no list gives none."""
        return self.identity["level"] if isinstance(self.identity["level"], list) else []

    def intact(self, name: str) -> bool:
        return (self.path / name).is_file() and (self.path / name).stat().st_size == self.sizes[name]

    def _truth(self) -> type[Family]:
        name = self.study["family"]["name"]
        for family in (DEFINED.get(name), FAMILIES.get(name)):
            if family and family.fingerprint() == self.identity["family"]:
                return family
        raise InputError(
            f"Conditional scoring needs the true family, {name}, as it was when {self.path} was simulated. "
            "Define it first, or give its file with --with."
        )

    def _empty_law(self, score_table: ScoreTable) -> TrueLaw | None:
        lanes: Any = np.empty(0)
        if not score_table.conditional:
            return None
        if score_table.axis == "horizon":
            keys: Any = np.empty((len(score_table.keys), 0))
            waves: Any = np.empty((ANGLES, *keys.shape))
            return TrueCount(lanes, BinomialSum(keys, keys, keys, waves, waves))
        family, lower = self._truth(), self.identity["scheme"] == "lower_records"
        law = family.of(**dict.fromkeys(family.ranges, lanes))
        return TrueWait(lanes, law, lanes, lanes, lanes, self.identity["future"], lower, score_table.keys)

    @cached_property
    def _no_outcomes(self) -> list[Outcome]:
        return [_empty(own, self._empty_law(own)) for own in self.score_tables]

    def outcomes(self, positions: range) -> tuple[np.ndarray, list[Outcome]]:
        """What `packed` was given."""
        empty, structure = jax.tree.flatten((np.empty(0, int), self._no_outcomes))
        ends, count = np.cumsum([math.prod(leaf.shape[:-1]) for leaf in empty]).tolist(), len(positions)
        table = np.fromfile(self.path / OUTCOMES, "<f8", count * ends[-1], offset=8 * positions[0] * ends[-1])
        parts = zip(np.split(table.reshape(count, -1).T, ends[:-1]), empty, strict=True)
        leaves = [part.reshape(*leaf.shape[:-1], count).astype(leaf.dtype, "C") for part, leaf in parts]
        return jax.tree.unflatten(structure, leaves)


def _check_own(path: Path) -> None:
    earlier = Folder.open(path) if os.path.lexists(path / MANIFEST) else None
    for name in FILES:
        if os.path.lexists(path / name) and not (earlier and earlier.intact(name)):
            raise InputError(
                f"{path / name} is not as jaxpred simulate wrote it, and would be overwritten. "
                "Move it, or use another folder."
            )


@contextmanager
def drafts(path: Path, study: Study) -> Iterator[Mapping[str, BinaryIO]]:
    """The files, open for writing. They replace those of an earlier simulation only once all are whole."""
    _check_own(path)
    aside = {name: path / f".{name}.part" for name in FILES}
    with locked(path) as lock, ExitStack() as stack:
        for draft in aside.values():
            stack.callback(draft.unlink, missing_ok=True)
        files = {name: stack.enter_context(draft.open("wb")) for name, draft in aside.items()}
        yield files
        for file in files.values():
            file.flush()
            os.fsync(file.fileno())
            file.close()
        manifest = {
            "format": 2 if study.format >= 4 else 1,  # the oldest whose readers know all that the study uses
            "study": study.as_json(),
            "identity": study.identity,
            "replications": study.count,
            "groups": max(cell.groups for cell in study.cells),
            "panels": [score_table.as_json() for score_table in study.design.score_tables],
            "cells": [cell.labels for cell in study.cells],
            "sizes": {name: draft.stat().st_size for name, draft in aside.items()},
        }
        lock.check()
        _check_own(path)
        # In this order, whatever a crash leaves belongs to the manifest beside it.
        for name in reversed(FILES):
            (path / name).unlink(missing_ok=True)
        write_atomically(path / MANIFEST, json.dumps(manifest, indent=1).encode())
        for name, draft in aside.items():
            os.replace(draft, path / name)
