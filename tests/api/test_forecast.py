import math
from functools import reduce
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

import jaxpred
from jaxpred import InputError, Status
from jaxpred import kernels as k
from jaxpred.inference.posterior import posterior_at
from jaxpred.inference.solver import Solver
from jaxpred.specs import fleets
from tests import oracles
from tests.helpers import assert_close, pick, quick
from tests.own import own

CAGES = jaxpred.dataset("bearing_cage")
AGES, UNITS = np.unique(CAGES.censored, return_counts=True)


def notes(table):
    return " ".join(table.attrs["notes"])


def weibull(log_shape, at_stop):
    return stats.weibull_min(np.exp(log_shape), scale=2050 * np.exp(-at_stop / np.exp(log_shape)))


@pytest.fixture(scope="module")
def belief():
    """The bearing cages' posterior under the matching prior, by brute force."""

    def height(law):
        seen = sum(law.logpdf(t) for t in CAGES.failures) + sum(
            m * law.logsf(c) for c, m in zip(AGES, UNITS, strict=True)
        )
        intensity = sum(m * law.pdf(c) / law.sf(c) for c, m in zip(AGES, UNITS, strict=True))
        return seen + 0.75 * np.log(intensity) - np.log(law.args[0])

    return oracles.posterior(weibull, height, np.linspace(-4.5, 2.4, 70), np.linspace(-11, 0.5, 70))


def count_cdf(belief, horizon, most=40):
    laws, weights = belief
    counts, pmf = np.arange(most)[:, None], np.eye(most)[:, :1] * weights
    for age, units in zip(AGES, UNITS, strict=True):
        more = stats.binom.pmf(counts, units, -np.expm1(laws.logsf(age + horizon) - laws.logsf(age)))
        pmf = np.array([(pmf[: j + 1] * more[j::-1]).sum(0) for j in range(most)])
    return np.cumsum(pmf.sum(1))


def test_meeker_and_escobar_s_expected_failures():
    """They print 5.058, from parameters that are rounded."""
    table = jaxpred.forecast("bearing_cage", horizon=300, methods="bup,pivotal")
    assert abs(table.value[0] - 5.058) < 1e-3
    law = stats.weibull_min(math.exp(0.710652372), scale=math.exp(9.37519172))  # from survreg
    pmfs = map(stats.binom.pmf, [np.arange(30)] * len(AGES), UNITS, 1 - law.sf(AGES + 300) / law.sf(AGES))
    limits = np.searchsorted(np.cumsum(reduce(np.convolve, pmfs)), [0.025, 0.975])
    assert [table.lower[1], table.upper[1]] == limits.tolist()


def test_with_no_options_it_is_the_matching_posterior_s_forecast(belief):
    table = jaxpred.forecast("bearing_cage")
    assert list(table) == ["horizon", "step", "method", "prior", "value", "lower", "upper", "status"]
    assert set(table.status) == {"ok"}
    assert "weibull" in notes(table) and "all 1,697 survivors" in notes(table)
    assert "Warning" not in notes(table)
    laws, weights = belief
    for horizon in table.horizon.dropna().unique():
        mean = sum(m * (1 - laws.sf(c + horizon) / laws.sf(c)) for c, m in zip(AGES, UNITS, strict=True))
        assert_close(pick(table, horizon=horizon, method="bayes_mean").value, weights @ mean, 1.5e-3)
        row = pick(table, horizon=horizon, method="bayes_interval")
        assert [row.lower, row.upper] == np.searchsorted(count_cdf(belief, horizon), [0.025, 0.975]).tolist()
    row = pick(table, step=3, method="bayes_interval")
    for limit, tail in [(row.lower, 0.975), (row.upper, 0.025)]:
        assert count_cdf(belief, limit * 0.9985, 3)[2] > tail > count_cdf(belief, limit * 1.0015, 3)[2]


def test_with_one_group_the_waits_are_those_of_predict():
    options = {"family": "weibull", "scheme": "type2", "r": 20, "steps": [1, 5, 39], "prior": "matching"}
    fleet, group = (function("conductors", **options) for function in (jaxpred.forecast, jaxpred.predict))
    figures, stop = ["value", "lower", "upper"], np.sort(jaxpred.dataset("conductors"))[19]
    np.testing.assert_allclose(fleet[figures], group[figures] - stop, rtol=1e-4)


def test_new_units_at_risk_are_a_future_sample():
    options = {"family": "weibull", "steps": [1, 4], "prior": "matching"}
    fleet = jaxpred.forecast("insulation", at_risk="0x6", **options)
    sample = jaxpred.predict("insulation", future_units=6, **options)
    assert "6 new units" in notes(sample)
    np.testing.assert_allclose(*(x[["value", "lower", "upper"]] for x in (fleet, sample)), rtol=1e-4)


def test_the_first_of_some_new_exponential_units_has_a_closed_form():
    times = jaxpred.dataset("insulation")
    row = jaxpred.predict(times, future_units=6, steps=1).iloc[1]
    assert_close([row.lower, row.upper], stats.lomax(15, scale=times.sum() / 6).ppf([0.025, 0.975]), 1e-8)
    with pytest.raises(InputError, match="future units number 6"):
        jaxpred.predict(times, future_units=6, steps=7)


def test_thousands_of_ages_and_of_failures():
    """Given the rate, the count is binomial whatever the ages, and the rate's posterior is a gamma law."""
    random = np.random.default_rng(1)
    ages = np.repeat(np.linspace(1, 100, 1000), 100)
    lives = random.exponential(50_000, len(ages))
    failed = lives <= ages
    table = jaxpred.forecast(np.minimum(lives, ages), failed, family="exponential", horizon=2000)
    rates = stats.gamma(failed.sum() + 0.5, scale=1 / np.minimum(lives, ages).sum()).ppf(
        (np.arange(20_000) + 0.5) / 20_000
    )
    law = stats.binom((~failed).sum(), -np.expm1(-2000 * rates))
    limits = [optimize.brentq(lambda x, p=p: law.cdf(x).mean() - p, 0, 1e5) for p in (0.025, 0.975)]
    assert set(table.status) == {"ok"}
    assert table.value[0] > 3000
    assert_close(table.value[0], law.mean().mean(), 1e-4)
    assert abs(table.iloc[1][["lower", "upper"]] - limits).max() <= 1


def one_age(failures, survivors):
    """P(count <= k) within a horizon, for Weibull survivors at 1,000 under the matching prior.

    Given the shape, the hazard's factor is a gamma variable. The count is at most k if the hazard over the horizon
    falls short of the (k + 1)-th of as many unit exponentials. Both integrands are smooth, however large k is.
    """
    times, order = np.array(failures) / 1000, len(failures) + 0.75
    shapes, scores = np.geomspace(1e-3, 40, 600), np.linspace(-6, 6, 25)
    exposures = (times ** shapes[:, None]).sum(1) + survivors
    weights = special.softmax(
        (order - 1) * np.log(shapes) + shapes * np.log(times).sum() - order * np.log(exposures)
    )

    def cdf(count, horizon):
        gaps = -np.log(stats.beta.ppf(stats.norm.cdf(scores), survivors - count, count + 1))
        factors = np.outer(exposures / np.expm1(shapes * np.log1p(horizon / 1000)), gaps)
        return weights @ special.gammainc(order, factors) @ special.softmax(-(scores**2) / 2)

    return cdf


FEW = [130, 420, 610, 800, 940]


@pytest.mark.parametrize(
    ("survivors", "horizon", "level"),
    [(4995, 3000, 0.95), (4995, 3000, 0.99), (4995, 30_000, 0.9), (900_000, 20_000, 0.95)],
)
def test_large_counts_are_within_the_tolerance(survivors, horizon, level):
    table = jaxpred.forecast(FEW, censored=[1000] * survivors, horizon=horizon, level=level)
    assert set(table.status) == {"ok"}
    cdf, row = one_age(FEW, survivors), table.iloc[1]
    for limit, p in [(row.lower, (1 - level) / 2), (row.upper, (1 + level) / 2)]:
        slack = math.floor(1.5e-3 * limit)
        assert limit == 0 or cdf(limit - slack - 1, horizon) < p
        assert limit + slack >= survivors or cdf(limit + slack, horizon) >= p


def test_the_wait_for_a_late_step_is_within_the_tolerance():
    table = jaxpred.forecast(FEW, censored=[1000] * 4995, steps=100)
    assert set(table.status) == {"ok"}
    cdf, waits = one_age(FEW, 4995), [table.lower[1], table.value[0], table.upper[1]]
    for wait, p in zip(waits, [0.975, 0.5, 0.025], strict=True):
        assert cdf(99, wait * 0.9985) > p > cdf(99, wait * 1.0015)


def test_on_a_coarse_grid_a_count_is_right_or_inexact():
    @quick
    def limits(survivors, horizon):
        sample = k.Sample.of(FEW, survivors, 1000)
        belief = posterior_at(k.Weibull, sample, k.MatchingPrior(), Solver(outer_nodes=64, inner_nodes=32))
        return k.predictive(belief, k.Fleet.of(sample).count(horizon)).quantile(np.array(chances))

    chances, seen = [0.5, 0.9, 0.975, 0.995], set()
    for survivors, horizon in product([4995, 60_000, 5_000_000], [1500.0, 3000.0, 7000.0, 20_000.0]):
        cdf = one_age(FEW, survivors)
        for p, count, status in zip(chances, *map(np.asarray, limits(survivors, horizon)), strict=True):
            seen.add(Status(status))
            if status == Status.OK:
                slack = math.floor(1.5e-3 * count)
                assert cdf(count - slack - 1, horizon) < p
                assert count + slack >= survivors or cdf(count + slack, horizon) >= p
    assert seen == {Status.OK, Status.INEXACT}


def test_own_methods_are_asked_about_the_whole_fleet():
    def crude(case):
        return len(case.at_risk) * case.horizon * len(case.times) / (case.times.sum() + case.censored.sum())

    methods = [own("crude", crude, numpy=True), own("mean", lambda case: case.plug_in.mean())]
    table = jaxpred.forecast(CAGES, family="exponential", horizon=300, methods=methods)
    hazard = 300 * 6 / CAGES.times.sum()
    assert_close(table.value, [1697 * hazard, -1697 * np.expm1(-hazard)], 1e-10)


def test_it_warns_of_a_rival_that_expects_far_fewer_failures():
    assert "lognormal family fits about as well" in notes(
        jaxpred.forecast(CAGES, horizon=20_000, at_risk="0x100", methods="bup,pivotal")
    )


def test_it_warns_of_a_poor_fit_and_seldom_of_a_true_one():
    random, options = np.random.default_rng(2), {"horizon": 1, "at_risk": "0x10", "methods": "bup,pivotal"}
    mixed = np.append(random.weibull(3, 60), 30 * random.weibull(3, 100))
    assert "fits these data poorly" in notes(jaxpred.forecast(mixed, **options))
    assert "fits these data poorly" in notes(jaxpred.fit(mixed, family="weibull"))
    assert "fits these data poorly" in notes(
        jaxpred.predict(mixed, n=161, family="exponential", methods="cmp")
    )
    alarms = sum("poorly" in notes(jaxpred.forecast(random.weibull(2, 60), **options)) for _ in range(40))
    assert alarms <= stats.binom.isf(1e-4, 40, 0.002)


def test_a_split_is_each_part_alone_and_a_part_with_no_answer_keeps_its_place():
    sites = {
        "north": ([3, 5, 9, 12, 12], [1, 1, 1, 0, 0]),
        "=south": ([4, 4], [0, 0]),
        "east": ([1, 2, 6, 8], [1, 0, 1, 0]),
    }
    frame = pd.concat(pd.DataFrame({"time": t, "status": s, "site": name}) for name, (t, s) in sites.items())
    options = {"horizon": 5, "methods": "bup,pivotal"}
    table = jaxpred.forecast(frame, split="site", **options)
    assert table.part.unique().tolist() == list(sites)
    assert set(table.status[table.part == "=south"]) == {"no_failures"}
    for name in ("north", "east"):
        alone = jaxpred.forecast(*sites[name], **options)
        np.testing.assert_array_equal(
            *(x[["value", "lower", "upper"]] for x in (table[table.part == name], alone))
        )
    for function, options in [
        (jaxpred.fit, {}),
        (jaxpred.predict, {"steps": 1}),
        (jaxpred.rank, {"families": "exponential"}),
    ]:
        table = function(frame, split="site", **options)
        alone = function(*sites["east"], **options).select_dtypes(float)
        np.testing.assert_array_equal(table[table.part == "east"][list(alone)], alone)


def test_the_plot_continues_the_failures_so_far():
    table = jaxpred.forecast("bearing_cage")
    lines = {line.get_label(): line for line in jaxpred.plot_forecast(table).lines}
    plt.close("all")
    assert lines["failures so far"].get_xydata()[-1].tolist() == [2050, 6]
    mean, last = next(line for name, line in lines.items() if name.startswith("bayes_mean")), table.iloc[4]
    assert_close(mean.get_xydata()[[0, -1]], [[2050, 6], [2050 + last.horizon, 6 + last.value]], 1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": [1, 2, 3]}, "No unit in the data is still running"),
        ({"horizon": 0}, "above 0"),
        ({"horizon": range(1, 1002)}, "1 to 1,000 horizons"),
        ({"steps": "1-101"}, "at most 100 steps"),
        ({"steps": 3, "at_risk": "5x2"}, "units at risk number 2"),
        ({"steps": 1, "methods": "bup"}, "no mean"),
        ({"methods": "mlp"}, "not for a fleet"),
        ({"at_risk": "0x20000000"}, "1 to 10,000,000"),
        ({"at_risk": "5x1.5"}, "whole"),
        ({"at_risk": "-5"}, "not negative"),
        ({"scheme": "staggered"}, "for simulating"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        jaxpred.forecast(**{"data": CAGES} | options)


@given(st.lists(st.tuples(st.floats(0, 1e9), st.integers(1, 10_000)), min_size=1, max_size=8))
def test_every_way_to_name_the_units_at_risk_agrees(groups):
    expected = pd.DataFrame(groups).groupby(0)[1].sum()
    for form in (
        groups,
        np.array(groups),
        ", ".join(f"{age!r}x{count}" for age, count in groups),
        expected.to_dict(),
    ):
        ages, units = fleets.at_risk(form)
        assert (ages.tolist(), units.tolist()) == (expected.index.tolist(), expected.tolist())


@given(st.text("0123456789xX,.-e n", max_size=12))
def test_any_text_for_the_units_at_risk_is_read_or_refused(text):
    try:
        ages, units = fleets.at_risk(text)
    except InputError:
        return
    assert (np.diff(ages) > 0).all() and ages[0] >= 0 and units.min() >= 1
