"""Samples whose posterior is hard to find or to lay a grid on, against an even grid in NumPy."""

import numpy as np
import pytest
from scipy import optimize, stats

import jaxpred
from tests.helpers import assert_close

RTOL = 1e-3  # of the wait: the even grid is of the second order at a kink


def median_wait(firsts, seconds, log_posterior, survival):
    first, second = np.meshgrid(firsts, seconds)
    with np.errstate(all="ignore"):
        log_weights = log_posterior(first, second)
        weights = np.exp(log_weights - log_weights.max())
        return optimize.brentq(lambda x: np.average(survival(first, second, x), weights=weights) - 0.5, 0, 20)


@pytest.mark.parametrize(
    ("family", "law"),
    [("burr12", stats.burr12), ("loglogistic", lambda shape, rate: stats.fisk(shape, scale=1 / rate))],
)
def test_one_failure_just_before_the_stop(family, law):
    """The data alone would have a shape in the thousands."""
    failure, stop, survivors, prior = 0.4995, 0.5, 15, stats.gamma(12, scale=1 / 6)
    options = {"n": 16, "scheme": "type1", "T": stop, "prior": "a1=12,b1=6,a2=12,b2=6"}
    (row,) = jaxpred.predict(
        [failure], family=family, steps=1, methods="bayes_median", **options
    ).itertuples()
    wait = median_wait(
        *[np.linspace(0.05, 8, 200)] * 2,
        lambda *x: sum(map(prior.logpdf, x)) + law(*x).logpdf(failure) + survivors * law(*x).logsf(stop),
        lambda a, b, x: np.exp(survivors * (law(a, b).logsf(stop + x) - law(a, b).logsf(stop))),
    )
    assert row.status == "ok"
    assert_close(row.value - stop, wait, RTOL)


def pareto_wait(first, log_likelihood, survival):
    """The inverse scale is 1 / first + root^2, so that nodes crowd toward the edge."""

    def log_posterior(shape, root):
        rate = 1 / first + root**2
        prior = stats.gamma.logpdf(shape, 12, scale=1 / 8) + stats.gamma.logpdf(rate, 40, scale=1 / 8)
        return prior + np.log(root) + log_likelihood(stats.pareto(shape, scale=1 / rate))

    return median_wait(
        np.linspace(0.05, 5, 100),
        np.arange(0.5, 2000) / 600,
        log_posterior,
        lambda shape, root, x: survival(shape, 1 / first + root**2, x),
    )


PARETO = {"family": "pareto", "prior": "a1=12,b1=8,a2=40,b2=8", "steps": 1, "methods": "bayes_median"}


def test_a_pareto_mode_at_a_kink():
    """Units that were censored before the first failure bend the likelihood at their age."""
    failures, censored = [0.41935, 0.42279, 0.44516, 0.44873, 0.49779], [0.35] * 4 + [0.45] * 4 + [0.55] * 3
    (row,) = jaxpred.predict(failures, censored=censored, group=3, **PARETO).itertuples()
    wait = pareto_wait(
        failures[0],
        lambda law: sum(map(law.logpdf, failures)) + sum(map(law.logsf, censored)),
        lambda shape, _, x: (1 + x / 0.55) ** (-3 * shape),
    )
    assert row.status == "ok"
    assert_close(row.value - 0.55, wait, RTOL)


def test_pareto_lower_records_that_nearly_tie():
    records = [1.22056, 0.35367, 0.33194, 0.33149]
    (row,) = jaxpred.predict(records, scheme="lower_records", sequence="observed", **PARETO).itertuples()
    wait = pareto_wait(
        records[-1],
        lambda law: sum(map(law.logpdf, records)) - sum(map(law.logcdf, records[:-1])),
        lambda shape, rate, x: (
            stats.pareto.cdf(records[-1] - x, shape, scale=1 / rate)
            / stats.pareto.cdf(records[-1], shape, scale=1 / rate)
        ),
    )
    assert row.status == "ok"
    assert_close(records[-1] - row.value, wait, RTOL)
