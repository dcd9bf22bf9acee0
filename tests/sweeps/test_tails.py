"""Both tails of the intervals that are meant to hold them, and the shortcuts that sweeps take to those."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxpred
from jaxpred.api.notes.coverage_warnings import KNOWN_TAILS
from jaxpred.engine.metrics import METRICS
from jaxpred.studies.standard_errors import figure
from tests.helpers import assert_close, pick, sigmas

WEIBULL = {"name": "weibull", "shape": 0.7, "scale": 2}
CLOCK = {"name": "type1", "n": 30, "T": 2 * (-np.log1p(-8 / 30)) ** (1 / 0.7)}


def study(family, scheme, **keys):
    plain = {
        "seed": 7,
        "replications": 6000,
        "steps": [1, 4],
        "methods": ["bayes_interval"],
        "priors": ["matching"],
    }
    return plain | {"metrics": ["below", "above"], "family": family, "scheme": scheme} | keys


@pytest.mark.parametrize(
    ("family", "scheme"),
    [
        (WEIBULL, {"name": "type2", "n": 30, "r": 4}),
        ({"name": "lognormal", "mu": 1, "sigma": 2}, {"name": "progressive", "removals": [5, 0, 2, 6]}),
        (
            {"name": "shifted_exponential", "location": 1, "rate": 0.5},
            {"name": "pooled_records", "sizes": [4, 4]},
        ),
    ],
    ids=["weibull", "lognormal", "shifted exponential"],
)
def test_the_matching_interval_is_exact_without_a_clock(family, scheme):
    results = jaxpred.sweep(study(family, scheme))
    assert not results.failed.any()
    assert abs(results.value - 0.025).max() < sigmas(12) * np.sqrt(0.025 * 0.975 / 6000)


def test_priors_that_share_a_grid_give_what_each_gives_on_the_sample_alone():
    priors = ["a1=0,b1=0,a2=0,b2=0", "matching", "a1=2,b1=3,a2=1,b2=2"]
    shared = study(WEIBULL, CLOCK, priors=priors, replications=8)
    for index in range(8):
        run = jaxpred.replay(shared, 0, index)
        options = {"family": "weibull", "n": 30, "scheme": "type1", "T": CLOCK["T"], "steps": [1, 4]}
        alone = jaxpred.predict(run.failures, prior=priors, methods="bayes_interval", **options)
        assert list(alone.prior) == list(run.predictions.prior)
        assert_close(run.predictions[["lower", "upper"]], alone[["lower", "upper"]], 5e-3, CLOCK["T"])


def test_both_exponential_engines_tell_the_clock_from_a_failure():
    """With r failures, a test of this scheme may have stopped either way."""
    scheme, methods = {"name": "hybrid2", "n": 12, "r": 4, "T": 0.4}, ["bayes_interval", "likelihood_ratio"]
    keys = {"priors": ["matching", "a=1,b=2"], "metrics": ["below", "length", "duration"], "by": "failures"}
    fast = study({"name": "exponential", "rate": 1}, scheme, replications=500, methods=methods, **keys)
    general = jaxpred.sweep(
        fast | {"methods": [*methods, jaxpred.define_method("stop", lambda case: case.start)]}
    )
    # A standard error of zero is the root of rounding errors.
    pd.testing.assert_frame_equal(jaxpred.sweep(fast), general, rtol=1e-4, atol=1e-7)


def test_the_exponential_s_tail_under_the_clock_is_that_of_a_plain_simulation():
    random, n, limit = np.random.default_rng(0), 20, 0.2
    times = np.sort(random.exponential(size=(10**6, n)), 1)
    d, exposure = (times <= limit).sum(1), np.minimum(times, limit).sum(1)
    wait = np.take_along_axis(times, d[:, None], 1)[:, 0] - limit
    late = (1 + (n - d) * wait / exposure) ** -(d + 0.5) < 0.025
    scheme = {"name": "type1", "n": n, "T": limit}
    results = jaxpred.sweep(
        study({"name": "exponential", "rate": 1}, scheme, replications=200_000, steps=[1])
    )
    row = pick(results, metric="above")
    assert row.failed == 0
    assert abs(row.value - late.mean()) < sigmas(1) * np.hypot(row.mcse, stats.sem(late))


def test_the_flat_prior_misses_by_as_much_as_its_note_says_and_the_matching_one_does_not():
    priors = ["a1=0,b1=0,a2=0,b2=0", "matching", "a1=2,b1=3,a2=1,b2=2"]
    results = jaxpred.sweep(study(WEIBULL, CLOCK, priors=priors, replications=2000))
    flat, matching = (pick(results, prior=name, step=4, metric="below") for name in priors[:2])
    note = KNOWN_TAILS["bayes_interval"]["weibull", "cut"].percents[9] / 100
    assert (
        abs(flat.value - note) < sigmas(2) * flat.mcse + 0.01
    )  # the note is of the worst design, and rounded
    assert abs(matching.value - 0.025) < sigmas(2) * matching.mcse
    assert matching.value < flat.value


def test_a_mean_whose_square_overflows_has_a_heavy_tail():
    sums = {"used": 10, "error": 1e200, "error2": np.inf, "largest_error": 1e200}
    row = figure(METRICS["bias"], {name: np.array([[x]], float) for name, x in sums.items()}, (0, 0))
    assert (row["value"], row["caveat"]) == (pytest.approx(1e199), "heavy_tail")
