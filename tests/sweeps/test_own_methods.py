"""A user's methods in a sweep: they get all that the built-in ones get."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from scipy import stats

import jaxpred
from jaxpred import kernels
from jaxpred.prediction import case as cases
from jaxpred.studies.study import read_study
from tests.helpers import assert_close, assert_same_figures, pick, sigmas
from tests.own import own

COUNT = 400
STUDY = {
    "seed": 1,
    "replications": COUNT,
    "steps": [1, 3],
    "family": {"name": "exponential", "rate": 1.5},
    "scheme": {"name": "hybrid1", "n": 8, "r": 6, "T": 0.3},
}
PRIORS = ["a=2,b=1", "a=3,b=2"]


def median(case):
    return case.plug_in.quantile(0.5).value


def tails(case):
    tail = (1 - case.level) / 2
    return case.plug_in.quantile(tail).value, case.plug_in.quantile(1 - tail).value


def mean_in_a_loop(case):
    def add(passed, time):
        return time + 1 / (case.fit.law.rate * (case.survivors - passed))

    return lax.fori_loop(0, case.step, add, case.start)


def median_in_a_branch(case):
    return lax.cond(case.step > 0, lambda: median(case), lambda: case.start)


def rate_by_gradient(case):
    """The score is failures / rate - time on test."""
    score = jax.grad(lambda rate: case.sample.log_likelihood(kernels.Exponential(rate)))(1.0)
    return {"rate": case.sample.failures / (case.sample.failures - score)}


def exposure(case):
    return case.times.sum() + case.censored.sum()


def hazard(case, p):
    return -np.log1p(-stats.beta.ppf(p, case.step, case.survivors - case.step + 1))


def numpy_quantile(case, p=0.5):
    if not len(case.times):
        return kernels.Point(np.nan, jaxpred.Status.NO_FAILURES)
    return case.start + hazard(case, p) * exposure(case) / len(case.times)


def numpy_tails(case):
    return [numpy_quantile(case, (1 + sign * case.level) / 2) for sign in (-1, 1)]


def numpy_rate(case):
    rate = (len(case.times) + case.prior.a) / (exposure(case) + case.prior.b)
    case.times[:] = 0  # which no other call may see
    return {"rate": np.asarray(rate).item()}


def bayes_tails(case):
    return case.predictive.equal_tails(case.level)


TWINS = [
    ("cmp", own("median", median)),
    ("cmp", own("branch", median_in_a_branch)),
    ("bup", own("loop", mean_in_a_loop)),
    ("cmp", own("numpy_median", numpy_quantile, numpy=True)),
    ("pivotal", own("tails", tails, "interval")),
    ("pivotal", own("numpy_tails", numpy_tails, "interval", numpy=True)),
    ("bayes_interval", own("bayes_tails", bayes_tails, "interval", bayesian=True)),
    ("mle", own("fitted", lambda case: kernels.mle(case.family, case.sample), "estimator")),
]
OTHERS = [
    own("numpy_rate", numpy_rate, "estimator", bayesian=True, numpy=True),
    own("gradient", rate_by_gradient, "estimator"),
    own("key", lambda case: case.start + jax.random.uniform(case.key)),
    own("rng", lambda case: case.start + case.rng.uniform(), numpy=True),
]
EVERYTHING = STUDY | {
    "methods": [*dict.fromkeys(name for name, _ in TWINS), *(method for _, method in TWINS), *OTHERS],
    "priors": PRIORS,
    "level": [0.8, 0.95],
    "quantities": ["rate", "reliability"],
    "reliability_at": 1,
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    jaxpred.sweep(EVERYTHING, folder := tmp_path_factory.mktemp("run"))
    return jaxpred.load(folder)


def rows(table, method):
    chosen = table[table.method == method].drop(columns=["method", "caveat"], errors="ignore")
    return chosen[chosen.versus.isna()] if "versus" in chosen else chosen


@pytest.mark.parametrize(("name", "method"), TWINS, ids=[method.name for _, method in TWINS])
def test_a_rewritten_method_gives_the_built_in_figures_and_reasons(run, name, method):
    for table in (run.results, run.statuses):
        ours, theirs = rows(table, name), rows(table, method.name)
        assert_same_figures(theirs, ours, 1e-7)
    assert len(rows(run.results, method.name)) >= 4
    assert run.faults.empty


def test_pitman_closeness_includes_a_users_methods(run):
    built_in = pick(run.results, step=3, method="cmp", versus="bup").value
    assert 0 < built_in < 1
    assert_close(pick(run.results, step=3, method="median", versus="loop").value, built_in, 1e-12)
    assert_close(pick(run.results, step=3, method="bup", versus="numpy_median").value, 1 - built_in, 1e-12)


def test_replay_gives_gradients_priors_and_random_numbers(run):
    study = read_study(EVERYTHING)  # once, since that traces the methods
    replays = [jaxpred.replay(study, 0, index) for index in range(20)]
    for replay in replays:
        failures, total = len(replay.failures), replay.failures.sum() + replay.censored.sum()
        assert_close(
            pick(replay.predictions, method="gradient", quantity="rate").value, failures / total, 1e-10
        )
        for prior, a, b in zip(PRIORS, (2, 3), (1, 2), strict=True):
            derived = pick(replay.predictions, method="numpy_rate", quantity="reliability", prior=prior)
            assert_close(derived.value, np.exp(-(failures + a) / (total + b)), 1e-10)
    for name in ("key", "rng"):
        draws = np.array([rows(x.predictions, name).value - x.censored[0] for x in replays])
        assert stats.kstest(draws[:, 0], "uniform").pvalue > 1e-5
        assert len(set(draws[:, 0])) == len(draws)
        assert np.nanmax(abs(draws[:, 1] - draws[:, 0])) < 1e-12


def test_methods_share_one_fit_and_one_posterior(monkeypatch):
    calls = []
    for name in ("mle", "posterior_by"):
        real = getattr(cases, name)
        monkeypatch.setattr(cases, name, lambda *x, f=real, name=name, **y: calls.append(name) or f(*x, **y))

    def count(copies):
        calls.clear()
        methods = [own(f"fit{i}", lambda case: case.fit.law.rate) for i in range(copies)]
        methods += [
            own(f"bayes{i}", lambda case: case.predictive.start, bayesian=True) for i in range(copies)
        ]
        study = STUDY | {
            "methods": methods,
            "priors": PRIORS[:copies],
            "metrics": ["bias"],
            "replications": 8,
        }
        jaxpred.sweep(study, block=8)
        return sorted(calls)

    once = count(1)
    assert once.count("posterior_by") == 2  # to tell whether they have changed, and to compile them
    assert count(2) == once


def test_weibull_methods_in_a_progressive_group_give_the_built_in_figures():
    def group(case):
        assert (len(case.times), len(case.censored), case.n, case.survivors) == (6, 6, 12, 4)
        assert list(case.censored) == [case.times[1]] * 4 + [case.times[-1]] * 2
        return case.times[1] - case.start

    twins = {"cmp": own("median", median), "pivotal": own("tails", tails, "interval")}
    figures = jaxpred.sweep(
        STUDY
        | {
            "methods": [*twins, *twins.values(), own("group", lambda c: group(c) or 1.0, numpy=True)],
            "family": {"name": "weibull", "shape": 2, "scale": 1},
            "scheme": {"name": "progressive", "removals": [0, 4, 0, 0, 0, 2], "group": 1},
        }
    )
    assert (figures.used == COUNT).all()
    for name, method in twins.items():
        assert_same_figures(rows(figures, method.name), rows(figures, name), 1e-7)


@pytest.mark.parametrize("sequence", ["new", "observed"])
def test_records(sequence):
    def numpy_mean(case):
        return case.start + case.step * case.times[-1] / case.n

    methods = [own("mean", lambda c: c.start + c.step / c.fit.law.rate), own("plain", numpy_mean, numpy=True)]
    study = STUDY | {"scheme": {"name": "records", "n": 4}, "sequence": sequence, "metrics": ["bias"]}
    figures = jaxpred.sweep(study | {"methods": methods})
    assert_same_figures(rows(figures, "plain"), rows(figures, "mean"))
    assert (abs(figures.value) < sigmas(4) * figures.mcse).all()  # both are unbiased


def test_a_shrunk_predictor_has_the_figures_of_a_long_independent_simulation():
    def shrunk(case):
        place = jnp.arange(64)
        harmonic = jnp.where(place < case.step, 1 / jnp.maximum(case.survivors - place, 1), 0).sum()
        return case.start + harmonic * case.sample.time_on_test() / (case.sample.failures + 1)

    expected = [
        ("shrunk", "bias", -0.0151689, 7.7e-5),
        ("shrunk", "mspe", 0.0120515, 1.6e-5),
        ("shrunk", "mae", 0.0834844, 5.0e-5),
        ("shrunk", "pitman", 0.521383, 3.5e-4),
        ("shrunk", "mspe_difference", -0.00026105, 2.6e-6),
        ("tails", "coverage", 0.906619, 2.1e-4),
        ("tails", "below", 0.0293285, 1.2e-4),
        ("tails", "above", 0.064053, 1.7e-4),
        ("tails", "interval_score", 0.590930, 7.7e-4),
        ("tails", "log_length", -1.040907, 2.3e-4),
    ]
    study = {
        "seed": 1,
        "replications": 200_000,
        "steps": [3],
        "methods": [own("shrunk", shrunk), "bup", own("tails", tails, "interval")],
        "metrics": [metric for _, metric, _, _ in expected] + ["duration"],
        "family": {"name": "exponential", "rate": 2},
        "scheme": {"name": "type2", "n": 20, "r": 10},
    }
    figures = jaxpred.sweep(study)
    for method, metric, value, error in expected:
        row = pick(figures, method=method, metric=metric)
        assert abs(row.value - value) < sigmas(11) * np.hypot(row.mcse, error), metric
    row = pick(figures, metric="duration")
    assert abs(row.value - np.sum(0.5 / np.arange(11, 21))) < sigmas(11) * row.mcse
    assert "caveat" not in figures


def test_a_method_may_change_its_sample():
    def last_failure(case):
        changed = case.sample.replace(survivors=0 * case.sample.survivors)
        return jax.lax.cond(case.step > 0, lambda: changed, lambda: case.sample).stop_time

    methods = [
        own("changed", last_failure),
        own("plain", lambda case: case.sample.times[case.sample.counts.sum().astype(int) - 1]),
    ]
    study = {
        "seed": 1,
        "replications": 1,
        "steps": [1],
        "methods": methods,
        "family": {"name": "exponential", "rate": 1},
    }
    test = jaxpred.replay(study | {"scheme": {"name": "type1", "n": 20, "T": 1}}, 0, 0)
    assert_close(test.predictions["value"], [test.failures[-1]] * 2, 1e-12)
