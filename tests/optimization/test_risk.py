"""The objective as a pure function, and the search by its derivative."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxpred
from jaxpred import InputError
from jaxpred.optimization import descent
from jaxpred.studies.study import PRECISE
from tests.helpers import assert_close, quick

STUDY = {
    "seed": 1,
    "replications": 2048,
    "steps": [1],
    "family": {"name": "exponential", "rate": 1},
    "scheme": {"name": "type2", "n": 10, "r": 4},
    "optimize": {"minimize": [{"metric": "mspe"}]},
}
RANGE = {"constants": {"c": {"from": 0, "to": 1}}}


def shrunk():
    return jaxpred.define_method(
        "shrunk", lambda case, c: case.start + c * case.sample.time_on_test(), constants={"c": 0.1}
    )


def test_it_is_the_sweeps_figure_and_its_slope_is_right_where_tests_give_no_figure():
    """One test in eight has no failure, and one in three too few survivors for step 3."""

    def stretched(case, c, w):
        wait = (case.plug_in.quantile(0.5).value - case.start) / (case.survivors - case.step + 1)
        return case.start + c * wait + w["shift"].sum()

    method = jaxpred.define_method("stretched", stretched, constants={"c": 1, "w": {"shift": np.zeros(2)}})
    terms = [{"metric": "mspe", "method": "stretched"}, {"metric": "duration", "weight": 2}, {"setting": "c"}]
    study = STUDY | {"steps": [1, 3], "methods": [method], "scheme": {"name": "type1", "n": 4, "T": 0.5}}
    study |= {"replications": 1000, "constants": {"c": 0.8}, "optimize": {"minimize": terms}}
    risk, point = jaxpred.risk(study), {"c": 0.8, "w": {"shift": jnp.zeros(2)}}
    both = quick(jax.value_and_grad(risk))
    value, slope = both(point, 1)
    swept = jaxpred.sweep(study | PRECISE | {"metrics": ["mspe", "duration"], "optimize": None})
    assert (swept.failed[:2] > 100).all()
    assert_close(value, swept.value[:2].mean() + 2 * swept.value[2] + 0.8, 1e-9)
    # It is quadratic, so a central difference is exact.
    assert_close(slope["c"], (both(point | {"c": 0.9}, 1)[0] - both(point | {"c": 0.7}, 1)[0]) / 0.2, 1e-9)
    up, down = (both(point | {"w": {"shift": jnp.array([x, 0])}}, 1)[0] for x in (0.1, -0.1))
    assert_close(slope["w"]["shift"], [(up - down) / 0.2] * 2, 1e-9)
    assert both(point, 2)[0] != value


def test_the_slope_in_a_priors_numbers_and_vmap():
    study = STUDY | {"methods": ["bayes_interval"], "priors": ["a=2,b=1"], "replications": 256}
    risk = jaxpred.risk(study | {"optimize": {"minimize": [{"metric": "coverage"}, {"metric": "length"}]}})
    step = 1e-4
    values, slopes = quick(jax.vmap(jax.value_and_grad(risk)))({"prior_a": 3 + step * jnp.arange(-1, 2)})
    assert_close(slopes["prior_a"][1], (values[2] - values[0]) / (2 * step), 10 * step**2)


def test_the_best_prior_is_the_law_of_the_rate(monkeypatch):
    """The Bayes risk of the posterior mean is then a (a + 1) / (b² (a + r + 1)). A gradient has to get there."""
    found, descend = [], descent.descend
    monkeypatch.setattr(descent, "descend", lambda *given: found.append(descend(*given)) or found[0])
    study = STUDY | {"steps": None, "methods": ["bayes_mean"], "quantities": ["rate"], "replications": 8192}
    study |= {
        "family": {"name": "exponential", "rate": "gamma:6,3"},
        "optimize": {"minimize": [{"metric": "rmse"}]},
    }
    best = jaxpred.optimize(
        study | {"priors": [{"a": {"from": 0, "to": 20}, "b": {"from": 0, "to": 20}}]}
    ).iloc[0]
    assert abs(best.objective - (6 * 7 / 9 / 11) ** 0.5) < stats.t(15).isf(1e-5) * best.mcse
    # The prior's mean is well determined, and its weight far less so.
    for a, b in (found[0], (best.prior_a, best.prior_b)):
        assert abs(a / b - 2) < 0.05
        assert 5 < a < 7


@pytest.mark.parametrize("limits", [[], [{"setting": "a", "at_most": 9}]], ids=["derivatives", "values"])
def test_a_slanting_valley_is_followed(limits):
    """The best guess of the next wait uses the time on test alone, and its mean squared error is 1 / 30."""

    def both(case, a, b):
        return case.start + a * case.sample.time_on_test() + b * case.start

    study = STUDY | {"methods": [jaxpred.define_method("both", both, constants={"a": 0, "b": 0})]}
    study |= {"constants": {"a": {"from": -1, "to": 1}, "b": {"from": -5, "to": 5}}}
    best = jaxpred.optimize(study | {"optimize": STUDY["optimize"] | {"subject_to": limits}}).iloc[0]
    assert abs(best.objective - 1 / 30) < stats.t(15).isf(1e-5) * best.mcse


def test_a_method_with_no_figure_leaves_the_slope_of_another():
    """Half of the tests have no failure, and so no fit."""
    fitted = jaxpred.define_method(
        "fitted", lambda case, c: c * case.plug_in.quantile(0.5).value, constants={"c": 1}
    )
    blind = jaxpred.define_method("blind", lambda case, d: case.start + d, constants={"d": 1})
    study = STUDY | {
        "methods": [fitted, blind],
        "scheme": {"name": "type1", "n": 4, "T": 0.17},
        "replications": 256,
    }
    both, point = quick(jax.value_and_grad(jaxpred.risk(study))), {"c": 1.0, "d": 1.0}
    for name in point:
        assert_close(both(point)[1][name], both(point | {name: 1.5})[0] - both(point | {name: 0.5})[0], 1e-9)


def test_a_drawn_proportion_has_no_slope():
    study = STUDY | {"methods": ["bayes_interval"], "priors": ["a=2,b=1"], "scoring": "drawn"}
    risk = jaxpred.risk(study | {"optimize": {"minimize": [{"metric": "coverage"}]}})
    with pytest.raises(InputError, match="scores coverage as 0 or 1"):
        jax.grad(risk)({"prior_a": 3.0})


def test_a_method_with_no_derivative_is_tuned_by_values():
    """The mean squared error is 20 c² - 4 c / 3 + 1 / 18."""

    def opaque(case, c):
        return case.start + jax.lax.stop_gradient(c) * case.sample.time_on_test()

    found = jaxpred.optimize(
        STUDY | RANGE | {"methods": [jaxpred.define_method("opaque", opaque, constants={"c": 1})]}
    )
    assert 20 * (found.c[0] - 1 / 30) ** 2 < 5 * found.mcse[0]
    assert "went by values alone" in " ".join(found.attrs["notes"])


@pytest.mark.parametrize(
    ("keys", "values", "message"),
    [
        ({"scheme": {"name": "type2", "n": [8, 9], "r": 4}}, {}, "one cell"),
        ({"scheme": {"name": "type1", "n": 8, "T": {"from": 1, "to": 2}}}, {}, "T is a range"),
        (
            {"optimize": STUDY["optimize"] | {"subject_to": [{"setting": "n", "at_most": 5}]}},
            {},
            "objective alone",
        ),
        (RANGE, {}, "a range for c"),
        ({}, {"d": 1}, "Unknown constant 'd'"),
    ],
)
def test_what_it_cannot_serve_is_refused(keys, values, message):
    with pytest.raises(InputError, match=message):
        jaxpred.risk(STUDY | {"methods": [shrunk()]} | keys)(values)


def test_a_methods_exception_is_raised():
    method = jaxpred.define_method("broken", lambda case, c: case.nothing, constants={"c": 1})
    with pytest.raises(InputError, match=r"(?s)broken cannot be used.*nothing"):
        jaxpred.risk(STUDY | {"methods": [method]})({"c": 1})
