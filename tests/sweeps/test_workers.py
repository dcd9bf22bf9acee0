"""Each worker's software is checked and recorded, and the scheduler needs none of it."""

import json
import os
import subprocess
import sys
import tomllib
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import distributed
import jax
import jaxlib
import pytest

import jaxpred
from benchmarks import workloads
from jaxpred import InputError
from jaxpred.prediction.methods import ESTIMATORS, PREDICTORS
from jaxpred.runtime.cluster import packing, provenance
from jaxpred.runtime.cluster.remote import Cluster
from jaxpred.studies.run_folder import Store
from jaxpred.studies.study import read_study
from tests.helpers import assert_same_figures

ROOT = Path(jaxpred.__file__).parents[1]
STUDY = {
    "seed": 1,
    "replications": 3000,
    "steps": [1, 2],
    "methods": ["cmp", "pivotal"],
    "family": {"name": "exponential", "rate": [1, 2]},
    "scheme": {"name": "hybrid1", "n": 6, "r": 4, "T": 0.5},
}

# Dask's own command, in a process where some packages cannot be imported.
BARE = """
import sys

class Absent:
    def find_spec(self, name, *rest):
        if name in {missing}:
            raise ModuleNotFoundError(f"No module named {{name!r}}")

sys.meta_path.insert(0, Absent())
{more}
from distributed.cli.dask_{role} import main
main()
"""

pytestmark = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A client of a scheduler without jaxpred or JAX, and a function that replaces its worker."""
    folder = tmp_path_factory.mktemp("cluster")
    common = ["--scheduler-file", folder / "scheduler.json", "--host", "127.0.0.1", "--no-dashboard"]
    common += ["--dashboard-address", "127.0.0.1:0"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), *sys.path])}
    environment["DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES"] = "0"

    def start(stack, role, missing, more, *words):
        code = BARE.format(role=role, missing=missing, more=more)
        words = [sys.executable, "-c", code, *common, *words]
        process = stack.enter_context(subprocess.Popen(words, cwd=folder, env=environment))
        stack.callback(process.kill)

    def replace_worker(missing=(), more=""):
        if addresses := list(client.nthreads()):
            client.retire_workers(addresses, close_workers=True)
        workers.close()
        start(workers, "worker", missing, more, "--no-nanny", "--nthreads", "1")
        client.wait_for_workers(1, timeout=200)

    with ExitStack() as stack:
        start(stack, "scheduler", ("jaxpred", "jax"), "", "--port", "0")
        workers = stack.enter_context(ExitStack())
        client = distributed.Client(scheduler_file=folder / "scheduler.json", set_as_default=False)
        yield stack.enter_context(client), replace_worker


def pretend(name, version):
    """Code that makes a process report another version of a library."""
    return f"import jax, {name}; {name}.__version__ = {version!r}"


def test_a_worker_without_jaxpred_is_named_in_one_line(cluster):
    client, replace_worker = cluster
    replace_worker(missing=("jaxpred",))
    with pytest.raises(InputError, match=r"^A Dask worker .* No module named 'jaxpred'.*uses\.$"):
        jaxpred.sweep(STUDY, client=client)


def test_workers_that_join_later_are_checked_and_recorded_and_their_loss_is_explained(
    cluster, tmp_path, monkeypatch
):
    """In one test, since each worker takes seconds to start."""
    client, replace_worker = cluster
    replace_worker(more=pretend("jaxlib", "9.0.0"))
    begin, changes = Store.begin, []

    def begin_and_change(store, computed_by):
        begin(store, computed_by)
        changes.pop()()

    monkeypatch.setattr(Store, "begin", begin_and_change)
    another_python = "; from jaxpred.runtime.cluster import packing; packing.PYTHON = '3.2'"
    changes.append(lambda: replace_worker(more=pretend("jaxlib", "9.1.0") + another_python))
    assert_same_figures(jaxpred.sweep(STUDY, tmp_path, client=client), jaxpred.sweep(STUDY))
    manifest = json.loads((tmp_path / "run.json").read_text())
    assert manifest["format"] == 1
    assert [set(own) for own in manifest["computed_by"]] == [{"versions", "device"}] * 2
    assert [own["versions"]["jaxlib"] for own in manifest["computed_by"]] == ["9.0.0", "9.1.0"]

    for name, version in (("jaxlib", "0.10.2"), ("jaxpred", "0.0.1")):
        client.run(exec, pretend("jaxlib", "9.1.0"))
        changes.append(partial(client.run, exec, pretend(name, version)))
        with pytest.raises(InputError, match=f"runs {name} {version}"):
            jaxpred.sweep(STUDY | {"replications": 4000}, tmp_path, client=client)
        run = jaxpred.load(tmp_path)
        assert list(run.cells.replications) == [3000, 3000]
        assert run.computed_by == manifest["computed_by"]

    client.run(exec, pretend("jaxpred", jaxpred.__version__))
    monkeypatch.undo()
    own = jaxpred.define_method("constant", lambda case: 1.0, numpy=True)
    with pytest.raises(InputError, match=rf"runs Python 3\.2, but .* from {packing.PYTHON}\. Run"):
        jaxpred.sweep(STUDY | {"methods": [own]}, client=client)

    client.run(
        exec,
        "import jaxpred.runtime.sweeps.exponential as own; own.sum_range = lambda *_: __import__('os')._exit(1)",
    )
    with pytest.raises(
        InputError, match=r"died, .* lack of memory.* keeps the finished work.* smaller block"
    ):
        jaxpred.sweep(STUDY | {"replications": 4000}, tmp_path, client=client)
    assert list(jaxpred.load(tmp_path).cells.replications) == [3000, 3000]

    waiting = Cluster(client, None).submit(int)  # for a worker, since none is left
    waiting.cancel()
    with pytest.raises(InputError, match=r"cancelled a task .* keeps the finished work"):
        waiting.result()


def test_bytecode_from_another_python_is_never_unpickled(monkeypatch, capsys):
    class Loud:
        def __reduce__(self):
            return print, ("unpickled",)

    packed = packing.pack([Loud(), lambda: 7])
    assert packing.unpack(packed)[1]() == 7
    monkeypatch.setattr(packing, "PYTHON", "3.2")
    with pytest.raises(InputError, match=r"runs Python 3\.2"):
        packing.unpack(packed)
    assert capsys.readouterr().out == "unpickled\n"


def test_what_is_built_in_or_can_be_imported_suits_any_python(monkeypatch):
    methods = [own for own in (*PREDICTORS.values(), *ESTIMATORS.values()) if not own.own]
    methods.append(jaxpred.define_method("imported", json.dumps, numpy=True))
    cells = [read_study(study).cells[0] for study in workloads.sweeps().values()]
    packed = packing.pack((methods, cells))
    monkeypatch.setattr(packing, "PYTHON", "3.2")
    arrived, others = packing.unpack(packed)
    assert [own.function for own in arrived] == [own.function for own in methods]
    assert [own.design.structure for own in others] == [own.design.structure for own in cells] != []


@pytest.mark.parametrize(("module", "version"), [(jax, "0.9.12"), (jaxlib, "0.10.2.dev20260101")])
def test_this_process_is_checked_too(monkeypatch, module, version):
    monkeypatch.setattr(module, "__version__", version)
    with pytest.raises(InputError, match=f"runs {module.__name__} {version}"):
        jaxpred.sweep(STUDY)


def test_the_check_agrees_with_the_requirements():
    required = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    for name in ("jax", "jaxlib"):
        assert f"{name}>={provenance.OLDEST_JAX},!={provenance.FAULTY_JAX}" in required
