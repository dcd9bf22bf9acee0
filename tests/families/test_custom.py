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
from jaxpred.inference.posterior import posterior_at
from jaxpred.runtime.sweeps.accuracy_levels import QUICK
from jaxpred.studies.study import read_study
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


def nadarajah_haghighi():
    def log_survival(time, shape, rate):
        return -jnp.expm1(shape * jnp.log1p(rate * time))

    return jaxpred.define_family("correlated", log_survival, shape=(0, math.inf), rate=(0, math.inf))


def test_a_sweeps_small_grid_follows_correlated_parameters():
    family, times = nadarajah_haghighi(), np.random.default_rng(0).exponential(size=(16, 30))
    times = (1 + np.sort(times)[:, :20]) ** 2 - 1

    def mean_shape(times):
        belief = posterior_at(family, k.Sample.of(times, 10), k.GammaPrior((2.0, 2.0), (4.0, 2.0)), QUICK)
        return k.estimate(belief, k.Parameter("shape"), k.SquaredError())

    values, statuses = quick(jax.vmap(mean_shape))(times)
    assert not statuses.any()
    shape, rate = np.geomspace(0.01, 10, 200)[:, None], np.geomspace(1e-3, 30, 200)
    for value, own in zip(values, times, strict=True):
        logs = np.log1p(rate * own[:, None, None])
        hazards = np.expm1(shape * logs)
        height = (
            22 * np.log(shape * rate)
            - 4 * shape
            - 2 * rate
            + ((shape - 1) * logs - hazards).sum(0)
            - 10 * hazards[-1]
        )
        weights = np.exp(height - height.max())
        assert_close(value, (weights * shape).sum() / weights.sum(), QUICK.tolerance**2)


def test_cells_of_about_one_size_share_a_program():
    study = {"seed": 1, "replications": 10, "steps": [1], "methods": ["bayes_median"]}
    study |= {"family": {"name": nadarajah_haghighi(), "shape": 1, "rate": 1}}
    cells = read_study(study | {"scheme": {"name": "type2", "n": [20, 50, 100], "r": 10}}).cells
    assert [cell.design.capacity for cell in cells] == [32, 128, 128]
