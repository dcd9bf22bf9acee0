"""Whatever a search proposes lies in its range, and a winner's file reads back."""

import tomllib

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from jaxpred.optimization.folder import toml
from jaxpred.optimization.ranges import Range, Removals

SHARES, SEEDS = st.floats(0, 1), st.integers(0, 99)


@given(st.floats(-1e9, 1e9), st.floats(1e-6, 1e9), st.booleans(), SHARES, SEEDS)
def test_a_number_stays_in_its_range(low, width, whole, step, seed):
    low, high = (round(abs(low)), round(abs(low) + width)) if whole else (low, low + width)
    own = Range(low, high, whole)
    value = own.random(np.random.default_rng(seed))
    for x in (value, *own.near(value, step)):
        assert low <= x <= high
        assert isinstance(x, int) or not whole
    assert own.at(own.place(value)) == value or not whole


@given(st.integers(0, 7), st.integers(1, 5), SHARES, SEEDS)
def test_plans_of_removals_keep_their_units(units, width, step, seed):
    own = Removals(units, width)
    every, plan = set(own.every()), own.random(np.random.default_rng(seed))
    assert len(every) == own.size
    assert all((len(x), sum(x)) == (width, units) and min(x) >= 0 for x in every)
    assert {plan, *own.ends, *own.near(plan, step)} <= every


VALUES = st.recursive(
    st.floats(allow_nan=False) | st.integers() | st.text() | st.booleans(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=6,
)


@given(st.dictionaries(st.text(), VALUES, max_size=3))
def test_a_study_reads_back(study):
    assert tomllib.loads(toml(study)) == study
