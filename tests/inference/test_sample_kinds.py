"""A kind of sample that the package does not know gets the general code or a refusal, and never a formula."""

from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize, special, stats

from jaxpred import InputError, Status
from jaxpred import kernels as k
from jaxpred.families.fixed import fixed
from jaxpred.fast_paths.bounded import BoundedSample
from jaxpred.fast_paths.condensed import CondensedSample
from jaxpred.inference.solver import FULL
from jaxpred.schemes.kinds import Kind
from tests.helpers import assert_close, quick


class Late(k.Sample):
    """Units `entered` the test at the ages `entries`. Some more were `found` failed, each since the last inspection."""

    entries: jax.Array
    entered: jax.Array
    inspections: jax.Array
    found: jax.Array

    def log_likelihood(self, law):
        # As users may, it sums in a way that suits one law, and no grid of them.
        chances = jnp.diff(-jnp.expm1(-law.cumulative_hazard(self.inspections)), prepend=0)
        untimed = self.found @ jnp.log(jnp.where(self.found > 0, chances, 1))
        return super().log_likelihood(law) + self.entered @ law.cumulative_hazard(self.entries) + untimed


TIMES, STOP, SURVIVORS = np.array([0.6, 0.9, 1.1, 1.4, 1.6, 1.9, 2.3, 2.8]), 3.0, 4
ENTRIES, INSPECTIONS = np.array([0.3, 0.5, 0.8, 1.0, 1.5, 2.0]), np.array([1.0, STOP])
PLAIN = k.Sample.of(TIMES, SURVIVORS, STOP)
SAMPLE = Late(
    **vars(PLAIN), entries=ENTRIES, entered=np.ones(6), inspections=INSPECTIONS, found=np.array([1.0, 0])
)
UNTIMED = SAMPLE.replace(counts=np.zeros(8), entered=np.zeros(6))

ORACLES = {
    k.Exponential: lambda rate: stats.expon(scale=1 / rate),
    k.Weibull: lambda shape, rate: stats.weibull_min(shape, scale=1 / rate),
    k.GeneralizedExponential: lambda shape, rate: stats.exponweib(shape, 1, scale=1 / rate),
}
A, B = 3.0, 2.0  # of each parameter's gamma prior
OF_SEARCH = 1e-6  # SciPy's, which finds a peak from its heights to about the root of rounding


def log_likelihood(law, sample=SAMPLE):
    return (
        sum(count * law.logpdf(time) for time, count in zip(TIMES, np.asarray(sample.counts), strict=True))
        + SURVIVORS * law.logsf(STOP)
        - sum(count * law.logsf(time) for time, count in zip(ENTRIES, sample.entered, strict=True))
        + special.xlogy(sample.found[0], law.cdf(INSPECTIONS[0]))
        + special.xlogy(sample.found[1], law.sf(INSPECTIONS[0]) - law.sf(INSPECTIONS[1]))
    )


def argmax(function, start):
    found = optimize.minimize(lambda x: -function(*np.exp(x)), np.log(start), jac="3-point", tol=1e-8)
    return np.exp(found.x)


def next_but_one(law, time):
    """The density of the second failure among the survivors, up to a constant, and the chance that it is later."""
    lasts = np.exp(law.logsf(time) - law.logsf(STOP))
    density = (1 - lasts) * lasts ** (SURVIVORS - 2) * np.exp(law.logpdf(time) - law.logsf(STOP))
    return density, lasts**SURVIVORS + SURVIVORS * (1 - lasts) * lasts ** (SURVIVORS - 1)


def median(outlasts):
    return optimize.brentq(lambda time: outlasts(time) - 0.5, STOP, 5 * STOP, xtol=1e-9)


@cache
def program(family):
    def figures(sample, a, b):
        fit, target = k.mle(family, sample), k.next_failure(sample, step=2)
        belief = k.posterior(family, sample, k.GammaPrior(*(jnp.full(len(family.ranges), x) for x in (a, b))))
        return {
            "mle": k.Point(jnp.exp(jnp.stack(fit.law.prior_logs)), fit.status),
            "plug_in": k.predictive(fit, target).quantile(0.5),
            "mlp": k.predict("mlp", family, sample, target),
            "mean": k.estimate(belief, k.Parameter(next(iter(family.ranges))), k.SquaredError()),
            "bayes": k.predictive(belief, target).sf(STOP + 1),
        }

    return quick(figures)


@pytest.mark.parametrize("family", ORACLES)
def test_the_general_code_agrees_with_scipy(family):
    found, oracle, size = program(family)(SAMPLE, A, B), ORACLES[family], len(family.ranges)
    assert {name: int(point.status) for name, point in found.items()} == dict.fromkeys(found, Status.OK)

    best = argmax(lambda *own: log_likelihood(oracle(*own)), np.ones(size))
    assert_close(found["mle"].value, best, OF_SEARCH)
    assert_close(found["plug_in"].value, median(lambda t: next_but_one(oracle(*best), t)[1]), OF_SEARCH, STOP)

    def joint(wait, *own):
        return log_likelihood(law := oracle(*own)) + np.log(next_but_one(law, STOP + wait)[0])

    assert_close(found["mlp"].value - STOP, argmax(joint, [0.5, *best])[0], OF_SEARCH)

    # The posterior is smooth in the logarithms and dies out inside this box, so the trapezoid rule's error is negligible.
    logs = np.meshgrid(*[np.linspace(-4, 2.8, 160)] * size, indexing="ij")
    with np.errstate(all="ignore"):
        laws = oracle(*np.exp(logs))
        density = np.exp(log_likelihood(laws) + sum(A * x - B * np.exp(x) for x in logs))

        def mean(values):
            return np.nan_to_num(density * values, posinf=0).sum() / np.nan_to_num(density, posinf=0).sum()

        assert_close(found["mean"].value, mean(np.exp(logs[0])), FULL.tolerance)
        assert_close(found["bayes"].value, mean(next_but_one(laws, STOP + 1)[1]), FULL.tolerance)


@pytest.mark.parametrize("family", ORACLES)
def test_a_fit_needs_no_exact_failure_time(family):
    sample = UNTIMED.replace(found=np.array([2.0, 5.0]))
    found = program(family)(sample, A, B)
    best = argmax(lambda *own: log_likelihood(ORACLES[family](*own), sample), np.ones(len(family.ranges)))
    assert found["mle"].status == found["mean"].status == Status.OK
    assert_close(found["mle"].value, best, OF_SEARCH)


@pytest.mark.parametrize("family", [k.Weibull, k.GeneralizedExponential])
@pytest.mark.parametrize(
    "sample",
    [
        pytest.param(UNTIMED.replace(found=np.zeros(2)), id="no failure"),
        pytest.param(
            UNTIMED.replace(inspections=np.full(2, STOP), found=np.array([5.0, 0])), id="one inspection"
        ),
        pytest.param(
            UNTIMED.replace(times=np.full(8, STOP), counts=np.ones(8), found=np.zeros(2)), id="all tied"
        ),
    ],
)
def test_what_does_not_exist_is_found_out_numerically(family, sample):
    found = program(family)(sample, 0.0, 0.0)
    assert [name for name, point in found.items() if not Status(int(point.status)).failed] == []


def test_the_sampler_finds_out_an_improper_posterior_that_has_a_mode():
    one = UNTIMED.replace(counts=np.eye(8)[3], found=np.zeros(2))
    draw = quick(
        lambda x: k.sample_posterior(k.Weibull, x, k.GammaPrior((0, 0), (0, 0)), 0, chains=1, draws=2)
    )
    assert draw(one).status == Status.IMPROPER_POSTERIOR


def predicting(method, family=k.Exponential, **options):
    return lambda sample: k.predict(method, family, sample, k.next_failure(sample, 1), **options)


@pytest.mark.parametrize(
    "call",
    [
        predicting("lawless"),
        predicting("lingappaiah"),
        predicting("bayes_median", prior=k.MatchingPrior()),
        predicting("bayes_median", k.Weibull, prior=k.MatchingPrior()),
        predicting("bayes_median", prior=k.OrderStatisticPrior()),
        predicting("bayes_median", size=k.Size.of([12, 13], pmf=[0.5, 0.5])),
        predicting("cmp", k.ShiftedExponential),
        predicting("cmp", k.Pareto),
        predicting("cmp", fixed(k.Pareto, {"shape": 2.0})),
        predicting("bayes_median", k.ShiftedExponential),
        predicting("bayes_median", k.Pareto),
    ],
)
def test_a_formula_with_no_general_code_refuses(call):
    with pytest.raises(InputError, match="not derived for a sample of the class Late"):
        jax.eval_shape(call, SAMPLE)


def test_a_subclass_with_another_likelihood_inherits_no_kind():
    class Other(BoundedSample):
        def log_remainder(self, law):
            return 2 * super().log_remainder(law)

    condensed = jax.eval_shape(lambda: CondensedSample.of_many(PLAIN, 0.0))
    assert BoundedSample(**vars(PLAIN), bound=8).kind is condensed.kind is Kind.CENSORED
    assert Other(**vars(PLAIN), bound=8).kind is SAMPLE.kind is Kind.OTHER
    assert not SAMPLE.additive
    assert CondensedSample.of_many(SAMPLE, 0.0) is SAMPLE


def test_a_subclass_that_only_adds_keeps_the_closed_forms():
    class Tagged(k.Sample):
        batch: int

    class Shifted(Tagged):
        def time_on_test(self, origin=0.0):
            return super().time_on_test(origin + 1)

    assert Tagged(**vars(PLAIN), batch=1).kind is Kind.CENSORED
    assert Shifted(**vars(PLAIN), batch=1).kind is Kind.OTHER
