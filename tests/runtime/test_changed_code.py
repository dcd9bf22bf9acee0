"""A user's code that has come to compute something else never gets its old figures, by whatever road it changed."""

import functools
import json
import math
import os
import shutil
import sys
import types
from pathlib import Path

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import pytest
from jax import lax

import jaxpred
from jaxpred import InputError, Status
from jaxpred.kernels import Point
from jaxpred.runtime.compiling import cache_keys
from jaxpred.studies.study import read_study
from tests.helpers import assert_close, assert_same_figures
from tests.own import own

TIMES = [30, 90, 120, 170]
STUDY = {
    "seed": 1,
    "replications": 100,
    "steps": [1],
    "metrics": ["bias"],
    "family": {"name": "exponential", "rate": 1},
    "scheme": {"name": "type2", "n": 8, "r": 4},
}


@pytest.fixture
def change(monkeypatch):
    """Sets the constant that each of the `ROADS` leads to."""
    monkeypatch.setitem(sys.modules, "own_settings", module := types.ModuleType("own_settings"))

    def to(value):
        module.value = value
        monkeypatch.setenv("OWN_VALUE", str(value))

    to(1.0)
    return to


def read(module):
    return module.value


def imported():
    import own_settings

    return own_settings.value


def from_the_environment():
    return float(os.environ["OWN_VALUE"])


class Reader:
    def __init__(self):
        self.module = sys.modules["own_settings"]

    def read(self):
        return read(self.module)


ROADS = {
    "argument": lambda: read(sys.modules["own_settings"]),
    "self": lambda: Reader().read(),
    "partial": lambda: functools.partial(read, sys.modules["own_settings"])(),
    "getattr": lambda: getattr(sys.modules["own_settings"], "VALUE".lower()),
    "import": imported,
    "environment": from_the_environment,
}
PLACES = {
    "the top": lambda table, step: jnp.asarray(table)[step],
    "a loop": lambda table, step: lax.fori_loop(0, step, lambda i, _: jnp.asarray(table)[i], 0.0),
    "a branch": lambda table, step: lax.cond(step > 0, lambda: jnp.asarray(table)[step], lambda: 0.0),
    "a jit": lambda table, step: jax.jit(lambda i: jnp.asarray(table)[i])(step),
    "a callback": lambda table, step: jax.pure_callback(lambda i: table[i], jnp.zeros(()), step),
}


def predicted(method):
    return jaxpred.predict(TIMES, n=10, steps=1, family="exponential", methods=method).value[0]


@pytest.mark.parametrize("road", ROADS)
def test_a_prediction_follows_a_constant(road, change):
    method = own("later", lambda case: case.start + ROADS[road]())
    for value in (1.0, 5.0, 1.0):
        change(value)
        assert predicted(method) == 170 + value


@pytest.mark.parametrize("place", PLACES)
def test_a_prediction_follows_a_large_array(place, change):
    method = own(
        "later", lambda case: case.start + PLACES[place](np.full(2000, from_the_environment()), case.step)
    )
    for value in (10.0, 20.0):
        change(value)
        assert predicted(method) == 170 + value


def test_estimates_and_forecasts_follow_a_constant(change):
    rate = own("rate", lambda case: {"rate": from_the_environment()}, "estimator")
    count = own("count", lambda case: from_the_environment())
    for value in (2.0, 3.0):
        change(value)
        assert jaxpred.fit(TIMES, family="exponential", methods=rate).value[0] == value
        table = jaxpred.forecast(TIMES, n=10, family="exponential", horizon=9, steps=1, methods=count)
        assert list(table.value) == [value, value]


def test_a_family_and_its_plot_follow_a_large_array():
    memory = np.ones(2008)
    tables = [memory[-memory.ctypes.data % 64 // 8 :][:2000]]  # so aligned, JAX uses it without a copy
    with jax.enable_x64(False):  # as in a user's program
        family = jaxpred.define_family(
            "looked_up", lambda time, rate: -rate * time * jnp.asarray(tables[0]).mean(), rate=(0, math.inf)
        )
    for value in (1.0, 4.1):
        tables[0][:] = value
        table = jaxpred.fit(TIMES, n=5, family=family)
        assert_close(table.value[0], 4 / 580 / value, 1e-12)
        ax = jaxpred.plot_fit(table, family=family)
        times, survival = ax.lines[-1].get_data()
        assert_close(survival, np.exp(-times * 4 / 580), 1e-12)
        plt.close(ax.figure)
    # The first program serves again, and must not read the array that has been overwritten.
    tables[0] = np.ones(2000)
    assert_close(jaxpred.fit(TIMES, n=5, family=family).value[0], 4 / 580, 1e-12)


def test_a_cell_of_another_shape_is_no_change():
    def traces(sizes):
        scheme = {"name": "type2", "r": 4, "size": sizes}
        return read_study(
            STUDY | {"methods": [own("stop", lambda case: case.start)], "scheme": scheme}
        ).traces["stop"]

    assert traces(["poisson:8"]).items() < traces(["poisson:8", "poisson:9"]).items()


def test_a_program_is_known_whatever_its_functions_are_called_and_however_often_they_stand():
    def text(first, second):
        traced = jax.jit(lambda x: first(x) - 2 * second(x)).trace(1.0)
        return cache_keys.written_out(traced, traced.lower())

    sine, again, cosine = (jax.jit(lambda x, own=own: own(x)) for own in (jnp.sin, jnp.sin, jnp.cos))
    assert text(sine, sine) == text(sine, again)
    assert text(sine, cosine) != text(cosine, sine)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != ".lock"}


def later(case):
    return case.start + from_the_environment()


def later_at_step_4(case):
    return case.start + (case.step == 4) * from_the_environment()


def upgrade(monkeypatch):
    """Traces then no longer compare."""
    key = cache_keys.key
    monkeypatch.setattr("jaxpred.studies.own_code.cache_keys", types.SimpleNamespace(**vars(cache_keys)))
    monkeypatch.setattr(
        "jaxpred.studies.own_code.cache_keys.key", lambda text, *rest: key(f"new {text}", *rest)
    )


@pytest.mark.parametrize(("numpy", "upgraded"), [(False, False), (False, True), (True, False)])
def test_a_sweep_resumes_until_a_constant_changes(tmp_path, monkeypatch, change, numpy, upgraded):
    study = STUDY | {"steps": "1-4", "methods": [own("later", later_at_step_4, numpy=numpy)]}
    jaxpred.sweep(study | {"replications": 10}, tmp_path)
    before = contents(tmp_path)
    if upgraded:
        upgrade(monkeypatch)
    change(1.01)
    with pytest.raises(InputError, match=r"different study(?s:.*)later .*has changed"):
        jaxpred.sweep(study, tmp_path)
    assert contents(tmp_path) == before
    changed = jaxpred.sweep(study)
    change(1.0)
    resumed = jaxpred.sweep(study, tmp_path)
    assert_same_figures(resumed, jaxpred.sweep(study))
    assert_close(changed.value - resumed.value + 1, [1, 1, 1, 1.01], 1e-9)


def test_a_constant_that_no_early_test_meets_counts_in_jax(tmp_path, change):
    method = own("rare", lambda case: jnp.where(case.start > 50, from_the_environment(), 1.0))
    jaxpred.sweep(STUDY | {"methods": [method]}, tmp_path)
    change(2.0)
    with pytest.raises(InputError, match="read by rare has changed"):
        jaxpred.sweep(STUDY | {"methods": [method]}, tmp_path)


def test_a_constant_that_one_cell_alone_meets_counts_in_numpy(tmp_path, change):
    method = own("by_n", lambda case: from_the_environment() if case.n == 9 else 1.0, numpy=True)
    study = STUDY | {"methods": [method], "scheme": {"name": "type2", "n": [8, 9], "r": 4}}
    jaxpred.sweep(study, tmp_path)
    change(2.0)
    with pytest.raises(InputError, match="by_n now gives other answers"):
        jaxpred.sweep(study, tmp_path)


def test_jax_code_that_computes_the_same_resumes_however_it_is_written(tmp_path, change):
    first = jaxpred.sweep(STUDY | {"methods": [own("later", later)]}, tmp_path)
    again = jaxpred.sweep(STUDY | {"methods": [own("later", lambda case: case.start + 1.0)]}, tmp_path)
    assert_same_figures(again, first)


def test_a_sweep_refuses_a_family_that_has_changed_at_any_time(tmp_path, change):
    def log_survival(time, rate):
        return -rate * time - from_the_environment() * jnp.maximum(time - 1000, 0)

    family = {"name": jaxpred.define_family("worn", log_survival, rate=(0, math.inf)), "rate": 1}
    study = STUDY | {"family": family, "methods": [own("stop", lambda case: case.start, numpy=True)]}
    assert_same_figures(jaxpred.sweep(study, tmp_path), jaxpred.sweep(study, tmp_path))
    change(2.0)
    with pytest.raises(InputError, match="read by the family worn has changed"):
        jaxpred.sweep(study, tmp_path)


SETTINGS = {"weight": 1.0}
MEMO = {}


def noisy(case):
    if case.step not in MEMO:
        MEMO[case.step] = np.sqrt(case.step)
    return case.start + SETTINGS["weight"] * MEMO[case.step] * np.random.default_rng().uniform()


def test_a_method_with_a_cache_and_random_numbers_of_its_own_is_judged_by_its_source(tmp_path, monkeypatch):
    study = STUDY | {"methods": [own("noisy", noisy, numpy=True)]}
    jaxpred.sweep(study | {"replications": 50}, tmp_path)
    assert MEMO
    assert jaxpred.sweep(study, tmp_path).used[0] == 100
    monkeypatch.setitem(SETTINGS, "weight", 2.0)
    with pytest.raises(InputError, match="the code of noisy has changed"):
        jaxpred.sweep(study, tmp_path)


def test_a_released_folder_resumes_and_is_guarded_from_then_on(tmp_path, change):
    shutil.copytree(Path(__file__).parents[1] / "data/run_own_methods", tmp_path, dirs_exist_ok=True)
    methods = [own("in_jax", later), own("in_numpy", lambda case: case.start + imported(), numpy=True)]
    study = STUDY | {"methods": methods}
    assert "traces" not in json.loads((tmp_path / "run.json").read_text())
    if sys.version_info[:2] != (3, 11):  # which wrote it, and the source is all that it has to go by
        with pytest.raises(InputError, match="version of Python"):
            jaxpred.sweep(study, tmp_path)
        return
    assert_same_figures(jaxpred.sweep(study, tmp_path), jaxpred.sweep(study))
    sys.modules["own_settings"].value = 2.0
    with pytest.raises(InputError, match="in_numpy"):
        jaxpred.sweep(study, tmp_path)
    change(1.0)
    os.environ["OWN_VALUE"] = "2.0"
    with pytest.raises(InputError, match="in_jax"):
        jaxpred.sweep(study, tmp_path)


@pytest.mark.parametrize("rescue", [False, True])
def test_a_constant_is_seen_on_either_side_of_the_rescue(change, rescue):
    def branching(case):
        if case.rescue == rescue:
            return case.start + from_the_environment()
        return Point(case.start, Status.NOT_CONVERGED)

    method, found = own("branching", branching), []
    for value in (1.0, 5.0):
        change(value)
        study = STUDY | {"methods": [method], "replications": 4}
        found.append(
            [jaxpred.sweep(study).value[0], jaxpred.predict(TIMES, n=8, steps=1, methods=method).value[0]]
        )
    assert_close(np.subtract(found[1], found[0]), 4, 1e-9)
