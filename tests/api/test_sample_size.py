"""Exact exponential prediction, with a fixed or a random number of units."""

from pathlib import Path

import jax
import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxpred
from jaxpred import InputError
from jaxpred import kernels as k
from tests import oracles
from tests.helpers import assert_close, pick, quick

PRINTED = pd.read_csv(Path(__file__).parents[1] / "data/percentage_points.csv", skiprows=1, index_col=[0, 1])
PROBABILITIES = [float(p) for p in PRINTED.columns]
SIZES = {None: {10: 1}, "poisson:2": stats.poisson(2), "binomial:15,0.3": stats.binom(15, 0.3)}

# (table, failure, probability): the right value, where the printed one misses the table's precision.
ERRATA = {
    (4, 7, 0.99): 1932.7,
    (5, 5, 0.99): 1653.3,
    (5, 7, 0.99): 2620.6,
    (5, 9, 0.99): 3180.0,
    (5, 10, 0.99): 3390.4,
}


def damped_transform(power, damping, span, exposure):
    """c -> E exp(-c rate), for a density like rate^(power - 1) (1 - exp(-rate span))^damping exp(-rate exposure)."""

    def mass(b):
        return sum(
            (-1) ** j * mp.binomial(damping, j) * (b + j * mp.mpf(span)) ** -power for j in range(damping + 1)
        )

    def transform(c):
        with mp.extradps(4 * damping):
            return mass(mp.mpf(exposure) + c) / mass(mp.mpf(exposure))

    return transform


def survival(times, step, wait, pmf, prior, nominal):
    """P(the step comes after `wait`), by the paper's sums."""
    r, last, total, weights = len(times), mp.mpf(max(times)), mp.mpf(0), mp.mpf(0)
    for n, weight in pmf.items():
        if n < r + step:
            continue
        exposure = mp.fsum(times) + ((nominal or n) - r) * last
        if prior == "order_statistic":
            transform = damped_transform(r + 2, r - 1, last, exposure + (n - r + 1) * last)
        elif prior == "lingappaiah":
            transform = damped_transform(1, r - 1, last, (n - r + 1) * last)
        else:
            transform = damped_transform(r + prior, 0, last, exposure)
            weight = weight if nominal else weight * mp.ff(n, r) * exposure ** -(r + prior)
        total += weight * oracles.mixed_survival(n - r, step, lambda c, f=transform: f(c * mp.mpf(wait)))
        weights += weight
    return total / weights


def pmf_of(law, sizes):
    return law if isinstance(law, dict) else {n: mp.mpf(law.pmf(n)) for n in sizes if law.pmf(n) > 0}


@pytest.mark.parametrize("number", range(1, 7))
def test_published_percentage_points(number):
    size, second = list(SIZES)[(number - 1) // 2], number % 2 == 0
    options = {"size": size, "size_weights": "prior"} if size else {}
    prior = "order_statistic" if second else "a=1,b=0"
    table = jaxpred.predict(
        "lawless", n=10, steps="1-6", methods="bayes_median", prior=prior, quantiles=PROBABILITIES, **options
    )
    ours = table[table.method == "bayes_quantile"].value.to_numpy().reshape(6, 8) - 170
    printed, pmf = PRINTED.loc[number].to_numpy(), pmf_of(SIZES[size], range(32))
    missed = np.abs(ours - printed) > 0.1 + (0.002 if number <= 3 else 0.02) * ours
    errata = {
        (number, i + 5, PROBABILITIES[j]): round(ours[i, j], 1) for i, j in np.argwhere(missed).tolist()
    }
    assert errata == {cell: value for cell, value in ERRATA.items() if cell[0] == number}
    for i, j in [(0, 0), (5, 7), *np.argwhere(missed).tolist()]:

        def exact(wait, step=i + 1):
            return survival([30, 90, 120, 170], step, wait, pmf, prior if second else 1, 10)

        assert oracles.brackets(exact, ours[i, j], PROBABILITIES[j], 1e-8)


FIFTY = np.sort(np.random.default_rng(0).exponential(size=200))[:50].tolist()


@pytest.mark.parametrize("step", [1, 40])
def test_fifty_failures_of_two_hundred(step):
    table = jaxpred.predict(
        FIFTY, n=200, steps=step, methods="lawless,lingappaiah,bayes_interval", prior="order_statistic"
    )
    for method, prior in [
        ("lawless", 0),
        ("lingappaiah", "lingappaiah"),
        ("bayes_interval", "order_statistic"),
    ]:
        limits = pick(table, method=method)[["lower", "upper"]] - FIFTY[-1]
        for wait, p in zip(limits, [0.025, 0.975], strict=True):
            assert oracles.brackets(
                lambda t, prior=prior: survival(FIFTY, step, t, {200: 1}, prior, 200), wait, p, 1e-8
            )


@pytest.mark.parametrize(
    ("times", "size", "law", "sizes"),
    [
        (FIFTY, "poisson:200", stats.poisson(200), range(50, 400)),
        ([30, 90, 120, 170], "poisson:2000", stats.poisson(2000), range(1500, 2500)),
        ([30, 90, 120, 170], "poisson:2", stats.poisson(2), range(50)),
        ([30, 90, 120, 170], stats.nbinom(3, 0.6), stats.nbinom(3, 0.6), range(90)),
    ],
)
def test_coherent_weights(times, size, law, sizes):
    upper = jaxpred.predict(times, size=size, steps=3, methods="bayes_interval", prior="a=1,b=0").upper[0]
    pmf = pmf_of(law, sizes)
    assert oracles.brackets(lambda t: survival(times, 3, t, pmf, 1, None), upper - times[-1], 0.975, 1e-8)


def test_one_sided_bounds_are_quantiles():
    lower, upper = (
        jaxpred.predict("lawless", n=10, steps=1, methods="lawless", side=side).iloc[0]
        for side in ("lower", "upper")
    )
    wait = stats.lomax(4, scale=1430 / 6)
    assert_close([lower.lower, upper.upper], 170 + wait.ppf([0.05, 0.95]), 1e-10)
    assert (lower.upper, upper.lower) == (np.inf, 170)


def test_size_kernel_maps_over_samples_and_priors():
    pmf = {6: 0.2, 9: 0.5, 30: 0.3}
    times, shapes = np.sort(np.random.default_rng(1).exponential(size=(3, 4))), np.array([0.0, 1.0, 5.0])

    def median(times, a):
        sample, size = k.Sample.of(times), k.Size.of(list(pmf), list(pmf.values()))
        return k.predict(
            "bayes_median",
            k.Exponential,
            sample,
            k.next_failure(sample, 3),
            prior=k.GammaPrior(a, 0.0),
            size=size,
        )

    for own, a, value in zip(
        times.tolist(), shapes, quick(jax.vmap(median))(times, shapes).value, strict=True
    ):
        assert oracles.brackets(
            lambda t, own=own, a=a: survival(own, 3, t, pmf, a, None), value - own[-1], 0.5, 1e-8
        )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"size": "binomial:6,0.5", "steps": 3}, "at most 6 units, so it cannot reach failure 7"),
        ({"size": "poisson:2", "size_weights": "prior"}, "nominal number"),
        ({"size": "poisson:2", "prior": "order_statistic"}, "no coherent size weights"),
        ({"size": "poisson:2", "methods": "pivotal"}, "Only Bayesian methods"),
        ({"size": "poisson:2", "family": "weibull"}, "needs exponential lifetimes"),
        ({"size": "poison:2"}, "Did you mean 'poisson'"),
        ({"size": "binomial:15"}, "binomial:trials,p"),
        ({"size": {5: 0.5, 6: 0.4}}, "add up to 1"),
        ({"n": 10, "methods": "lawless", "scheme": "hybrid1", "r": 4, "T": 200}, "Use bayes_interval"),
        ({"n": 10, "methods": "lingappaiah", "family": "weibull"}, "Use bayes_interval"),
        ({"n": 10, "methods": "lingappaiah", "censored": [90]}, "Use bayes_interval"),
        ({"scheme": "type2", "r": 4, "methods": "lawless", "censored": [10]}, "Use bayes_interval"),
        ({"size": "poisson:9", "censored": [170]}, "failure times alone"),
        ({"size": "poisson:9", "group": 2}, "Leave out group"),
        ({"n": 10, "prior": "order_statistic", "censored": [90]}, "censored at one time"),
        ({"n": 10, "methods": "hcd", "side": "upper"}, "no one-sided bound"),
        ({"n": 10, "quantiles": "0.5,1"}, "probability must be"),
    ],
)
def test_refusals_name_the_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        jaxpred.predict("lawless", **options)


def test_a_time_limit_holds_when_the_number_of_units_is_unknown():
    options = {"size": {9: 1}, "T": 400, "steps": 1, "methods": "bayes_interval", "prior": "a=1,b=0"}
    wait = stats.lomax(5, 400, (410 + 5 * 400) / 5)
    for scheme in ({"scheme": "type1"}, {"scheme": "hybrid1", "r": 7}, {"scheme": "hybrid2", "r": 2}):
        assert_close(
            jaxpred.predict("lawless", **options, **scheme).iloc[0][["lower", "upper"]],
            wait.interval(0.95),
            1e-9,
        )
