"""The constants of a user's method."""

import jax.numpy as jnp
import numpy as np
import pytest

import jaxpred
from jaxpred import InputError
from jaxpred.studies.study import PRECISE, read_study
from tests.helpers import assert_close, assert_same_figures

STUDY = PRECISE | {
    "seed": 1,
    "replications": 2048,
    "steps": [1],
    "metrics": ["mspe"],
    "family": {"name": "exponential", "rate": 1},
    "scheme": {"name": "type2", "n": 10, "r": 4},
}


def shrunk(c=0.1):
    return jaxpred.define_method(
        "shrunk", lambda case, c: case.start + c * case.sample.time_on_test(), constants={"c": c}
    )


def mspe(c):
    """The time on test is Gamma(4), and the wait is exponential with rate 6."""
    return 20 * c**2 - 8 * c / 6 + 2 / 36


def test_a_list_is_an_axis_with_one_program():
    study = STUDY | {"methods": [shrunk()], "constants": {"c": np.array([0, 0.02, 1])}}
    results = jaxpred.sweep(study)
    assert list(results.c) == [0, 0.02, 1]
    assert (abs(results.value - mspe(results.c)) < 5 * results.mcse + 1e-12).all()
    assert len({cell.design.structure for cell in read_study(study).cells}) == 1


def test_the_default_serves_elsewhere():
    assert_close(jaxpred.predict([1, 2, 3], n=5, steps=1, methods=shrunk(2)).value, 3 + 2 * 12, 1e-12)


def test_arrays_and_numpy_methods_get_them_too(tmp_path):
    def line(case, w):
        return case.start + w["slopes"].sum() * (case.times.sum() + case.censored.sum())

    method = jaxpred.define_method("shrunk", line, numpy=True, constants={"w": {"slopes": jnp.zeros(2)}})
    study = STUDY | {"methods": [method], "constants": {"w": {"slopes": [0.01, 0.02]}}, "replications": 64}
    results = jaxpred.sweep(study, tmp_path)
    assert_same_figures(jaxpred.sweep(jaxpred.load(tmp_path).study), results)
    twin = jaxpred.sweep(study | {"methods": [shrunk()], "constants": {"c": 0.03}})
    assert_close(results.value, twin.value, 1e-9)
    with pytest.raises(InputError, match="constants"):
        jaxpred.sweep(study | {"constants": {"w": {"slopes": [0.01, 0.03]}}}, tmp_path)


def test_a_changed_default_does_not_resume(tmp_path):
    def method(c):
        return jaxpred.define_method("late", lambda case, c: case.start + c, numpy=True, constants={"c": c})

    jaxpred.sweep(STUDY | {"methods": [method(1)], "replications": 8}, tmp_path)
    with pytest.raises(InputError, match="code of late has changed"):
        jaxpred.sweep(STUDY | {"methods": [method(2)], "replications": 8}, tmp_path)


def test_a_taken_name_gets_a_prefix_and_can_vary_with_a_setting():
    method = jaxpred.define_method("late", lambda case, r: case.start + r, numpy=True, constants={"r": 1})
    keys = {"scheme": {"name": "type2", "n": 10}, "together": [{"r": [3, 4], "constant_r": [0.5, 2]}]}
    cells = read_study(STUDY | keys | {"methods": [method]}).cells
    found = [(own.labels["r"], own.labels["constant_r"], own.design.question.constants) for own in cells]
    assert found == [(3, 0.5, {"r": 0.5}), (4, 2, {"r": 2})]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"constants": {"d": 1}}, "Unknown constant 'd'"),
        ({"constants": {"c": "a"}}, "The constant c must be a number"),
        ({"constants": {"c": []}}, "is empty"),
        ({"constants": {"c": 1}, "methods": ["cmp"]}, "No method here has constants"),
    ],
)
def test_bad_constants_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        jaxpred.sweep(STUDY | {"methods": [shrunk()]} | keys)


@pytest.mark.parametrize("constants", [[1], {"a b": 1}, {"c": "text"}, {"c": None}])
def test_bad_defaults_are_refused(constants):
    with pytest.raises(InputError, match="constant"):
        jaxpred.define_method("bad", lambda case, c: c, constants=constants)
