"""Every family against an oracle, by one harness."""

import jax
import mpmath as mp
import numpy as np
import pytest

from jaxpred import kernels as k
from jaxpred.families import FAMILIES
from tests.helpers import assert_close, quick

# Parameters, and the cumulative hazard in arbitrary precision.
ORACLES = {
    "exponential": ({"rate": 2.0}, lambda t: 2 * t),
    "shifted_exponential": ({"location": 0.01, "rate": 2.0}, lambda t: 2 * (t - 0.01)),
    "generalized_exponential": (
        {"shape": 2.5, "rate": 2.0},
        lambda t: -mp.log(1 - (1 - mp.exp(-2 * t)) ** 2.5),
    ),
    "weibull": ({"shape": 1.5, "scale": 3.0}, lambda t: (t / 3) ** 1.5),
    "lognormal": ({"mu": -1.0, "sigma": 0.125}, lambda t: -mp.log(mp.ncdf(-(mp.log(t) + 1) * 8))),
}
TIMES = np.array([0.02, 0.3, 0.4, 1, 10, 25, 450])


@pytest.mark.parametrize("name", FAMILIES)
def test_hazards_in_both_tails(name):
    parameters, hazard = ORACLES[name]

    @quick
    def evaluate(times):
        law = FAMILIES[name].of(**parameters)
        found, slope = jax.jvp(law.cumulative_hazard, (times,), (np.ones(len(times)),))
        return (
            found,
            law.log_hazard(times),
            slope,
            law.inverse_hazard(found),
            k.Sample.of(times, 3).log_likelihood(law),
            law.parameters,
        )

    found, log_hazard, slope, inverse, log_likelihood, back = evaluate(TIMES)
    with mp.workdps(450):
        exact = np.array([float(hazard(mp.mpf(t))) for t in TIMES])
        rates = np.array([float((hazard(t + mp.mpf("1e-25")) - hazard(mp.mpf(t))) * 10**25) for t in TIMES])
    assert_close([found, np.exp(log_hazard), slope, inverse], [exact, rates, rates, TIMES], 1e-11)
    assert_close(log_likelihood, np.log(rates).sum() - exact.sum() - 3 * exact[-1], 1e-12)
    assert back == pytest.approx(parameters)
