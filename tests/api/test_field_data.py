"""Inspections and delayed entry, from the data to the answers."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import jaxpred
from jaxpred import InputError
from jaxpred.api import samples
from jaxpred.api.turnbull import turnbull
from jaxpred.families import Exponential
from tests.helpers import assert_close, pick

OF_SEARCH = 1e-6  # SciPy's, which finds a peak from its heights to about the root of rounding
LAWS = {
    "weibull": (lambda shape, scale: stats.weibull_min(shape, scale=scale), [1.7, 1]),
    "shifted_exponential": (lambda location, rate: stats.expon(location, 1 / rate), [0.33, 1.5]),
    "exponential": (lambda rate: stats.expon(scale=1 / rate), [1]),
    "generalized_exponential": (lambda shape, rate: stats.exponweib(shape, 1, scale=1 / rate), [2, 1.5]),
    "lognormal": (lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)), [-0.1, 0.8]),
    "gamma": (lambda shape, rate: stats.gamma(shape, scale=1 / rate), [2, 2]),
    "loglogistic": (lambda shape, scale: stats.fisk(shape, scale=scale), [2, 1]),
    "inverse_weibull": (lambda shape, scale: stats.invweibull(shape, scale=scale), [1.5, 0.7]),
    "burr12": (stats.burr12, [2, 1]),
    "lomax": (lambda shape, scale: stats.lomax(shape, scale=scale), [0.5, 0.2]),
    "gompertz": (lambda shape, rate: stats.gompertz(shape, scale=1 / rate), [0.3, 1.5]),
    "pareto": (lambda shape, scale: stats.pareto(shape, scale=scale), [1.2, 0.43]),
}


def fleet(law, units=100, exact=0.2):
    """Half enter late. All are inspected every quarter, but some failures are timed."""
    rng = np.random.default_rng(0)
    entry = rng.uniform(0, 0.25, units) * (rng.random(units) < 0.5)
    lives, seen = law.isf(law.sf(entry) * rng.random(units)), rng.integers(2, 8, units) / 4
    timed, before = rng.random(units) < exact, np.floor(4 * lives) / 4
    lower, upper = np.where(timed, lives, np.maximum(before, entry)), np.where(timed, lives, before + 0.25)
    return pd.DataFrame(
        {"entry": entry, "lower": np.minimum(lower, seen), "upper": np.where(lives > seen, np.inf, upper)}
    )


FIELD = fleet(LAWS["weibull"][0](1.7, 1))


def log_likelihood(law, data):
    entry, lower, upper = data.to_numpy().T
    with np.errstate(all="ignore"):
        terms = np.where(lower == upper, law.logpdf(lower), np.log(law.sf(lower) - law.sf(upper)))
    return (terms - law.logsf(entry)).sum(-1)


def sample_of(data, **options):
    return samples.observe(jaxpred.read(data, **options), Exponential, None, {}).sample


@pytest.mark.parametrize("name", LAWS)
def test_a_fit_to_every_kind_of_unit_is_the_peak_that_scipy_finds(name, request):
    if name not in list(LAWS)[:2] and not request.config.getoption("exhaustive"):
        pytest.skip("it takes the code that the Weibull does")
    law, truth = LAWS[name]
    data = fleet(law(*truth))
    best = optimize.minimize(
        lambda x: np.nan_to_num(-log_likelihood(law(*x), data), nan=1e9, posinf=1e9),
        0.8 * np.array(truth),
        method="Nelder-Mead",
        options={"xatol": 1e-9, "fatol": 1e-12},
    )
    assert_close(jaxpred.fit(data, family=name).value, [*best.x, -best.fun], OF_SEARCH)


def test_scipys_own_fit_of_its_censored_data():
    data = stats.CensoredData.interval_censored(FIELD.lower.replace(0, -np.inf), FIELD.upper)

    def closely(function, start, args=(), disp=0):
        return optimize.fmin(function, start, args, xtol=1e-10, ftol=1e-13, disp=disp)

    shape, _, scale = stats.weibull_min.fit(data, floc=0, optimizer=closely)
    # With an entry so early that it changes nothing, it shares the other tests' program.
    assert_close(jaxpred.fit(data, entry=1e-9, family="weibull").value[:2], [shape, scale], OF_SEARCH)


def test_cracks_that_were_found_at_eight_inspections():
    """The turbine parts of Nelson (1982), with figures that were computed apart from jaxpred."""
    times, counts = [186, 606, 902, 1077, 1209, 1377, 1592, 1932], [5, 16, 12, 18, 18, 2, 6, 17, 73]
    data = pd.DataFrame({"entry": 1e-9, "lower": [0, *times], "upper": [*times, np.inf], "count": counts})
    assert_close(jaxpred.fit(data, family="weibull").value, [1.48476755, 2182.00413, -309.631181], OF_SEARCH)
    assert_close(
        jaxpred.fit(data, family="lognormal").value, [7.44241839, 0.99899999, -311.882254], OF_SEARCH
    )
    found = jaxpred.forecast(data, horizon=300, prior="flat")
    assert_close(found.value[0], 13.044082, 1e-4)
    assert (found.lower[1], found.upper[1]) == (6, 21)


def test_lifelines_fit():
    """That of its WeibullFitter.fit_interval_censoring, in version 0.30.3, by L-BFGS-B with a tight tolerance."""
    assert_close(jaxpred.fit(FIELD, family="weibull").value[:2], [1.7243546037, 0.8615614650], OF_SEARCH)


@pytest.mark.parametrize(
    "text",
    [
        pytest.param([(0, 5), (0, 5), (5, np.inf)], id="one inspection"),
        pytest.param([(2, 5), (2, 5), (5, np.inf), (2, np.inf)], id="all in the last interval"),
        pytest.param([(0, 2), (1, 3), (1.5, 9), (1, np.inf)], id="one age suits all"),
        pytest.param(
            [(0, 1), (0, 1), (1, np.inf), (0, 2), (2, np.inf), (2, np.inf)], id="fewer failed later"
        ),
    ],
)
def test_data_that_cannot_tell_the_parameters_get_no_number(text):
    lower, upper = np.array(text).T
    with pytest.raises(InputError, match="no_mle"):
        jaxpred.fit(lower, upper=upper, entry=np.where(lower > 0, 1e-9, 0), family="weibull")


def grouped(*rows):
    """Each row has an entry, two ends and a count."""
    return pd.DataFrame([row[:3] for row in rows for _ in range(row[3])], columns=["entry", "lower", "upper"])


def test_a_forecast_needs_some_sign_of_the_shape_and_warns_if_that_is_little():
    for lower, upper, survivors in [(0, 5, 5), (0, 2, 1)]:
        with pytest.raises(InputError, match="improper"):
            jaxpred.forecast(grouped((1e-9, lower, upper, 5), (1e-9, survivors, np.inf, 20)), horizon=1)
    table = jaxpred.forecast(grouped((1e-9, 2, 5, 6), (1e-9, 5, np.inf, 20)), horizon=1)
    assert any("leans on the prior" in note for note in table.attrs["notes"])


def test_a_flat_posterior_that_diverges_slowly_is_improper():
    """With one failure that has a lower end, it is flat in the logarithm of a small shape."""
    data = grouped((0, 0, 1, 2), (1e-300, 1, 2, 1), (0, 0, 2, 8), (0, 1, np.inf, 10), (0, 2, np.inf, 5))
    with pytest.raises(InputError, match="improper"):
        jaxpred.forecast(data, horizon=1, prior="flat")


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_late_units_whose_hazard_falls_faster_than_any_in_the_family_have_no_fit(family):
    data = grouped(*[(1, time, 1.01 * time, 1) for time in (1.1, 1.2, 1.5, 3)], (1, 10, np.inf, 4))
    with pytest.raises(InputError, match="no_mle"):
        jaxpred.fit(data, family=family)


def test_an_origin_where_no_unit_was_watched_has_no_fit():
    data = grouped((0, 1, np.inf, 5), (5, 5, 6, 6), (5, 6, 7, 2), (5, 7, 8, 2), (5, 8, np.inf, 3))
    with pytest.raises(InputError, match="no_mle"):
        jaxpred.fit(data, family="shifted_exponential")


def test_a_profile_that_levels_off_after_late_entries_gives_one_limit(request):
    if not request.config.getoption("exhaustive"):
        pytest.skip("it compiles for half a minute")
    times = np.array([6, 7, 9, 12, 15, 15, 15])

    def profile(shape):
        return 4 * np.log(shape / (times**shape - 5**shape).sum()) + shape * np.log(times[:4]).sum()

    top = optimize.minimize_scalar(lambda shape: -profile(shape), bounds=(0.01, 5))
    upper = optimize.brentq(lambda shape: profile(shape) + top.fun + stats.chi2.ppf(0.95, 1) / 2, top.x, 20)
    table = jaxpred.fit(times, [1] * 4 + [0] * 3, entry=5, family="weibull", methods="likelihood_ratio")
    assert (table.lower[0], table.status[0]) == (0, "one_sided")
    assert_close(table.upper[0], upper, 1e-4)
    # The scale's profile is flat at its peak, and steep at the limit.
    laws = stats.weibull_min(np.geomspace(0.01, 9, 9999)[:, None], scale=table.upper[1])
    held = (laws.logpdf(times[:4]).sum(1) + (3 * laws.logsf(15) - 7 * laws.logsf(5))[:, 0]).max()
    free = -top.fun + 4 * np.log(4) - 4 - np.log(times[:4]).sum()
    assert_close(2 * (free - held), stats.chi2.ppf(0.95, 1), 1e-3)


def test_a_forecast_is_the_mean_over_the_posterior():
    """Under the flat prior, which is uniform on this grid."""
    shapes, scales = np.geomspace(0.7, 4, 81)[:, None, None], np.geomspace(0.5, 2, 81)[:, None]
    laws, ages = stats.weibull_min(shapes, scale=scales), FIELD.lower[FIELD.upper == np.inf].to_numpy()
    weights = np.exp(log_likelihood(laws, FIELD))
    counts = (1 - laws.sf(ages + 0.3) / laws.sf(ages)).sum(-1)
    found = pick(jaxpred.forecast(FIELD, horizon=0.3, prior="flat"), method="bayes_mean")
    assert found.status == "ok"
    assert_close(
        found.value, integrate.trapezoid(weights * counts).sum() / integrate.trapezoid(weights).sum(), 1e-5
    )


@pytest.mark.parametrize(("prior", "least", "power"), [("flat", 0, 0), ("matching", -1.5, 0.75)])
def test_the_shifted_exponential_has_its_posterior(prior, least, power, request):
    if prior == "flat" and not request.config.getoption("exhaustive"):
        pytest.skip("it differs only in its coordinates")
    data = fleet(stats.expon(0.02, 1 / 1.5), 25)
    entry, lower, upper = data.to_numpy().T
    edges, rates = np.linspace(least, upper.min(), 1001), np.geomspace(0.2, 8, 80)[:, None]
    locations = (edges[1:] + edges[:-1])[:, None, None] / 2
    at_entry, before, by = (
        np.where(own > 0, rates * np.maximum(own - locations, 0), 0) for own in (entry, lower, upper)
    )
    weights = (np.where(lower == upper, rates, -np.expm1(before - by)) * np.exp(at_entry - before)).prod(-1)
    weights *= rates[:, 0] ** power
    start, units = (
        lower[upper == np.inf].max(),
        np.sum(lower[upper == np.inf] == lower[upper == np.inf].max()),
    )
    found = jaxpred.predict(data, family="shifted_exponential", methods="bayes_mean", steps=1, prior=prior)
    assert_close(
        found.value, start + (weights / (units * rates[:, 0])).sum() / weights.sum(), 1e-4, origin=start
    )


@pytest.mark.parametrize("width", [1e-4, 1e-12])
def test_as_intervals_and_entries_shrink_the_figures_tend_to_those_of_exact_times(width):
    exact = fleet(LAWS["weibull"][0](1.7, 1), 30, exact=1).assign(entry=0.0)
    failed = exact.upper < np.inf
    narrow = exact.assign(entry=width, lower=exact.lower * (1 - width * failed))
    for ask in (
        lambda data: jaxpred.forecast(data, horizon=0.3)[["value", "lower", "upper"]],
        lambda data: jaxpred.fit(data, family="weibull")[["value", "std_error"]][:2],
    ):
        pd.testing.assert_frame_equal(ask(narrow), ask(exact), rtol=max(5 * width, 1e-6))


def test_a_forecast_warns_of_its_tails_after_few_failures():
    for data, warned in [(FIELD[:20], True), (FIELD, False)]:
        assert (
            any("0% to 4%" in note for note in jaxpred.forecast(data, horizon=0.3).attrs["notes"]) == warned
        )


def test_what_has_no_meaning_says_so():
    for options, cause in [
        ({"methods": "calibrated"}, "follow no scheme"),
        ({"methods": "lawless"}, "exact only"),
        ({"prior": "order_statistic"}, "order_statistic"),
        ({"scheme": "type2", "r": 3}, "Leave out the scheme"),
        ({"size": "poisson:200"}, "random number of units"),
        ({"n": 200}, "Leave out n"),
    ]:
        with pytest.raises(InputError, match=cause):
            jaxpred.predict(FIELD, **options)
    origin = jaxpred.fit(fleet(stats.expon(0.33, 1 / 1.5)), family="shifted_exponential")
    assert origin.std_error.isna().all()


def test_a_poor_fit_is_warned_of_and_a_true_one_is_not():
    times, rng = np.arange(9.0), np.random.default_rng(0)
    for lives, poor in [
        (6 * rng.weibull(1.5, 400), False),
        (np.repeat([0.5, 6.5, 9], [100, 150, 150]), True),
    ]:
        place = np.searchsorted(times, lives)
        table = jaxpred.fit(
            times[place - 1], upper=np.append(times, np.inf)[place], entry=1e-9, family="weibull"
        )
        assert any("poorly" in note for note in table.attrs["notes"]) == poor


def test_turnbulls_estimate_is_scipys_where_that_has_one_and_is_isotonic_regression_for_one_look_each():
    times, failed = [1, 2, 2, 3, 5, 6, 7], [1, 1, 0, 1, 0, 1, 0]
    plain = stats.ecdf(stats.CensoredData.right_censored(times, np.logical_not(failed))).sf
    steps = turnbull(sample_of(times, event_observed=failed))
    assert_close(steps.survival, plain.evaluate(steps.times), 1e-12)

    table = pd.DataFrame({"hours": [1, 2, 3, 4], "inspected": [10, 20, 10, 30], "failed": [1, 8, 3, 21]})
    shares = optimize.isotonic_regression(table.failed / table.inspected, weights=table.inspected).x
    steps = turnbull(sample_of(table))
    assert steps.times.tolist() == [1, 2, 4]
    assert_close(1 - steps.survival, shares[[0, 1, 3]], 1e-3)  # its rounds stop at changes of 1e-6


def test_turnbulls_estimate_counts_a_unit_only_from_its_entry():
    """At risk are two at age 2, four at 4, and two at 6."""
    steps = turnbull(sample_of([2, 4, 5, 6, 7], event_observed=[1, 1, 0, 1, 0], entry=[1, 1, 3, 3, 3]))
    assert_close(steps.survival, np.cumprod([1 / 2, 3 / 4, 1 / 2]), 1e-12)
    assert steps.origin == 1
    steps = turnbull(sample_of([2, 4, 5, 6], event_observed=[1, 1, 0, 0], entry=[1, 3, 3, 3]))
    assert (steps.origin, steps.times.tolist(), steps.survival.round(9).tolist()) == (3, [4], [0.666666667])


def test_the_plots_name_the_estimate_and_whom_it_is_of():
    data = FIELD.assign(entry=FIELD.entry.clip(lower=0.01), lower=FIELD.lower.clip(lower=0.01))
    ax = jaxpred.plot_fit(jaxpred.fit(data, family="weibull"))
    assert ax.get_legend().get_texts()[0].get_text() == "Turnbull"
    ax = jaxpred.plot_ranking(jaxpred.rank(data, families="weibull"))
    assert ax.get_ylabel() == "percent failed, of those that reach 0.01"
    plt.close("all")
