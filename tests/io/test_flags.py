"""Flags that may mark the survivors are never taken for failures, or for times."""

import re

import numpy as np
import pandas as pd
import pytest

from jaxpred import InputError, read
from tests.io.helpers import seen

TIMES = pd.Series([45, 60, 70], name="time")
CENSORED = pd.Series([0, 1, 0], name="censored")
CALLS = {
    "second argument": lambda flags: read(TIMES, flags),
    "pair": lambda flags: read((TIMES, flags)),
    "frames": lambda flags: read((TIMES.to_frame(), flags.to_frame())),
    "keyword": lambda flags: read(TIMES, censored=flags),
    "keyword and frame": lambda flags: read(TIMES, censored=flags.to_frame()),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
@pytest.mark.parametrize(
    ("flags", "one_is_failure", "expected"),
    [
        (CENSORED, False, "45 60+ 70"),
        (CENSORED == 1, False, "45 60+ 70"),
        (CENSORED.astype("boolean"), False, "45 60+ 70"),
        (0 * CENSORED, False, "45 60 70"),
        (CENSORED.clip(1), False, "45+ 60+ 70+"),
        (1 - CENSORED, True, "45 60+ 70"),
        (~CENSORED.astype(bool), True, "45 60+ 70"),
    ],
)
def test_the_advice_is_right_for_flags_that_run_either_way(call, flags, one_is_failure, expected):
    with pytest.raises(InputError, match=r"marks a censored unit.*marks a failure") as caught:
        call(flags)
    advice = re.findall(r"event_observed=(.*?\))\.", str(caught.value))[one_is_failure]
    assert seen(TIMES, event_observed=eval(advice, {"np": np, "flags": flags})) == expected


@pytest.mark.parametrize(
    "name",
    ["is_censored", "isCensored", "cens", "rightcensored", "Suspended", "survived", "alive", "not failed"],
)
def test_any_name_for_survivors_is_refused(name):
    with pytest.raises(InputError, match=f"named '{name}'"):
        read(TIMES, CENSORED.rename(name))


@pytest.mark.parametrize(
    "name", [None, 0, "event", "uncensored", "not_censored", "survival_status", "license"]
)
def test_other_names_mark_failures(name):
    assert seen(TIMES, event_observed=CENSORED.rename(name)) == "45+ 60 70+"


def test_censored_times_are_still_times():
    assert seen([0.2, 0.7], censored=[1, 1]) == "0.2 0.7 1+ 1+"
    assert seen([45, 60], censored=[0, 1, 1]) == "45 60 0+ 1+ 1+"
    assert seen([45, 60], censored=[]) == "45 60"
    with pytest.raises(InputError, match="give them as censored"):
        read((TIMES, CENSORED + 80))
