"""The same figures from real processes: killed, interrupted, on several devices and on Dask workers."""

import json
import math
import os
import random
import signal
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import distributed
import pandas as pd
import pytest

import jaxpred
from jaxpred import InputError
from jaxpred.schemes import SCHEMES
from jaxpred.specs.schemes import setting_names
from jaxpred.studies.run_folder import Store
from tests.helpers import assert_same_figures, command

STUDY = """
seed = 1
replications = 40_000_001
steps = [1, 2]
methods = ["cmp", "pivotal"]
family = { name = "exponential", rate = [1, 2] }
scheme = { name = "hybrid1", n = 6, r = 4, T = 0.5 }
"""
ROOT = Path(jaxpred.__file__).parents[1]
PATH = os.pathsep.join([str(ROOT), *sys.path])
FIGURES = ["value", "mcse", "used", "failed"]

# The command, with a checkpoint after nearly every task.
EAGER = """
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it ignored
import jaxpred.cli
import jaxpred.studies.run_folder
jaxpred.studies.run_folder.CHECKPOINT_SECONDS = 0
jaxpred.cli.main()
"""

pytestmark = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "study.toml").write_text(STUDY)
    jaxpred.sweep(folder / "study.toml", folder / "run")
    return folder / "study.toml"


def assert_same_run(folder, study):
    ours, expected = jaxpred.load(folder), jaxpred.load(study.parent / "run")
    assert_same_figures(pd.read_csv(folder / "results.csv")[FIGURES], expected.results[FIGURES])
    assert ours.statuses.equals(expected.statuses)
    assert ours.examples.equals(expected.examples)


def done(folder):
    return jaxpred.load(folder).cells.replications.sum() if (folder / "run.json").exists() else 0


def wait_for_progress(folder, running):
    before, deadline = done(folder), time.monotonic() + 200
    while done(folder) == before:
        assert running()
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_killed_and_interrupted_runs_resume(tmp_path):
    endless, folder, moments = tmp_path / "endless.toml", tmp_path / "run", random.Random(0)
    endless.write_text(STUDY.replace("40_000_001", "1_000_000_000_000"))
    for stop in (signal.SIGKILL, signal.SIGINT, signal.SIGKILL):
        words = [sys.executable, "-c", EAGER, "sweep", endless, "--out", folder]
        with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as process:
            try:
                wait_for_progress(folder, lambda: process.poll() is None)
                with pytest.raises(InputError, match="Another sweep"):
                    jaxpred.sweep(endless, folder)
                time.sleep(moments.uniform(0, 0.2))
                process.send_signal(stop)
                message = process.communicate(timeout=100)[1]
            finally:
                process.kill()
        assert stop == signal.SIGKILL or ("resumes" in message and "Traceback" not in message)
    partial = jaxpred.load(folder)
    assert not partial.finished
    finite = partial.study | {"replications": done(folder) + 1001}
    assert_same_figures(jaxpred.sweep(finite, folder), jaxpred.sweep(finite))


# Prints the devices that solve each engine's tables, as two devices ask for them in turn.
TABLES = """
import sys, tomllib
import jax
from jaxpred.runtime.sweeps import exponential_table
from jaxpred.runtime.sweeps import accuracy_levels
from jaxpred.studies import study

def solve(*_, **__):
    print(jax.default_device.value.id)
    return {}

for kept in (accuracy_levels._step_table, exponential_table._table, exponential_table._row):
    kept.cache_clear()
accuracy_levels._solve = exponential_table._solve = solve
cell = study.read_study(tomllib.loads(sys.argv[1]) | {"scheme": {"name": "type2", "n": 6, "r": 4}}).cells[0]
for device in jax.devices("cpu")[:2] * 2:
    with jax.enable_x64(True), jax.default_device(device):
        accuracy_levels.for_design(cell.design, accuracy_levels.QUICK)
        exponential_table.table(cell.design)
"""


def test_four_devices(study, tmp_path):
    weibull = {"seed": 1, "replications": 3001, "steps": [1], "methods": ["cmp"]}
    weibull |= {
        "family": {"name": "weibull", "shape": 2, "scale": 1},
        "scheme": {"name": "type1", "n": 6, "T": 0.7},
    }
    code = f"import jaxpred; jaxpred.sweep({str(study)!r}, 'a', block=100); jaxpred.sweep({weibull}, 'b', block=56)"
    solvers = subprocess.check_output(
        [sys.executable, "-c", code + TABLES, STUDY],
        cwd=tmp_path,
        env=os.environ | {"JAX_NUM_CPU_DEVICES": "4", "PYTHONPATH": PATH},
        text=True,
    )
    assert solvers.split() == ["0", "0", "1", "1"]  # each device solves its own, once
    assert json.loads((tmp_path / "a/run.json").read_text())["computed_by"][0]["device"]["count"] == 4
    assert_same_run(tmp_path / "a", study)
    assert_same_figures(jaxpred.load(tmp_path / "b").results, jaxpred.sweep(weibull, tmp_path / "c"))
    assert jaxpred.load(tmp_path / "b").examples.equals(jaxpred.load(tmp_path / "c").examples)


# The driver is confined to a GPU that is not there, so it fails if it starts any back end.
SCRIPT = """
import json, os, sys
import jax
import jaxpred
from jaxpred.studies.study import read_study

if __name__ == "__main__":
    for study in json.loads(sys.argv[2]):
        read_study(study).identity
    sweep, before = jaxpred.sweep, dict(os.environ)
    sweep(sys.argv[1], "run", workers=2)
    assert dict(os.environ) == before, dict(os.environ).items() ^ before.items()
    try:
        sweep(sys.argv[1])
    except jaxpred.InputError as error:
        print(error)
"""


def test_a_script_with_workers_needs_no_back_end_and_keeps_its_environment(study, tmp_path):
    values = {"n": 6, "r": 4, "k": 2, "T": 1, "T1": 1, "T2": 2, "removals": [1, 0, 2], "sizes": [2, 3]}
    values |= {"ages": [1, 2], "units": 3, "group_size": 2, "entries": 0.5, "times": [1, 2], "withdrawals": 1}
    schemes = [{"name": name} | {key: values[key] for key in setting_names(name)} for name in SCHEMES]
    schemes += [{"name": "hybrid1", "r": 2, "T": "uniform:1,2", "size": "poisson:8"}]
    studies = [tomllib.loads(STUDY) | {"methods": ["cmp"], "scheme": scheme} for scheme in schemes]
    studies += [str(ROOT / "examples/small.toml")]
    (tmp_path / "script.py").write_text(SCRIPT)
    environment = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    environment |= {"JAX_PLATFORMS": "cuda", "CUDA_VISIBLE_DEVICES": "", "PYTHONPATH": PATH}
    words = [sys.executable, "script.py", study, json.dumps(studies)]
    finished = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    assert "JAX_PLATFORMS confines it to cuda" in finished.stdout
    assert_same_run(tmp_path / "run", study)


def test_one_worker_from_the_command(study, tmp_path):
    finished = command("sweep", study, "--out", tmp_path, "--workers", 1)
    assert finished.returncode == 0, finished.stderr
    assert_same_run(tmp_path, study)


def test_two_workers_of_which_one_is_killed(study, tmp_path, monkeypatch):
    monkeypatch.setattr("jaxpred.studies.run_folder.CHECKPOINT_SECONDS", 0)
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with (
        distributed.LocalCluster(**options) as cluster,
        distributed.Client(cluster) as client,
    ):
        victim = next(iter(client.run(os.getpid).values()))
        save, victims = Store.save, [victim]

        def save_and_kill(store):
            """The first checkpoint comes with most of the work still ahead, and both workers busy."""
            save(store)
            while victims:
                os.kill(victims.pop(), signal.SIGKILL)

        monkeypatch.setattr(Store, "save", save_and_kill)
        jaxpred.sweep(study, tmp_path, scheduler=cluster.scheduler_address)
        assert victim not in client.run(os.getpid, on_error="ignore").values()
        assert_same_run(tmp_path, study)

        # A user's family travels to the workers.
        family = jaxpred.define_family(
            "rayleigh", lambda time, scale: -((time / scale) ** 2), scale=(0, math.inf)
        )
        own = {"seed": 1, "replications": 100, "methods": ["mle"], "quantities": ["scale"]}
        own |= {"family": {"name": family, "scale": 2}, "scheme": {"name": "type2", "n": 5, "r": 3}}
        assert_same_figures(jaxpred.sweep(own, client=client), jaxpred.sweep(own))
