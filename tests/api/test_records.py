"""Estimation and prediction from records, and the shifted exponential family."""

import math

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, special, stats

import jaxpred
from jaxpred import InputError
from jaxpred import kernels as k
from jaxpred.inference.posterior import posterior_at
from jaxpred.runtime.sweeps.accuracy_levels import QUICK
from tests import oracles
from tests.helpers import assert_close, pick, sigmas

POOLED = {"family": "shifted_exponential", "scheme": "pooled_records"}
LOSSES = {"methods": "mle,bayes_mean,bayes_linex,bayes_entropy", "linex": 0.5, "entropy": 0.5}


class Posterior:
    """The mixture of the paper's equation 15, integrated over the location."""

    def __init__(self, z, sizes, g, h, c, b):
        r, s = sizes
        terms = [(math.comb(s + i - 1, s - 1), s + i) for i in range(r)] + [
            (math.comb(r + j - 1, r - 1), r + j) for j in range(s)
        ]
        self.log_ways = np.array([math.log(ways) for ways, _ in terms])
        self.top, self.shape, self.pull = min(b, z[0]), r + s + g + 1, c + 2
        self.base = (
            np.array([z[place - 1] + z[-1] - 2 * self.top for _, place in terms])
            + h
            + (c and c * (b - self.top))
        )
        self.scale = np.max(self.log_ways - self.shape * np.log(self.base))

    def mean(self, function, kink=0.0):
        """`function(location, exposures)` gives the mean over each gamma law of the rate."""

        def integral(function):
            def integrand(root):  # the square root takes out a singularity at zero
                exposures = self.base + self.pull * (self.top - root**2)
                return (
                    2
                    * root
                    * np.sum(
                        np.exp(self.log_ways - self.shape * np.log(exposures) - self.scale)
                        * function(root**2, exposures)
                    )
                )

            cuts = np.append(self.top - self.base.min() / self.shape * 2.0 ** np.arange(-2, 9), kink)
            points = np.sqrt(cuts[(cuts > 0) & (cuts < self.top)])
            return integrate.quad(
                integrand, 0, self.top**0.5, points=points, epsabs=0, epsrel=1e-10, limit=300
            )[0]

        return integral(function) / integral(lambda *_: 1)

    def survival(self, step, y):
        return self.mean(lambda mu, b: special.betainc(self.shape, step, b / (b + max(y - mu, 0))), y)


def test_published_estimates():
    table = jaxpred.fit("pooled_records", sizes="4,4", reliability_at=3, quantile=0.5, **POOLED, **LOSSES)
    printed = {
        "rate": [3.3407, 2.8996, 2.6221, 2.5748],
        "location": [1.2832, 1.0895, 1.0782, 1.0200],
        "reliability": [0.0032, 0.0167],
        "quantile": [1.4907, 1.3708],
    }
    for quantity, values in printed.items():
        np.testing.assert_allclose(table[table.quantity == quantity].value[: len(values)], values, atol=1e-4)


def test_published_predictions():
    # The paper prints these intervals under the other prior's heading, with 1.0291 for 1.4099.
    table = jaxpred.predict(
        "pooled_records", sizes="4,4", steps="1-7", methods="bayes_mean,bayes_interval", **POOLED
    )
    points = [1.4953, 1.9011, 2.3069, 2.7127, 3.1184, 3.5242, 3.9299]
    lower = [0.7799, 1.0219, 1.2297, 1.4099, 1.5818, 1.7543, 1.9281]
    upper = [2.7608, 3.7634, 4.7053, 5.6236, 6.5300, 7.4293, 8.3240]
    np.testing.assert_allclose(
        [table[name].dropna() for name in ("value", "lower", "upper")], [points, lower, upper], atol=3e-4
    )


@pytest.mark.parametrize("sizes", [(4, 4), (50, 50)])
@pytest.mark.parametrize(("location", "prior"), [(1000, (-1, 0, 0, math.inf)), (0.5, (1, 0.1, 0.1, 0.45))])
def test_against_integration_over_the_location(sizes, location, prior):
    rng = np.random.default_rng(0)
    z = location + np.sort(np.concatenate([np.cumsum(rng.exponential(size=size)) for size in sizes]))
    exact, options = (
        Posterior(z, sizes, *prior),
        {"sizes": sizes, "prior": dict(zip("ghcb", prior, strict=True))} | POOLED,
    )
    table = jaxpred.predict(z, steps=[1, 2, 100], methods="bayes_mean,bayes_interval", **options)
    for step in (1, 2, 100):
        mean = exact.mean(lambda mu, b, step=step: mu - exact.top + step * b / (exact.shape - 1))
        assert_close(pick(table, step=step, method="bayes_mean").value - exact.top, mean, 1e-7)
        for limit, p in zip(
            pick(table, step=step, method="bayes_interval")[["lower", "upper"]], (0.025, 0.975), strict=True
        ):
            assert_close(exact.survival(step, limit), 1 - p, 1e-7)

    time, shape = exact.top - 0.1, exact.shape
    table = jaxpred.fit(z, reliability_at=time, quantile=0.5, **options, **LOSSES)
    expected = {
        ("rate", "bayes_mean"): exact.mean(lambda mu, b: shape / b),
        ("rate", "bayes_linex"): -2 * np.log(exact.mean(lambda mu, b: (1 + 0.5 / b) ** -shape)),
        ("rate", "bayes_entropy"): exact.mean(lambda mu, b: b**0.5 / special.poch(shape - 0.5, 0.5)) ** -2,
        ("location", "bayes_linex"): exact.top
        - 2 * np.log(exact.mean(lambda mu, b: np.exp((exact.top - mu) / 2))),
        ("location", "bayes_entropy"): exact.mean(lambda mu, b: mu**-0.5) ** -2,
        ("reliability", "bayes_mean"): exact.mean(lambda mu, b: (1 + max(time - mu, 0) / b) ** -shape, time),
        ("quantile", "bayes_mean"): exact.mean(lambda mu, b: mu + np.log(2) * b / (shape - 1)),
    }
    assert_close(
        [pick(table, quantity=q, method=m).value for q, m in expected], list(expected.values()), 1e-7
    )


def test_an_estimate_that_does_not_exist_has_a_status():
    options = LOSSES | {"entropy": 1, "linex": -50}
    table = jaxpred.fit("pooled_records", sizes="4,4", reliability_at=3, quantile=0.5, **POOLED, **options)
    undefined = {(row.quantity, row.method) for row in table[table.status == "undefined"].itertuples()}
    assert undefined == {("location", "bayes_entropy"), ("rate", "bayes_linex"), ("quantile", "bayes_linex")}


def test_mle_takes_the_higher_of_two_peaks():
    for early in (0.0, 0.3, 0.6):
        z = 1 + np.concatenate([np.linspace(0, early + 1e-3, 85), np.linspace(0.999, 1, 15)])
        mixture = Posterior(z, (50, 50), -1, 0, 0, math.inf)
        rates = np.linspace(45, 105, 60_001)
        heights = 100 * np.log(rates) + special.logsumexp(
            mixture.log_ways - np.outer(rates, mixture.base), axis=1
        )
        table = jaxpred.fit(z, sizes=(50, 50), reliability_at=3, quantile=0.5, **POOLED)
        assert abs(pick(table, quantity="rate").value - rates[heights.argmax()]) < 1e-3


def test_interval_covers_under_its_prior():
    count, rng, (g, h, c, b) = 20_000, np.random.default_rng(0), (3.0, 2.0, 0.0, 1.5)
    rate, location = rng.gamma(g + 1, 1 / h, (count, 1)), rng.uniform(0, b, (count, 1))
    series = location[..., None] + np.cumsum(rng.exponential(size=(count, 3, 3)), -1) / rate[..., None]

    def interval(times):
        posterior = posterior_at(
            k.ShiftedExponential,
            k.pooled_records((3, 3)).observe(times),
            k.ShiftedPrior(g, h, c, b),
            QUICK,
        )
        return k.predictive(posterior, k.new_record(2)).equal_tails()

    lower, upper, _ = jax.jit(lambda x: jax.lax.map(interval, x, batch_size=100))(
        series[:, :2].reshape(count, 6)
    )
    assert abs(np.mean((lower <= series[:, 2, 1]) & (series[:, 2, 1] <= upper)) - 0.95) < sigmas(
        1
    ) * math.sqrt(0.0475 / count)


def test_weibull_records_have_closed_forms():
    x = np.array([0.4, 1.1, 1.3, 2.9, 3.3])
    table = jaxpred.predict(
        [*x, 4.0],
        family="weibull",
        scheme="records",
        n=5,
        sequence="observed",
        steps=[1, 3],
        methods="cmp,hcd",
    )
    shape = 5 / np.log(3.3 / x).sum()
    assert_close(table.value.dropna(), 3.3 * (1 + stats.gamma.median([1, 3]) / 5) ** (1 / shape), 1e-8)
    hazards = 5 * (pick(table, step=3, method="hcd")[["lower", "upper"]].to_numpy(float) / 3.3) ** shape - 5
    assert_close(
        [np.diff(stats.gamma.cdf(hazards, 3))[0], np.divide(*stats.gamma.pdf(hazards, 3))], [0.95, 1], 1e-7
    )
    assert table.actual[0] == 4


def test_shifted_exponential_under_censoring():
    times = np.array([130.0, 190, 220, 270])
    table = jaxpred.predict(
        times,
        n=10,
        family="shifted_exponential",
        steps=2,
        methods="mlp,cmp,bayes_median",
        prior="g=0,h=0,c=0,b=inf",
    )
    excess = (times - 130).sum() + 6 * 140
    assert_close(
        table.value[:2] - 270,
        [np.log(6 / 5) * excess / 5, -np.log(stats.beta.median(5, 2)) * excess / 4],
        1e-8,
    )

    def mass(extra):
        return (excess + extra) ** -4 - (excess + 1300 + extra) ** -4

    median = optimize.brentq(
        lambda t: float(oracles.mixed_survival(6, 2, lambda c: mass(c * t) / mass(0))) - 0.5, 1, 1e3
    )
    assert_close(table.value[2] - 270, median, 1e-9)


@given(st.lists(st.integers(0, 20), min_size=1))
def test_upper_records(series):
    assert jaxpred.upper_records(series).tolist() == [
        x for i, x in enumerate(series) if all(x > y for y in series[:i])
    ]


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        ("pooled_records", {"sizes": "4,3"}, "add up to 7, but the data hold 8"),
        ("pooled_records", {"sizes": "8"}, "two sequences"),
        ([1, 2, 3], {"scheme": "records", "steps": 1, "methods": "calibrated", "bootstrap": 80}, "undefined"),
        ([1, 3, 2], {"scheme": "records"}, r"number 3 \(2\) does not beat number 2"),
        ("pooled_records", {"sizes": "4,4", "sequence": "observed"}, "no one observed sequence"),
        ("pooled_records", {"sizes": "4,4", "prior": "g=-2,h=0,c=0,b=1"}, "g must be"),
        ("pooled_records", {"sizes": "4,4", "prior": "g=1,h=1,c=1,b=inf"}, "c must be 0"),
        ("pooled_records", {"sizes": "4,4", "prior": "a=1,b=1"}, "Unknown number in a prior"),
    ],
)
def test_refusals_name_the_cause(data, options, cause):
    with pytest.raises(InputError, match=cause):
        jaxpred.predict(data, **POOLED | options)
