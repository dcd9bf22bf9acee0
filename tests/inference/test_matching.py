"""The matching prior, against its definition by finite differences and against simulation."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import jaxpred
from jaxpred import kernels as k
from jaxpred.fast_paths.condensed import CondensedSample
from jaxpred.inference.matching import log_volume, pseudo_failures
from tests.helpers import assert_close, pick, quick, sigmas
from tests.oracles import FailureGap, Future

POSITIVE = (0, math.inf)
TIMES = np.array([0.31, 0.52, 0.66, 0.9, 1.13, 1.4, 1.45, 1.8])
# Three units leave at a failure, and two groups by the clock.
GROUPS = {0.66: 3, 1.0: 4, 2.0: 6}


def data(groups):
    times = [*TIMES, *(time for time, units in groups.items() for _ in range(units))]
    return times, np.arange(len(times)) < len(TIMES)


def weight(groups):
    """Of the second factor's power, as the manual defines it."""
    clocked = {time: units for time, units in groups.items() if time not in TIMES}
    stop, survivors, d = max(TIMES[-1], *groups), sum(groups.values()), len(TIMES)
    rank = np.interp(max(clocked), TIMES, np.linspace(0, 1, d))
    shape = (1 + 0.3 * np.sqrt(np.log1p(d / (survivors + 0.5)))) / np.log(stop / TIMES).mean()
    share = sum(clocked.values()) / (d + survivors)
    return max(min(2 * rank, 1) ** 2, share / (1 + shape * np.log(stop / max(clocked))))


def posterior(law, axes, groups):
    """Points of an even grid in the arguments of `law`, and their weights."""
    point, stop, size = [x.ravel() for x in np.meshgrid(*axes)], max(TIMES[-1], *groups), len(axes)

    def rate(own, time):
        return np.exp(own.logpdf(time) - own.logsf(time))

    def coordinates(move):
        own = law(*(x + 1e-5 * step for x, step in zip(point, move, strict=True)))
        return np.array([-own.logsf(stop), 1 / rate(own, stop)] if size == 2 else [np.log(-own.logsf(stop))])

    with np.errstate(all="ignore"):
        every, slopes = law(*point), np.array([coordinates(x) - coordinates(-x) for x in np.eye(size)])
        heights = np.log(abs(np.linalg.det(slopes.T))) + sum(map(every.logpdf, TIMES))
        heights += sum(units * every.logsf(time) for time, units in groups.items())
        if clocked := [units * rate(every, time) for time, units in groups.items() if time not in TIMES]:
            heights += {1: 0.5, 2: 0.75}[size] * weight(groups) * np.log(sum(clocked))
    weights = special.softmax(np.where(np.isfinite(heights), heights, -np.inf))
    kept = weights > 1e-12
    return [x[kept] for x in point], weights[kept]


def loglogistic(time, shape, scale):
    return -jnp.logaddexp(0, shape * jnp.log(time / scale))


def burr(time, shape):
    return -jnp.logaddexp(0, shape * jnp.log(time))


WIDE = np.linspace(-3, 2.5, 150), np.linspace(-2, 14, 400)
MODELS = {
    "weibull": (lambda: "weibull", lambda a, b: stats.weibull_min(np.exp(a), scale=np.exp(b)), WIDE),
    "lognormal": (lambda: "lognormal", lambda a, b: stats.lognorm(np.exp(-a), scale=np.exp(b)), WIDE),
    "generalized exponential": (
        lambda: "generalized_exponential",
        lambda a, b: stats.exponweib(np.exp(a), 1, scale=np.exp(b)),
        (np.linspace(-3.5, 4.5, 200), np.linspace(-2.5, 28, 600)),
    ),
    "own, of two parameters": (
        lambda: jaxpred.define_family("mine", loglogistic, shape=POSITIVE, scale=POSITIVE),
        lambda a, b: stats.fisk(np.exp(a), scale=np.exp(b)),
        WIDE,
    ),
    "own, of one": (
        lambda: jaxpred.define_family("mine", burr, shape=POSITIVE),
        lambda a: stats.fisk(np.exp(a)),
        WIDE[:1],
    ),
    "exponential": (lambda: "exponential", lambda a: stats.expon(scale=np.exp(a)), WIDE[1:]),
}


@pytest.mark.parametrize("name", MODELS)
def test_predictions_follow_the_definition(name):
    make, law, axes = MODELS[name]
    family = make()
    for groups in (GROUPS, {2.0: 6}, {0.66: 3, 1.8: 6}, {1.0: 4, 1.8: 6}, {0.1: 9, 1.8: 6}):
        point, weights = posterior(law, axes, groups)
        table = jaxpred.predict(*data(groups), family=family, prior="matching", steps=3)
        future, row = Future(law(*point), max(groups), FailureGap(6, 3), weights), table.iloc[1]
        assert (row.method, row.prior) == ("bayes_interval", "matching")
        assert row.status == "ok" or (row.status == "inexact" and not isinstance(family, str))
        # The oracle's grid cuts off about 1e-5 of the posterior.
        with np.errstate(divide="ignore"):
            assert_close([row.lower - max(groups), row.upper - max(groups)], future.equal_tails(), 1e-3)


def test_estimates_and_draws_follow_the_definition():
    (log_shapes, _), weights = posterior(*MODELS["weibull"][1:], GROUPS)
    table = jaxpred.fit(*data(GROUPS), family="weibull", prior="matching", methods="bayes_mean")
    mean = weights @ np.exp(log_shapes)
    assert_close(pick(table, quantity="shape").value, mean, 1e-4)
    assert pick(table, quantity="scale").status == "capped"

    sample = k.Sample(TIMES, np.ones(8), *np.array(list(GROUPS.items())).T)
    draws = quick(lambda own: k.sample_posterior(k.Weibull, own, k.MatchingPrior(), 1, chains=64, draws=100))(
        sample
    )
    chains = np.exp(draws.laws.log_shape).mean(1)
    assert abs(chains.mean() - mean) < sigmas(1) * stats.sem(chains)


@pytest.mark.parametrize("family", [k.Weibull, k.Lognormal, k.GeneralizedExponential])
def test_closed_forms_differ_from_the_general_one_by_a_constant(family):
    sample = k.Sample.of(TIMES, 6, 2.0)
    law = family.from_coordinates(tuple(np.random.default_rng(0).uniform(-2, 2, (2, 50))), sample.stats())
    arguments = law, sample.stop_time, sample.stats()
    assert np.ptp(log_volume(*arguments) - log_volume.dispatch(object)(*arguments)) < 1e-9


def test_limits_differentiate_with_respect_to_the_stop():
    def upper(stop):
        sample = k.Sample.of(TIMES, 6, stop)
        target = k.next_failure(sample, 2)
        return k.predict(
            "bayes_interval", k.GeneralizedExponential, sample, target, prior=k.MatchingPrior()
        ).upper

    both = quick(jax.value_and_grad(upper))
    assert_close(both(2.0)[1], (both(2.001)[0] - both(1.999)[0]) / 0.002, 1e-4)


@pytest.mark.parametrize("size", [6, 300])
@given(st.lists(st.integers(1, 9), max_size=6), st.sets(st.integers(0, 9), min_size=1, max_size=6))
def test_the_clock_censored_the_groups_at_no_failure(size, failures, groups):
    def padded(values):
        return np.pad(np.array(values, float), (0, size - len(values)), constant_values=5), np.arange(
            size
        ) < len(values)

    counts = k.Sample(*padded(failures), *padded(sorted(groups))).clock_groups().counts
    assert [time for time, own in zip(sorted(groups), counts, strict=False) if own] == sorted(
        groups - {0, *failures}
    )
    assert not counts[len(groups) :].any()


def test_the_power_grows_smoothly_with_the_survivors_age_and_is_whole_from_the_median_failure():
    def power(age, unit):
        return pseudo_failures(k.Weibull, k.Sample.of(unit * TIMES, 3, unit * age))

    ages, powers = np.geomspace(1e-9, 3, 20_000), quick(jax.vmap(power, (0, None)))
    found = np.asarray(powers(ages, 1.0))
    assert_close(powers(ages, 3600.0), found, 1e-12)
    assert ((found == 0.75) == (ages >= np.median(TIMES))).all()
    assert 0 <= np.diff(found).min() <= np.diff(found).max() < 0.005
    assert found[0] < 0.01


def test_condensing_the_ages_leaves_the_power_alone():
    sample = k.Sample.of(TIMES, np.ones(300), np.linspace(0.011, 0.8, 300))
    both = quick(lambda x: [pseudo_failures(k.Weibull, own) for own in (x, CondensedSample.of_many(x, 0.0))])
    assert_close(both(sample), 0.75 * weight(dict.fromkeys(sample.censored_at.tolist(), 1)), 1e-12)


@pytest.mark.parametrize(
    ("family", "failures", "stop", "proper"),
    [
        ("exponential", [], 2, True),
        ("weibull", [], 2, False),
        ("weibull", [1.0], 2, True),
        ("weibull", [1.0], 1, False),
        ("shifted_exponential", [1.0], 2, True),
        ("shifted_exponential", [1.0], 1, False),
    ],
)
def test_a_stop_by_the_clock_counts_as_part_of_a_failure(family, failures, stop, proper):
    def median():
        options = {"family": family, "prior": "matching", "steps": 1, "methods": "bayes_median"}
        return jaxpred.predict([*failures, *[stop] * 9], [1] * len(failures) + [0] * 9, **options).value[0]

    if proper:
        assert stop < median() < math.inf
    else:
        with pytest.raises(jaxpred.InputError, match="improper_posterior"):
            median()


def test_three_parameters_are_refused():
    family = jaxpred.define_family(
        "three", lambda t, a, b, c: -a * t**b - c * t, a=POSITIVE, b=POSITIVE, c=POSITIVE
    )
    with pytest.raises(jaxpred.InputError, match="one or two parameters"):
        jaxpred.predict(TIMES, n=12, family=family, prior="matching")


class TestShiftedExponential:
    """Of five records, the rate is Gamma(4) over their range, and the location the first less an exponential."""

    @staticmethod
    def survival(records, step, time):
        rates = np.exp(np.linspace(-12, 3, 300))
        weights = special.softmax(4 * np.log(rates) - rates * np.ptp(records))
        # P(G - E > z), for E a unit exponential.
        z = rates * (time - records[0])
        above, twice = (special.gammaincc(step, factor * np.maximum(z, 0)) for factor in (1, 2))
        return weights @ (above - np.exp(np.minimum(z, 700)) * twice / 2**step)

    @pytest.mark.parametrize("first", [0.2, 9.0])
    def test_new_records_are_clipped_at_zero(self, first):
        records, methods = first + np.array([0, 0.7, 1.1, 2.9, 4]), "bayes_mean,bayes_interval,bayes_hpd"
        options = {"family": "shifted_exponential", "scheme": "records", "prior": "matching", "steps": [1, 4]}
        table = jaxpred.predict(records, methods=methods, **options)
        for step in (1, 4):
            mean, equal, shortest = (pick(table, step=step, method=name) for name in methods.split(","))

            def survival(time, step=step):
                return self.survival(records, step, time)

            assert_close(survival(equal.upper), 0.025, 1e-6)
            assert_close(survival(equal.lower), min(0.975, survival(0)), 1e-6)
            assert (equal.lower == 0) == (survival(0) < 0.975)
            assert_close(
                mean.value,
                sum(integrate.quad(survival, *ends)[0] for ends in [(0, first), (first, 4000)]),
                1e-5,
            )
            assert_close(
                (survival(shortest.lower) if shortest.lower else 1) - survival(shortest.upper), 0.95, 1e-6
            )
            assert shortest.upper - shortest.lower <= equal.upper - equal.lower

    def test_estimates_agree_with_draws(self):
        random, records = np.random.default_rng(0), 3 + np.array([0, 0.7, 1.1, 2.9, 4])
        rate = random.gamma(4, 1 / 4, 10**6)
        location = 3 - random.exponential(1 / rate)
        for time in (2.5, 4):
            draws = {"rate": rate, "location": location, "quantile": location + math.log(2) / rate}
            draws["reliability"] = np.exp(-rate * np.maximum(time - location, 0))
            options = {"family": "shifted_exponential", "scheme": "records", "prior": "matching"}
            table = jaxpred.fit(records, methods="bayes_mean", reliability_at=time, quantile=0.5, **options)
            assert set(table.status) == {"ok"}
            for name, own in draws.items():
                assert abs(pick(table, quantity=name).value - own.mean()) < sigmas(8) * stats.sem(own)


def test_a_unit_that_left_before_lifetimes_begin_changes_nothing():
    family = jaxpred.define_family("tail", lambda t, a: -a * jnp.log(t), support=(1, math.inf), a=POSITIVE)
    times, seen = [0.5, 1.2, 1.5, 2, 2.5, 2.5, 2.5], [0, 1, 1, 1, 0, 0, 0]
    ours = jaxpred.predict(times, seen, family=family, prior="matching", steps=1)
    logs = jaxpred.predict(np.log(times[1:]), seen[1:], family="exponential", prior="matching", steps=1)
    assert_close(np.log(ours[["lower", "upper"]][1:]), logs[["lower", "upper"]][1:], 1e-6)
