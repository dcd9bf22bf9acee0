"""Known parameters. With its shape k known, a Weibull lifetime to the power k is exponential."""

import json
import math
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import optimize, stats

import jaxpred
from jaxpred import InputError
from jaxpred.api import checking
from jaxpred.cli.commands import app
from jaxpred.families import FAMILIES
from jaxpred.runtime.sweeps.tasks import Task
from jaxpred.specs import models
from jaxpred.studies.study import read_study
from tests.helpers import assert_close, pick, sigmas

TIMES, N = np.array([410.0, 730, 980, 1150]), 12
SQUARES = (TIMES**2).sum() + 8 * TIMES[-1] ** 2
KNOWN = {"family": "weibull", "fix": {"shape": 2}}
TAILS = np.array([0.025, 0.975])


def test_estimates_and_their_intervals():
    methods, priors = "mle,bayes_mean,bayes_interval", ["flat", "a=2,b=3000"]
    table = jaxpred.fit(TIMES, n=N, methods=methods, prior=priors, **KNOWN)
    scale, hazard = math.sqrt(SQUARES / 4), stats.gamma(4, scale=1 / SQUARES)
    assert set(table.quantity) == {"scale", "log_likelihood"}
    assert_close(
        pick(table, quantity="scale", method="mle")[["value", "std_error"]], [scale, scale / 4], 1e-8
    )
    flat = table[table.prior == "a=0,b=0"]
    assert_close(pick(flat, method="bayes_mean").value, math.sqrt(SQUARES) * math.gamma(3.5) / 6, 1e-4)
    assert_close(pick(flat, method="bayes_interval")[["upper", "lower"]], hazard.ppf(TAILS) ** -0.5, 1e-3)
    # The prior is on 1 / scale, as in the whole family.
    rates = np.linspace(1e-7, 3e-3, 20_000)
    weights = rates ** (8 + 1) * np.exp(-SQUARES * rates**2 - 3000 * rates)
    mean = pick(table, method="bayes_mean", prior=priors[1]).value
    assert_close(mean, np.average(1 / rates, weights=weights), 1e-4)
    assert "weibull (shape = 2) lifetimes" in table.attrs["notes"][1]
    assert not any("reject" in note for note in table.attrs["notes"])
    ax = jaxpred.plot_fit(table)
    times, survival = next(line for line in ax.lines if line.get_label().endswith("mle")).get_data()
    assert_close(survival, np.exp(-((times / scale) ** 2)), 1e-7)
    plt.close(ax.figure)


def test_the_command_predicts(tmp_path, capsys):
    np.savetxt(tmp_path / "times.txt", TIMES)
    words = "--n 12 --family weibull --fix shape=2 --steps 1 --methods mlp,cmp,bayes_interval --format json"
    app(["predict", str(tmp_path / "times.txt"), *words.split()], standalone_mode=False)
    mlp, median, interval = json.loads(capsys.readouterr().out)
    assert mlp["value"] == TIMES[-1]
    assert_close(median["value"] ** 2 - TIMES[-1] ** 2, math.log(2) * SQUARES / 4 / 8, 1e-7)
    squares = np.array([interval["lower"], interval["upper"]]) ** 2 - TIMES[-1] ** 2
    assert_close(squares, SQUARES / 8 * ((1 - TAILS) ** -0.25 - 1), 1e-3)


def test_a_fleet_with_no_failure_has_a_forecast_and_a_bound():
    data = {"data": [1000] * 50, "event_observed": [0] * 50} | KNOWN
    table = jaxpred.forecast(**data, horizon=500, methods="bayes_mean")
    assert_close(
        table.value, 50 * (1 - (1 + 1.25 / 50) ** -0.5), 1e-3
    )  # the matching prior counts half a failure
    bound = jaxpred.fit(**data, methods="likelihood_ratio", side="lower")
    assert_close(bound.lower, 1000 * math.sqrt(50 / -math.log(0.05)), 1e-6)


def test_a_value_that_the_data_reject_gets_a_warning():
    table = jaxpred.fit("conductors", **KNOWN)
    assert any("reject weibull (shape = 2)" in note and "shape 4.7" in note for note in table.attrs["notes"])
    for degrees in (1, 2, 3, 4):
        assert_close(checking._chi_square_tail(7.0, degrees), stats.chi2.sf(7.0, degrees), 1e-12)


def test_rank_holds_it_in_the_families_that_have_it():
    table = jaxpred.rank(TIMES, n=N, families="weibull,exponential", fix="shape=2")
    height = np.log(2 * TIMES * 4 / SQUARES).sum() - 4
    assert_close(pick(table, family="weibull")[["log_likelihood", "aicc"]], [height, 4 - 2 * height], 1e-9)
    assert "Held fixed: weibull (shape = 2)." in table.attrs["notes"]
    table = jaxpred.rank(TIMES, n=N, families="weibull,exponential", fix="shape=2,rate=1")
    assert list(table.family) == ["weibull"]
    assert "Left out, with nothing to estimate: exponential." in table.attrs["notes"]


def test_a_study_is_exact_and_its_folder_keeps_the_value(tmp_path):
    study = {
        "seed": 1,
        "replications": 4000,
        "steps": [2],
        "methods": ["bayes_interval", "mle"],
        "quantities": ["scale"],
        "metrics": ["below", "above", "bias"],
        "fix": {"shape": 2},
        "family": {"name": "weibull", "shape": 2, "scale": 3},
        "scheme": {"name": "type2", "n": 8, "r": 2},
    }
    table = jaxpred.sweep(study, tmp_path)
    exact = {"below": 0.025, "above": 0.025, "bias": 3 * (math.gamma(2.5) / math.sqrt(2) - 1)}
    assert (abs(table.value - table.metric.map(exact)) < sigmas(3) * table.mcse).all()
    assert len(table) == 3 and not table.failed.any()
    assert json.loads((tmp_path / "run.json").read_text())["format"] == 3
    assert jaxpred.sweep(jaxpred.load(tmp_path).study, tmp_path).equals(table)
    with pytest.raises(InputError, match="different study"):
        jaxpred.sweep(study | {"fix": {"shape": 2.5}}, tmp_path)
    assert "shape = 2" in jaxpred.report(tmp_path).read_text().partition("Fixed in the model")[2][:80]
    cell = read_study(study).cells[0]
    assert pickle.loads(pickle.dumps(Task(cell, 0, 1))).cell.design.structure == cell.design.structure


def test_an_origin_that_is_left_free():
    """Given the Pareto's shape, log(first failure / scale) is exponential with the rate n shape."""
    table = jaxpred.fit(TIMES, n=N, family="pareto", fix="shape=2", methods="mle,bayes_interval")
    assert_close(pick(table, quantity="scale", method="mle").value, TIMES[0], 1e-14)
    assert np.isnan(pick(table, quantity="scale", method="mle").std_error)
    assert_close(
        pick(table, method="bayes_interval")[["lower", "upper"]], TIMES[0] * TAILS ** (1 / 24), 2e-3, TIMES[0]
    )


PAIRS = [(name, held) for name, family in FAMILIES.items() if name != "exponential" for held in family.ranges]
SAMPLED = [("lognormal", "sigma"), ("shifted_exponential", "location")]


def pytest_generate_tests(metafunc):
    if "held" in metafunc.fixturenames:
        metafunc.parametrize(("name", "held"), PAIRS if metafunc.config.getoption("exhaustive") else SAMPLED)


def test_the_fit_is_the_top_of_the_whole_familys_likelihood(name, held):
    family, times = FAMILIES[name], TIMES / (2000 if name in ("kumaraswamy", "burr12") else 200)
    value = times[0] if held == family.origin_parameter else 1.5
    table = jaxpred.fit(times, n=N, family=name, fix={held: value})
    (free,) = set(family.ranges) - {held}
    sample = jaxpred.kernels.Sample.of(times, N - 4)

    def fall(x):
        return -float(sample.log_likelihood(family.of(**{held: value, free: x * table.value[0]})))

    end = 1 - 1e-12 if free == family.origin_parameter else 2
    best = optimize.minimize_scalar(fall, bounds=(0.5, end), options={"xatol": 1e-10})
    assert table.status[0] == "ok"
    assert_close([best.x, -best.fun], [1, table.value[1]], 1e-6)


def test_a_users_family_takes_a_prior_once_two_parameters_are_left():
    family = jaxpred.define_family(
        "two_risks", lambda time, a, b, c: -a * time**b - c * time, a=(0, math.inf), b=(0, 5), c=(-1, 1)
    )
    table = jaxpred.fit(
        TIMES, n=N, family=family, fix=["b=2", "c=0"], methods="bayes_mean", prior="a=1,b=5e6"
    )
    assert_close(table.value, 5 / (SQUARES + 5e6), 1e-4)


@pytest.mark.parametrize(
    ("family", "fix", "cause"),
    [
        ("weibull", "beta=2", "Unknown parameter of the weibull family: 'beta'"),
        ("weibull", "shape=-1", "shape must be a finite number above 0"),
        ("weibull", "shape", "Name each once"),
        ("weibull", ["shape=1", "shape=2"], "Name each once"),
        ("weibull", 2, "Name each once"),
        ("weibull", "shape=two", "shape"),
        ("weibull", {"shape": [1, 2]}, "shape must be a number"),
        ("weibull", "shape=2,scale=1", "nothing left to estimate"),
        ("exponential", "rate=1", "nothing left to estimate"),
        ("pareto", "scale=500", r"410 is outside the support of the pareto \(scale = 500\)"),
    ],
)
def test_bad_values_are_refused(family, fix, cause):
    with pytest.raises(InputError, match=cause):
        jaxpred.fit(TIMES, family=family, fix=fix)


@pytest.mark.parametrize("name", FAMILIES)
def test_the_flat_prior_by_name_is_the_default(name):
    assert [own.label for own in models.priors(FAMILIES[name], ["flat", {}])] == [
        models.priors(FAMILIES[name], None)[0].label
    ]
