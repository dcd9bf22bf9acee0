"""The likelihood of intervals and entries, and the schemes that give them."""

import jax
import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import jaxpred
from jaxpred import InputError, Status
from jaxpred import kernels as k
from jaxpred.fast_paths.condensed import CondensedSample
from jaxpred.numerics.streams import Stream
from jaxpred.schemes.kinds import Kind
from jaxpred.specs import schemes
from tests.helpers import assert_close, pick, quick, sigmas

COUNT = 4000
LAW = stats.weibull_min(1.5)


@quick
def one_interval(shape, entry, lower, upper):
    one = np.ones(1)
    sample = k.Sample(upper * one, one, upper * one, 0 * one, last_working=lower * one)
    sample = sample.replace(entered_at=entry * one, entrants=one)
    return sample.log_likelihood(k.Weibull.of(shape=shape, scale=1.0)), sample.status


@given(st.floats(0.3, 4), st.floats(-40, 3), st.floats(-15, 0), st.floats(0, 1))
def test_an_intervals_chance_keeps_its_digits(shape, log_upper, log_width, share):
    """However narrow, and in either tail: the chances run from 1e-70000 to nearly 1."""
    upper = np.exp(log_upper)
    lower = upper * (1 - 10**log_width)
    with mp.workdps(150):
        entry, a, b = (mp.mpf(time) ** shape for time in (share * lower, lower, upper))
        exact = float(entry - a + mp.log(-mp.expm1(a - b)))
    found, status = one_interval(shape, share * lower, lower, upper)
    # A difference of hazards loses five digits at the width where the midpoint rule takes over.
    assert abs(found - exact) < 1e-9 * (1 + abs(log_upper)) + 1e-13 * float(b)
    assert status == Status.OK


def test_ends_or_entries_in_the_wrong_order_are_invalid():
    assert one_interval(1.0, 0.0, 3.0, 2.0)[1] == one_interval(1.0, 3.0, 1.0, 2.0)[1] == Status.INVALID_INPUT


def test_no_closed_form_takes_such_a_sample():
    plain = k.Sample.of([1, 2, 3], survivors=2)
    late = plain.replace(entered_at=np.array([0.5]), entrants=np.array([4.0]))
    assert (late.kind, plain.replace(last_working=np.zeros(3)).kind) == (Kind.LATE_ENTRY, Kind.INTERVALS)
    assert_close(quick(lambda sample: k.mle(k.Exponential, sample).law.rate)(late), 3 / (12 - 2), 1e-9)
    with pytest.raises(InputError, match="delayed entry"):
        k.posterior(k.Exponential, late, k.OrderStatisticPrior())


def test_condensed_entries_and_intervals_give_the_same_likelihood():
    ages, ones, shares = (
        np.linspace(1, 2, 5000),
        np.ones(5000),
        np.random.default_rng(0).uniform(-0.3, 1.1, 5000),
    )
    sample = k.Sample.of(ages, ones, ages).replace(entered_at=ages - 0.9, entrants=ones)
    sample = sample.replace(last_working=ages * shares.clip(0, 1))

    def both(sample):
        law = k.Weibull.of(shape=2.5, scale=3.0)
        return sample.log_likelihood(law), CondensedSample.of_many(sample, 0.0).log_likelihood(law)

    assert_close(*quick(both)(sample), 2e-5)  # a tenth of what a forecast would accept


def simulated(name, settings):
    scheme = schemes.scheme(name, schemes.settings(name, settings))
    one = jax.vmap(lambda stream: scheme.simulate(k.Weibull.of(shape=1.5, scale=1.0), stream))
    return jax.device_get(quick(one)(Stream.of(1).child(np.arange(COUNT))))


def assert_alike(ours, theirs):
    for first, second in zip(ours, theirs, strict=True):
        assert stats.ks_2samp(first, second, method="asymp").pvalue > 1e-4 / len(ours)


def test_inspections_agree_with_binomial_draws():
    times, withdrawals, rng = [0.3, 0.8, 1.2], [2, 4, 0], np.random.default_rng(0)
    left, failed, leaving = np.full(COUNT, 10), [], []
    for before, time, most in zip([0, *times], times, [*withdrawals[:-1], 10], strict=False):
        failed.append(rng.binomial(left, 1 - LAW.sf(time) / LAW.sf(before)))
        leaving.append(np.minimum(left - failed[-1], most))
        left = left - failed[-1] - leaving[-1]
    found = simulated("inspection", {"n": 10, "times": times, "withdrawals": withdrawals})
    assert_alike([*found.counts.T, *found.survivors.T], failed + leaving)


def test_late_entries_agree_with_units_that_were_drawn_until_they_reached_them():
    entries, ages = np.repeat([0.8, 0.0], [6, 4]), np.repeat([1.2, 0.5], [6, 4])
    draws = LAW.rvs(20 * COUNT, random_state=0)
    lives = np.hstack([draws[draws > 0.8][: 6 * COUNT].reshape(-1, 6), draws[-4 * COUNT :].reshape(-1, 4)])
    found = simulated("staggered", {"ages": [1.2, 0.5], "units": [6, 4], "entries": [0.8, 0]})
    on_test = jax.vmap(k.Sample.time_on_test)(found)
    expected = (lives <= ages).sum(1), (np.minimum(lives, ages) - entries).sum(1).round(9)
    assert_alike([found.counts.sum(1), np.round(on_test, 9)], expected)


@pytest.mark.parametrize(
    ("name", "settings", "cause"),
    [
        ("inspection", {"n": 5, "times": [2, 1]}, "increase"),
        ("inspection", {"n": 5, "times": [1, 2, 3], "withdrawals": [1, 1]}, "each of the times"),
        ("staggered", {"ages": [1, 2], "units": 3, "entries": [0, 2]}, "not before"),
        ("staggered", {"ages": [1, 2], "units": 3, "entries": [0, -1]}, "negative"),
        ("staggered", {"ages": [2, 2], "units": 3, "entries": 1}, "each once"),
    ],
)
def test_bad_settings_are_refused(name, settings, cause):
    with pytest.raises(InputError, match=cause):
        schemes.settings(name, settings)


STUDY = {
    "seed": 1,
    "replications": 2048,
    "methods": ["mle"],
    "quantities": ["rate"],
    "metrics": ["bias", "a_criterion"],
    "family": {"name": "exponential", "rate": 1},
    "scheme": {"name": "inspection", "n": 20, "times": [0.5, 1]},
}


def test_a_study_of_inspections_has_the_information_of_its_counts_and_writes_their_intervals(tmp_path):
    """Each of the units on test at the start of an interval of length h adds h^2 / (exp(h) - 1)."""
    found = pick(jaxpred.sweep(STUDY, tmp_path / "run"), metric="a_criterion")
    assert abs(found.value - np.expm1(0.5) / (20 * (1 + np.exp(-0.5)) * 0.25)) < sigmas(100) * found.mcse
    jaxpred.simulate(STUDY | {"replications": 1}, tmp_path / "samples")
    rows = pd.read_csv(tmp_path / "samples" / "samples.csv").query("status == 'failed'")
    test = jaxpred.replay(STUDY, 0, 0)
    assert np.repeat(rows.last_working, rows["count"]).tolist() == test.last_working.tolist()
    assert set(test.failures - test.last_working) == {0.5}
