"""Losses, the hazard rate, first failures and lower records, against brute force."""

import math
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import jaxpred
from jaxpred import InputError, names
from jaxpred.families import FAMILIES
from jaxpred.kernels import GammaPrior, type1
from jaxpred.studies.study import read_study
from tests import oracles
from tests.helpers import assert_close, pick, sigmas

TIMES = np.array([0.21, 0.26, 0.31, 0.33, 0.42, 0.47, 0.58, 0.66])
STOP, SURVIVORS, STEP = TIMES[-1], 7, 3
EXPOSURE = TIMES.sum() + SURVIVORS * STOP
RTOL = 1e-4  # the error of a grid is about the square of its tolerance


def expectation(future, function):
    return integrate.quad(
        lambda u: np.exp(u) * future.pdf(np.exp(u)) * function(STOP + np.exp(u)), -15, 9, limit=200
    )[0]


def exponential_future():
    rates, weights = special.roots_genlaguerre(120, len(TIMES) - 1)
    laws = stats.expon(scale=EXPOSURE / rates)
    return oracles.Future(laws, STOP, oracles.FailureGap(SURVIVORS, STEP), weights / weights.sum())


@pytest.mark.parametrize("balance", [0, 0.3, 0.8])
def test_each_predictor_minimises_its_balanced_loss(balance):
    methods = "mlp,bayes_mean,bayes_median,linex_predictor,entropy_predictor"
    table = jaxpred.predict(TIMES, n=15, steps=STEP, methods=methods, linex=2, entropy=-1.5, balance=balance)
    future, likeliest = exponential_future(), pick(table, method="mlp").value
    slopes = {  # of each loss, in the predictor p
        "bayes_mean": lambda p, y: p - y,
        "linex_predictor": lambda p, y: np.expm1(2 * (p - y)),
        "entropy_predictor": lambda p, y: (p / y) ** -1.5 - 1,
    }
    for method, slope in slopes.items():
        row = pick(table, method=method)
        below, above = (
            balance * slope(p, likeliest)
            + (1 - balance) * expectation(future, lambda y, p=p, slope=slope: slope(p, y))
            for p in row.value * (1 + RTOL * np.array([-1, 1]))
        )
        assert (row.status, below * above < 0) == ("ok", True), method
    median = pick(table, method="bayes_median").value * (1 + RTOL * np.array([-1, 1]))
    below, above = (balance * (p >= likeliest) + (1 - balance) * (1 - future.sf(p - STOP)) for p in median)
    assert below < 0.5 < above
    assert any(f"weight {balance} on mlp" in note for note in table.attrs["notes"])


def test_a_predictor_whose_loss_has_no_expectation_is_undefined():
    # The predictive law's tail falls like a power, of order 8.
    methods = "mlp,bayes_mean,bayes_median,linex_predictor,entropy_predictor"
    table = jaxpred.predict(TIMES, n=15, steps=STEP, methods=methods, linex=-0.01, entropy=-8, balance=0)
    assert table.status.tolist() == ["ok"] * 3 + ["undefined"] * 2


def test_a_gompertz_posterior_under_a_gamma_prior():
    def log_likelihood(law):
        shape, rate = law.args[0], 1 / law.kwds["scale"]
        prior = 2 * np.log(shape * rate) - shape - 0.5 * rate
        return sum(law.logpdf(t) for t in TIMES) + SURVIVORS * law.logsf(STOP) + prior

    law = lambda a, b: stats.gompertz(np.exp(a), scale=np.exp(-b))  # noqa: E731
    laws, weights = oracles.posterior(
        law, log_likelihood, np.linspace(-14, 4, 160), np.linspace(-6, 3.2, 160)
    )
    options = {"n": 15, "family": "gompertz", "prior": "a1=2,b1=1,a2=2,b2=0.5", "linex": 2}
    table = jaxpred.predict(TIMES, steps=STEP, methods="linex_predictor,bayes_interval", **options)
    future = oracles.Future(laws, STOP, oracles.FailureGap(SURVIVORS, STEP), weights)
    waits = np.geomspace(1e-4, 30, 300)
    with np.errstate(all="ignore"):
        tails = np.array([future.sf(wait) for wait in waits])
        assert_close(table.loc[1, ["lower", "upper"]] - STOP, future.equal_tails(), RTOL)
    moment = np.exp(-2 * waits[0]) - 2 * integrate.trapezoid(
        waits * np.exp(-2 * waits) * tails, np.log(waits)
    )
    assert_close(table.value[0] - STOP, -np.log(moment) / 2, RTOL)

    table = jaxpred.fit(TIMES, methods="mle,bayes_mean,bayes_linex", hazard_at=0.4, balance=0.25, **options)
    rates, rows = np.exp(laws.logpdf(0.4) - laws.logsf(0.4)), table[table.quantity == "hazard"]
    fitted = stats.gompertz(table.value[0], scale=1 / table.value[1])
    mle = fitted.pdf(0.4) / fitted.sf(0.4)
    linex = -np.log(0.25 * np.exp(-2 * mle) + 0.75 * weights @ np.exp(-2 * rates)) / 2
    assert_close(rows.value, [mle, 0.25 * mle + 0.75 * weights @ rates, linex], RTOL)
    assert (rows.status == "ok").all()


def test_a_posterior_that_runs_along_a_ridge_is_improper():
    options = {
        "n": 15,
        "family": "gompertz",
        "linex": 2,
        "steps": STEP,
        "methods": "linex_predictor,bayes_interval",
    }
    with pytest.raises(InputError, match="improper_posterior"):
        jaxpred.predict(TIMES, **options)


def test_first_failures_are_the_progressive_test_of_a_faster_law():
    options = {"removals": "0*2,3,0*4,4", "steps": [1, 4], "methods": "cmp,hcd,lawless,bayes_interval"}
    groups = jaxpred.predict(TIMES, scheme="progressive_first_failure", group_size=3, **options)
    singles = jaxpred.predict(TIMES, scheme="progressive", **options)
    np.testing.assert_allclose(
        groups[["value", "lower", "upper"]], singles[["value", "lower", "upper"]], 1e-7
    )
    assert "n = 15 groups of 3" in groups.attrs["notes"][1]
    assert "for 4 of 7 survivors" in groups.attrs["notes"][3]
    rate = jaxpred.fit(
        TIMES, scheme="progressive_first_failure", removals=options["removals"], group_size=3
    ).value[0]
    assert_close(rate, 8 / (3 * (TIMES.sum() + 3 * TIMES[2] + 4 * STOP)), 1e-12)


@pytest.mark.parametrize(
    ("scheme", "settings", "failures", "exposure"),
    [
        ("adaptive_progressive", {"T": 0.31}, 8, TIMES.sum() + TIMES[:3].sum() + 5 * STOP),
        ("adaptive_progressive", {"T": 0.1}, 8, TIMES.sum() + 8 * STOP),
        ("generalized_progressive_hybrid", {"k": 2, "T": 0.4}, 4, 2 * TIMES[:4].sum() + 8 * 0.4),
        ("generalized_progressive_hybrid", {"k": 5, "T": 0.4}, 5, 2 * TIMES[:5].sum() + 6 * TIMES[4]),
    ],
)
def test_a_progressive_scheme_is_applied_to_data(scheme, settings, failures, exposure):
    assert_close(
        jaxpred.fit(TIMES, scheme=scheme, removals="1*8", **settings).value[0], failures / exposure, 1e-12
    )


def test_lower_records_of_the_inverse_weibull_are_upper_records_of_the_weibull():
    options = {"sequence": "observed", "steps": [1, 3], "methods": "cmp,pivotal,bayes_interval"}
    lower = jaxpred.predict(TIMES[::-1], family="inverse_weibull", scheme="lower_records", **options)
    upper = jaxpred.predict(1 / TIMES[::-1], family="weibull", scheme="records", **options)
    assert (lower.status == "ok").all()
    np.testing.assert_allclose(
        lower[["value", "lower", "upper"]], 1 / upper[["value", "upper", "lower"]], RTOL
    )
    assert "the last at 0.21" in lower.attrs["notes"][1]
    assert jaxpred.plot_predictions(lower).lines[0].get_ydata().tolist() == TIMES[::-1].tolist()


STUDY = {
    "seed": 3,
    "replications": 2000,
    "steps": [2],
    "methods": ["linex_predictor", "bayes_linex"],
    "quantities": ["hazard"],
    "hazard_at": 1,
    "linex": [0.5, 2],
    "balance": [0, 1],
    "metrics": ["bias"],
    "family": {"name": "exponential", "rate": 2},
    "scheme": {"name": "progressive", "removals": ["0*7", 7]},
}


def test_the_parameters_of_a_loss_are_axes_of_a_study(tmp_path):
    results = jaxpred.sweep(STUDY, tmp_path)
    assert read_study(STUDY).format == 2
    assert set(results["removals"]) == {"0,0,0,0,0,0,0,7"}
    # With S the time on test, 2 S is Gamma(8). The estimate is 8 log(1 + v / S) / v, and the mlp's wait log(7 / 6) S / 9.
    for v in STUDY["linex"]:
        exact = {
            ("bayes_linex", 0): stats.gamma(8, scale=0.5).expect(lambda s, v=v: 8 * np.log1p(v / s) / v) - 2,
            ("bayes_linex", 1): 16 / 7 - 2,
            ("linex_predictor", 1): math.log(7 / 6) * 4 / 9 - (1 / 7 + 1 / 6) / 2,
        }
        for (method, balance), bias in exact.items():
            row = pick(results, method=method, linex=v, balance=balance)
            assert abs(row.value - bias) < sigmas(6) * row.mcse
    assert jaxpred.report(tmp_path).exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"methods": "linex_predictor"}, "Give linex"),
        ({"entropy": 1}, "parameter of entropy_predictor"),
        ({"balance": 1.5}, "from 0 to 1"),
        ({"balance": 0.5, "methods": "cmp"}, "no method has one"),
        ({"balance": 0.5, "size": "poisson:20"}, "fixed number of units"),
        ({"n": None, "scheme": "lower_records"}, "must decrease"),
        (
            {"scheme": "generalized_progressive_hybrid", "removals": "0*7,7", "k": 9, "T": 1},
            "k = 9 exceeds r = 8",
        ),
        ({"scheme": "progressive_first_failure", "removals": "0*7,7", "group_size": 10**6}, "members of all"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        jaxpred.predict(TIMES, **{"n": 15} | options)


def test_a_users_family_keeps_a_name_that_is_also_built_in():
    own = jaxpred.define_family("loglogistic", lambda time, rate: -rate * time, rate=(0, math.inf))
    for family in (own, "loglogistic"):
        table = jaxpred.fit(TIMES, n=15, family=family)
        assert_close(pick(table, quantity="rate").value, 8 / EXPOSURE, 1e-9)
    with pytest.raises(InputError, match="is your own"):
        jaxpred.plot_fit(table)


def test_the_help_lists_what_is_built_in_and_loads_no_jax():
    code = "import sys, jaxpred.cli as cli\ntry: cli.main()\nfinally: print('loaded', 'jax' in sys.modules)"
    words = [sys.executable, "-c", code, "predict", "--help"]
    text = subprocess.run(words, capture_output=True, text=True, env=os.environ | {"COLUMNS": "900"}).stdout
    assert "loaded False" in text
    for name in [
        *FAMILIES,
        *set(names.SCHEMES) - set(names.SIMULATED_ONLY),
        *names.METHODS["point"],
        *names.METHODS["interval"],
    ]:
        assert name in text


def test_a_profile_comes_back_from_the_exponential_ridge():
    times = (
        np.array(
            [
                261,
                283,
                316,
                668,
                1051,
                1549,
                1725,
                2134,
                2162,
                2189,
                2550,
                2567,
                2939,
                2979,
                3352,
                3737,
                3842,
                3847,
                4342,
                4635,
            ]
        )
        / 1000
    )
    rates = np.geomspace(1e-9, 5, 20_000)
    exposures = np.expm1(np.outer(rates, np.append(times, [times[-1]] * 5))).sum(1)

    def heights(shapes):
        return 20 * np.log(shapes * rates) + rates * times.sum() - shapes * exposures

    def excess(hazard):
        return (
            heights(hazard / rates / np.exp(5 * rates)).max()
            - heights(20 / exposures).max()
            + stats.chi2.isf(0.05, 1) / 2
        )

    row = pick(
        jaxpred.fit(times, family="gompertz", n=25, methods="likelihood_ratio", hazard_at=5),
        quantity="hazard",
    )
    assert row.status == "ok"
    assert_close(
        [row.lower, row.upper], [optimize.brentq(excess, *ends) for ends in [(0.01, 0.8), (0.8, 9)]], RTOL
    )


def test_a_gompertz_mean_is_finite_where_the_ridge_ends_in_the_exponential():
    rates, hazards = np.meshgrid(np.geomspace(1e-7, 30, 300), np.geomspace(0.02, 6, 100))
    shapes = hazards / np.expm1(rates * STOP)
    exposures = np.expm1(rates[..., None] * np.append(TIMES, [STOP] * SURVIVORS)).sum(-1)
    weights = special.softmax(
        8 * np.log(shapes * rates) + rates * (TIMES.sum() - 1) - shapes * exposures + np.log(rates)
    )
    means = (
        special.hyperu(1, 1, SURVIVORS * shapes * np.exp(rates * STOP)) / rates
    )  # exp(x) E1(x), over the rate
    row = pick(
        jaxpred.predict(
            TIMES, n=15, family="gompertz", prior="a1=0,b1=0,a2=1,b2=1", steps=1, methods="bayes_mean"
        )
    )
    assert row.status == "ok"
    assert_close(row.value - STOP, (weights * means).sum(), RTOL)


@pytest.mark.parametrize(
    ("family", "options", "statuses"),
    [
        # A later hazard rate grows like exp(t^shape), and the likelihood falls only like exp(-stop^shape).
        ("chen", {"methods": "bayes_mean", "hazard_at": [3, 10]}, ["ok", "capped"]),
        # It grows like (t / stop)^shape, and the likelihood falls like exp(-4.38 shape).
        ("weibull", {"methods": "bayes_mean", "hazard_at": [3, 400]}, ["ok", "capped"]),
        # Before the first failure, it may be zero.
        ("pareto", {"methods": "bayes_entropy", "entropy": 1, "hazard_at": [3, 1]}, ["ok", "undefined"]),
    ],
)
def test_a_hazard_rate_with_no_posterior_moment_says_so(family, options, statuses):
    assert jaxpred.fit(5 * TIMES, n=15, family=family, **options).status[2:].tolist() == statuses


def test_a_plug_in_mean_needs_a_light_enough_tail():
    shape = 8 / np.log(np.append(TIMES, [STOP] * 6) / TIMES[0]).sum()
    assert 0.5 < shape < 1
    table = jaxpred.predict(TIMES, n=14, family="pareto", steps=[1, 6], methods="bup")
    assert table.status.tolist() == ["ok", "undefined"]
    assert_close(table.value[0], STOP * 6 * shape / (6 * shape - 1), 1e-6)


@pytest.mark.parametrize("family", ["gamma", "generalized_exponential"])
def test_with_no_failure_a_flat_prior_on_the_rate_is_improper(family):
    tails = GammaPrior((3.0, 0.0), (1.0, 0.0)).tails(type1(10, 1.0).observe([2.0]).stats())
    assert not FAMILIES[family].is_proper(tails)


def test_calibrated_says_when_most_draws_have_no_fit():
    times = [0.1, 0.3, 0.5, 0.9, 1.1, 1.6, 2, 2.5, 3.3, 4.4]
    table = jaxpred.predict(times, n=13, family="lomax", methods="calibrated", steps=1, bootstrap=200)
    assert any("of the 200 simulated tests had a fit" in note for note in table.attrs["notes"])
