"""A user's own family, against SciPy's log-logistic."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, stats

import jaxpred
from jaxpred import InputError
from jaxpred import kernels as k
from tests import oracles
from tests.helpers import assert_close, pick, quick, sigmas

POSITIVE = (0, math.inf)
TIMES = jaxpred.dataset("insulation")[:10]


def log_survival(time, shape, scale):
    return -jnp.logaddexp(0, shape * jnp.log(time / scale))


FAMILY = jaxpred.define_family("loglogistic", log_survival, shape=POSITIVE, scale=POSITIVE)


def fitted(times):
    table = jaxpred.fit(times, n=15, family=FAMILY)
    return pick(table, quantity="shape").value, pick(table, quantity="scale").value


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_fit(unit):
    shape, _, scale = stats.fisk.fit(
        stats.CensoredData(TIMES, right=[2.9] * 5), floc=0, optimizer=oracles.tight_optimizer
    )
    assert_close(fitted(TIMES * unit), [shape, scale * unit], 1e-6)


def test_predictions():
    table = jaxpred.predict(TIMES, n=15, family=FAMILY, steps=2, methods="mlp,bup,pivotal,bayes_interval")
    shape, scale = fitted(TIMES)
    law = stats.fisk(shape, scale=scale)

    def quantile(p):
        return law.isf(law.sf(2.9) * stats.beta.isf(p, 4, 2))

    assert_close(pick(table, method="pivotal")[["lower", "upper"]], quantile(np.array([0.025, 0.975])), 1e-9)
    assert_close(pick(table, method="bup").value, integrate.quad(quantile, 0, 1)[0], 1e-7)
    assert 2.9 < pick(table, method="mlp").value < quantile(0.5)
    grid = oracles.Grid(
        lambda a, b: stats.fisk(a, scale=1 / b),
        TIMES,
        5,
        2.9,
        np.linspace(-2, 2.5, 150),
        np.linspace(-5, 2, 400),
    )
    assert_close(
        pick(table, method="bayes_interval")[["lower", "upper"]], grid.quantiles(2, [0.025, 0.975]), 1e-3, 2.9
    )


def test_sweep():
    count, study = 2000, {"seed": 1, "steps": [1], "methods": ["pivotal"], "metrics": ["coverage"]}
    design = {
        "family": {"name": FAMILY, "shape": 2, "scale": 3},
        "scheme": {"name": "type2", "n": 12, "r": 8},
    }
    row = jaxpred.sweep(study | design | {"replications": count}).iloc[0]
    times = np.sort(stats.fisk.rvs(2, scale=3, size=(300, 12), random_state=0))
    fits = quick(jax.vmap(lambda seen: k.mle(FAMILY, k.Sample.of(seen, 4)).law.parameters))(times[:, :8])
    laws = stats.fisk(np.asarray(fits["shape"]), scale=np.asarray(fits["scale"]))
    hits = abs((laws.sf(times[:, 8]) / laws.sf(times[:, 7])) ** 4 - 0.5) <= 0.475
    assert row.failed == 0
    assert abs(row.value - np.mean(hits)) < sigmas(1) * math.hypot(row.mcse, stats.sem(hits))


@pytest.mark.parametrize(
    ("function", "ranges", "cause"),
    [
        (log_survival, {}, "1 to 4 parameters"),
        (log_survival, {"shape": (1, 0), "scale": POSITIVE}, "range of shape"),
        (log_survival, {"shape": POSITIVE}, "elementwise JAX function"),
        (lambda time, rate: -math.exp(rate) * time, {"rate": POSITIVE}, "elementwise JAX function"),
    ],
)
def test_bad_definitions_are_refused(function, ranges, cause):
    with pytest.raises(InputError, match=cause):
        jaxpred.define_family("mine", function, **ranges)
