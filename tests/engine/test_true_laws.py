"""The true law of a future value, against SciPy."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, stats

import jaxpred
from jaxpred.engine.true_laws import TrueCount, TrueWait
from jaxpred.families import FAMILIES
from jaxpred.prediction.targets.fleets import Fleet
from jaxpred.schemes import Sample
from tests.helpers import assert_close, quick

LAWS = {
    "exponential": ({"rate": 2}, stats.expon(scale=0.5)),
    "shifted_exponential": ({"location": 0.25, "rate": 2}, stats.expon(0.25, 0.5)),
    "generalized_exponential": ({"shape": 0.6, "rate": 2}, stats.exponweib(0.6, 1, scale=0.5)),
    "weibull": ({"shape": 0.5, "scale": 3}, stats.weibull_min(0.5, scale=3)),
    "lognormal": ({"mu": 0, "sigma": 1}, stats.lognorm(1)),
    "gamma": ({"shape": 3, "rate": 2}, stats.gamma(3, scale=0.5)),
    "loglogistic": ({"shape": 4, "scale": 1}, stats.fisk(4)),
    "inverse_weibull": ({"shape": 4, "scale": 0.5}, stats.invweibull(4, scale=0.5)),
    "burr12": ({"c": 2, "k": 2}, stats.burr12(2, 2)),
    "lomax": ({"shape": 4, "scale": 3}, stats.lomax(4, scale=3)),
    "gompertz": ({"shape": 0.5, "rate": 2}, stats.gompertz(0.5, scale=0.5)),
    "pareto": ({"shape": 4, "scale": 0.25}, stats.pareto(4, scale=0.25)),
}
SHIFTS = (np.arange(64) + 0.5) / 64
CHANCES = np.array([0.001, 0.3, 0.975])


def quantiles(law, future, start, survivors, members, lower, step):
    """The wait, as a function of the chance that it is exceeded, or for a lower record not reached."""
    if future in ("failure", "units"):
        left = stats.beta(survivors - step + 1, step)
        return lambda p: law.isf(law.sf(start) * left.ppf(p) ** (1 / members)) - start
    if lower:
        top = 1 if future == "new" else law.cdf(start)
        return lambda p: law.ppf(top * np.exp(-stats.gamma.isf(p, step))) - start
    return lambda p: law.isf(law.sf(start) * np.exp(-stats.gamma.isf(p, step))) - start


def check(law, oracle, future="failure", start=0.5, survivors=6, members=1, lower=False, steps=(1, 3, 6)):
    waits = [quantiles(oracle, future, start, survivors, members, lower, step) for step in steps]
    limits = np.array([wait(CHANCES) for wait in waits]).T
    odd = np.array([[-np.inf], [np.inf], [np.nan]]) * np.ones(len(steps))

    @quick
    @jax.vmap
    def evaluate(shift):
        numbers = map(jnp.float64, (start, survivors, members))
        true = TrueWait(shift, law, *numbers, future, lower, steps)
        return true.tails(np.vstack([limits, odd])), true.moments, true.mean_of(lambda y: abs(y - limits[1]))

    (below, above), (mean, variance), distance = jax.device_get(evaluate(SHIFTS))
    assert_close((below if lower else above)[0, :3], CHANCES[:, None] * np.ones(len(steps)), 1e-6)
    np.testing.assert_equal([below[0, 3:, 0], above[0, 3:, 0]], [[0, 1, np.nan], [1, 0, np.nan]])
    for place, wait in enumerate(waits):
        middle = limits[1, place]

        def mean_of(function, wait=wait, middle=middle):
            ends = np.array([0, CHANCES[1]]), np.array([CHANCES[1], 1])
            return integrate.tanhsinh(lambda p: function(wait(p) - middle), *ends, rtol=1e-9).integral.sum()

        first, second, absolute = map(mean_of, (lambda x: x, np.square, np.abs))
        # Over the shifts the rule has no bias, and one shift is out by far less than a drawn value would be.
        assert abs(mean[:, place].mean() - middle - first) < 1e-6 * absolute
        assert np.abs(mean[:, place] - middle - first).max() < 1e-3 * absolute
        assert_close((variance + (mean - middle) ** 2)[:, place].mean(), second, 1e-5)
        assert_close(
            distance[:, place].mean(), absolute, 1e-4
        )  # the kink costs the square of the shifts' spacing
        assert_close(distance[:, place], absolute, 0.1)


@pytest.mark.parametrize("name", LAWS)
def test_the_failures_of_the_survivors(name):
    parameters, oracle = LAWS[name]
    check(FAMILIES[name].of(**parameters), oracle)


@pytest.mark.parametrize("name", ["shifted_exponential", "weibull"])
@pytest.mark.parametrize(
    "question",
    [
        {"members": 3},
        {"survivors": 500, "steps": (1, 40, 500)},
        {"future": "units", "start": 0},
        {"future": "new", "start": 0},
        {"future": "observed"},
        {"future": "new", "start": 0, "lower": True, "steps": (1, 3)},
        {"future": "observed", "lower": True, "steps": (1, 3)},
    ],
    ids=str,
)
def test_other_future_values(name, question):
    parameters, oracle = LAWS[name]
    check(FAMILIES[name].of(**parameters), oracle, **question)


def test_a_bounded_family():
    check(FAMILIES["kumaraswamy"].of(a=1, b=3), stats.beta(1, 3))


@pytest.mark.parametrize("own", [False, True])
def test_a_moment_is_infinite_where_the_tail_is_too_long(own):
    """Of three Lomax survivors with shape 1, the s-th has moments of the orders below 4 - s."""
    family = FAMILIES["lomax"]
    if own:
        family = jaxpred.define_family(
            "long",
            lambda t, shape, scale: -shape * jnp.log1p(t / scale),
            shape=(0, np.inf),
            scale=(0, np.inf),
        )
    numbers = map(jnp.float64, (1, 3, 1))
    true = TrueWait(jnp.float64(0.3), family.of(shape=1, scale=2), *numbers, "failure", False, (1, 2, 3))
    mean, variance = quick(lambda true: true.moments)(true)
    assert_close(mean, [1.5, 6, np.inf], 1e-3)
    assert_close(variance, [6.75, np.inf, np.inf], 1e-2)


@pytest.mark.parametrize("units", [8, 3000])
def test_a_count(units):
    ages, horizon, (parameters, oracle) = np.array([0.5, 2.0]), 1.0, LAWS["weibull"]
    sample = Sample(jnp.array([0.1]), jnp.ones(1), jnp.asarray(ages), jnp.full(2, float(units)))
    chances = 1 - oracle.sf(ages + horizon) / oracle.sf(ages)
    pmf = np.convolve(*(stats.binom.pmf(np.arange(units + 1), units, p) for p in chances))
    counts = np.arange(len(pmf))
    limits = np.array([-1, 0, round(pmf @ counts), round(pmf @ counts) + 0.5, np.inf])

    @quick
    @jax.vmap
    def evaluate(shift):
        true = TrueCount.of(shift, FAMILIES["weibull"].of(**parameters), Fleet.of(sample), [horizon])
        return true.tails(limits[:, None]), true.moments, true.mean_of(lambda y: abs(y - limits[3]))

    (below, above), (mean, variance), distance = jax.device_get(evaluate((np.arange(2048) + 0.5) / 2048))
    np.testing.assert_allclose(below[0, :, 0], (counts < limits[:, None]) @ pmf, atol=1e-9)
    np.testing.assert_allclose(above[0, :, 0], (counts > limits[:, None]) @ pmf, atol=1e-9)
    assert_close([mean[0, 0], variance[0, 0]], [units * chances.sum(), units * chances @ (1 - chances)], 1e-9)
    assert_close(distance.mean(), pmf @ abs(counts - limits[3]), 1e-4)
