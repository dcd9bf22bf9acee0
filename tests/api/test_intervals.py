"""Calibrated and highest-density intervals, and samples censored at several times."""

import numpy as np
import pytest
from scipy import optimize, stats

import jaxpred
from jaxpred import InputError
from jaxpred import kernels as k
from tests import oracles
from tests.helpers import assert_close, pick, quick, sigmas

FLUID = [0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.5, 7.35]
PROGRESSIVE = {"scheme": "progressive", "removals": "0,0,3,0,3,0,0,5"}
EXPOSURE = sum(FLUID) + 3 * 0.96 + 3 * 2.78 + 5 * 7.35


def predict(data, **options):
    return jaxpred.predict(data, methods="bup,shortest,bayes_hpd", **options)


@pytest.mark.parametrize(("group", "start", "survivors"), [(1, 0.96, 3), (2, 2.78, 3), (None, 7.35, 5)])
def test_any_group_can_be_predicted(group, start, survivors):
    table = predict(FLUID, group=group, steps=1, **PROGRESSIVE)
    assert_close(table.value[0], start + EXPOSURE / 8 / survivors, 1e-12)
    assert list(table.status[1:]) == ["one_sided"] * 2
    laws = stats.expon(start, EXPOSURE / 8 / survivors), stats.lomax(8, start, EXPOSURE / survivors)
    assert_close([table.lower[1:], table.upper[1:]], [[start] * 2, [law.ppf(0.95) for law in laws]], 1e-9)
    assert table.equals(predict(FLUID, censored=[0.96] * 3 + [2.78] * 3 + [7.35] * 5, group=group, steps=1))


@pytest.mark.parametrize("step", [2, 5])
def test_shortest_and_hpd_are_the_shortest_of_their_laws(step):
    table = predict(FLUID, steps=step, **PROGRESSIVE)
    survivals = {
        "shortest": lambda t: float(oracles.plug_in_survival(5, step, t * 8 / EXPOSURE)),
        "bayes_hpd": lambda t: float(oracles.gamma_survival(5, step, 8, t / EXPOSURE)),
    }
    for method, survival in survivals.items():

        def upper(lower, survival=survival):
            return optimize.brentq(lambda t: survival(lower) - survival(t) - 0.95, 0, 1e4, xtol=1e-13)

        limits = pick(table, method=method)[["lower", "upper"]].to_numpy(float) - 7.35
        assert_close(limits[1], upper(limits[0]), 1e-9)
        assert all(
            upper(lower) - lower > limits[1] - limits[0] for lower in limits[0] * np.array([0.999, 1.001])
        )


def test_plug_in_intervals_come_with_a_note():
    *_, note = predict(FLUID, steps=1, **PROGRESSIVE).attrs["notes"]
    assert note.startswith("shortest: ")
    assert "ignores the parameters' uncertainty" in note


def test_calibration_recovers_the_exact_interval_where_there_is_one():
    draws = 40_000
    options = {"n": 10, "steps": [1, 6], "methods": "calibrated", "bootstrap": draws}
    table = jaxpred.predict("lawless", **options)
    for row in table.itertuples():
        tails = [
            float(oracles.gamma_survival(6, row.step, 4, (limit - 170) / 1430))
            for limit in (row.lower, row.upper)
        ]
        assert np.abs(np.array(tails) - [0.975, 0.025]).max() < sigmas(4) * np.sqrt(0.025 * 0.975 / draws)
    assert table.equals(jaxpred.predict("lawless", **options))
    assert not table.equals(jaxpred.predict("lawless", seed=1, **options))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (PROGRESSIVE | {"n": 20}, "removals do not add up: they imply n = 19"),
        (PROGRESSIVE | {"removals": "0,0,3"}, "allow 3 failures, but the data hold 8"),
        (PROGRESSIVE | {"removals": [0] * 9}, "only 8 failures"),
        (PROGRESSIVE | {"removals": "0,-1"}, "A removal must be"),
        (PROGRESSIVE | {"group": 4}, "no group 4"),
        (PROGRESSIVE | {"group": 1, "steps": 4}, "Step 4 cannot exist"),
        (PROGRESSIVE | {"censored": [1]}, "only one of the two"),
        ({"scheme": "generalized_hybrid2", "r": 5, "T1": 3, "T2": 2}, "T1 = 3 exceeds T2 = 2"),
        ({"scheme": "generalized_hybrid1", "k": 6, "r": 5, "T": 3}, "k = 6 exceeds r = 5"),
        ({"censored": [1, 9], "methods": "calibrated"}, "follow no scheme"),
        ({"n": 10, "methods": "calibrated", "bootstrap": 20}, "cannot resolve"),
    ],
)
def test_refusals_name_the_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        jaxpred.predict(FLUID, **options)


def test_a_lower_bound_reaches_the_largest_possible_value_and_no_further():
    times, options = [0.2, 0.35, 0.4, 0.6], {"family": "kumaraswamy", "side": "lower", "methods": "pivotal"}
    assert list(jaxpred.predict(times, n=7, steps=[1, 3], **options).upper) == [1, 1]
    fleet = jaxpred.forecast(times, n=7, at_risk={0.1: 5, 0.7: 2}, horizon=0.1, steps=[2, 3], **options)
    assert_close(fleet.upper, [7, 0.3, 0.9], 1e-12)


@pytest.mark.parametrize("method", ["hcd", "shortest", "bayes_hpd"])
def test_a_kernel_gives_the_bound_that_is_asked_for(method):
    def bound(times):
        sample = k.Sample.of(times, survivors=2)
        return k.predict(method, k.Exponential, sample, k.next_failure(sample, 1), side="lower")

    wait = stats.lomax(3, scale=6) if method == "bayes_hpd" else stats.expon(scale=2)
    assert_close(quick(bound)(np.array([1.0, 2, 3]))[:2], [3 + wait.ppf(0.05), np.inf], 1e-9)
