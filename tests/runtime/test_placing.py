"""A GPU plugin that fails to start costs the GPU alone, and JAX's reason is passed on."""

import os
import subprocess
import sys

import pytest

from tests.helpers import command

PLUGIN = """
from jax.extend.backend import register_backend_factory

def fail():
    raise RuntimeError("the driver\\nis too old")

def initialize():
    register_backend_factory("stand_in", fail, priority=400, fail_quietly=False)
"""

# JAX raises only once, so each call starts from no back end.
SCRIPT = """
import jax, jax.extend.backend, jax.numpy as jnp
import jaxpred
from jaxpred.runtime.placing import placed
from jaxpred.runtime.cluster.executors import executor

def one_sample(device):
    with placed(device):
        return jnp.asarray(1).device.platform

def sweep(device):
    with executor(device, None, None, None) as pool:
        return pool.computed_by[0]["device"]["platform"]

for call in (one_sample, sweep):
    for device in ("gpu", None, "cpu"):
        jax.extend.backend.clear_backends()
        try:
            print(call(device))
        except jaxpred.InputError as error:
            print(error)
try:
    sweep("gpu")
except jaxpred.InputError as error:
    print(error)
assert jax.config.values["jax_platforms"] is None
"""


@pytest.fixture
def environment(tmp_path):
    (tmp_path / "jax_plugins").mkdir()
    (tmp_path / "jax_plugins/stand_in.py").write_text(PLUGIN)
    kept = {name: value for name, value in os.environ.items() if name != "JAX_PLATFORMS"}
    path = os.pathsep.join([str(tmp_path), *map(os.path.abspath, sys.path)])
    return kept | {"PYTHONPATH": path, "CUDA_VISIBLE_DEVICES": ""}


def test_python_warns_and_uses_the_cpu_unless_the_gpu_is_asked_for(environment):
    finished = subprocess.run([sys.executable, "-c", SCRIPT], env=environment, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    lines = finished.stdout.splitlines()
    assert lines == [lines[0], "cpu", "cpu"] * 2 + [lines[0]]
    assert all(words in lines[0] for words in ("finds no GPU", "the driver is too old", "JAX_PLATFORMS=cpu"))
    assert finished.stderr.count("the driver is too old") == 4


@pytest.mark.parametrize("words", [["sweep", "study.toml", "--device", "cpu"], ["fit", "insulation"]])
def test_a_command_on_the_cpu_never_starts_the_plugin(environment, tmp_path, words):
    """Not even for a file that uses JAX before the command does. The file ends it, which saves compiling."""
    (tmp_path / "mine.py").write_text("import jax; raise SystemExit(f'on the {jax.default_backend()}')")
    finished = command("--with", "mine.py", *words, cwd=tmp_path, env=environment)
    assert finished.stderr == "Error: mine.py, line 1: SystemExit: on the cpu\n"
