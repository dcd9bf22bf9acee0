"""What a sweep does on a GPU, tried on a CPU that passes for one."""

import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from unittest.mock import Mock

import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxpred
from jaxpred.runtime.cluster import executors
from jaxpred.runtime.compiling.executables import Executable
from jaxpred.runtime.devices import GPU_THREADS, Devices, local_devices
from jaxpred.runtime.placing import placed
from jaxpred.runtime.sweeps import accuracy_levels, block_sizes, exponential, general, tasks
from jaxpred.runtime.sweeps.accuracy_levels import QUICK
from jaxpred.runtime.sweeps.running import sum_range as run_task
from jaxpred.studies.study import read_study
from tests.helpers import assert_same_figures

STUDY = {
    "seed": 1,
    "replications": 10_000,
    "steps": [1, 3],
    "methods": ["bup", "cmp", "pivotal"],
    "family": {"name": "exponential", "rate": 1.5},
    "scheme": {"name": "hybrid1", "n": 8, "r": 7, "T": 0.4},
}


@pytest.fixture(autouse=True)
def no_ceilings(monkeypatch):
    monkeypatch.setattr(block_sizes, "_ceilings", {})


def pass_for_a_gpu(monkeypatch, engine):
    """Gives a list of the length and the block size of each task that is tried."""
    monkeypatch.setattr(Devices, "accelerated", True)
    monkeypatch.setattr(executors.Executor, "accelerated", True)
    monkeypatch.setattr(engine, "_GPU_LANES", 4096)
    tried, sum_range = [], engine.sum_range

    def recorded(task, devices, size):
        tried.append((task.length, size))
        return sum_range(task, devices, size)

    monkeypatch.setattr(engine, "sum_range", recorded)
    return tried


@given(st.lists(st.integers(1, 10**9), min_size=5), st.integers(1, 8))
def test_runs_of_any_length_have_two_block_sizes_and_the_small_one_holds_its_run(counts, devices):
    sizes = {count: block_sizes.for_work(count, devices, 2**16) for count in counts}
    assert set(sizes.values()) <= {2**12, 2**16}
    assert all((size == 2**12) == (count <= devices * 2**12) for count, size in sizes.items())


def test_the_exponential_engine_gives_the_figures_of_a_cpu(monkeypatch):
    metrics = ["bias", "pitman", "coverage", "length", "duration", "failure_count"]
    study = STUDY | {"methods": ["bup", "cmp", "bayes_interval"], "priors": ["matching"], "metrics": metrics}
    expected = jaxpred.sweep(study | {"by": "failures"})
    tried = pass_for_a_gpu(monkeypatch, exponential)
    # The standard error of a constant is the root of a rounding error.
    pd.testing.assert_frame_equal(jaxpred.sweep(study | {"by": "failures"}), expected, rtol=1e-9, atol=1e-8)
    assert tried == [(10_000, 4096)]


def test_a_run_to_a_precision_has_one_program_and_goes_past_no_look(monkeypatch):
    study = STUDY | {"replications": 10**8, "precision": {"metric": "coverage", "mcse": 0.0035}}
    expected = jaxpred.sweep(study)
    tried = pass_for_a_gpu(monkeypatch, exponential)
    assert_same_figures(found := jaxpred.sweep(study), expected, 1e-9)
    assert sum(count for count, _ in tried) == found["used"][0] + found["failed"][0] > 7000
    assert min(tried) == (256, 4096)
    assert {size for _, size in tried} == {4096}


def test_a_block_shrinks_to_the_memory_that_its_program_needs(monkeypatch):
    monkeypatch.setattr(exponential, "applies", lambda cell: False)
    expected, needs = jaxpred.sweep(STUDY), []
    tried, admit = pass_for_a_gpu(monkeypatch, general), Devices.admit
    monkeypatch.setattr(Devices, "free_memory", 1e6)
    monkeypatch.setattr(Devices, "admit", lambda self, own: admit(self, own) or needs.append(own.memory))
    assert_same_figures(jaxpred.sweep(STUDY), expected, 1e-9)
    assert tried[0][1] == 4096 > tried[-1][1]
    assert 1e6 / 4 < max(needs) <= 1e6


def test_the_memory_of_a_program_is_analysed_once(monkeypatch):
    monkeypatch.setattr(Devices, "free_memory", 1e6)
    call = Mock(**{"memory_analysis.return_value": SimpleNamespace(temp_size_in_bytes=1000)})
    executable = Executable(call, 0)
    for _ in range(3):
        local_devices("cpu").admit(executable)
    assert (executable.memory, call.memory_analysis.call_count) == (1000, 1)


def test_tables_that_ran_out_of_memory_are_not_kept(monkeypatch):
    design = read_study(STUDY | {"level": 0.123}).design
    # JAX returns at once, and reports the failure when the result is waited for.
    failed = Mock(**{"block_until_ready.side_effect": jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED")})
    monkeypatch.setattr(accuracy_levels, "_solve", Mock(side_effect=[{"table": failed}, {"table": 1}]))
    solver = block_sizes.shrinking("program", 2, lambda _: accuracy_levels.for_design(design, QUICK))
    assert solver.step_table == {"table": 1}


def test_a_block_is_halved_when_memory_runs_out_and_stays_so():
    tried = []

    def attempt(size, fits=1000):
        tried.append(size)
        if size > fits:
            raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory")
        return size

    assert [block_sizes.shrinking("program", 4096, attempt) for _ in range(2)] == [512, 512]
    assert tried == [4096, 2048, 1024, 512, 512]
    with pytest.raises(jaxpred.InputError, match="no memory for even one replication"):
        block_sizes.shrinking("another", 4, lambda size: attempt(size, 0))


# `used` runs once before the address space is limited. The others ask for more than any machine has.
SHORT_OF_MEMORY = """
import resource
import jax, jax.numpy as jnp, numpy as np
from jaxpred.runtime.sweeps import block_sizes

jax.config.update("jax_enable_x64", True)
fresh, used, inside, after = (
    jax.jit(function).lower(np.int64(1)).compile()
    for function in (
        lambda x: jnp.full(2**55, x),
        lambda x: jnp.full(2**25, x),
        lambda x: jnp.cumsum(jnp.full(2**55, x))[x],
        lambda x: x + 1,
    )
)
held, _ = jax.block_until_ready([used(np.int64(1)), after(np.int64(1))])
taken = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (taken + 2**26, resource.getrlimit(resource.RLIMIT_AS)[1]))
for large in (fresh, used, inside, lambda x: after(inside(x)), lambda x: np.full(2**55, x)):
    print(block_sizes.shrinking(large, 2, lambda size: size if size == 1 else np.asarray(large(np.int64(1))).shape))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it limits the address space")
def test_every_real_way_to_run_out_of_memory_halves_the_block():
    environment = os.environ | {"JAX_PLATFORMS": "cpu"}
    words = [sys.executable, "-c", SHORT_OF_MEMORY]
    finished = subprocess.run(words, env=environment, capture_output=True, text=True)
    assert finished.stdout.split() == ["1"] * 5, finished.stderr


@pytest.mark.parametrize("kind", [jax.errors.JaxRuntimeError, ValueError])
def test_another_error_is_not_taken_for_a_lack_of_memory(kind):
    def attempt(size):
        raise kind("INTERNAL")

    with pytest.raises(kind, match=r"^INTERNAL$"):
        block_sizes.shrinking("program", 4096, attempt)


def test_a_worker_with_many_threads_gives_a_gpu_few_tasks(monkeypatch):
    monkeypatch.setattr(Devices, "accelerated", True)
    running, most = set(), []

    def sum_range(*_):
        running.add(threading.get_ident())
        time.sleep(0.05)
        most.append(len(running))
        running.remove(threading.get_ident())
        return [{}]

    monkeypatch.setattr(exponential, "sum_range", sum_range)
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(run_task, [tasks.Task(read_study(STUDY).cells[0], 0, 10)] * 8))
    assert len(most) == 8
    assert max(most) <= GPU_THREADS


def test_one_sample_stays_on_the_cpu_unless_a_device_is_asked_for():
    seen, platforms = [], jax.config.values["jax_platforms"]
    method = jaxpred.define_method(
        "where", lambda case: seen.append(jax.default_device.value) or 9.0, numpy=True
    )
    try:
        jax.config.update("jax_platforms", None)
        jaxpred.predict([1, 2], n=3, methods=method)
    finally:
        jax.config.update("jax_platforms", platforms)
    assert seen == ["cpu"]
    with jax.default_device("gpu"), placed():
        assert jax.default_device.value == "gpu"
    if jax.default_backend() == "cpu":
        with pytest.raises(jaxpred.InputError, match="finds no GPU"):
            jaxpred.fit(np.arange(1, 5), device="gpu")
