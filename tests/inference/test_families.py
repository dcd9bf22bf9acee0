"""No fit fails where SciPy, started at the truth, finds a maximum. With --exhaustive, in 100,000 tests a family."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize, special, stats

import jaxpred
from jaxpred import Status
from jaxpred import kernels as k
from jaxpred.families import FAMILIES
from jaxpred.inference.likelihood import Likelihood
from tests.helpers import quick

N, R = 30, 20


def of_scipy(law, scale=lambda b: b):
    return lambda t, a, b: (law.logpdf(t, a, scale=scale(b)), law.logsf(t[-1], a, scale=scale(b)))


def of_hazards(hazard, rate):
    return lambda t, a, b: (np.log(rate(t, a, b)) - hazard(t, a, b), -hazard(t[-1], a, b))


# The truth, and a function for the log densities of the failures and the log survival at the last.
LAWS = {
    "weibull": ((1.5, 2), of_scipy(stats.weibull_min)),
    "gamma": ((2.5, 3), of_scipy(stats.gamma, lambda rate: 1 / rate)),
    "loglogistic": ((2, 3), of_scipy(stats.fisk)),
    "inverse_weibull": ((2, 3), of_scipy(stats.invweibull)),
    "burr12": (
        (4, 0.1),
        of_hazards(lambda t, c, k: k * np.log1p(t**c), lambda t, c, k: k * c / t / (1 + t**-c)),
    ),
    "lomax": ((0.7, 3), of_hazards(lambda t, a, s: a * np.log1p(t / s), lambda t, a, s: a / (s + t))),
    "gompertz": (
        (0.5, 2),
        of_hazards(lambda t, a, r: a * np.expm1(r * t), lambda t, a, r: a * r * np.exp(r * t)),
    ),
    "chen": (
        (0.6, 0.3),
        of_hazards(lambda t, a, r: r * np.expm1(t**a), lambda t, a, r: r * a * t ** (a - 1) * np.exp(t**a)),
    ),
    "kumaraswamy": (
        (2, 3),
        of_hazards(lambda t, a, b: -b * np.log1p(-(t**a)), lambda t, a, b: a * b / t / (t**-a - 1)),
    ),
    "pareto": ((2, 3), of_scipy(stats.pareto, lambda scale: scale * (1 - 1e-13))),
}


def height(name, times, parameters):
    densities, survival = LAWS[name][1](times, *parameters)
    return np.nan_to_num(densities.sum() + (N - R) * survival, nan=-1e10, posinf=-1e10, neginf=-1e10)


def scipys_height(name, times):
    start = np.log(LAWS[name][0])
    options = {"method": "Nelder-Mead", "bounds": np.add.outer(start, [-14, 14]), "options": {"fatol": 1e-9}}
    return -optimize.minimize(lambda x: -height(name, times, np.exp(x)), start, **options).fun


def height_of_ridge(name, times):
    """That of the law at its end: the Pareto from time 1 for the Burr, and otherwise the exponential."""
    own, change = (np.log(times), -np.log(times).sum()) if name == "burr12" else (times, 0)
    return R * np.log(R / (own.sum() + (N - R) * own[-1])) - R + change if own[0] > 0 else -np.inf


@pytest.mark.parametrize("name", LAWS)
def test_a_fit_is_scipys_or_has_no_maximum(name, request):
    family, exhaustive = FAMILIES[name], request.config.getoption("exhaustive")

    def one(seed):
        sample = k.type2(N, R).simulate(
            family.of(**dict(zip(family.ranges, LAWS[name][0], strict=True))), seed
        )
        law, status = k.mle(family, sample)
        return sample.times[:R], jnp.stack([law.parameters[key] for key in family.ranges]), status

    times, fits, statuses = jax.device_get(quick(jax.vmap(one))(np.arange(100_000 if exhaustive else 400)))
    found, lost = np.flatnonzero(statuses == Status.OK), np.flatnonzero(statuses == Status.NO_MLE)
    print(name, len(found), len(lost))
    assert len(found) + len(lost) == len(statuses)
    assert bool(len(lost)) == (name in ("burr12", "lomax", "gompertz"))
    with np.errstate(all="ignore"):
        for i in found[: 300 if exhaustive else 6]:
            assert height(name, times[i], fits[i]) >= scipys_height(name, times[i]) - 1e-9
        for i in lost:
            assert height_of_ridge(name, times[i]) >= scipys_height(name, times[i]) - 1e-9


@pytest.mark.parametrize("name", [name for name in LAWS if name != "pareto"])
def test_rounding_raises_no_false_peak_where_a_grid_ends(name):
    """The outer nodes reach the ends of floating point, and one such peak would take all the weight."""
    times, firsts = np.linspace(0.3, 0.9, 12), np.linspace(-760, 760, 1521)

    def heights(first):
        likelihood = Likelihood.of(FAMILIES[name], k.Sample.of(times, survivors=8))
        return likelihood.log_value((first, jnp.linspace(-4, 4, 17)), likelihood.summary(first))

    found = np.nan_to_num(quick(jax.vmap(heights))(firsts), nan=-np.inf, posinf=-np.inf).max(1)
    assert found.max() < found[abs(firsts) < 10].max() + 1


def test_a_family_of_three_parameters_finds_its_maxima_and_names_its_ridges():
    def log_survival(time, power, shape, scale):
        return jnp.log(-jnp.expm1(power * jnp.log1p(-jnp.exp(-((time / scale) ** shape)))))

    family = jaxpred.define_family(
        "exponentiated_weibull", log_survival, **dict.fromkeys(["power", "shape", "scale"], (0, math.inf))
    )

    @quick
    def fit(times):
        sample = k.Sample.of(times, N - R)
        law, status = k.mle(family, sample, rescue=True)
        return status, sample.log_likelihood(law), law.free[0]

    def scipys(times):
        law = lambda x: (*np.exp(x[:2]), 0, np.exp(x[2]))  # noqa: E731
        loss = lambda x: (  # noqa: E731
            -stats.exponweib.logpdf(times, *law(x)).sum()
            - (N - R) * stats.exponweib.logsf(times[-1], *law(x))
        )
        return optimize.minimize(loss, np.log([2, 1.5, 1]), method="BFGS")

    def power_ridge(times):
        """It ends in the law F = (t / end)^a, with its end past the stop."""
        logs = np.log(times[-1] / times).sum()
        return (
            R * np.log(R / logs)
            - R
            - np.log(times).sum()
            + special.xlogy(R, R / N)
            + (N - R) * np.log1p(-R / N)
        )

    def highest_ridge(times):
        return max(power_ridge(times), scipys_height("inverse_weibull", times))

    uniforms = np.random.default_rng(0).uniform(size=(150, N))
    samples = np.sort(stats.exponweib.ppf(uniforms, 2, 1.5))[:, :R]
    statuses, heights, log_powers = np.transpose([jax.device_get(fit(times)) for times in samples])
    assert set(statuses) == {Status.OK, Status.INEXACT, Status.NO_MLE}
    assert np.sum(statuses == Status.INEXACT) < np.sum(statuses == Status.OK) / 2  # doubt is no way out
    assert np.nanmax(log_powers) > 25  # far beyond the reach of Newton's method alone
    with np.errstate(all="ignore"):
        for times, status, own in list(zip(samples, statuses, heights, strict=True))[:30]:
            theirs = scipys(times)
            if status == Status.NO_MLE:
                assert highest_ridge(times) >= -theirs.fun - 1e-6
            elif theirs.success and np.abs(theirs.x).max() < 2:
                assert own >= -theirs.fun - 1e-9
    ok = statuses == Status.OK
    assert (heights[ok] >= list(map(power_ridge, samples[ok]))).all()


@pytest.mark.parametrize("name", ["weibull", "lognormal"])
def test_times_may_span_more_than_floating_point_holds_as_a_ratio(name):
    logs = np.log([1e-160, 0.01, 0.5, 3, 40, 900, 1e160])
    table = jaxpred.fit(np.exp(logs), family=name)
    location, spread = {"weibull": stats.gumbel_l, "lognormal": stats.norm}[name].fit(logs)
    expected = [1 / spread, math.exp(location)] if name == "weibull" else [location, spread]
    np.testing.assert_allclose(table.value[:2], expected, rtol=1e-6)


def test_parameters_that_cannot_be_told_apart_have_no_fit():
    family = jaxpred.define_family(
        "summed", lambda time, a, b: -(a + b) * time, a=(0, math.inf), b=(0, math.inf)
    )

    def status(times):
        return k.mle(family, k.Sample.of(times, 3)).status

    statuses = quick(jax.vmap(status))(np.sort(np.random.default_rng(0).exponential(size=(200, 6))))
    assert set(statuses.tolist()) <= {Status.NO_MLE, Status.NOT_CONVERGED}
    assert np.mean(statuses == Status.NO_MLE) > 0.25
