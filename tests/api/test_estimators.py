"""The product of spacings, the two approximations, and the linear and the bootstrap intervals."""

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import jaxpred
from jaxpred import InputError, names
from jaxpred import kernels as k
from jaxpred.numerics.compiling import in_order
from jaxpred.prediction.methods import ESTIMATORS
from tests.helpers import assert_close, pick, quick, sigmas
from tests.own import own

TIMES = np.array([0.2, 0.35, 0.6, 0.6, 0.75, 0.9, 1.05, 1.2, 1.3, 1.45, 1.6, 1.7])
D, N = len(TIMES), 18
EXPOSURE = TIMES.sum() + (N - D) * TIMES[-1]


@pytest.mark.parametrize(
    ("family", "law", "start"),
    [
        ("weibull", lambda shape, scale: stats.weibull_min(shape, scale=scale), [1, 1]),
        ("shifted_exponential", lambda location, rate: stats.expon(location, 1 / rate), [0.1, 1]),
    ],
)
def test_the_product_of_spacings_agrees_with_scipy(family, law, start):
    censored = [0.5, 1.7, 2.5, 2.5]

    def loss(parameters):
        own = law(*parameters)
        spacings = np.diff(own.cdf(TIMES), prepend=0)
        terms = [
            *np.where(np.diff(TIMES, prepend=0) > 0, spacings, own.pdf(TIMES)),
            *own.sf([TIMES[-1], *censored]),
        ]
        return -np.log(np.maximum(terms, 1e-300)).sum()

    expected = optimize.minimize(loss, start, method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-14}).x
    assert_close(jaxpred.fit(TIMES, censored=censored, family=family, methods="mps")["value"], expected, 1e-6)


def test_the_product_of_spacings_is_refused_for_records():
    with pytest.raises(InputError, match="not derived for records"):
        jaxpred.fit([1, 2, 3], scheme="records", methods="mps")


def test_the_linear_interval_leaves_the_range():
    table = jaxpred.fit([1, 2], n=5, methods="wald_linear", reliability_at=0.5)
    rate, z = 2 / 9, stats.norm.ppf([0.025, 0.975])
    assert_close(table.loc[0, ["lower", "upper"]], rate * (1 + z / 2**0.5), 1e-12)
    assert_close(table.loc[1, ["lower", "upper"]], np.exp(-rate / 2) * (1 + z * rate / 2 / 2**0.5), 1e-12)
    assert table.lower[0] < 0 and table.upper[1] > 1


def log_likelihood(mu, sigma):
    failures = sum(mp.log(mp.npdf(mp.log(t), mu, sigma)) for t in TIMES)
    return failures + (N - D) * mp.log(mp.ncdf((mu - mp.log(TIMES[-1])) / sigma))


def log_prior(mu, sigma):
    """Gamma(3, 2) for 1 / sigma and Gamma(2, 1) for exp(-mu), with their Jacobians."""
    return -4 * mp.log(sigma) - 2 / sigma - 2 * mu - mp.exp(-mu)


def slope(function, point, *axes):
    return mp.diff(function, point, (axes.count(0), axes.count(1)))


def peak(function):
    point = tuple(mp.findroot(lambda *x: [slope(function, x, 0), slope(function, x, 1)], (0.3, 0.8)))
    return point, -(mp.matrix([[slope(function, point, i, j) for j in (0, 1)] for i in (0, 1)]) ** -1)


def by_lindley(u):
    x, v = peak(log_likelihood)
    pairs = [(i, j) for i in (0, 1) for j in (0, 1)]
    first = sum((slope(u, x, i, j) / 2 + slope(u, x, i) * slope(log_prior, x, j)) * v[i, j] for i, j in pairs)
    skew = sum(
        slope(log_likelihood, x, i, j, a) * v[i, j] * v[a, b] * slope(u, x, b)
        for i, j in pairs
        for a, b in pairs
    )
    return u(*x) + first + skew / 2


def by_laplace(exponent, power):
    def tilted(*x):
        return log_likelihood(*x) + log_prior(*x) + exponent * x[0] + power * mp.log(x[1])

    x, v = peak(tilted)
    return tilted(*x) + mp.log(mp.det(v)) / 2


def test_both_approximations_agree_with_mpmath_under_each_loss():
    """For the lognormal, whose parameters are not those of its prior or of its search, and whose mu has both signs."""

    def ours(sample):
        prior, sigma = k.GammaPrior((3.0, 2.0), (2.0, 1.0)), k.Parameter("sigma")
        asked = (
            (k.Parameter("mu"), k.SquaredError()),
            (sigma, k.SquaredError()),
            (sigma, k.GeneralEntropy(2.0)),
        )
        beliefs = (
            k.lindley(k.mle(k.Lognormal, sample), sample, prior),
            k.tierney_kadane(k.Lognormal, sample, prior),
        )
        return [[k.estimate(belief, *own).value for own in asked] for belief in beliefs]

    lindley, laplace = quick(ours)(k.Sample.of(TIMES, N - D))
    with mp.workdps(20):
        means = [by_lindley(u) for u in (lambda mu, _: mu, lambda _, s: s, lambda _, s: s**-2)]
        assert_close(lindley, [*means[:2], means[2] ** -0.5], 1e-7)
        tilts = (0, 0), (1e-4, 0), (-1e-4, 0), (0, 1), (0, -2)
        none, up, down, once, twice = (by_laplace(*own) for own in tilts)
        assert_close(laplace, [(up - down) / 2e-4, mp.exp(once - none), mp.exp((none - twice) / 2)], 1e-7)


def test_both_approximations_have_closed_forms_for_the_exponential():
    table = jaxpred.fit(TIMES, n=N, prior="a=3,b=2", methods="lindley,tierney_kadane")
    rate, shape = D / EXPOSURE, D + 3
    laplace = shape ** (shape + 0.5) / (shape - 1) ** (shape - 0.5) / np.e / (EXPOSURE + 2)
    assert_close(table["value"], [rate * (1 + (3 - 2 * rate) / D), laplace], 1e-9)


def test_bootstrap_intervals_have_their_exact_limits_under_type2():
    draws, p = 40_000, np.array([0.025, 0.975])
    table = jaxpred.fit(TIMES, n=N, methods="bootstrap_t,bootstrap_percentile", bootstrap=draws)
    pivot = stats.gamma(D)
    points = pivot.ppf(p)
    error = sigmas(4) * (np.sqrt(p * (1 - p) / draws) / pivot.pdf(points) / points).max()
    assert_close(table.loc[0, ["lower", "upper"]], points / EXPOSURE, error)
    assert_close(table.loc[1, ["lower", "upper"]], D * D / EXPOSURE / points[::-1], error)
    assert "40,000 tests from the fit under that scheme, and all had a fit" in " ".join(table.attrs["notes"])

    # With one failure by a time limit, a sample has none with the chance exp(-n rate T).
    table = jaxpred.fit(
        [1], n=N, scheme="type1", T=2, methods="bootstrap_t,bootstrap_percentile", bootstrap=draws
    )
    assert set(table["status"]) == {"samples_dropped"}
    (note,) = (note for note in table.attrs["notes"] if "had no fit" in note)
    lost = stats.binom(draws, np.exp(-2 * N / (2 * N - 1)))
    assert abs(int(note.split(" and ")[1].split()[0].replace(",", "")) - lost.mean()) < sigmas(1) * lost.std()


def test_bootstrap_t_is_exact_in_a_sweep_and_dropped_samples_are_counted():
    study = {
        "seed": 1,
        "replications": 4000,
        "methods": ["bootstrap_t"],
        "bootstrap": 39,  # so that each limit is one of the draws
        "level": 0.9,
        "quantities": ["rate"],
        "metrics": ["below", "above", "bootstrap_dropped"],
        "family": {"name": "exponential", "rate": 2},
        "scheme": {"name": "hybrid1", "n": 5, "r": [3], "T": [1e9, 0.2]},
    }
    results = jaxpred.sweep(study)
    for metric in ("below", "above"):
        assert abs(pick(results, T=1e9, metric=metric).value - 0.05) < sigmas(2) * (0.05 * 0.95 / 4000) ** 0.5
    assert pick(results, T=1e9, metric="bootstrap_dropped").value == 0

    lives = np.sort(np.random.default_rng(0).exponential(0.5, (400_000, 5)))
    stops = np.minimum(lives[:, 2], 0.2)[:, None]
    rates = (lives <= stops).sum(1) / np.minimum(lives, stops).sum(1)
    row = pick(results, T=0.2, metric="bootstrap_dropped")
    assert abs(row.value - np.exp(-5 * 0.2 * rates[rates > 0]).mean()) < 1.01 * sigmas(1) * row.mcse
    assert "bootstrap samples gave no estimate" in " ".join(results.attrs["notes"])


def test_a_users_method_can_simulate_a_rule():
    def failures(case):
        return jax.vmap(lambda key: case.simulate(case.fit.law, key).failures)(
            jax.random.split(case.key, 4000)
        ).mean()

    methods = [
        own("simulated", failures),
        own(
            "resampled", lambda case: N - case.resample(lambda other: other.survivors).mean(), bootstrap=True
        ),
    ]
    table = jaxpred.predict(
        TIMES, n=N, scheme="progressive_type1", times=[1.7], steps=1, methods=methods, bootstrap=4000
    )
    law = stats.binom(N, -np.expm1(-1.7 * D / EXPOSURE))
    assert (abs(table["value"] - law.mean()) < sigmas(2) * law.std() / 4000**0.5).all()


def test_the_bootstrap_needs_a_scheme():
    with pytest.raises(InputError, match="bootstrap_t simulates the test, but these data follow no scheme"):
        jaxpred.fit([1, 3], censored=[2, 4], methods="bootstrap_t")


@pytest.mark.parametrize("name", names.LATER_METHODS)
def test_a_users_method_keeps_a_name_that_is_now_built_in(name, monkeypatch):
    monkeypatch.setitem(ESTIMATORS, name, ESTIMATORS[name])
    jaxpred.define_method(name, lambda case: {"rate": 7}, "estimator", numpy=True)
    assert jaxpred.fit(TIMES, methods=name)["value"].tolist() == [7]


_sorted = quick(in_order)


@given(st.lists(st.floats(allow_subnormal=False), min_size=8, max_size=8))
def test_sorting_by_bits_agrees_with_numpy(values):
    np.testing.assert_array_equal(_sorted(jnp.array(values)), np.sort(values))


def test_no_interval_is_given_for_a_first_failure():
    """Every bootstrap estimate of a location lies after the first failure, and so after the truth."""
    table = jaxpred.fit(
        TIMES, n=N, family="shifted_exponential", methods="bootstrap_percentile", bootstrap=200
    )
    assert table.set_index("quantity")["status"].to_dict() == {"location": "undefined", "rate": "ok"}
