"""What `define_family` takes for a lifetime law, and what it does with a support."""

import math
import sys
from unittest import mock

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxpred
from jaxpred import InputError
from jaxpred.cli import extensions
from jaxpred.families import FAMILIES
from jaxpred.specs import models
from tests.helpers import assert_close, pick

POSITIVE = (0, math.inf)
TIMES = [0.5, 0.8, 2, 3, 4]
STUDY = {
    "seed": 1,
    "replications": 9,
    "steps": 1,
    "methods": "cmp",
    "scheme": {"name": "type2", "n": 9, "r": 5},
}


@pytest.mark.parametrize(
    ("function", "support", "cause"),
    [
        (lambda time, rate: jnp.exp(-rate * time), None, "is positive"),
        (lambda time, rate: rate * time, None, "is positive"),
        (lambda time, rate: 0 * rate * time, None, "never falls"),
        (lambda time, rate: jnp.log(-jnp.expm1(-rate * time)), None, "rises"),
        (lambda time, rate: -rate * time / (1 + time**2), None, "rises after time"),
        (
            lambda time, rate: jnp.where(abs(time - 0.1) < 0.01, jnp.nan, -rate * time),
            None,
            "NaN at time 0.09",
        ),
        (lambda time, rate: -rate * jnp.arcsin(time), None, "NaN at time 1.*while units survive"),
        (lambda time, rate: -rate * jnp.log(time), (0.5, 9), "is positive"),
        (lambda time, rate: -rate * time, (-1, 9), "cannot begin at -1"),
        (lambda time, rate: -rate * time, 3, r"support must be \(lower, upper\)"),
    ],
)
def test_what_is_no_log_survival_is_refused(function, support, cause):
    with pytest.raises(InputError, match=cause):
        jaxpred.define_family("mistake", function, rate=POSITIVE, support=support)


def test_a_formula_that_leaves_its_domain_is_refused_only_for_data_out_there():
    pareto = jaxpred.define_family("pareto", lambda time, rate: -rate * jnp.log(time), rate=POSITIVE)
    with pytest.raises(InputError, match=r"positive .* at time 0\.5, which is in the data"):
        jaxpred.fit(TIMES, family=pareto)
    table = jaxpred.fit(TIMES[2:], family=pareto, reliability_at=0.5)
    assert_close(table.value[:2], [3 / np.log(24), 1], 1e-9)


def test_a_function_that_is_sound_only_for_some_parameters_is_checked_at_those_used():
    family = jaxpred.define_family(
        "linear", lambda time, a, b: -a * time - b * time**2, a=POSITIVE, b=(-math.inf, math.inf)
    )
    assert pick(jaxpred.fit(TIMES, family=family), quantity="b").value > 0
    with pytest.raises(InputError, match=r"b = -.* it rises"):
        jaxpred.fit([0.1, 0.3, 0.5, 0.8, 1.2, 2], censored=[2] * 30, family=family)
    with pytest.raises(InputError, match=r"b = -0\.1, it rises after time (4\.9|5\.0)"):
        jaxpred.sweep(STUDY | {"family": {"name": family, "a": 1, "b": [1, -0.1]}})


def test_a_function_without_second_derivatives_gets_a_message():
    def log_survival(time, shape, rate):
        return jnp.log(jax.scipy.special.gammaincc(shape, rate * time))

    family = jaxpred.define_family("gamma", log_survival, shape=POSITIVE, rate=POSITIVE)
    with pytest.raises(InputError, match="differentiate its density twice"):
        jaxpred.predict(TIMES, n=9, family=family)
    with pytest.raises(InputError, match="differentiate its density twice"):
        jaxpred.sweep(STUDY | {"family": {"name": family, "shape": 2, "rate": 1}})


def test_a_law_on_a_support():
    family = jaxpred.define_family(
        "beta", lambda time, b: b * jnp.log1p((200 - time) / 100), b=POSITIVE, support=(200, 300)
    )
    law, times = stats.beta(1, 3, 200, 100), np.array([0, 200, 210, 299, 300, 400.0])
    assert_close(np.exp(-family.of(b=3).cumulative_hazard(times)), law.sf(times), 1e-12)
    hazards = np.array([1e-6, 1, 30])
    assert_close(family.of(b=3).inverse_hazard(hazards), law.isf(np.exp(-hazards)), 1e-7, 200)
    for outside in ({"data": [210, 300]}, {"data": [200, 210]}, {"data": [210], "censored": [301]}):
        with pytest.raises(InputError, match="outside the support"):
            jaxpred.fit(**outside, family=family)


def test_a_parameter_may_still_be_called_support():
    family = jaxpred.define_family(
        "mine", lambda time, support, b: -support * time**b, support=POSITIVE, b=POSITIVE
    )
    assert list(family.ranges) == ["support", "b"]
    assert family.support == POSITIVE


@pytest.mark.parametrize(("name", "wins"), [("weibull", False), ("chen", True)])
@mock.patch.dict(FAMILIES)
def test_a_name_means_the_same_family_in_python_and_in_the_command(name, wins, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(sys, "path", list(sys.path))
    source = f"import jaxpred\njaxpred.define_family({name!r}, lambda time, own: -own * time, own=(0, 9))"
    (tmp_path / "mine.py").write_text(source)
    for define in (lambda: exec(source, {}), lambda: extensions.load(tmp_path / "mine.py")):
        define()
        caplog.clear()
        assert ("own" in models.family(name).ranges) == wins
        assert ("always names the built-in family" in caplog.text) != wins
