"""Cells that differ in the constants of their losses share their work, and not their fate."""

import numpy as np
import pandas as pd
import pytest

import jaxpred
from jaxpred.runtime.cluster import executors
from jaxpred.runtime.sweeps import blocks
from tests.helpers import assert_same_figures

STUDY = {
    "seed": 3,
    "replications": 600,
    "methods": ["mle", "bayes_linex"],
    "quantities": ["scale"],
    "metrics": ["bias", "rmse"],
    "priors": ["a1=1,b1=1,a2=1,b2=1"],
    "linex": [0.5, 60],
    "family": {"name": "weibull", "shape": 1, "scale": 1},
    "scheme": {"name": "type2", "n": 12, "r": [4, 9]},
}


@pytest.fixture(autouse=True)
def one_optimisation(monkeypatch):
    """So that sweeps of all these lengths share their programs."""
    monkeypatch.setattr("jaxpred.runtime.compiling.optimisation.SMALL_JOB", 1e3)


@pytest.fixture
def tasks(monkeypatch):
    found, sum_range = [], executors.sum_range
    monkeypatch.setattr(executors, "sum_range", lambda task: found.append(task) or sum_range(task))
    return found


def alone(study):
    """Each value of the constant in a sweep of its own."""
    return in_order(pd.concat(jaxpred.sweep(study | {"linex": [v]}) for v in study["linex"]))


def in_order(results):
    return results.sort_values(["r", "linex"], kind="stable").drop(columns="caveat", errors="ignore")


def test_they_share_tasks_and_each_has_the_figures_that_it_has_alone(tasks, monkeypatch):
    kept, only = [], blocks.only
    monkeypatch.setattr(blocks, "only", lambda *given: kept.append(only(*given)) or kept[-1])
    together = jaxpred.sweep(STUDY)
    assert [(task.length, len(task.twins)) for task in tasks] == [(600, 1)] * 2
    # One cell called for a finer grid where the other did not.
    assert any(np.all(own.indices < 0) for own in kept) and any(np.all(own.indices >= 0) for own in kept)
    assert_same_figures(in_order(together), alone(STUDY))


def test_a_cell_that_is_added_later_catches_up(tmp_path, tasks):
    jaxpred.sweep(STUDY | {"linex": [0.5], "replications": 200}, tmp_path)
    tasks.clear()
    resumed = jaxpred.sweep(STUDY, tmp_path)
    assert sorted((task.first, len(task.twins)) for task in tasks) == [(0, 0)] * 2 + [(200, 0)] * 2
    assert_same_figures(in_order(resumed), alone(STUDY))


def test_each_stops_at_its_own_precision():
    study = STUDY | {"replications": 4000, "methods": ["bayes_linex"], "metrics": ["bias"]}
    study |= {"precision": {"metric": "bias", "mcse": 0.008}, "scheme": {"name": "type2", "n": 12, "r": 9}}
    together = jaxpred.sweep(study)
    assert together["used"].nunique() == 2
    assert_same_figures(in_order(together), alone(study))
