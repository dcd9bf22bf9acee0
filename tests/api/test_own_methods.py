"""A user's methods in `predict`, `fit` and the kernels, and from a file that the command runs."""

import json
import math
import os
import pickle
import sys
import threading

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from jax import lax, vmap

import jaxpred
from jaxpred import InputError, Status, kernels
from jaxpred.cli import extensions
from jaxpred.runtime.sweeps.tasks import Task
from jaxpred.studies.study import read_study
from tests.helpers import assert_close, command, pick, quick
from tests.own import own

TIMES, N, TOTAL = [3.0, 1.0, 2.0], 6, 15.0
MEDIAN = 3 + math.log(2) / 3 * TOTAL / 3  # of the next failure


def test_predict():
    methods = [
        own("median", lambda case: case.plug_in.quantile(0.5)),
        own("plain", lambda case: case.times[-1] + case.step * case.censored.sum() / case.n, numpy=True),
        own("span", lambda case: (case.prior.a, case.prior.b + case.level), "interval", bayesian=True),
        own("lost", lambda case: np.nan, numpy=True),
    ]
    table = jaxpred.predict(
        TIMES, n=N, steps=[1, 2], methods=methods, prior=["a=1,b=2", "a=5,b=1"], level=0.9
    )
    assert_close(pick(table, step=1, method="median").value, MEDIAN, 1e-10)
    assert pick(table, step=2, method="plain").value == 6
    assert_close(pick(table, step=1, prior="a=1,b=2")[["lower", "upper"]], [1, 2.9], 1e-14)
    assert pick(table, step=1, prior="a=5,b=1").status == "reversed"
    assert pick(table, step=1, method="lost").status == "not_a_number"


def test_fit():
    methods = [
        own("unbiased", lambda case: {"rate": case.fit.law.rate * 2 / 3}, "estimator"),
        own(
            "plain",
            lambda case: {"rate": 2 / (case.times.sum() + case.censored.sum())},
            "estimator",
            numpy=True,
        ),
    ]
    table = jaxpred.fit(TIMES, n=N, methods=methods, reliability_at=4)
    assert_close(table.value, [2 / TOTAL, np.exp(-8 / TOTAL)] * 2, 1e-12)


def in_a_branch(law):
    return lambda case: lax.cond(case.step > 0, lambda: law(case).quantile(0.5).value, lambda: case.start)


@pytest.mark.parametrize(
    ("method", "value", "reason"),
    [
        (own("fit", in_a_branch(lambda case: case.plug_in)), MEDIAN, Status.NO_FAILURES),
        (
            own("posterior", in_a_branch(lambda case: case.predictive), bayesian=True),
            3 + TOTAL / 3 * (2 ** (1 / 3) - 1),
            Status.IMPROPER_POSTERIOR,
        ),
    ],
)
def test_a_kernel_keeps_the_reason_for_a_nan_in_each_lane(method, value, reason):
    def predict(count):
        sample = kernels.Sample.of(TIMES, 3).replace(counts=jnp.full(3, count))
        return kernels.predict(method, kernels.Exponential, sample, kernels.next_failure(sample, 1))

    found = quick(vmap(predict))(jnp.array([1.0, 0.0]))
    assert_close(found.value[0], value, 1e-9)
    assert list(found.status) == [Status.OK, reason]


@pytest.mark.parametrize("numpy", [False, True])
def test_for_one_sample_an_exception_is_the_callers(numpy):
    with pytest.raises(ZeroDivisionError):
        jaxpred.predict(TIMES, n=N, methods=own("broken", lambda case: 1 / 0, numpy=numpy))
    with pytest.raises(InputError, match="where it should return one number"):
        jaxpred.predict(TIMES, n=N, methods=own("pair", lambda case: (1, 2), numpy=numpy))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: own("cmp", len), "built-in"),
        (lambda: own("a,b", len), "no comma"),
        (lambda: own("", len), "1 to 64"),
        (lambda: own("m", 3), "function of one case"),
        (lambda: own("m", len, "band"), "kind of method"),
        (lambda: jaxpred.predict(TIMES, n=N, methods=[own("m", len), own("m", abs)]), "Two different"),
        (lambda: jaxpred.predict(TIMES, n=N, methods=own("m", len, "estimator")), "kind estimator"),
        (lambda: jaxpred.predict(TIMES, n=N, methods=own("m", len), quantiles=[0.5]), "built-in method's"),
        (lambda: jaxpred.fit(TIMES, methods=own("m", len)), "kind point"),
        (lambda: kernels.predict(own("m", len, numpy=True), None, None, None), "no kernel"),
    ],
)
def test_bad_input_is_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


FILE = """
import functools, math, os, pathlib
import jax, jax.numpy as jnp
import jaxpred

THIRD = jnp.asarray(1 / 3)

@functools.cache
def harmonic(survivors, step):
    return step and 1 / survivors + harmonic(survivors - 1, step - 1)

@jax.jit
def third(x):
    return x * THIRD

def compiled(case):
    with pathlib.Path(f"traced.{os.getpid()}").open("a") as file:
        file.write(".")
    return case.start + 3 * third(case.sample.time_on_test()) / case.sample.failures / case.survivors

def plain(case):
    # the mean
    return case.start + harmonic(case.survivors, case.step) * (case.times.sum() + case.censored.sum()) / len(case.times)

jaxpred.define_method("compiled", compiled)
jaxpred.define_method("plain", plain, numpy=True)
jaxpred.define_method("broken", lambda case: case.nothing)
jaxpred.define_family("memoryless", lambda time, rate: -rate * time, rate=(0, math.inf))
"""
STUDY = """
seed = 1
replications = 512
steps = [1]
methods = ["compiled", "plain", "broken"]
metrics = ["mspe"]
family = { name = "memoryless", rate = 2 }
model = { name = "exponential" }
scheme = { name = "type2", n = 6, r = 3 }
"""


def test_a_file_of_methods_runs_on_workers_and_resumes_until_it_changes(tmp_path):
    def sweep(*words):
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        words = ["--with", "mine.py", "sweep", "study.toml", "--out", "run", *words]
        return command(*words, cwd=tmp_path, env=environment)

    (tmp_path / "mine.py").write_text(FILE)
    (tmp_path / "study.toml").write_text(STUDY)
    done = sweep("--workers", 2)
    assert done.returncode == 0, done.stderr
    figures = pd.read_csv(tmp_path / "run/results.csv")
    assert list(figures.used) == [512, 512, 0]
    assert_close(figures.value[0], figures.value[1], 1e-11)
    assert "no attribute 'nothing'" in done.stderr
    traces = [len(path.read_text()) for path in tmp_path.glob("traced.*")]
    assert 0 < max(traces) <= 4  # of 32 tasks
    assert json.loads((tmp_path / "run/run.json").read_text())["format"] == 2
    assert list(jaxpred.load(tmp_path / "run").faults.method) == ["broken"]

    (tmp_path / "mine.py").write_text(FILE.replace("# the mean", '"""The mean."""\n'))
    assert sweep().returncode == 0
    (tmp_path / "mine.py").write_text(FILE.replace("1 / survivors", "2 / survivors"))
    refused = sweep()
    assert (refused.returncode, "code of plain has changed" in refused.stderr) == (2, True)
    assert "method compiled" not in refused.stderr
    with pytest.raises(InputError, match="compiled"):  # the folder holds names alone
        jaxpred.sweep(jaxpred.load(tmp_path / "run").study)


def test_a_method_that_cannot_travel_is_refused_in_words():
    lock = threading.Lock()
    study = {"seed": 1, "replications": 1, "steps": 1, "methods": [own("locked", lambda case: lock)]}
    study |= {"family": {"name": "exponential", "rate": 1}, "scheme": {"name": "type2", "n": 3, "r": 2}}
    with pytest.raises(InputError, match=r"cannot be sent to the workers: .*lock"):
        pickle.dumps(Task(read_study(study).cells[0], 0, 1))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "There is no file"),
        ("\n1 / 0", "line 2: ZeroDivisionError"),
        ("def", "SyntaxError"),
        ("raise SystemExit", "SystemExit"),
    ],
)
def test_a_file_that_cannot_run_is_refused(tmp_path, monkeypatch, text, cause):
    monkeypatch.setattr(sys, "path", list(sys.path))
    if text:
        (tmp_path / "mine.py").write_text(text)
    with pytest.raises(InputError, match=cause):
        extensions.load(tmp_path / "mine.py")
