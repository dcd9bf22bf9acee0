"""One replication as a pure function, against formulas and against what a sweep reports."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxpred
from jaxpred.engine.replication import replicate
from jaxpred.inference.solver import Solver
from jaxpred.numerics.streams import Stream
from jaxpred.runtime.sweeps import exponential
from jaxpred.studies.study import read_study
from tests.helpers import MEAN_METRICS, assert_close, pick, quick

COUNT, RATE, LEVEL = 300, 2.0, 0.9
STUDY = {
    "seed": 5,
    "replications": COUNT,
    "steps": [1, 3],
    "level": LEVEL,
    "methods": ["bup", "cmp", "pivotal", "hcd"],
    "metrics": list(MEAN_METRICS),
    "family": {"name": "exponential", "rate": RATE},
    "scheme": {"name": "type2", "n": 10, "r": 6},
}


def replications(design):
    return jax.vmap(lambda index: replicate(design, Solver(), Stream.of(5).child(index)))(jnp.arange(COUNT))


@pytest.fixture(scope="module")
def design():
    return read_study(STUDY).design


@pytest.fixture(scope="module")
def scores(design):
    """The samples, the true waits, and the values of each metric."""

    def every(design):
        found = replications(design)
        axes = {name: "test" if metric.of == "test" else "step" for name, metric in MEAN_METRICS.items()}
        values = jax.vmap(lambda own: {name: own.of(name, axis) for name, axis in axes.items()})(found)
        return found.sample, found.outcomes[0].truth, values

    return jax.device_get(quick(every)(design))


def test_the_scores_of_one_test_follow_from_its_sample_and_its_future(scores):
    sample, truth, values = scores
    times = sample.times[:, :6]
    mean_life = (times.sum(1) + 4 * times[:, -1]) / 6
    assert_close(values["bias"][:, 0], mean_life[:, None] * [1 / 4, 1 / 4 + 1 / 3 + 1 / 2] - truth, 1e-7)
    lower, upper = -np.log([0.95, 0.05])[:, None] * mean_life / 4
    assert_close(values["length"][:, 0, 0], upper - lower, 1e-9)
    assert (values["coverage"][:, 0, 0] == ((lower <= truth[:, 0]) & (truth[:, 0] <= upper))).all()


@pytest.mark.parametrize("fast_path", [True, False])
def test_a_sweep_reports_the_mean_of_the_scores(scores, design, fast_path, monkeypatch):
    assert exponential.applies(design)
    monkeypatch.setattr(exponential, "applies", lambda design: fast_path)
    table, values = jaxpred.sweep(STUDY), scores[2]
    for name, metric in MEAN_METRICS.items():
        if name in ("mse", "rmse"):  # which are reported for estimators alone
            continue
        if metric.of == "test":
            place = ["duration", "failure_count"].index(name)
            assert_close(pick(table, metric=name)["value"], values[name][:, 0, place].mean(), 1e-9)
            continue
        method = "pivotal" if metric.of.startswith("interval") else "bup"
        found = [pick(table, metric=name, method=method, step=step)["value"] for step in (1, 3)]
        assert_close(found, values[name][:, 0].mean(0), 1e-7)


def test_the_scores_have_a_gradient_in_the_design(design):
    """Every error is proportional to the mean life, so the squared error falls as 1 / rate**2."""

    def mspe(rate):
        own = design.replace(parameters={"rate": rate}, predictors=design.predictors[:2])
        return jax.vmap(lambda scores: scores.of("mspe"))(replications(own)).mean()

    value, slope = quick(jax.value_and_grad(mspe))(RATE)
    assert_close(slope, -2 * value / RATE, 1e-7)
