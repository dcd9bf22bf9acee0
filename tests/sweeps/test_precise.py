"""Conditional scoring and Sobol' points: honest errors, and all that a plain sweep has."""

import json
import logging
import re
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxpred
from jaxpred import InputError
from jaxpred.api import sweeping
from jaxpred.runtime.sweeps import accuracy_levels, exponential
from jaxpred.studies.study import PRECISE
from tests.helpers import MEAN_METRICS, assert_agree, assert_close, assert_same_figures, pick

ROOT, UNITS = Path(__file__).parents[2], 12
PLAIN = {
    "seed": 1,
    "replications": 4096,
    "steps": [1, 3],
    "methods": ["bup", "cmp", "pivotal", "hcd"],
    "metrics": [name for name in MEAN_METRICS if name not in ("mse", "rmse")],
    "family": {"name": "exponential", "rate": 1},
    "scheme": {"name": "hybrid1", "n": UNITS, "r": 8, "T": 0.9},
}
STUDY = PLAIN | PRECISE


@pytest.fixture(params=["exponential", "general"])
def engine(request, monkeypatch):
    monkeypatch.setattr(exponential, "applies", lambda design: request.param == "exponential")


def exact(failures, chances, mean, variance, transform):
    """At step 1, from the law of the estimated mean life given each number of failures."""
    left, weights = UNITS - failures, chances / chances.sum()
    error = np.log(2) * mean - 1
    return {
        ("cmp", "bias"): weights @ (error / left),
        ("cmp", "mspe"): weights @ ((error**2 + np.log(2) ** 2 * variance + 1) / left**2),
        ("pivotal", "above"): weights @ transform(-np.log(0.025)),
    }


def type2(r):
    d = np.array([r])
    return {"name": "type2", "r": r}, exact(d, np.ones(1), 1, 1 / d, lambda c: (1 + c / d) ** -r)


def type1(T):
    d, time = np.arange(1, UNITS), stats.truncexpon(T)
    known = (UNITS - d) * T / d

    def transform(c):
        return np.exp(-c * known) * (np.expm1(-(1 + c / d) * T) / np.expm1(-T) / (1 + c / d)) ** d

    chances = stats.binom.pmf(d, UNITS, -np.expm1(-T))
    return {"name": "type1", "T": T}, exact(d, chances, known + time.mean(), time.var() / d, transform)


@pytest.mark.parametrize(("scheme", "truths"), [type2(6), type1(0.7)], ids=["type2", "type1"])
def test_the_standard_errors_are_honest(scheme, truths):
    """With 15 degrees of freedom, 2.1 errors should hold the truth 94.7% of the time."""
    study = STUDY | {"scheme": scheme | {"n": UNITS}, "steps": [1], "methods": ["cmp", "pivotal"]}
    study |= {"metrics": ["bias", "mspe", "above"]}
    runs = pd.concat(jaxpred.sweep(study | {"seed": seed}) for seed in range(200))
    for (method, metric), truth in truths.items():
        own = runs[(runs.method == method) & (runs.metric == metric)]
        held = (abs(own.value - truth) < 2.1 * own.mcse).mean()
        assert held >= 0.9
        assert own.mcse.median() < 2 * own.value.std()


def test_both_engines_give_the_plain_figures_with_smaller_errors(engine, monkeypatch):
    precise, plain = jaxpred.sweep(STUDY), jaxpred.sweep(PLAIN)
    assert_agree(precise, plain)
    assert (precise.mcse < plain.mcse / 3)[precise.metric == "coverage"].all()
    monkeypatch.setattr(exponential, "applies", lambda design: True)
    assert_close(precise.value, jaxpred.sweep(STUDY).value, 1e-7)


@pytest.mark.parametrize("key", PRECISE)
def test_one_key_alone(key):
    assert_agree(jaxpred.sweep(PLAIN | {key: PRECISE[key]}), jaxpred.sweep(PLAIN))


def test_a_run_is_extended_at_any_count_and_in_any_blocks(engine, tmp_path):
    for count in (5, 1003):
        jaxpred.sweep(STUDY | {"replications": count}, tmp_path)
    whole = jaxpred.sweep(STUDY)
    assert_same_figures(jaxpred.sweep(STUDY, tmp_path, block=100), whole, 1e-7)
    assert_same_figures(jaxpred.load(tmp_path).results, whole, 1e-7)
    assert json.loads((tmp_path / "run.json").read_bytes())["format"] == 4
    with pytest.raises(InputError, match="sampling: sobol there, independent here"):
        jaxpred.sweep(STUDY | {"sampling": "independent"}, tmp_path)


def test_figures_by_failures_make_up_the_whole():
    study = STUDY | {"metrics": ["coverage"], "methods": ["pivotal"], "steps": [1]}
    whole, parts = jaxpred.sweep(study).iloc[0], jaxpred.sweep(study | {"by": "failures"}).query("used > 0")
    assert_close(np.average(parts.value, weights=parts.used), whole.value, 1e-9)
    assert (parts.query("used > 100").mcse > 0).all()


def test_a_precision_is_reached_at_a_power_of_two():
    results = jaxpred.sweep(
        STUDY | {"replications": 10**9, "precision": {"metric": "coverage", "mcse": 5e-5}}
    )
    own = results.query("metric == 'coverage'")
    (count,) = set(own.used + own.failed)
    assert own.mcse.max() <= 5e-5
    assert count in 2 ** np.arange(10, 21)  # a plain sweep needs 2**25


def test_a_baseline_is_the_second_of_every_pair():
    methods = ["mlp", "bup", "cmp", "pivotal", "hcd", "shortest"]
    study = PLAIN | {"methods": methods, "baseline": ["bup", "pivotal"], "steps": [3]}
    results = jaxpred.sweep(study | {"metrics": ["pitman", "coverage", "coverage_difference"]})
    pairs = results.dropna(subset="versus")[["method", "versus"]].values.tolist()
    assert pairs == [["mlp", "bup"], ["cmp", "bup"], ["hcd", "pivotal"], ["shortest", "pivotal"]]
    first, second = (pick(results, metric="coverage", method=name) for name in ("hcd", "pivotal"))
    paired = pick(results, metric="coverage_difference", method="hcd")
    assert_close(paired.value, first.value - second.value, 1e-9)
    assert paired.mcse < np.hypot(first.mcse, second.mcse)
    with pytest.raises(InputError, match="Did you mean 'cmp'"):
        jaxpred.sweep(study | {"baseline": "cpm"})


def test_a_method_in_numpy_is_scored_like_its_twin():
    def median(case):
        return (
            case.start
            + np.log(2) * (case.times.sum() + case.censored.sum()) / len(case.times) / case.survivors
        )

    methods = ["cmp", jaxpred.define_method("median", median, numpy=True)]
    study = STUDY | {"methods": methods, "steps": [1], "replications": 200, "metrics": ["mspe", "mae"]}
    results = jaxpred.sweep(study).set_index("method")[["value", "mcse"]]
    assert_close(results.loc["median"], results.loc["cmp"], 1e-6)


def test_simulate_score_and_replay_have_the_sweeps_tests(tmp_path):
    study = STUDY | {"replications": 100, "methods": ["cmp", "pivotal"], "metrics": ["mspe", "mae", "above"]}
    jaxpred.simulate(study, tmp_path)
    ours = pd.read_csv(tmp_path / "predictions.csv")
    ours.assign(method="my_" + ours.method).to_csv(tmp_path / "mine.csv", index=False)
    scored, swept = jaxpred.score(tmp_path, tmp_path / "mine.csv"), jaxpred.sweep(study)
    mine = scored.method.str.startswith("my_")
    for own in (scored[mine], scored[~mine]):
        assert_close(own[["value", "mcse"]], swept[["value", "mcse"]], 1e-9)
    replayed = jaxpred.replay(study, 0, 77).predictions
    assert_close(replayed.actual, ours.query("replication == 77").actual, 1e-12)


def test_an_infinite_moment_is_said_in_place_of_a_number():
    """Of three Lomax survivors with shape 1, the second has no variance, and the third no mean."""
    study = STUDY | {"family": {"name": "lomax", "shape": 1, "scale": 1}, "model": {"name": "exponential"}}
    study |= {"scheme": {"name": "type2", "n": 8, "r": 5}, "steps": "1-3", "methods": ["cmp"]}
    results = jaxpred.sweep(study | {"metrics": ["bias", "mspe"]})
    infinite = results[results.caveat == "infinite_moment"]
    assert infinite[["step", "value"]].values.tolist() == [[2, np.inf], [3, -np.inf], [3, np.inf]]
    assert np.isfinite(results.value.drop(infinite.index)).all()


def test_a_moment_that_barely_exists_is_marked():
    """The Lomax's at shape 2.01 lies partly beyond the largest float, and this formula gives way at 1e-16."""
    naive = jaxpred.define_family("naive", lambda time, a: jnp.log(1 - jnp.exp(-(time**-a))), a=(0, np.inf))
    study = STUDY | {"model": {"name": "exponential"}, "scheme": {"name": "type2", "n": 8, "r": 5}}
    one = jaxpred.define_method("one", lambda case: 1 + case.start)
    study |= {"steps": [1], "future_units": 1, "methods": [one], "metrics": ["bias", "mspe"]}
    for family in ({"name": "lomax", "shape": [2.01, 5], "scale": 1}, {"name": naive, "a": [2.5, 5]}):
        assert jaxpred.sweep(study | {"family": family}).caveat.fillna("").tolist() == [
            "",
            "heavy_tail",
            "",
            "",
        ]


def test_a_chance_that_rests_on_rare_tests_is_marked_and_stops_no_sweep():
    """The interval is exact. Its upper limit is passed only after the rare tests whose two failures come at once."""
    study = STUDY | {"replications": 1024, "steps": [3], "level": 0.999, "methods": ["bayes_interval"]}
    study |= {"metrics": ["coverage", "below", "above"], "scheme": {"name": "type2", "n": 10, "r": 2}}
    assert jaxpred.sweep(study).set_index("metric").caveat.dropna().index.tolist() == ["coverage", "above"]
    study |= {"replications": 2**20, "precision": {"metric": "above", "mcse": 1e-4}}
    found = pd.DataFrame(pick(jaxpred.sweep(study | {"seed": seed}), metric="above") for seed in range(20))
    assert (found.used >= 2**14).all()
    assert abs(found.value.mean() - 0.0005) < 4 * 1e-4 / 20**0.5


def test_counts_and_a_random_size_agree_with_plain_sweeps():
    fleet = {"name": "staggered", "ages": [0.2, 0.5], "units": [6, 20]}
    size = {"name": "type2", "r": 4, "size": "binomial:15,0.6"}
    study = PLAIN | {"methods": ["cmp", "pivotal"], "metrics": ["mspe", "mae", "below", "above"]}
    del study["steps"]
    for keys in ({"scheme": fleet, "horizon": [0.1, 1]}, {"scheme": size, "steps": [1, 3]}):
        assert_agree(jaxpred.sweep(study | keys | PRECISE), jaxpred.sweep(study | keys))


def test_the_solvers_error_is_in_the_standard_error():
    def limits(case):
        """Exact for the known rate, but that the first solver puts the lower limit 1% too far out."""
        is_coarse = case.solver.outer_nodes == accuracy_levels.QUICK.outer_nodes
        waits = -np.log([0.975, 0.025]) * [1 + 0.01 * is_coarse, 1]
        return case.start + waits[0] / case.survivors, case.start + waits[1] / case.survivors

    study = STUDY | {"methods": [jaxpred.define_method("known", limits, kind="interval")], "steps": [1]}
    results = jaxpred.sweep(study | {"replications": 8192, "metrics": ["below", "above"]})
    below, above = (pick(results, metric=name) for name in ("below", "above"))
    assert (below.caveat, pd.isna(above.caveat)) == ("solver_error", True)
    assert_close([below.value - below.mcse, above.value], 0.025, 1e-8)


def test_the_readme_has_four_correct_digits():
    table = re.findall(
        r"^\| (\d+) \| (0\.\d{4}.*) \|$", (ROOT / "README.md").read_text("utf-8"), re.MULTILINE
    )
    results = jaxpred.sweep(ROOT / "examples/coverage.toml")
    assert [int(r) for r, _ in table] == list(results.r.unique())
    for r, row in ((int(r), row.split(" | ")) for r, row in table):
        truths = []
        for step in (1, 5):
            left = stats.beta(20 - r - step + 1, step)  # the true chance of outlasting the wait
            ends = left.ppf([0.025, 0.975])
            truths.append(
                stats.gamma(r, scale=1 / r).expect(lambda x, a=left, b=ends: np.diff(a.cdf(b**x))[0])
            )
        ours = results[results.r == r].sort_values("method", ascending=False, kind="stable").value
        assert row == [f"{x:.4f}" for x in ours] == [f"{x:.4f}" for x in (*truths, 0.95, 0.95)]


def test_a_long_plain_sweep_mentions_the_keys_once(monkeypatch, caplog):
    monkeypatch.setattr(sweeping.running, "run", lambda *_: None)
    long = PLAIN | {"replications": 10**9}
    with caplog.at_level(logging.WARNING, "jaxpred"):
        for study in (PLAIN, long, long | {"scoring": "drawn"}):
            jaxpred.sweep(study)
    assert caplog.text.count('sampling = "sobol"') == 1
