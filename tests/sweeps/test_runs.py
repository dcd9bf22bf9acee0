"""Run folders: resuming, refusing, precision and replay, within one process."""

import json
import shutil
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxpred
from jaxpred import InputError
from jaxpred.runtime.cluster import executors
from jaxpred.studies import progress, run_folder
from jaxpred.studies.run_folder import open_store
from jaxpred.studies.study import read_study
from tests.helpers import assert_close, assert_same_figures, pick

STORED = Path(__file__).parents[1] / "data/run_format_1"
STUDY = {
    "seed": 1,
    "replications": 3000,
    "steps": [1, 2],
    "methods": ["cmp", "pivotal"],
    "family": {"name": "exponential", "rate": [1, 2]},
    "scheme": {"name": "hybrid1", "n": 6, "r": 4, "T": 0.5},
}


@pytest.fixture
def computed(monkeypatch):
    """The (rate, first, length) of each task that runs."""
    tasks, sum_range = [], executors.sum_range

    def spy(task):
        tasks.append((task.cell.labels["rate"], task.first, task.length))
        return sum_range(task)

    monkeypatch.setattr(executors, "sum_range", spy)
    return tasks


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != ".lock"}


def test_only_what_is_new_is_computed(tmp_path, computed):
    larger = STUDY | {"replications": 5000, "family": {"name": "exponential", "rate": [3, 1.0, 2]}}
    jaxpred.sweep(STUDY, tmp_path)
    computed.clear()
    jaxpred.sweep(STUDY, tmp_path)
    assert not computed
    extended = jaxpred.sweep(larger, tmp_path)
    assert sorted(computed) == [(1, 3000, 2000), (2, 3000, 2000), (3, 0, 5000)]
    assert_same_figures(extended, jaxpred.sweep(larger))
    assert_same_figures(jaxpred.load(tmp_path).results, extended)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"seed": 2}, "seed: 1 there, 2 here"),
        ({"methods": ["cmp"]}, "methods: "),
        ({"scheme": STUDY["scheme"] | {"name": "hybrid2"}}, "scheme: hybrid1 there, hybrid2 here"),
        ({"family": {"name": "exponential", "rate": 1}}, "cells there are not here"),
        ({"replications": 10}, "already holds 3,000"),
    ],
)
def test_another_study_is_refused_and_nothing_changes(tmp_path, change, cause):
    jaxpred.sweep(STUDY, tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=cause):
        jaxpred.sweep(STUDY | change, tmp_path)
    assert contents(tmp_path) == before


def test_a_folder_of_someone_elses_is_refused(tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(InputError, match="would be overwritten"):
        jaxpred.sweep(STUDY, tmp_path)
    (tmp_path / "run.json").write_text(json.dumps({"format": run_folder.FORMAT + 1}))
    with pytest.raises(InputError, match="Upgrade jaxpred"):
        jaxpred.load(tmp_path)


@pytest.mark.parametrize(
    "damage", [lambda x: x[: len(x) // 2], lambda x: b"", lambda x: x[:200] + bytes(40) + x[240:]]
)
def test_a_damaged_checkpoint_is_computed_again(tmp_path, computed, caplog, damage):
    expected = jaxpred.sweep(STUDY, tmp_path)
    path = next((tmp_path / "checkpoints").iterdir())
    path.write_bytes(damage(path.read_bytes()))
    assert sorted(jaxpred.load(tmp_path).cells.replications) == [0, 3000]
    computed.clear()
    assert_same_figures(jaxpred.sweep(STUDY, tmp_path), expected)
    assert len(computed) == 1
    assert "damaged" in caplog.text


def test_failed_writes_leave_the_folder_whole(tmp_path, monkeypatch, caplog):
    jaxpred.sweep(STUDY, tmp_path)
    larger, write = STUDY | {"replications": 4000}, run_folder.write_atomically

    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    def write_until_full(path, content):
        write(path, content)
        patch.setattr(run_folder.os, "fsync", full_disk)

    with monkeypatch.context() as patch:
        patch.setattr(run_folder, "write_atomically", write_until_full)
        with pytest.raises(OSError, match="No space"):
            jaxpred.sweep(larger, tmp_path)
    assert "could not be written" in caplog.text
    assert list(jaxpred.load(tmp_path).cells.replications) == [3000, 3000]
    assert_same_figures(jaxpred.sweep(larger, tmp_path), jaxpred.sweep(larger))


def test_a_cell_stops_at_its_precision(tmp_path):
    precise = STUDY | {"replications": 10**9, "precision": {"metric": "bias", "mcse": 0.002}}
    figures = jaxpred.sweep(precise, tmp_path)
    worst = figures[figures.metric == "bias"].groupby("rate").mcse.max()
    # Each look comes a quarter later than the last, which lowers the error by about a ninth.
    assert ((worst <= 0.002) & (worst > 0.002 * 0.8)).all()
    run = jaxpred.load(tmp_path)
    assert run.finished
    assert_same_figures(jaxpred.sweep(precise, tmp_path), figures)
    fixed = STUDY | {"replications": run.cells.replications[0], "family": {"name": "exponential", "rate": 1}}
    assert_same_figures(jaxpred.sweep(fixed), figures[figures.rate == 1])
    assert_same_figures(jaxpred.sweep(precise | {"replications": 3000}), jaxpred.sweep(STUDY))


def test_replay_gives_back_what_the_sweep_counted(tmp_path):
    figures = jaxpred.sweep(STUDY | {"replications": 150}, tmp_path)
    run = jaxpred.load(tmp_path)
    replays = [jaxpred.replay(run.study, {"rate": 1}, index) for index in range(150)]
    errors = [row.value - row.actual for row in (pick(x.predictions, step=2, method="cmp") for x in replays)]
    assert_close(np.nanmean(errors), pick(figures, rate=1, step=2, method="cmp", metric="bias").value, 1e-9)
    empty = [index for index, replay in enumerate(replays) if not len(replay.failures)]
    assert empty
    assert list(run.examples.query("cell == 0 and status == 'no_failures'")["index"]) == empty[:5]
    assert all(len(replay.failures) + len(replay.censored) == 6 for replay in replays)


def test_a_stored_folder_of_format_1_opens_and_resumes(tmp_path, computed, caplog):
    run, stored = jaxpred.load(STORED), pd.read_csv(STORED / "results.csv")
    assert run.finished
    assert_same_figures(run.results[["value", "mcse", "used"]], stored[["value", "mcse", "used"]])
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    extended = jaxpred.sweep(run.study | {"replications": 4000}, tmp_path)
    assert "replications from jaxpred 0.1.0" in caplog.text
    assert {first for _, first, _ in computed} == {3000}
    assert_same_figures(extended, jaxpred.sweep(STUDY | {"replications": 4000}))


def test_a_dry_run_lists_the_cells():
    scheme = STUDY["scheme"] | {"r": [STUDY["scheme"]["r"], 999]}
    plan = jaxpred.plan(STUDY | {"replications": 10**9, "scheme": scheme})
    assert plan.attrs["notes"][-1].startswith("Skipped 2 of the grid's 4 cells")
    assert list(plan.rate) == [1, 2]
    assert (plan.seconds > 0).all()
    assert "2,000,000,000 replications" in plan.attrs["notes"][0]


def test_asking_for_a_missing_gpu_is_an_error():
    import jax

    if jax.default_backend() == "gpu":
        pytest.skip("this machine has one")
    with pytest.raises(InputError, match="no GPU"):
        jaxpred.sweep(STUDY, device="gpu")


def test_a_run_with_no_miss_yet_is_not_precise():
    precise = {"level": 1 - 1e-9, "replications": 5000, "precision": {"metric": "coverage", "mcse": 1e-4}}
    figures = jaxpred.sweep(STUDY | precise)
    assert (figures.used + figures.failed == 5000).all()


def test_a_folder_refuses_a_family_that_has_changed_only_at_late_times(tmp_path):
    def study(change):
        family = jaxpred.define_family(
            "bent", lambda time, rate: -rate * (time + (time > change) * (time - change)), rate=(0, 1)
        )
        design = {"family": {"name": family, "rate": 0.01}, "scheme": {"name": "type2", "n": 10, "r": 4}}
        return read_study({"seed": 1, "replications": 10, "steps": [1], "methods": ["cmp"]} | design)

    with open_store(tmp_path, study(100)) as store:
        store.begin([])
    (tmp_path / "results.csv").touch()
    with open_store(tmp_path, study(100)):
        pass
    with (
        pytest.raises(jaxpred.InputError, match="family bent has changed"),
        open_store(tmp_path, study(1000)),
    ):
        pass


@pytest.mark.parametrize(("shown", "lines"), [(None, True), (True, True), (False, False)])
def test_a_log_gets_lines_of_progress(shown, lines, monkeypatch, capsys):
    monkeypatch.setattr(progress, "FIRST_LINE", 0.01)
    text = ""
    with progress.progress_bar(4000, 1000, shown):
        for _ in range(3000 if lines else 10):
            time.sleep(0.01)
            if text := capsys.readouterr().err:
                break
    assert text.startswith("25% done: 1,000 of 4,000 replications") == lines
