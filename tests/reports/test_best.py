"""Which method is best where, on figures made by hand."""

import math
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxpred.reports import best, labels, verdicts
from jaxpred.reports.verdicts import Score


def score(value, mcse=0.1, used=10_000, marked=False):
    return Score(value, mcse, used, marked)


@pytest.mark.parametrize(
    ("second", "paired", "expected"),
    [
        (score(1.41), None, "a"),
        (score(1.39), None, "tie: a, b"),
        (score(0.59), None, "b"),
        (score(1.04), score(-0.04, 0.013), "a"),
        (score(1.04), score(-0.04, 0.014), "tie: a, b"),
        (score(1.04), score(-0.04, 0.001, marked=True), "tie: a, b"),
        (score(1), score(1e-17, 1e-19), "tie: a, b"),
        (score(9, marked=True), None, "undecided: a, b (heavy tail)"),
        (score(0.1, used=9000), None, "undecided: a, b (scored on different tests)"),
        (score(0.1, used=9000), score(-0.5, 0.01, 9000), "a (on the tests that give a figure)"),
        (score(0.1, used=9000), score(0.5, 0.01, 9000), "b (on the tests that give a figure)"),
        (score(9, used=20), None, "undecided: a, b (too few replications)"),
        (score(math.inf, math.nan), None, "a"),
        (score(math.nan, math.nan, 0), None, "undecided: a (no other has a figure)"),
    ],
)
def test_verdicts_on_two_methods(second, paired, expected):
    differences = {("a", "b"): paired} if paired else {}
    assert str(verdicts.judge({"a": score(1), "b": second}, differences, {})) == expected
    assert str(verdicts.judge({"b": second, "a": score(1)}, differences, {})) == expected.replace(
        "a, b", "b, a"
    )


def contests(rows, level=0.9):
    table = pd.DataFrame(rows, columns=["n", "method", "metric", "value"]).assign(step=1, mcse=0.01, used=900)
    return list(best.contests(labels.labelled(table, ["n"], {"level": level}, {})))


def test_a_short_interval_must_hold_its_level():
    # With 900 tests at the level 0.9, the standard error of a coverage is 0.01.
    coverages = {10: (0.86, 0.86), 20: (0.86, 0.9), 30: (0.875, 0.9), 40: (0.885, 0.9), 50: (0.9, 0.9)}
    coverages[60] = (0.86, 0.875)
    rows = [(n, name, "length", length) for n in coverages for name, length in (("short", 1), ("long", 2))]
    assert not contests(rows)
    rows += [
        (n, name, "coverage", own[i])
        for n, own in coverages.items()
        for i, name in enumerate(["short", "long"])
    ]
    (contest,) = contests(rows)
    assert {str(own.verdict): own.regions for own in contest.outcomes} == {
        "none (all miss the level)": ["n = 10"],
        "long (the others miss the level)": ["n = 20"],
        "undecided: short, long (level in doubt)": ["n = 30"],
        "undecided: long (level in doubt)": ["n = 60"],
        "short": ["n = 40 or 50"],
    }
    assert contest.undercovered == {"short": 3, "long": 1}


def test_equal_methods_are_seldom_told_apart():
    """Errors that are opposed are the worst case for the rule that has no paired figure."""
    errors = np.random.default_rng(1).normal(0, 0.1, 4000)
    kinds = [verdicts.judge({"a": score(1 + own), "b": score(1 - own)}, {}, {}).kind for own in errors]
    assert kinds.count("best") / len(kinds) == pytest.approx(0.0455, abs=0.012)


GRID = list(product(range(4), range(3)))


@given(st.sets(st.sampled_from(GRID), min_size=1, max_size=len(GRID) - 1))
def test_the_regions_that_are_named_hold_the_chosen_places_alone(chosen):
    keys = pd.DataFrame(GRID, columns=["n", "r"]).astype(str)
    regions, unnamed = best.where(keys, np.array([place in chosen for place in GRID]))
    named = set()
    for region in regions:
        allowed = {"n": range(4), "r": range(3)}
        for name, text in (part.split(" = ") for part in region.split(", ")):
            allowed[name] = [i for run in text.split(" or ") for i in range(int(run[0]), int(run[-1]) + 1)]
        named |= set(product(*allowed.values()))
    assert named <= chosen
    assert len(chosen - named) == unnamed


@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
def test_a_verdict_on_estimators_does_not_depend_on_the_unit(unit):
    scores = {"a": score(unit, 0.1 * unit), "b": score(1.02 * unit, 0.1 * unit)}
    assert (
        str(verdicts.judge(scores, {("a", "b"): score(-0.04 * unit**2, 0.001 * unit**2)}, {}, roots=True))
        == "a"
    )


def test_estimators_are_ranked_by_mse():
    table = pd.DataFrame({"method": ["a", "b"], "value": [2, 1]})
    table = table.assign(n=5, quantity="rate", metric="mse", mcse=0.01, used=900)
    (contest,) = best.contests(labels.labelled(table, ["n"], {}, {}))
    assert (contest.title, str(contest.outcomes[0].verdict)) == ("Least MSE of the estimators", "b")


def test_a_place_is_named_by_its_cell_and_needs_a_figure():
    rows = [
        (6, step, name, value, used)
        for step, used in ((1, 900), (2, 0))
        for name, value in (("a", 1), ("b", 2))
    ]
    table = pd.DataFrame(rows, columns=["n", "step", "method", "value", "used"]).assign(
        metric="mspe", mcse=0.01
    )
    (contest,) = best.contests(labels.labelled(table, ["n"], {}, {}), ["n"])
    assert [(key, str(verdict)) for key, verdict in contest.places] == [(("6", "1"), "a")]


def test_a_precise_sweep_is_judged_by_its_own_errors():
    """0.895 is within a binomial error of the level, and the lengths are within their own errors of each other."""
    rows = [("a", None, "coverage", 0.895, 1e-4), ("a", None, "length", 1, 0.1)]
    for name, length in (("b", 2), ("c", 2.01)):
        rows += [(name, None, "coverage", 0.9, 1e-4), (name, None, "length", length, 0.1)]

    def contest(rows):
        table = pd.DataFrame(rows, columns=["method", "versus", "metric", "value", "mcse"])
        (found,) = best.contests(
            labels.labelled(table.assign(n=1, step=1, used=900), ["n"], {"level": 0.9}, {})
        )
        return str(found.outcomes[0].verdict), found.unpaired

    assert contest(rows) == ("tie: b, c", "length_difference")
    assert contest([*rows, ("b", "c", "length_difference", -0.01, 0.001)]) == ("b", "")
