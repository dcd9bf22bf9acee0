"""Schemes that are rules: against the built-in ones, a naive test and exact figures, and wherever a scheme can go."""

import sys
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import jaxpred
from jaxpred import InputError, Status
from jaxpred import kernels as k
from jaxpred.cli.commands import app
from jaxpred.runtime.cluster import packing
from jaxpred.schemes import SCHEMES
from jaxpred.specs import own_schemes, schemes
from jaxpred.studies.study import read_study
from tests.helpers import assert_close, pick, quick, sigmas
from tests.schemes.test_censoring import DESIGNS, N

INF = np.inf


@pytest.fixture(autouse=True)
def no_names_left(monkeypatch):
    monkeypatch.setattr(own_schemes, "DEFINED", {})


def stop_if(test, over, otherwise=0):
    return jnp.where(over, test.at_risk, otherwise)


def reached(test, time):
    """Failures at that very time come before the alarm."""
    return (test.time > time) | (test.rang & (test.time == time))


def planned(test, removals):
    return jnp.where(test.failed & (test.failures < len(removals)), removals[test.failures - 1], 0)


def unified(test, k, r, T1, T2):
    over = ((test.failures >= r) & reached(test, T1)) | ((test.failures >= k) & reached(test, T2))
    return stop_if(test, over), jnp.where(test.time < T1, T1, T2)


def generalized(test, removals, k, T):
    over = (test.failures == len(removals)) | ((test.failures >= k) & reached(test, T))
    return stop_if(test, over, planned(test, removals)), T


RULES = {
    "type1": lambda test, T: (stop_if(test, test.rang), T),
    "type2": lambda test, r: (stop_if(test, test.failures == r), INF),
    "hybrid1": lambda test, r, T: (stop_if(test, test.rang | (test.failures == r)), T),
    "hybrid2": lambda test, r, T: (stop_if(test, (test.failures >= r) & reached(test, T)), T),
    "generalized_hybrid1": lambda test, k, r, T: unified(test, k, r, 0, T),
    "generalized_hybrid2": lambda test, r, T1, T2: unified(test, 0, r, T1, T2),
    "unified_hybrid": unified,
    "progressive": lambda test, removals: (jnp.where(test.failed, removals[test.failures - 1], 0), INF),
    "progressive_hybrid1": lambda test, removals, T: generalized(test, removals, 0, T),
    "progressive_hybrid2": lambda test, removals, T: (
        stop_if(test, (test.failures >= len(removals)) & reached(test, T), planned(test, removals)),
        T,
    ),
    "generalized_progressive_hybrid": generalized,
    "adaptive_progressive": lambda test, removals, T: (
        stop_if(test, test.failures == len(removals), planned(test, removals) * (test.time <= T)),
        INF,
    ),
}


def units(sample):
    """The times of the failures, and of the censored units."""
    pairs = (sample.times, sample.counts), (sample.censored_at, sample.survivors)
    return [np.repeat(times, np.asarray(counts, int)).tolist() for times, counts in pairs]


@pytest.mark.parametrize("name", RULES)
def test_a_built_in_scheme_written_as_a_rule_gives_the_same_sample(name):
    settings = DESIGNS[name][0]
    own = jaxpred.define_scheme("own", RULES[name], alarms=1 + ("T2" in settings))(**{"n": N} | settings)
    both, law = (own, SCHEMES[name](**settings)), k.Weibull.of(shape=1.5, scale=1.0)
    samples = quick(lambda times, seed: [(x.observe(times), x.simulate(law, seed)) for x in both])

    # In tenths, so that failures tie with each other and with the time limits.
    @given(st.lists(st.integers(1, 12), min_size=N, max_size=N), st.integers(0, 2**32))
    def check(tenths, seed):
        (observed, simulated), (expected, drawn) = jax.device_get(samples(np.array(tenths) / 10, seed))
        assert units(observed) == units(expected)
        assert observed.survivors[-1] == expected.survivors[-1]
        for ours, theirs in zip(units(simulated), units(drawn), strict=True):
            assert_close(ours, theirs, 1e-12)
        assert_close(simulated.times, drawn.times, 1e-12)  # with the same padding

    check()


def test_every_scheme_with_single_units_is_rewritten():
    assert DESIGNS.keys() - RULES.keys() == {"progressive_first_failure"}


def test_progressive_type1_agrees_with_a_naive_test():
    times, withdrawals, count, rng = [0.3, 0.6, 1.2], [2, 5, 0], 4000, np.random.default_rng(0)

    def naive():
        alive, failures, exposure = rng.weibull(1.5, N), 0, 0
        for time, leaving in zip(times, [*withdrawals[:-1], N], strict=True):
            failed, working = alive[alive <= time], alive[alive > time]
            failures, exposure = (
                failures + len(failed),
                exposure + failed.sum() + time * len(working[:leaving]),
            )
            alive = working[leaving:]
        return failures, exposure

    def ours(seed):
        sample = k.progressive_type1(N, times, withdrawals).simulate(k.Weibull.of(shape=1.5, scale=1.0), seed)
        return sample.failures, sample.time_on_test(), sample.units, sample.status

    *found, total, status = quick(jax.vmap(ours))(np.arange(count))
    assert (total == N).all() and not status.any()
    for own, expected in zip(found, np.array([naive() for _ in range(count)]).T, strict=True):
        assert stats.ks_2samp(np.round(own, 9), np.round(expected, 9), method="asymp").pvalue > 1e-4 / 2


STUDY = {
    "seed": 1,
    "replications": 8000,
    "methods": ["mle"],
    "quantities": ["rate"],
    "metrics": ["bias", "failure_count", "duration"],
    "family": {"name": "exponential", "rate": 1},
}


def test_two_limits_agree_with_an_independent_simulation():
    scheme = {"name": "improved_adaptive_progressive", "removals": "1*10", "T1": 0.4, "T2": 1}
    results = jaxpred.sweep(STUDY | {"scheme": scheme})
    # From a million tests, so with a tenth of these errors.
    for metric, expected in {"bias": 0.09541, "failure_count": 9.18416, "duration": 0.89265}.items():
        row = pick(results, metric=metric)
        assert abs(row.value - expected) < 1.01 * sigmas(3) * row.mcse


def budget(test, hours, excess=0):
    alarm = test.time + (hours - test.time_on_test) / test.at_risk
    return jnp.where(test.rang, test.at_risk + excess, 0), alarm


def test_settings_are_axes_and_a_broken_rule_is_counted(tmp_path):
    jaxpred.define_scheme("budget", budget)
    results = jaxpred.sweep(
        STUDY | {"scheme": {"name": "budget", "n": 10, "hours": [4, 8], "excess": [0, 1]}}, tmp_path
    )
    for hours in (4, 8):  # failures come at the rate 1 in time on test
        expected, row = (
            stats.poisson.sf(np.arange(10), hours).sum(),
            pick(results, hours=hours, excess=0, metric="failure_count"),
        )
        assert abs(row.value - expected) < sigmas(4) * row.mcse
        broken = stats.binom(8000, stats.poisson.cdf(9, hours))
        assert (
            abs(pick(results, hours=hours, excess=1, metric="duration").failed - broken.mean())
            < sigmas(4) * broken.std()
        )
    assert "more than were on test (invalid_withdrawal)" in " ".join(results.attrs["notes"])
    run = jaxpred.load(tmp_path)
    assert set(run.statuses.query("excess == 1")["status"]) == {"invalid_withdrawal"}


def test_a_folder_resumes_only_under_the_same_rule(tmp_path):
    share = np.array([1.0])
    scheme = jaxpred.define_scheme("scaled", lambda test, hours: budget(test, hours * share[0]))
    study = STUDY | {"replications": 100, "scheme": {"name": scheme, "n": 10, "hours": 4}}
    jaxpred.sweep(study, tmp_path)
    assert (
        jaxpred.sweep(study | {"replications": 200}, tmp_path).query("metric == 'duration'").used == 200
    ).all()
    share[0] = 1e-9
    with pytest.raises(InputError, match="the scheme scaled has changed"):
        jaxpred.sweep(study, tmp_path)
    assert pick(jaxpred.sweep(study), metric="failure_count").value == 0  # and no old program serves


def test_a_rule_travels_to_a_worker():
    scheme = jaxpred.define_scheme("budget", lambda test, hours: budget(test, hours))
    design = read_study(STUDY | {"scheme": {"name": scheme, "n": 3, "hours": 4}}).design
    arrived = packing.unpack(packing.pack(design))
    assert arrived.structure == design.structure
    assert arrived.scheme.ask(arrived.scheme.start())[1] == 4 / 3


def test_the_best_setting_is_found():
    jaxpred.define_scheme("budget", budget)
    goal = {"minimize": [{"setting": "hours"}], "subject_to": [{"metric": "failure_count", "at_least": 4.5}]}
    study = STUDY | {
        "replications": 2048,
        "scheme": {"name": "budget", "n": 30, "hours": {"from": 1, "to": 9}},
    }
    assert (
        jaxpred.optimize({key: x for key, x in study.items() if key != "metrics"} | {"optimize": goal}).hours[
            0
        ]
        == 5
    )


def test_a_setting_is_a_list_if_the_rule_takes_one():
    def checks(test, at, limit, pair):
        _, last = pair
        return stop_if(test, (test.failures > limit) | (test.time >= last)), jnp.where(
            at > test.time, at, INF
        ).min()

    scheme = {
        "name": jaxpred.define_scheme("checks", checks),
        "n": 9,
        "at": [1, 2, 3],
        "limit": [2, 4],
        "pair": "1,3",
    }
    labels = [cell.labels for cell in read_study(STUDY | {"scheme": scheme}).cells]
    assert [(own["at"], own["limit"], own["pair"]) for own in labels] == [
        ("1,2,3", 2, "1,3"),
        ("1,2,3", 4, "1,3"),
    ]
    with pytest.raises(InputError, match="too many values to unpack"):
        read_study(STUDY | {"scheme": scheme | {"pair": [1, 2, 3]}}).checked()


def faulty(test, withdraw, every):
    return jnp.where(test.failed, withdraw, 0), test.time + every


@pytest.mark.parametrize(
    ("withdraw", "every", "status", "message"),
    [
        (
            -1,
            INF,
            Status.INVALID_WITHDRAWAL,
            "At time 1, the rule of the faulty scheme withdraws -1 of the 2 units",
        ),
        (0.5, INF, Status.INVALID_WITHDRAWAL, "withdraws 0.5 of the 2 units"),
        (3, INF, Status.INVALID_WITHDRAWAL, "withdraws 3 of the 2 units"),
        (0, 0.25, Status.TOO_MANY_ALARMS, "rings again at time 0.5, but it was defined with alarms=1"),
        (0, INF, Status.INVALID_INPUT, "waits for failure 3, but the data hold only 2"),
    ],
)
def test_a_broken_rule_gets_a_status_and_a_message(withdraw, every, status, message):
    scheme = jaxpred.define_scheme("faulty", faulty)
    assert quick(lambda own: own.observe([1, 2]).status)(scheme(3, withdraw=withdraw, every=every)) == status
    with pytest.raises(InputError, match=message):
        jaxpred.fit([1, 2], n=3, scheme=scheme, withdraw=withdraw, every=every)


@pytest.mark.parametrize(
    ("name", "rule", "cause"),
    [
        ("type2", budget, "built-in scheme"),
        ("own", 3, "must be a function"),
        ("own", lambda test, **settings: (0, 1), "named settings"),
        ("own", lambda test, r: (test.at_risk if test.failures == r else 0, INF), "use jnp.where"),
        ("own", lambda test: test.at_risk, r"must return \(withdraw, alarm\)"),
        ("own", lambda test: (jnp.zeros(2), 1), "two numbers"),
        ("own", lambda test, T: (test.units, T), "no attribute 'units'"),
    ],
)
def test_bad_definitions_are_refused(name, rule, cause):
    with pytest.raises(InputError, match=cause):
        jaxpred.define_scheme(name, rule)


def test_a_setting_cannot_take_the_name_of_an_option_or_a_column():
    jaxpred.define_scheme("own", lambda test, level, step: (stop_if(test, test.rang), level + step))
    with pytest.raises(InputError, match="level is an option of fit"):
        jaxpred.fit([1, 2], scheme="own", level=0.5, step=1)
    with pytest.raises(InputError, match="setting 'step'"):
        read_study(STUDY | {"scheme": {"name": "own", "n": 3, "level": 1, "step": 1}}).checked()
    with pytest.raises(InputError, match="needs a value for level and step"):
        schemes.settings(schemes.named("own"), {"n": 3})


def test_data_may_list_the_units_that_the_rule_withdraws():
    plan = {"scheme": "progressive_type1", "n": 6, "times": "1.5,4", "withdrawals": "1,0"}
    for censored in (None, [1.5], [1.5, 4, 4]):
        table = jaxpred.fit([1, 2, 3], censored=censored, **plan)
        assert_close(pick(table, quantity="rate").value, 3 / (6 + 1.5 + 2 * 4), 1e-12)
    with pytest.raises(InputError, match="not those that the progressive_type1 scheme withdraws"):
        jaxpred.fit([1, 2, 3], censored=[2.5], **plan)
    with pytest.raises(InputError, match="leaves 2 at its stop at 4, but the data hold 3"):
        jaxpred.fit([1, 2, 3, 5, 6, 7], **plan)


def test_the_command_takes_a_rules_settings_as_options(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("sys.path", list(sys.path))
    (file := tmp_path / "mine.py").write_text(
        "import jaxpred\njaxpred.define_scheme('wait', lambda test, how_long: (test.rang * test.at_risk, how_long))"
    )
    words = [
        "--with",
        str(file),
        "fit",
        "--scheme",
        "wait",
        "--how-long",
        "100",
        "lawless",
        "--n",
        "10",
        "--format",
        "csv",
    ]
    app(words, standalone_mode=False)
    assert f"rate,mle,,{2 / (30 + 90 + 8 * 100):.6f}"[:-1] in capsys.readouterr().out
    with pytest.raises(InputError, match="Did you mean 'how_long'"):
        app([word.replace("how-long", "howlong") for word in words], standalone_mode=False)


def test_a_rule_that_breaks_only_in_other_tests_is_not_passed_over(tmp_path):
    jaxpred.define_scheme("late", lambda test, T: (stop_if(test, test.rang, 0.5 * (test.failures > 2)), T))
    for function, method in (
        (jaxpred.fit, "bootstrap_percentile"),
        (partial(jaxpred.predict, steps=1), "calibrated"),
    ):
        with pytest.raises(InputError, match="invalid_withdrawal"):
            function([1, 2], n=10, scheme="late", T=3, methods=method, bootstrap=200)
    study = STUDY | {"scheme": {"name": "late", "n": 10, "T": 0.3}}
    with pytest.raises(InputError, match=r"In cell 0, replication \d+, the scheme's rule withdrew"):
        jaxpred.simulate(study, tmp_path, replications=50)
