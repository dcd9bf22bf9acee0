"""A run folder.

    run.json        the format's version, the study, its cells, the traces of a user's code, and what has computed them
    checkpoints/    the sums of each cell so far, as NumPy archives, which carry checksums
    results.csv     the figures
    statuses.csv    the count of each status other than ok

Every file is written beside its place and then renamed, so it is always whole.
"""

import hashlib
import io
import json
import logging
import os
import time
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxpred.engine.score_tables import ScoreTable
from jaxpred.errors import InputError
from jaxpred.runtime.cluster.provenance import VERSION, Provenance
from jaxpred.runtime.sweeps.sums import Sums, replications
from jaxpred.runtime.sweeps.tasks import Task
from jaxpred.spreadsheets import to_csv
from jaxpred.studies import changes
from jaxpred.studies.locks import Lock, locked
from jaxpred.studies.study import PRECISE, Study

FORMAT = 4
CHECKPOINT_SECONDS = 2.0

_log = logging.getLogger("jaxpred")


def write_atomically(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{path.name}.part")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def read_manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest = json.loads((folder / "run.json").read_bytes())
        found = int(manifest["format"])
    except OSError as error:
        raise InputError(
            f"{folder} is not a run folder: cannot read its run.json ({error.strerror})."
        ) from None
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder / 'run.json'} is damaged, or is not jaxpred's. Use another folder."
        ) from None
    if found > FORMAT:
        raise InputError(
            f"{folder} has format {found}, and this jaxpred reads up to {FORMAT}. Upgrade jaxpred."
        )
    return manifest


def as_begun(study: Mapping[str, Any], folder: Path | None) -> dict[str, Any]:
    """One of the package's own studies. Where an earlier release ran it as a plain sweep, it resumes as one."""
    begun = read_manifest(folder)["study"] if folder and (folder / "run.json").exists() else study
    return {key: value for key, value in study.items() if key in begun or key not in PRECISE}


def score_tables(manifest: Mapping[str, Any]) -> list[ScoreTable]:
    return [ScoreTable.from_json(own) for own in manifest["panels"]]


def _checkpoint(folder: Path, labels: Mapping[str, Any]) -> Path:
    return folder / "checkpoints" / f"{hashlib.sha256(_canonical(labels).encode()).hexdigest()[:24]}.npz"


def _canonical(labels: Mapping[str, Any]) -> str:
    return json.dumps(
        {key: x if isinstance(x, str) else float(x) for key, x in labels.items()}, sort_keys=True
    )


def read_sums(folder: Path, labels: Mapping[str, Any]) -> Sums:
    path = _checkpoint(folder, labels)
    try:
        with np.load(io.BytesIO(path.read_bytes()), allow_pickle=False) as archive:
            return dict(archive)
    except FileNotFoundError:
        return {}
    except (zipfile.BadZipFile, ValueError, EOFError, NotImplementedError):
        _log.warning("The checkpoint %s is damaged, so its cell counts as not started.", path)
        return {}


def _differences(manifest: Mapping[str, Any], study: Study) -> list[str]:
    found = changes.differences(manifest, study)
    kept = {_canonical(cell.labels) for cell in study.cells}
    dropped = [labels for labels in manifest["cells"] if _canonical(labels) not in kept]
    return found + ([f"{len(dropped)} cells there are not here, such as {dropped[0]}"] if dropped else [])


class Store:
    """A run folder that this process has to itself."""

    def __init__(self, folder: Path, study: Study, lock: Lock) -> None:
        self.folder, self.study, self._lock = folder, study, lock
        self.history: list[Provenance] = []
        self._found: dict[str, Any] = {}  # the manifest of the work that it holds
        if (folder / "run.json").exists():
            manifest = read_manifest(folder)
            # A sweep that stopped before doing any work has nothing to lose.
            begun = any(folder.glob("checkpoints/*.npz")) or (folder / "results.csv").exists()
            if begun and (differences := _differences(manifest, study)):
                raise changes.refusal(folder, differences)
            if begun:
                self.history, self._found = manifest["computed_by"], manifest
        elif taken := [
            name for name in ("results.csv", "statuses.csv", "checkpoints") if (folder / name).exists()
        ]:
            raise InputError(
                f"{folder} is not a run folder, and its {taken[0]} would be overwritten. Use another folder."
            )
        self.sums = [read_sums(folder, cell.labels) for cell in study.cells]
        if (done := max(map(replications, self.sums))) > study.count:
            raise InputError(
                f"{folder} already holds {done:,} replications, more than the {study.count:,} asked for. "
                "Ask for as many, or use another folder."
            )
        self._saved, self._due = list(self.sums), time.monotonic() + CHECKPOINT_SECONDS

    def check_answers(self, sum_range: Callable[[Task], Any]) -> None:
        self.sums[:] = changes.with_answers_checked(
            self.folder, self._found, self.study, self.sums, sum_range
        )

    def begin(self, computed_by: Sequence[Provenance]) -> None:
        """`computed_by` may grow during the sweep, and `save` then records what is new."""
        self._computed_by = computed_by
        unfinished = min(map(replications, self.sums)) < self.study.count
        if unfinished and (others := {own["versions"]["jaxpred"] for own in self.history} - {VERSION}):
            _log.warning(
                "This folder has replications from jaxpred %s, which are kept as they are. If a later version has "
                "corrected a figure that this study uses, start a new folder: see Upgrading in docs/scaling.md.",
                " and ".join(sorted(others)),
            )
        self._lock.check()
        self._write_manifest()
        (self.folder / "checkpoints").mkdir(exist_ok=True)

    def _write_manifest(self) -> None:
        history = self.history + [own for own in self._computed_by if own not in self.history]
        manifest = {
            "format": self.study.format,
            "study": self.study.as_json(),
            "identity": self.study.identity,
            "traces": self.study.traces,
            "computed_by": history,
            "panels": [score_table.as_json() for score_table in self.study.design.score_tables],
            "cells": [cell.labels for cell in self.study.cells],
        } | ({"skipped": self.study.skipped} if self.study.skipped else {})
        write_atomically(self.folder / "run.json", json.dumps(manifest, indent=1).encode())
        self.history = history

    def save(self) -> None:
        """Write the sums that have changed. A write that fails is tried again next time, and stops nothing."""
        started = time.monotonic()
        try:
            self._lock.check()
            if any(own not in self.history for own in self._computed_by):
                self._write_manifest()
            for number, (sums, saved) in enumerate(zip(self.sums, self._saved, strict=True)):
                if sums is not saved:
                    np.savez(archive := io.BytesIO(), allow_pickle=False, **sums)
                    write_atomically(
                        _checkpoint(self.folder, self.study.cells[number].labels), archive.getvalue()
                    )
                    self._saved[number] = sums
        except OSError as error:
            _log.warning(
                "A checkpoint could not be written, so a new start would repeat some work: %s", error
            )
        # On a slow disk, checkpoints become rarer instead of taking over.
        self._due = time.monotonic() + max(CHECKPOINT_SECONDS, 50 * (time.monotonic() - started))

    def save_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.save()

    def publish(self, tables: Sequence[pd.DataFrame]) -> None:
        self._lock.check()
        for name, table in zip(("results.csv", "statuses.csv"), tables, strict=True):
            write_atomically(self.folder / name, to_csv(table).encode())


@contextmanager
def open_store(folder: Path, study: Study) -> Iterator[Store]:
    with locked(folder) as lock:
        yield Store(folder, study, lock)
