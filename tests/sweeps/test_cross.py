"""The cross of families and schemes. By default a few pairs are run, and with --exhaustive all of them."""

import itertools

import jax.numpy as jnp
import pytest

import jaxpred
from jaxpred import names
from jaxpred.schemes.random_numbers import LAWS
from jaxpred.specs.schemes import setting_names
from jaxpred.studies.study import PRECISE
from tests.helpers import assert_agree, sigmas

COUNT, LEVEL = 1500, 0.8
# Each has most of its lifetimes between 0.2 and 1.
TWO = "a1=12,b1=6,a2=12,b2=6"
RATE, SCALE = "gamma:12,6", "inverse_gamma:12,6"
PRIORS = {
    "exponential": ("a=12,b=6", {"rate": RATE}),
    "shifted_exponential": ("g=11,h=6,c=0,b=0.1", {"location": "uniform:0,0.1", "rate": RATE}),
    "generalized_exponential": (TWO, {"shape": RATE, "rate": RATE}),
    "weibull": (TWO, {"shape": RATE, "scale": SCALE}),
    "lognormal": (TWO, {"mu": "minus_log_gamma:12,6", "sigma": SCALE}),
    "gamma": (TWO, {"shape": RATE, "rate": RATE}),
    "loglogistic": (TWO, {"shape": RATE, "scale": SCALE}),
    "inverse_weibull": (TWO, {"shape": RATE, "scale": SCALE}),
    "burr12": (TWO, {"c": RATE, "k": RATE}),
    "lomax": (TWO, {"shape": RATE, "scale": SCALE}),
    "gompertz": ("a1=12,b1=24,a2=12,b2=6", {"shape": "gamma:12,24", "rate": RATE}),
    "chen": (TWO, {"shape": RATE, "rate": RATE}),
    "kumaraswamy": (TWO, {"a": RATE, "b": RATE}),
    "pareto": ("a1=12,b1=8,a2=40,b2=8", {"shape": "gamma:12,8", "scale": "inverse_gamma:40,8"}),
}
SETTINGS = {
    "n": 16,
    "k": 3,
    "r": 6,
    "T": 0.5,
    "T1": 0.4,
    "T2": 0.6,
    "removals": "2,0*2,2,0,6",
    "group_size": 3,
}
SETTINGS |= {"times": [0.3, 0.55], "withdrawals": [2, 0], "entries": 0}
SETTINGS |= {"sizes": [3, 2], "ages": [0.35, 0.45, 0.55], "units": [4, 4, 8]}
SAMPLE = [
    ("gompertz", "adaptive_progressive"),
    ("inverse_weibull", "lower_records"),
    ("pareto", "generalized_progressive_hybrid"),
    ("kumaraswamy", "progressive_first_failure"),
]
WITH_AN_EDGE = ("shifted_exponential", "pareto")
NOT_COVERED = [("shifted_exponential", "lower_records")]


def pytest_generate_tests(metafunc):
    every = [pair for pair in itertools.product(names.FAMILIES, names.SCHEMES) if pair not in NOT_COVERED]
    metafunc.parametrize(("family", "scheme"), every if metafunc.config.getoption("exhaustive") else SAMPLE)


@pytest.fixture
def study(family, scheme, monkeypatch):
    monkeypatch.setitem(LAWS, "minus_log_gamma", lambda stream, a, b: -jnp.log(LAWS["gamma"](stream, a, b)))
    single = {"n": 4} if scheme in ("records", "lower_records") else {}
    settings = {key: SETTINGS[key] for key in setting_names(scheme)} | single
    return ({"sequence": "observed"} if single else {}) | {
        "seed": 1000 * names.FAMILIES.index(family) + names.SCHEMES.index(scheme),
        "replications": COUNT,
        "steps": [1, 3],
        "level": LEVEL,
        "family": {"name": family} | PRIORS[family][1],
        "scheme": {"name": scheme} | settings,
    }


def test_the_bayes_interval_holds_each_tail(family, scheme, study, tmp_path):
    """With parameters from the prior that is exact, so it tests the simulator and the posterior against each other."""
    keys = {"methods": ["bayes_interval"], "metrics": ["below", "above"], "priors": [PRIORS[family][0]]}
    results = jaxpred.sweep(study | keys, tmp_path)
    tail = (1 - LEVEL) / 2
    scores = (results["value"] - tail) / (tail * (1 - tail) / results["used"]) ** 0.5
    statuses = jaxpred.load(tmp_path).statuses.groupby("status")["count"].max().to_dict()
    print(family, scheme, scores.round(1).tolist(), statuses)
    assert len(results) == 4
    assert scores.abs().max(skipna=False) < sigmas(4 * len(names.FAMILIES) * len(names.SCHEMES))
    assert set(statuses) <= {"no_such_step", "inexact", *["not_covered"] * (family in WITH_AN_EDGE)}


def test_a_precise_sweep_agrees_with_a_plain_one(study):
    """The methods take no fit, since it is the simulator and the true law that are on trial."""
    methods = [
        jaxpred.define_method("soon", lambda case: 1.1 * case.start),
        jaxpred.define_method("late", lambda case: case.start + 0.1 * case.step),
        jaxpred.define_method(
            "near", lambda case: (0.7 * case.start, 1.3 * case.start + 0.1), kind="interval"
        ),
    ]
    metrics = [
        "below",
        "above",
        "pitman",
        "bias",
        "mspe",
        "mae",
        "interval_score",
        "duration",
        "failure_count",
    ]
    study |= {"methods": methods, "metrics": metrics, "replications": 8192, "model": {"name": "exponential"}}
    assert_agree(
        jaxpred.sweep(study | PRECISE), jaxpred.sweep(study), runs=len(names.FAMILIES) * len(names.SCHEMES)
    )
