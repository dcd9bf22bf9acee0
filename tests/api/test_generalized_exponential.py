"""`predict` and `fit` for the generalized exponential family, and the posterior behind them."""

from typing import NamedTuple

import jax
import numpy as np
import pytest
from scipy import stats

import jaxpred
from jaxpred import InputError, Status
from jaxpred import kernels as k
from jaxpred.engine.applying import predictions
from jaxpred.numerics.results import shift
from jaxpred.prediction.case import Case
from jaxpred.prediction.methods import PREDICTORS
from jaxpred.prediction.question import Question
from jaxpred.runtime.sweeps.accuracy_levels import CAREFUL, QUICK
from tests import oracles
from tests.helpers import assert_close, pick, quick, sigmas

GE = k.GeneralizedExponential
FOUR = np.array([0.031, 0.118, 0.176, 0.371])
SEVEN = np.array([0.004, 0.031, 0.052, 0.118, 0.176, 0.259, 0.371])

# Table 1 of Valiollahi, Asgharzadeh and Kundu: mlp, bup, cmp, pivotal and hcd at steps 1, 3, 5 and 8.
# Their Type-I hybrid rows were computed as if the test had stopped at failure 14. The bup at step 8
# is corrected in both halves.
TABLE_1 = {
    14: """5.923 6.030 5.999 5.926 6.307 nan nan
           6.131 6.241 6.213 5.993 6.651 5.958 6.578
           6.334 6.448 6.423 6.106 6.937 6.067 6.875
           6.633 6.757 6.734 6.313 7.331 6.275 7.280""",
    20: """6.369 6.464 6.436 6.372 6.710 nan nan
           6.557 6.653 6.626 6.430 7.028 6.403 6.961
           6.745 6.843 6.819 6.532 7.299 6.498 7.239
           7.030 7.136 7.112 6.721 7.685 6.690 7.636""",
}


def classical(data, **options):
    return jaxpred.predict(data, family=GE, methods="mlp,bup,cmp,pivotal,hcd", **options)


def bayes(data, **options):
    return jaxpred.predict(data, family=GE, methods="bayes_mean,bayes_interval", **options)


class Law(NamedTuple):
    """Written out, since SciPy's survival function loses all its digits at the tiny rates that matter here."""

    shape: np.ndarray
    rate: np.ndarray

    def sf(self, t):
        return -np.expm1(self.shape * np.log(-np.expm1(-self.rate * t)))

    def logsf(self, t):
        return np.log(self.sf(t))

    def logpdf(self, t):
        return stats.exponweib.logpdf(t, self.shape, 1, scale=1 / self.rate)


def figures(table):
    values = table[["value", "lower", "upper"]].to_numpy().ravel()
    return values[~np.isnan(values)]


@pytest.mark.parametrize("r", TABLE_1)
def test_published_table(r):
    printed = np.array(TABLE_1[r].split(), float)
    ours = figures(classical("conductors", scheme="type2", r=r, steps=[1, 3, 5, 8]))
    assert np.nanmax(np.abs(ours - printed)) < 0.003


def test_what_quadrature_cannot_resolve_says_so():
    """It comes first, since the later tests can use its well-optimised program."""
    assert pick(bayes(FOUR, n=5000, steps=3000), method="bayes_interval").status == "inexact"


@pytest.mark.parametrize("predict", [classical, bayes])
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_answers_scale_with_the_unit(predict, unit):
    assert_close(
        figures(predict(FOUR * unit, n=20, steps=2)), figures(predict(FOUR, n=20, steps=2)) * unit, 1e-6
    )


@pytest.mark.parametrize(
    ("times", "prior"), [(FOUR, (0, 0, 0, 0)), (FOUR, (1, 3, 0.5, 3)), (SEVEN, (0, 0, 0, 0))]
)
def test_few_failures_against_brute_force(times, prior):
    numbers = dict(zip(["a1", "b1", "a2", "b2"], prior, strict=True))
    table = bayes(times, n=20, scheme="type1", T=0.4, steps=[1, 5], prior=numbers)
    grid = oracles.Grid(
        Law, times, 20 - len(times), 0.4, np.arange(-8, 4, 0.1), np.arange(-400, 4, 0.16), prior
    )
    assert list(table.status) == ["capped", "ok"] * 2
    for step in (1, 5):
        mean, *limits = figures(table[table.step == step])
        assert_close(limits, grid.quantiles(step, [0.025, 0.975]), 1e-3, 0.4)
        # With four failures and a flat prior, 1e-6 of the mass lies beyond the oracle's grid, which moves its cap.
        if len(times) > 4 or any(prior):
            assert_close(mean, grid.capped_mean(step), 1e-3, 0.4)


def test_one_failure_and_a_flat_prior_is_improper():
    with pytest.raises(InputError, match="improper_posterior"):
        bayes([0.2], n=20, scheme="type1", T=0.4)


def test_sampler_and_posterior_means_agree_with_brute_force():
    prior = k.GammaPrior(a=(1.0, 1.0), b=(3.0, 3.0))
    grid = oracles.Grid(Law, FOUR, 16, 0.4, np.arange(-6, 3, 0.1), np.arange(-25, 3, 0.1), (1, 3, 1, 3))
    means = [grid.weights @ grid.shape, grid.weights @ grid.rate]
    table = jaxpred.fit(
        FOUR, n=20, scheme="type1", T=0.4, family=GE, methods="bayes_mean", prior="a1=1,b1=3,a2=1,b2=3"
    )
    assert_close(table.value, means, 1e-5)

    @quick
    def by_chain(key):
        sample = k.Sample.of(FOUR, 16, 0.4)
        laws = k.sample_posterior(GE, sample, prior, key, chains=48, draws=200, warmup=20).laws
        survival = jax.vmap(
            lambda laws: k.predictive(k.from_draws(laws), k.next_failure(sample, 5)).sf(2.0).value
        )(laws)
        return laws.parameters["shape"].mean(1), laws.parameters["rate"].mean(1), survival

    for chains, exact in zip(
        by_chain(jax.random.key(0)), [*means, grid.survival(5, np.log(1.6))], strict=True
    ):
        assert abs(chains.mean() - exact) < stats.t.isf(1e-5, 47) * stats.sem(chains)


def test_a_sweep_predicts_as_the_plain_code_does(tmp_path):
    """Its sums stop early and its `mlp` has a likelihood of its own. Small samples once left that unconverged."""
    study = {"seed": 1, "replications": 8192, "steps": [1, 2, 5], "methods": "mlp,bup,cmp,pivotal,hcd"}
    study |= {
        "family": {"name": GE, "shape": 0.75, "rate": 1},
        "scheme": {"name": "hybrid1", "n": 20, "r": 10, "T": 0.4},
    }
    jaxpred.sweep(study, tmp_path)
    assert not jaxpred.load(tmp_path).statuses.status.isin(["not_converged"]).any()
    for index in range(12):
        replication = jaxpred.replay(study, 0, index)
        plain = classical(replication.failures, steps=[1, 2, 5], scheme="hybrid1", n=20, r=10, T=0.4)
        # A sweep's `bup` has the smaller rule.
        for rows, rtol in [(plain.method != "bup", 1e-9), (plain.method == "bup", 1e-4)]:
            assert_close(figures(replication.predictions[rows]), figures(plain[rows]), rtol)


def fast_waits(level, times, n, steps, prior):
    """The Bayes mean and interval, as a sweep finds them."""
    solver = level.replace(last_step=steps[-1], capacity=n, grid_prior=prior if level.provisional else None)
    question = Question(start=times[-1], survivors=n - len(times))
    case = Case(GE, k.Sample.of(times, n - len(times)), question, solver)
    methods = [PREDICTORS["bayes_mean"], PREDICTORS["bayes_interval"]]
    return [shift(own, -times[-1]) for own in predictions(methods, case, np.array(steps), [prior])]


def test_a_table_of_many_steps_equals_the_plain_posterior():
    steps, prior = [1, 17, 33, 40], k.GammaPrior(a=(1.0, 1.0), b=(1.0, 1.0))
    times = np.sort(stats.exponweib.rvs(1.5, 1, size=60, random_state=0))[:20]

    @quick
    def tuned(times):
        return fast_waits(CAREFUL, times, 60, steps, prior)

    mean, (lower, upper, status) = tuned(times)
    plain = figures(bayes(times, n=60, steps=steps, prior="a1=1,b1=1,a2=1,b2=1")) - times[-1]
    assert not np.any(status) and not np.any(mean.status)
    assert_close(np.stack([mean.value, lower, upper], 1).ravel(), plain, 1e-3)


def test_tuned_posterior_covers_under_its_prior_and_equals_the_plain_one():
    count, rng, numbers = 4096, np.random.default_rng(0), {"a1": 4.0, "b1": 3.0, "a2": 3.0, "b2": 2.0}
    shape, rate = rng.gamma(4, 1 / 3, (count, 1)), rng.gamma(3, 1 / 2, (count, 1))
    times = np.sort(stats.exponweib.rvs(shape, 1, scale=1 / rate, size=(count, 16), random_state=rng))

    @jax.jit
    @jax.vmap
    def tuned(times):
        return fast_waits(QUICK, times[:8], 16, [1, 5], k.GammaPrior.from_numbers(numbers))

    mean, (lower, upper, status) = jax.tree.map(
        lambda *x: np.concatenate(x), *map(tuned, np.split(times, 128))
    )
    truth = times[:, [8, 12]] - times[:, [7]]
    coverage = ((lower <= truth) & (truth <= upper)).mean(0)
    assert np.abs(coverage - 0.95).max() < sigmas(2) * np.sqrt(0.95 * 0.05 / count)
    for i in np.flatnonzero((np.maximum(status, mean.status) == Status.OK).all(1))[[0, 1, 2, 3]]:
        plain = figures(bayes(times[i, :8], n=16, steps=[1, 5], prior=numbers)) - times[i, 7]
        assert_close(np.stack([mean.value[i], lower[i], upper[i]], 1).ravel(), plain, 1e-3)


@pytest.mark.parametrize(
    ("options", "interval"),
    [
        ({"scheme": "hybrid1", "r": 10, "T": 0.4}, "calibrated"),
        ({"scheme": "hybrid1", "r": 10, "T": 0.4, "prior": "a1=1,b1=3,a2=1,b2=3"}, "bayes_interval"),
        ({"scheme": "hybrid1", "r": 10, "T": 0.4, "censored": [0.1]}, "bayes_interval"),
        ({"scheme": "hybrid2", "r": 5, "T": 0.4}, "bayes_interval"),
    ],
)
def test_the_default_interval_suits_the_scheme(monkeypatch, options, interval):
    def stop_at_the_choice(methods, *_):
        raise LookupError(",".join(method.name for method in methods[:2]))

    monkeypatch.setattr("jaxpred.runtime.one_sample.answers.predictions", stop_at_the_choice)
    with pytest.raises(LookupError, match=f"^bayes_median,{interval}$"):
        jaxpred.predict(SEVEN, n=20, family=GE, **options)
