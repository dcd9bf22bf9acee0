import gc
import os
import tempfile
from unittest import mock

import jax
import jax.numpy as jnp
import matplotlib
import pytest
from hypothesis import HealthCheck, settings

import jaxpred
from jaxpred import names
from jaxpred.families import FAMILIES
from jaxpred.specs.own_families import DEFINED

jax.config.update("jax_enable_x64", True)
matplotlib.use("agg")
gc.set_threshold(1_000_000, 50, 50)  # tracing makes millions of objects

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption(
        "--exhaustive", action="store_true", help="Run in full the tests that otherwise take a sample."
    )
    parser.addoption("--programs", help="A folder in which to keep compiled programs. By default, a new one.")


def pytest_configure(config):
    """Compiling is most of what the tests cost, so all their processes share a cache."""
    os.environ.pop("JAX_COMPILATION_CACHE_DIR", None)
    jax.config.update("jax_compilation_cache_dir", None)
    jax.config.update("jax_traceback_in_locations_limit", 0)  # pytest's are long, and slow to lower
    if hasattr(config, "workerinput"):
        return
    # The same code, for a fifth less work: XLA would cut each program up for cores that are all busy.
    os.environ["XLA_FLAGS"] = f"{os.environ.get('XLA_FLAGS', '')} --xla_cpu_parallel_codegen_split_count=1"
    folder = tempfile.TemporaryDirectory()
    config.add_cleanup(folder.cleanup)
    os.environ["JAXPRED_CACHE"] = os.path.abspath(config.getoption("programs") or folder.name)


@pytest.fixture(autouse=True)
def assumed_imports(request, doctest_namespace):
    """Those that the docstring of `jaxpred.kernels` states for its examples."""
    if isinstance(request.node, pytest.DoctestItem):
        doctest_namespace.update(jax=jax, jnp=jnp, jaxpred=jaxpred, k=jaxpred.kernels)


@pytest.fixture(autouse=True)
def built_in_families():
    """A family that one test defines must not take over a built-in name in the next, nor pass for a built-in one."""
    for name in names.FAMILIES:
        DEFINED.pop(name, None)
    with mock.patch.dict(FAMILIES):  # which a command run with --with adds to
        yield
