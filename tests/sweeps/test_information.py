"""The metrics that come from the expected information, against exact values."""

import numpy as np
import pytest
from scipy import special, stats

import jaxpred
from jaxpred import InputError
from jaxpred.engine.information import criteria
from tests.helpers import assert_close, markdown_tables, pick

SHAPE, SCALE, UNITS = 2, 1e6, 10
STUDY = {
    "seed": 1,
    "replications": 4096,
    "sampling": "sobol",
    "methods": ["mle"],
    "quantities": ["shape", "quantile"],
    "quantile": 0.1,
    "metrics": ["a_criterion", "d_criterion", "asymptotic_variance"],
    "family": {"name": "weibull", "shape": SHAPE, "scale": SCALE},
    "scheme": {"name": "type1", "n": UNITS, "T": 0.9 * SCALE},
}
BOUND = stats.t(15).isf(1e-5)


def weibull(shape, T):
    """The inverse of the information under Type-I censoring, by quadrature over the cumulative hazard."""

    def entry(i, j):
        def product(hazard):
            slopes = (1 + np.log(hazard)) / shape, -shape / SCALE
            return slopes[i] * slopes[j]

        return UNITS * stats.expon.expect(product, ub=(T / SCALE) ** shape, epsabs=0)

    return np.linalg.inv([[entry(i, j) for j in range(2)] for i in range(2)])


def assert_near(row, exact):
    assert abs(row.value - exact) < BOUND * row.mcse + 1e-12 * exact
    assert row.mcse < 0.02 * exact


@pytest.mark.parametrize("sampling", ["sobol", "independent"])
def test_a_weibull_under_a_time_limit(sampling, tmp_path):
    results, inverse = jaxpred.sweep(STUDY | {"sampling": sampling}, tmp_path), weibull(SHAPE, 0.9 * SCALE)
    hazard = -np.log(0.9)
    slope = SCALE * hazard ** (1 / SHAPE) * np.array([-np.log(hazard) / SHAPE**2, 1 / SCALE])
    assert_near(pick(results, metric="a_criterion"), np.trace(inverse))
    assert_near(pick(results, metric="d_criterion"), np.linalg.det(inverse))
    assert_near(pick(results, quantity="shape"), inverse[0, 0])
    assert_near(pick(results, quantity="quantile"), slope @ inverse @ slope)
    assert results.method.isna().tolist() == [True, True, False, False]
    jaxpred.report(tmp_path)
    tables = markdown_tables((tmp_path / "tables.md").read_text("utf-8"))
    assert list(tables) == [
        "Asymptotic variance of the estimators",
        "A-criterion and D-criterion of the tests",
    ]


def test_drawn_parameters_give_the_mean_of_the_criterion():
    family = STUDY["family"] | {"shape": "uniform:1,3"}
    results = jaxpred.sweep(STUDY | {"family": family, "replications": 256})
    shapes, weights = special.roots_legendre(8)
    exact = weights @ [weibull(2 + shape, 0.9 * SCALE)[0, 0] for shape in shapes] / 2
    assert_near(pick(results, quantity="shape"), exact)


def test_a_known_parameter_is_left_out():
    """Each failure then tells (shape / scale)² of the scale."""
    keys = {
        "fix": {"shape": SHAPE},
        "quantities": ["scale"],
        "quantile": None,
        "metrics": ["d_criterion"],
        "replications": 16,
    }
    results = jaxpred.sweep(STUDY | keys | {"scheme": {"name": "type2", "n": UNITS, "r": 4}})
    assert_close(results.value, SCALE**2 / SHAPE**2 / 4, 1e-12)


def test_lower_records_take_the_reversed_hazard():
    """Those of an inverse Weibull are the reciprocals of a Weibull's upper records."""
    keys = {"quantities": ["shape"], "quantile": None, "metrics": ["asymptotic_variance"]}
    lower, upper = (
        jaxpred.sweep(
            STUDY
            | keys
            | {"family": {"name": family, "shape": 2, "scale": 1}, "scheme": {"name": scheme, "n": 4}}
        ).iloc[0]
        for family, scheme in (("inverse_weibull", "lower_records"), ("weibull", "records"))
    )
    assert abs(lower.value - upper.value) < BOUND * (lower.mcse + upper.mcse)


def test_a_test_that_sees_no_failure_has_no_information():
    assert (jaxpred.sweep(STUDY | {"scheme": STUDY["scheme"] | {"T": 1e-3}}).value == np.inf).all()


def test_the_criteria_of_any_matrix():
    root, slope = np.random.default_rng(0).normal(size=(2, 4, 4))
    found, inverse = criteria(root @ root.T, {"x": slope[0]}, np), np.linalg.inv(root @ root.T)
    assert_close(
        list(found.values()), [np.trace(inverse), np.linalg.det(inverse), slope[0] @ inverse @ slope[0]], 1e-9
    )
    assert criteria(np.outer(slope[0], slope[0]), {}, np)["a_criterion"] == np.inf


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"model": {"name": "lognormal"}, "quantities": ["quantile"]}, "must assume the true family"),
        ({"fix": {"scale": 3}}, "must have its true value"),
        ({"family": {"name": "pareto", "shape": 2, "scale": 1}}, "the scale must be known"),
        ({"by": "failures"}, "Leave out by"),
        ({"methods": ["cmp"], "steps": [1], "quantities": None, "quantile": None}, "Name one"),
    ],
)
def test_what_has_no_such_information_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        jaxpred.sweep(STUDY | keys)
