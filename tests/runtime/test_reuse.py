"""A program is compiled once, serves other data and later processes, and is never stale."""

import io
import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxpred
from jaxpred.runtime.compiling import cache_keys, programs
from jaxpred.runtime.compiling.activity import Activity
from jaxpred.runtime.compiling.optimisation import Optimisation, is_repaid, options
from jaxpred.runtime.compiling.programs import compiled
from tests.helpers import assert_close, assert_same_figures

# Prints a prediction in full, and whether anything was traced for it.
SCRIPT = """
import sys, jax, jaxpred
events = []
jax.monitoring.register_event_duration_secs_listener(lambda name, *_, **__: events.append(name))
jaxpred.predict
before = dict(jax.config.values)
{edit}
table = jaxpred.predict([1, 2, 3], n=6, steps=1, methods="bup", family="exponential")
assert before.items() <= jax.config.values.items()
print(float(table.value[0]).hex(), any("trace" in name or "compile" in name for name in events))
"""


def test_later_processes_load_a_program_unless_it_is_damaged_or_the_source_has_changed(tmp_path):
    shutil.copytree(Path(jaxpred.__file__).parent, tmp_path / "jaxpred")
    source, cache = tmp_path / "jaxpred/inference/mle.py", tmp_path / "cache"

    def run(edit=""):
        environment = os.environ | {"JAXPRED_CACHE": str(cache), "TF_CPP_MIN_LOG_LEVEL": "1"}
        code = SCRIPT.format(edit=edit)
        done = subprocess.run(
            [sys.executable, "-c", code], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert (done.returncode, done.stderr) == (0, "")
        value, traced = done.stdout.split()
        return float.fromhex(value), traced == "True"

    value, traced = run()
    assert traced
    assert_close(value, 3 + 5 / 3, 1e-12)
    with open(tmp_path / "jaxpred/api/predicting.py", "a") as outside_the_traced_layers:
        outside_the_traced_layers.write("# an edit")
    assert run() == (value, False)

    (entry,) = cache.glob("*/*")
    size = entry.stat().st_size
    os.truncate(entry, size // 2)
    assert run() == (value, True)
    assert entry.stat().st_size > size * 0.9

    # A process that has loaded the old source must not file its program under the new.
    doubled = source.read_text().replace("Exponential(sample.failures /", "Exponential(2 * sample.failures /")
    assert run(f"open({str(source)!r}, 'w').write({doubled!r})") == (value, True)
    assert_close(run()[0], 3 + 5 / 6, 1e-12)


@pytest.fixture
def compilations(monkeypatch):
    made, compile_it = [], jax.stages.Lowered.compile

    def counting(lowered, options):
        made.append(options)
        return compile_it(lowered, options)

    monkeypatch.setattr(jax.stages.Lowered, "compile", counting)
    return made


def test_any_small_data_set_uses_the_same_programs(compilations):
    def analyse(failures, censored, **scheme):
        jaxpred.predict(
            failures, censored=censored, methods="cmp", steps=range(1, min(len(failures), 9)), **scheme
        )
        jaxpred.fit(failures, censored=censored)
        return jaxpred.fit(failures).value

    analyse([1, 2, 3, 4], [5] * 9, scheme="type1", T=4.5)
    compilations.clear()
    analyse(np.arange(1.0, 129), [*np.arange(1.5, 128), *[200] * 20], scheme="hybrid1", r=100, T=150)
    assert_close(analyse(np.arange(1.0, 257), [300] * 99)[0], 2 / 257, 1e-12)
    assert compilations == []


@pytest.mark.parametrize("model", ["exponential", "weibull"])
def test_a_study_with_a_nearby_n_uses_the_same_programs(model, compilations):
    def sweep(n):
        truth = {"name": "exponential", "rate": 1}
        study = {
            "seed": 1,
            "replications": 200,
            "steps": [1],
            "methods": ["cmp"],
            "metrics": ["failure_count"],
        }
        scheme = {"name": "type2", "n": n, "r": n - 5}
        return jaxpred.sweep(study | {"family": truth, "model": {"name": model}, "scheme": scheme}).value[0]

    assert sweep(20) == 15
    compilations.clear()
    assert [sweep(n) for n in (17, 25, 32)] == [12, 20, 27]
    assert compilations == []


def test_a_users_code_is_known_by_what_it_computes(compilations):
    def predict(method_name, family_name, share, power):
        method = jaxpred.define_method(
            method_name, lambda case: case.start + share / case.fit.law.parameters["rate"]
        )
        family = jaxpred.define_family(
            family_name, lambda time, rate: -rate * time**power, rate=(0, math.inf)
        )
        return jaxpred.predict([1, 2, 3], n=6, steps=1, family=family, methods=method).value[0]

    assert_close(predict("mine", "law", 1.0, 1), 3 + 15 / 3, 1e-9)
    compilations.clear()
    assert_close(predict("renamed", "other", 1.0, 1), 3 + 15 / 3, 1e-9)
    assert compilations == []
    assert_close(predict("mine", "law", 2.0, 1), 3 + 30 / 3, 1e-9)
    assert_close(predict("mine", "law", 1.0, 2), 3 + 41 / 3, 1e-9)


def test_functions_that_use_different_arguments_alike_are_told_apart():
    assert [compiled()(own)(1.0, 2.0) for own in (lambda a, b: 3 * a, lambda a, b: 3 * b)] == [3, 6]


def test_whatever_the_machine_code_depends_on_changes_the_key(monkeypatch):
    def key(options=()):
        return cache_keys.key("a program", options, jax.devices()[:1])

    found = [key(), key({"an option": 1})]
    with jax.numpy_rank_promotion("raise"):
        found.append(key())
    for change in (
        lambda: monkeypatch.setenv("XLA_FLAGS", "--xla_cpu_enable_fast_math=true"),
        lambda: monkeypatch.setattr(cache_keys, "processor", lambda: "another CPU"),
        lambda: monkeypatch.setattr(cache_keys, "_libraries", lambda: ["another JAX"]),
    ):
        change()
        found.append(key())
    assert None not in found
    assert len(set(found)) == len(found)
    assert key() == found[-1]


def test_a_small_job_that_keeps_coming_back_is_compiled_well(compilations, monkeypatch):
    ticks = iter(range(10**6))
    monkeypatch.setattr(programs, "time", type("Clock", (), {"perf_counter": lambda: next(ticks)}))
    function = compiled()(lambda x: x * 0.4375)
    assert [function(16.0) for _ in range(40)] == [7] * 40
    assert compilations == [options(own, "cpu") for own in Optimisation]


def test_figures_do_not_depend_on_the_optimisation(monkeypatch):
    study = {
        "seed": 1,
        "replications": 3000,
        "steps": [1, 2],
        "methods": ["bup", "pivotal"],
        "family": {"name": "weibull", "shape": 2, "scale": 1},
        "scheme": {"name": "hybrid1", "n": 12, "r": 8, "T": 1},
    }
    small = jaxpred.sweep(study)
    monkeypatch.setattr("jaxpred.runtime.compiling.optimisation.SMALL_JOB", 1e-3)
    assert_same_figures(jaxpred.sweep(study), small)


def test_a_terminal_is_told_of_compiling_and_the_clock_of_work_stands_still(monkeypatch):
    terminal, now = io.StringIO(), [0.0]
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(
        "jaxpred.runtime.compiling.activity.time", type("Clock", (), {"monotonic": lambda: now[0]})
    )
    activity, now[0] = Activity(), 2
    with activity.compiling(kept=True), activity.compiling(kept=True):
        now[0] = 60
        assert activity.clock() == 2
        assert terminal.getvalue().count("Compiling") == 1
    now[0] = 63
    assert activity.clock() == 5
    assert terminal.getvalue().split("\r")[-2].isspace()


def test_a_setting_of_one_thread_is_heeded():
    draw = jaxpred.define_method("draw", lambda case: jax.random.uniform(case.key, (3,))[1])

    def value():
        return jaxpred.predict([1, 2, 3], n=6, steps=1, methods=draw, family="exponential").value[0]

    usual = value()
    with jax.threefry_partitionable(False):
        assert value() != usual


def test_standard_error_may_be_any_object(monkeypatch):
    monkeypatch.setattr(sys, "stderr", object())
    assert compiled()(lambda x: x + 1)(np.float64(1)) == 2


def test_a_users_method_sees_no_padding_after_the_stop_or_among_records():
    stopped = jaxpred.define_method("stopped", lambda case: case.sample.survivors[-1])
    assert jaxpred.predict([1, 2, 3], n=7, steps=1, methods=stopped, family="exponential").value[0] == 4
    gap = jaxpred.define_method("gap", lambda case: jax.numpy.diff(case.sample.times).mean())
    assert (
        jaxpred.predict([1, 2, 4, 7], scheme="records", steps=1, methods=gap, family="exponential").value[0]
        == 2
    )


def test_a_users_family_is_known_by_its_function_and_all_its_derivatives():
    def family(factor=1.0, bend=2.0, upper=math.inf):
        twice, square = jax.custom_jvp(lambda x: 2 * x), jax.custom_jvp(lambda x: x * x)
        twice.defjvps(lambda tangent, _, x: bend * tangent)
        square.defjvps(lambda tangent, _, x: twice(x) * tangent)
        return jaxpred.define_family("mine", lambda time, b: -factor * b * square(time), b=(0, upper))

    assert cache_keys.described(family()) == cache_keys.described(family())
    others = family(), family(factor=2.0), family(bend=3.0), family(upper=5)
    assert len(set(map(cache_keys.described, others))) == len(others)
    with pytest.raises(cache_keys.Foreign):
        cache_keys.described(type("Changed", (family(),), {}))


def test_a_familys_key_sees_a_stopped_gradient_and_trusts_no_trace_that_jax_may_have_kept():
    def key(square):
        return cache_keys.described(
            jaxpred.define_family("mine", lambda time, b: -b * time - square(time), b=(0, math.inf))
        )

    assert key(lambda t: t * t) != key(lambda t: jax.lax.stop_gradient(t * t))
    assert key(lambda t: jax.numpy.logaddexp(0, t) - math.log(2))
    with pytest.raises(cache_keys.Foreign):
        key(jax.jit(lambda t: t * t))


def test_a_users_family_is_loaded_without_tracing_its_programs(monkeypatch):
    def fitted(factor):
        family = jaxpred.define_family("mine", lambda time, b: -factor * b * time, b=(0, math.inf))
        return jaxpred.fit([1, 2, 3], n=5, family=family, methods="mle").value[0]

    assert_close(fitted(0.375), 0.25 / 0.375, 1e-9)
    traced, jit = [], programs.Compiled.jit
    monkeypatch.setattr(programs.Compiled, "jit", lambda own, *given: traced.append(own) or jit(own, *given))
    assert_close(fitted(0.375), 0.25 / 0.375, 1e-9)  # a new class, which memory does not know
    assert [own.__name__ for own in traced if own.__module__.startswith("jaxpred.runtime")] == []
    assert_close(fitted(0.625), 0.25 / 0.625, 1e-9)


@pytest.mark.parametrize(
    ("reached", "spent", "seconds", "repaid"),
    [("NONE", 14, 4, False), ("NONE", 50, 4, True), ("NONE", 14, 0.5, True), ("SOME", 50, 4, False)],
)
def test_a_job_of_the_length_foreseen_is_compiled_once(reached, spent, seconds, repaid):
    assert is_repaid(Optimisation[reached], spent, 4, seconds) == repaid
