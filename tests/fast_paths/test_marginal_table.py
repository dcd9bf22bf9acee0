"""A credible interval from the table is right, or its status says that it may not be."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize, stats

from jaxpred import Status
from jaxpred import kernels as k
from jaxpred.families.fixed import fixed
from jaxpred.fast_paths.marginal_table import MarginalTable
from jaxpred.inference.credible import Marginal
from jaxpred.inference.nodes import Nodes
from jaxpred.prediction.case import Case
from jaxpred.prediction.question import Question
from jaxpred.runtime.sweeps.accuracy_levels import QUICK
from tests.helpers import quick

LAWS = {
    "nearly normal": [(1, stats.gamma(60))],
    "skewed": [(1, stats.gamma(3))],
    "highest at zero": [(1, stats.gamma(0.9))],
    "heavy": [(1, stats.invgamma(2))],
    "with a shoulder": [(0.8, stats.gamma(40)), (0.2, stats.gamma(14, scale=2))],
    "with a spike": [(0.97, stats.gamma(5)), (0.03, stats.gamma(3000, scale=1 / 300))],
}


@quick
def intervals(rates, log_weights, level):
    nodes = Nodes.on_grid(k.Exponential.of(rate=rates[:, None]), log_weights[:, None], jnp.int32(Status.OK))
    table = MarginalTable.around(Marginal.of(nodes, k.Parameter("rate")), QUICK.marginal_points)
    return table.equal_tails(level, "both"), table.highest_density(level)


@pytest.mark.parametrize("level", [0.8, 0.95, 0.99])
@pytest.mark.parametrize("name", LAWS)
def test_its_limits_are_scipys(name, level):
    def mixed(function, x):
        return sum(weight * getattr(law, function)(x) for weight, law in LAWS[name])

    ends = LAWS[name][0][1].ppf([1e-10, 1 - 1e-10]) * [0.1, 2]

    def quantile(p):
        return np.exp(optimize.brentq(lambda u: mixed("cdf", np.exp(u)) - p, *np.log(ends))) if p else 0

    rates = np.geomspace(*ends, 4096)
    with np.errstate(divide="ignore"):
        equal, shortest = jax.device_get(intervals(rates, np.log(mixed("pdf", rates) * rates), level))
    below = optimize.minimize_scalar(
        lambda p: quantile(p + level) - quantile(p), bounds=(1e-9, 1 - level - 1e-9), options={"xatol": 1e-9}
    ).x
    for found, p in ((equal, (1 - level) / 2), (shortest, below)):
        if found.status >= Status.INEXACT:
            assert name == "with a spike"
            continue
        exact = np.array([quantile(p), quantile(p + level)])[int(found.status == Status.ONE_SIDED) :]
        # The solver's is in two standard deviations of the logarithm, and grows toward the tails.
        tolerance = QUICK.tolerance * np.hypot(
            np.log(quantile(0.84) / quantile(0.16)), np.log(exact / quantile(0.5))
        )
        # The shortest interval's lower limit may lie far out, where it is judged against the length.
        allowed = tolerance * (exact if found is equal else np.maximum(exact, (exact[-1] - exact[0]) / 4))
        assert (np.abs(np.array(found[:2])[-len(exact) :] - exact) < allowed).all()
    assert (shortest.status == Status.ONE_SIDED) == (name == "highest at zero")


def test_a_sweep_takes_it_except_where_the_posterior_ends_at_the_first_failure():
    def kind(family):
        sample = k.Sample.of([1.5, 2, 3], survivors=2)
        case = Case(family, sample, Question(), QUICK, k.GammaPrior(*np.ones((2, len(family.ranges)))))
        return type(jax.eval_shape(lambda case: case.marginal(k.Parameter("scale")), case))

    assert kind(fixed(k.Weibull, {"shape": 2.0})) is MarginalTable
    assert kind(fixed(k.Pareto, {"shape": 2.0})) is Marginal
