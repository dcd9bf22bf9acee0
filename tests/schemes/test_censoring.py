"""Each scheme against a naive test that draws every lifetime, sorts, and withdraws units."""

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import jaxpred
from jaxpred import kernels as k
from jaxpred.fast_paths.spacings import simulate_totals
from jaxpred.numerics.streams import Stream
from jaxpred.schemes import SCHEMES
from jaxpred.specs import schemes
from tests.helpers import quick

N, COUNT, REMOVALS = 10, 4000, [2, 0, 1, 3]
INF = np.inf


def unified(x, k, r, T1, T2):
    """The six cases of Balakrishnan, Rasouli and Sanjari Farsipour (2008)."""
    if x[k - 1] < T1:
        return min(max(x[r - 1], T1), T2)
    return min(x[r - 1], T2) if x[k - 1] < T2 else x[k - 1]


# Settings, and the stop given the failure times of a test that is never stopped.
DESIGNS = {
    "type1": ({"n": N, "T": 0.8}, lambda x: 0.8),
    "type2": ({"n": N, "r": 4}, lambda x: x[3]),
    "hybrid1": ({"n": N, "r": 4, "T": 0.6}, lambda x: min(x[3], 0.6)),
    "hybrid2": ({"n": N, "r": 4, "T": 0.6}, lambda x: max(x[3], 0.6)),
    "generalized_hybrid1": (
        {"n": N, "k": 3, "r": 5, "T": 0.6},
        lambda x: min(x[4], 0.6) if x[2] < 0.6 else x[2],
    ),
    "generalized_hybrid2": (
        {"n": N, "r": 4, "T1": 0.5, "T2": 0.7},
        lambda x: 0.5 if x[3] < 0.5 else min(x[3], 0.7),
    ),
    "unified_hybrid": ({"n": N, "k": 3, "r": 4, "T1": 0.5, "T2": 0.7}, lambda x: unified(x, 3, 4, 0.5, 0.7)),
    "progressive": ({"removals": REMOVALS}, lambda x: x[3]),
    "progressive_hybrid1": ({"removals": REMOVALS, "T": 0.7}, lambda x: min(x[3], 0.7)),
    "progressive_hybrid2": ({"removals": REMOVALS, "T": 0.7}, lambda x: max(x[3], 0.7)),
    "generalized_progressive_hybrid": (
        {"removals": REMOVALS, "k": 2, "T": 0.5},
        lambda x: max(x[1], min(x[3], 0.5)),
    ),
    "adaptive_progressive": ({"removals": REMOVALS, "T": 0.3}, lambda x: x[3]),
    "progressive_first_failure": ({"removals": REMOVALS, "group_size": 3}, lambda x: x[3]),
}


@quick
def simulate(scheme):
    law = k.Weibull.of(shape=1.5, scale=1.0)

    def one(stream):
        sample = scheme.simulate(law, stream)
        totals = simulate_totals(scheme, k.Exponential(1.0), stream, scheme.failure_range()[1])
        same = scheme.simulate(k.Exponential(1.0), stream)
        return (
            (sample.failures, sample.stop_time, sample.time_on_test()),
            totals,
            (same.failures, same.last_failure, same.time_on_test()),
        )

    return jax.vmap(one)(Stream.of(1).child(np.arange(COUNT)))


def naive(rng, name):
    settings, stop_rule = DESIGNS[name]
    removals, members = settings.get("removals", []), settings.get("group_size", 1)
    until = settings["T"] if name == "adaptive_progressive" else INF
    alive, failures, left = list(rng.weibull(1.5, (N, members)).min(1)), [], []
    while alive:
        failures.append(alive.pop(np.argmin(alive)))
        left.append(failures[-1])
        for _ in range(
            removals[len(failures) - 1] if len(failures) < len(removals) and failures[-1] <= until else 0
        ):
            alive.pop(rng.integers(len(alive)))
            left.append(failures[-1])
    stop = min(stop_rule(failures), failures[-1])
    return np.sum(np.array(failures) <= stop), stop, members * np.minimum(left, stop).sum()


def test_every_censoring_scheme_is_covered():
    assert set(SCHEMES) - set(DESIGNS) == {
        "records",
        "lower_records",
        "pooled_records",
        "staggered",
        "inspection",
        "improved_adaptive_progressive",  # in test_rules.py
        "progressive_type1",
    }


@pytest.mark.parametrize("name", DESIGNS)
def test_simulator_agrees_with_a_naive_one(name):
    settings, rng = DESIGNS[name][0], np.random.default_rng(0)
    expected = np.array([naive(rng, name) for _ in range(COUNT)]).T
    found, totals, same = jax.device_get(simulate(schemes.scheme(name, settings)))
    for ours, theirs in zip(found, expected, strict=True):
        assert stats.ks_2samp(np.round(ours, 9), np.round(theirs, 9), method="asymp").pvalue > 1e-4 / 3 / len(
            DESIGNS
        )
    if name not in (
        "adaptive_progressive",
        "progressive_first_failure",
    ):  # which the fast engine does not take
        np.testing.assert_allclose(totals, same, rtol=1e-12)


def test_a_staggered_fleet_agrees_with_a_naive_one():
    ages, units = [1.2, 0.3, 0.7], [2, 5, 3]
    watched = np.repeat(ages, units)
    lives = np.random.default_rng(0).weibull(1.5, (COUNT, N))
    seen = np.minimum(lives, watched)
    expected = (lives <= watched).sum(1), seen.max(1), seen.sum(1)
    scheme = schemes.scheme("staggered", {"ages": ages, "units": units})

    def one(stream):
        sample = scheme.simulate(k.Weibull.of(shape=1.5, scale=1.0), stream)
        return sample.failures, sample.stop_time, sample.time_on_test()

    found = jax.device_get(quick(jax.vmap(one))(Stream.of(1).child(np.arange(COUNT))))
    for ours, theirs in zip(found, expected, strict=True):
        assert stats.ks_2samp(np.round(ours, 9), np.round(theirs, 9), method="asymp").pvalue > 1e-4 / 3


@given(st.integers(1, N), st.floats(0.1, 2))
def test_schemes_reduce_to_their_special_cases(r, T):
    late = [0] * (r - 1) + [N - r]
    pairs = [
        (k.hybrid1(N, N, T), k.type1(N, T)),
        (k.hybrid1(N, r, INF), k.type2(N, r)),
        (k.hybrid2(N, r, 0), k.type2(N, r)),
        (k.progressive(late), k.type2(N, r)),
        (k.progressive_hybrid1(late, T), k.hybrid1(N, r, T)),
        (k.progressive_hybrid2(late, T), k.hybrid2(N, r, T)),
        (k.generalized_hybrid1(N, r, r, T), k.type2(N, r)),
        (k.generalized_hybrid2(N, r, T, T), k.type1(N, T)),
        (k.unified_hybrid(N, 1, r, T, INF), k.hybrid2(N, r, T)),
    ]
    for pair in pairs:
        general, special = (
            simulate(jax.tree.map(lambda x: np.asarray(x, float), scheme))[0] for scheme in pair
        )
        np.testing.assert_allclose(general, special, rtol=1e-12)


@pytest.mark.parametrize("lower", [False, True])
def test_records_agree_with_those_of_long_series(lower):
    # One series in a hundred has too few records, so its next values are drawn given that they set one.
    rng, law = np.random.default_rng(0), stats.weibull_min(1.5)
    extract, tail, back = (
        (jaxpred.lower_records, law.cdf, law.ppf) if lower else (jaxpred.upper_records, law.sf, law.isf)
    )
    expected = []
    for series in rng.weibull(1.5, (1000, 1000)):
        seen = list(extract(series)[:3])
        while len(seen) < 3:
            seen.append(back(rng.uniform() * tail(seen[-1])))
        expected.append(seen)
    scheme = (k.lower_records if lower else k.records)(3)
    found = quick(jax.vmap(lambda seed: scheme.simulate(k.Weibull.of(shape=1.5, scale=1.0), seed).times))(
        np.arange(COUNT)
    )
    assert min(stats.ks_2samp(found[:, i], np.array(expected)[:, i]).pvalue for i in range(3)) > 1e-4 / 6


def test_pooled_records_agree_with_conditional_draws():
    # Each record is the law's draw given that it beats the one before.
    rng, law = np.random.default_rng(0), stats.weibull_min(1.5)
    naive_records = law.isf(np.cumprod(rng.uniform(size=(COUNT, 2, 3)), -1))
    expected = np.sort(np.hstack([naive_records[:, 0], naive_records[:, 1, :2]]))
    scheme = k.pooled_records((3, 2))
    found = quick(jax.vmap(lambda seed: scheme.simulate(k.Weibull.of(shape=1.5, scale=1.0), seed).times))(
        np.arange(COUNT)
    )
    assert min(stats.ks_2samp(found[:, i], expected[:, i]).pvalue for i in range(5)) > 1e-4 / 5
