"""The search finds optima that are known exactly, and says what it found."""

import itertools
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import jaxpred
from jaxpred import InputError
from jaxpred.cli.commands import app
from jaxpred.optimization import search
from jaxpred.optimization.problem import problems
from jaxpred.runtime.compiling.programs import form
from tests.helpers import assert_close

BOUND = stats.t(15).isf(1e-5)
RATE = {
    "seed": 1,
    "replications": 4096,
    "methods": ["mle"],
    "quantities": ["rate"],
    "family": {"name": "exponential", "rate": 1},
    "scheme": {"name": "type2", "n": {"from": 15, "to": 26}, "r": {"from": 6, "to": 16}},
}
WEIBULL = RATE | {"quantities": ["shape"], "family": {"name": "weibull", "shape": 1.5, "scale": 1}}
COST = [{"setting": "n"}, {"metric": "duration", "weight": 30}]


def cost(n, r):
    return n + 30 * (1 / (n - np.arange(r))).sum()


def cheapest(rmse):
    """The rate's mean squared error is (r + 2) / ((r - 1) (r - 2)), so the root is 0.488 at r = 8 and 0.443 at 9."""
    return RATE | {"optimize": {"minimize": COST, "subject_to": [{"metric": "rmse", "at_most": rmse}]}}


def test_the_cheapest_test_and_its_files(tmp_path):
    best = jaxpred.optimize(cheapest(0.465), tmp_path).iloc[0]
    assert best.index.tolist() == ["rate", "n", "r", "objective", "mcse", "status"]
    assert (best.n, best.r, best.status) == (21, 9, "ok")
    assert abs(best.objective - cost(21, 9)) < BOUND * best.mcse

    candidates = pd.read_csv(tmp_path / "candidates.csv")
    assert len(candidates) == 12 * 11 - 1  # r = 16 needs 16 units
    assert candidates.loc[0, ["n", "r", "verdict"]].tolist() == [21, 9, "winner"]
    assert (candidates.replications < RATE["replications"]).mean() > 0.5  # clear losers left early
    assert candidates.objective[0] != best.objective  # which comes from other tests
    again = jaxpred.sweep(tmp_path / "winner.toml").set_index("metric")
    assert_close([best.objective, best.mcse], [21, 0] + 30 * again.loc["duration", ["value", "mcse"]], 1e-9)
    assert (tmp_path / "objective.png").read_bytes().startswith(b"\x89PNG")

    none = jaxpred.optimize(cheapest(0.1), tmp_path)
    assert none[["r", "status"]].values.tolist() == [[16, "infeasible"]]
    assert "against an upper limit of 0.1, which it breaks" in " ".join(none.attrs["notes"])
    assert not (tmp_path / "winner.toml").exists()


def test_each_cell_has_a_row_and_an_end_of_a_range_is_said(tmp_path, capsys):
    (study := tmp_path / "study.toml").write_text(
        'seed = 1\nreplications = 512\nmethods = ["mle"]\nquantities = ["rate"]\n'
        'family = { name = "exponential", rate = [1, 100] }\n'
        'scheme = { name = "type2", n = { from = 15, to = 26 }, r = 9 }\n'
        '[optimize]\nminimize = [{ setting = "n" }, { metric = "duration", weight = 30 }]'
    )
    app(["optimize", str(study), "--out", str(tmp_path), "--format", "csv"], standalone_mode=False)
    printed = capsys.readouterr()
    rows = [line.split(",") for line in printed.out.splitlines()[1:]]
    assert [(row[1], row[-1]) for row in rows] == [("21", "ok"), ("15", "boundary")]
    assert "Row 1: boundary: the choice of n" in printed.err
    assert {path.name for path in tmp_path.glob("winner*")} == {"winner-0.toml", "winner-1.toml"}


def test_candidates_that_cannot_be_told_apart_are_named():
    """The estimate of a rate from r failures is the same whatever n."""
    scheme = {"name": "type2", "n": {"from": 15, "to": 17}, "r": {"from": 8, "to": 9}}
    found = jaxpred.optimize(RATE | {"scheme": scheme, "optimize": {"minimize": [{"metric": "rmse"}]}})
    (note,) = (own for own in found.attrs["notes"] if "cannot be told" in own)
    assert (found.r[0], note.count("r = 9"), note.count("r = 8")) == (9, 2, 0)


@pytest.mark.parametrize("sampling", ["sobol", "independent"])
def test_no_plan_wins_by_losing_its_hard_replications(sampling):
    """A test of ten units sees no failure with the chance exp(-10 T)."""
    study = RATE | {"scheme": {"name": "type1", "n": 10, "T": {"from": 0, "to": 2}}, "sampling": sampling}
    goal = {"minimize": [{"setting": "T"}], "subject_to": [{"metric": "rmse", "at_most": 100}]}
    for limit, keys in ((0.01, {}), (0.2, {"max_lost": 0.2})):
        found = jaxpred.optimize(study | {"optimize": goal | keys})
        error = (limit / study["replications"]) ** 0.5
        assert limit - 7 * error < np.exp(-10 * found["T"][0]) < limit + error
        assert "The commonest cause is no_failures" in " ".join(found.attrs["notes"])


def test_the_worst_true_parameter():
    """Under a time limit, the asymptotic variance of a rate is rate² / (n (1 - exp(-rate T)))."""
    study = RATE | {"family": {"name": "exponential", "rate": {"from": 0.1, "to": 5}}}
    terms = [{"metric": "asymptotic_variance", "weight": -10}, {"setting": "rate", "weight": 3}]
    scheme = {"name": "type1", "n": 10, "T": 1}
    best = jaxpred.optimize(study | {"scheme": scheme, "optimize": {"maximize": terms}}).iloc[0]
    exact = optimize.minimize_scalar(lambda x: -(x * x / np.expm1(-x) + 3 * x), bounds=(0.1, 5))
    assert -exact.fun - (best.rate**2 / np.expm1(-best.rate) + 3 * best.rate) < BOUND * best.mcse
    assert abs(best.objective + exact.fun) < 2 * BOUND * best.mcse


def d_criterion(removals):
    """Of a Weibull of scale 1. The hazard at each failure is a sum of exponentials."""
    rates, moments = len(removals) + sum(removals) - np.cumsum([0, *np.add(removals[:-1], 1)]), np.zeros(2)
    for last in range(1, len(rates) + 1):
        for rate in (own := rates[:last]):
            weight, mean = (
                np.prod(own[own != rate] / (own[own != rate] - rate)),
                1 - np.euler_gamma - np.log(rate),
            )
            moments += weight * np.array([mean, mean**2 + np.pi**2 / 6])
    return 1 / (len(rates) * moments[1] - moments[0] ** 2)


@pytest.mark.parametrize("enumerated", [2500, 0])
def test_the_best_removals(enumerated, monkeypatch):
    monkeypatch.setattr(search, "MAX_ENUMERATED", enumerated)
    study = WEIBULL | {"scheme": {"name": "progressive", "removals": {"n": 11, "r": 5}}}
    best = jaxpred.optimize(study | {"optimize": {"minimize": [{"metric": "d_criterion"}]}}).iloc[0]
    exact = min(d_criterion(plan) for plan in itertools.product(range(7), repeat=5) if sum(plan) == 6)
    chosen = d_criterion([int(x) for x in best.removals.split(",")])
    assert chosen - exact < BOUND * best.mcse
    assert abs(best.objective - chosen) < BOUND * best.mcse


@cache
def hybrid(n, r, T):
    """The asymptotic variance of the shape and the cost of the test, by quadrature over time."""
    nodes, weights = special.roots_legendre(24)
    times, widths = T * ((nodes + 1) / 2) ** 2, T * weights * (nodes + 1) / 2
    hazards = times**1.5
    failures = (
        widths * n * 1.5 * times**0.5 * np.exp(-hazards) * special.bdtr(r - 1, n - 1, -np.expm1(-hazards))
    )
    slopes = np.array([(1 + np.log(hazards)) / 1.5, np.full(len(times), -1.5)])
    duration = widths @ special.bdtr(r - 1, n, -np.expm1(-hazards))
    return np.linalg.inv(slopes * failures @ slopes.T)[0, 0], n + 2 * failures.sum() + 20 * duration


def test_a_search_follows_the_edge_of_a_budget():
    ranges = {"n": {"from": 8, "to": 32}, "r": {"from": 3, "to": 20}, "T": {"from": 0.1, "to": 2}}
    budget = [
        {"setting": "n"},
        {"metric": "failure_count", "weight": 2},
        {"metric": "duration", "weight": 20},
    ]
    goal = {"minimize": [{"metric": "asymptotic_variance"}], "subject_to": [{"sum": budget, "at_most": 60}]}
    best = jaxpred.optimize(WEIBULL | {"scheme": {"name": "hybrid1"} | ranges, "optimize": goal}).iloc[0]

    def least(n, r):
        spare = lambda T: 60 - hybrid(n, r, T)[1]  # noqa: E731
        return hybrid(n, r, 2 if spare(2) > 0 else optimize.brentq(spare, 0.1, 2))[0]

    exact = min(least(n, r) for n in range(8, 33) for r in range(3, min(n, 20) + 1))
    variance, spent = hybrid(best.n, best.r, best["T"])
    assert spent < 60
    assert variance - exact < BOUND * best.mcse


@pytest.mark.parametrize("band", [(99.99, 100), (90, 100)])
def test_a_search_follows_a_narrow_band(band):
    """The mean number of failures is n (1 - exp(-T))."""
    scheme = {"name": "type1", "n": {"from": 5, "to": 100}, "T": {"from": 0.02, "to": 2}}
    budget = {
        "sum": [{"setting": "n"}, {"setting": "T", "weight": 100}],
        "at_least": band[0],
        "at_most": band[1],
    }
    goal = {"maximize": [{"metric": "failure_count"}], "subject_to": [budget]}
    best = jaxpred.optimize(RATE | {"scheme": scheme, "optimize": goal}).iloc[0]
    exact = max(-n * np.expm1(n / 100 - 1) for n in range(5, 100))
    assert band[0] <= best.n + 100 * best["T"] <= band[1] + 1e-8
    assert exact + best.n * np.expm1(-best["T"]) < BOUND * best.mcse


def test_a_narrow_band_on_a_simulated_figure_is_found():
    scheme = {"name": "type1", "n": {"from": 5, "to": 100}, "T": {"from": 0.02, "to": 2}}
    goal = {
        "minimize": [{"setting": "n"}, {"setting": "T", "weight": 100}],
        "subject_to": [{"metric": "failure_count", "at_least": 10, "at_most": 10.2}],
    }
    best = jaxpred.optimize(RATE | {"scheme": scheme, "optimize": goal}).iloc[0]
    least = lambda failures: min(n - 100 * np.log1p(-failures / n) for n in range(11, 101))  # noqa: E731
    assert best.status == "ok"
    assert least(10) <= best.objective <= least(10.2)


def test_an_objective_that_is_always_infinite_has_no_winner():
    endless = jaxpred.define_method("endless", lambda case: (case.start, np.inf), kind="interval")
    study = RATE | {"methods": [endless], "quantities": None, "steps": [1], "replications": 64}
    scheme = {"name": "type2", "n": {"from": 5, "to": 6}, "r": 2}
    found = jaxpred.optimize(study | {"scheme": scheme} | goal({"metric": "length"}))
    assert found.status[0] == "infeasible"
    assert "finite objective" in " ".join(found.attrs["notes"])


def test_one_number_of_units_for_all_cohorts_is_drawn(tmp_path):
    scheme = {"name": "staggered", "ages": [1, 2], "units": {"from": 8, "to": 9}}
    study = RATE | {"replications": 64, "scheme": scheme} | goal({"metric": "failure_count"})
    assert jaxpred.optimize(study, tmp_path).units[0] == "8,8"
    assert (tmp_path / "objective.png").exists()


def test_all_plans_share_one_program():
    ranges = {"n": {"from": 5, "to": 200}, "r": {"from": 2, "to": 100}, "T": {"from": 0.1, "to": 2}}
    (problem,) = problems(cheapest(1) | {"scheme": {"name": "hybrid1"} | ranges})
    assert len({form(problem.cell(own).design) for own in problem.starts}) == 1


def test_a_folder_with_other_files_of_those_names_is_left_alone(tmp_path):
    (tmp_path / "winner.toml").write_text("mine")
    with pytest.raises(InputError, match="would be overwritten"):
        jaxpred.optimize(cheapest(1), tmp_path)
    assert (tmp_path / "winner.toml").read_text() == "mine"


def goal(*terms, **keys):
    return {"optimize": {"minimize": list(terms)} | keys}


RMSE = {"metric": "rmse"}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"optimize": None}, r"needs an \[optimize\] table"),
        (goal(RMSE, maximize=[RMSE]), "either minimize or maximize"),
        (goal(), "minimize is empty"),
        (goal({"setting": "n"}), "nothing to simulate"),
        (goal(RMSE, {"setting": "T"}), "Unknown setting in a term: 'T'"),
        (goal({"metric": "coverage"}), "coverage applies to none"),
        (goal(RMSE | {"method": "wald"}), r"No row .* rmse \(method wald\): its rows have the method mle"),
        (goal(RMSE | {"step": 1}), "its rows have no step"),
        (goal(RMSE | {"wieght": 1}), "Did you mean 'weight'"),
        (goal(RMSE | {"at_most": 1}), "cannot stand here"),
        (goal(RMSE, subject_to=[RMSE]), "needs at_most"),
        (goal(RMSE, subject_to=[RMSE | {"at_least": 2, "at_most": 1}]), "Nothing is at least 2"),
        (
            goal(RMSE, subject_to=[RMSE | {"at_least": 1, "at_most": 1}])
            | {"scheme": {"name": "type1", "n": 9, "T": {"from": 1, "to": 2}}},
            "cannot meet a limit of exactly 1",
        ),
        (goal(RMSE, max_lost=5), "from 0 to 1"),
        ({"scheme": {"name": "type2", "n": {"from": 9, "to": 5}, "r": 2}}, "range of n is empty"),
        ({"scheme": {"name": "type2", "n": {"from": 5}, "r": 2}}, "Write the range of n"),
        ({"scheme": {"name": "type2", "n": {"from": 5.5, "to": 9}, "r": 2}}, "whole number"),
        ({"scheme": {"name": "type2", "n": {"from": 5, "to": 9}, "r": 10}}, "No plan in these ranges"),
        ({"scheme": {"name": "type2", "n": {"from": 5, "to": 10**6}, "r": 2}}, "at most 10,000 units"),
        (
            {"scheme": {"name": "progressive", "removals": {"n": 3, "r": 4}}},
            "n must be a whole number from 4",
        ),
        ({"scheme": {"name": "type2", "n": 5, "r": 2}}, "nothing to choose"),
        ({"family": {"name": "exponential", "rate": {"from": 0, "to": 1}}}, "rate must be .* above 0"),
        ({"level": {"from": 0.5, "to": 0.9}}, "is a range"),
        ({"priors": [{"a": {"from": 0, "to": 1}, "b": 1}, "flat"]}, "only prior"),
        ({"by": "failures"}, "by is for sweeps"),
        ({"replications": 10}, "from 64"),
    ],
)
def test_a_bad_study_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        jaxpred.optimize(cheapest(1) | keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"scheme": RATE["scheme"]},
        {"scheme": {"name": "progressive", "removals": {"n": 9, "r": 3}}},
        {"family": {"name": "exponential", "rate": {"from": 1, "to": 2}}},
        {"priors": [{"a": {"from": 1, "to": 2}, "b": 1}]},
    ],
)
def test_a_sweep_refuses_a_range(keys):
    with pytest.raises(InputError, match="jaxpred optimize"):
        jaxpred.sweep(RATE | {"scheme": {"name": "type2", "n": 9, "r": 3}} | keys)
