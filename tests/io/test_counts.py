"""Whichever advice is true of a column of counts, following it loses no unit."""

import io
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxpred import InputError, read
from tests.io.helpers import seen

EVENTS = "time,event,n_events\n45,1,2\n60,0,3\n70,1,1"
FAILS = "days,fail\n45,4\n60,1\n70,7"


def counted(text, **options):
    found = read(io.StringIO(text), **options)
    return len(found.failures), len(found.censored)


@pytest.mark.parametrize(
    ("text", "steps", "expected"),
    [
        (EVENTS, [("'n_events' may count", {"count_column": 3})], (3, 3)),
        (FAILS, [("'fail' may count", {"count_column": 2})], (12, 0)),
        ("days,dead\n45,1\n60,2\n70,1", [("--count-column", {"count_column": 2})], (4, 0)),
        ("days,failures\n45,1\n60,0\n70,1", [("--count-column", {"count_column": 2})], (2, 0)),
        ("days,broken\n45,14\n60,22", [("'broken' may count", {"count_column": 2})], (36, 0)),
        ("days,pcs\n45,3\n60,1\n70,4\n80,2", [("'pcs' may count", {"count_column": 2})], (10, 0)),
        ("time,r\n45,2\n60,3", [("failed, pick it with --count-column", {"count_column": 2})], (5, 0)),
        (
            "time,status,bay,k\n45,F,1,2\n60,S,2,3",
            [("also be in column 'k'. If no column", {"count_column": "k"})],
            (2, 3),
        ),
        (
            "days,fail,cens\n45,4,0\n60,1,3",
            [("'fail' may count", {"count_column": 2}), ("'cens' may count", {"censored_column": 3})],
            (5, 3),
        ),
        (
            "days,dead,lost\n45,4,0\n60,1,1",
            [("'dead' may count", {"count_column": 2}), ("'lost' may count", {"censored_column": 3})],
            (5, 1),
        ),
        (
            "days,a,b\n45,4,0\n60,1,3\n70,2,5",
            [("'a' may count", {"count_column": 2}), ("'b' may count", {"censored_column": 3})],
            (7, 8),
        ),
        (
            "days,censored,n_events\n45,0,4\n60,1,3",
            [("status of the units", {"status_column": 2, "count_column": 3})],
            (4, 3),
        ),
        (
            "days,censored,n_events\n45,0,4\n60,1,3",
            [("count further ones", {"censored_column": 2, "count_column": 3})],
            (7, 1),
        ),
        ("days,fail,censored\n45,4,0\n60,2,1", [("'fail' may count", {"count_column": 2})], (6, 1)),
        (
            "days,count of failures,count of suspensions\n45,4,0\n60,1,3",
            [("holds the counts", {"count_column": 2}), ("suspensions' may count", {"censored_column": 3})],
            (5, 3),
        ),
        (
            "150,4\n400,11\n700,9",
            [
                ("--separator", {"separator": ","}),
                ("--time-column", {"time_column": 1}),
                ("column 2 may count", {"count_column": 2}),
            ],
            (24, 0),
        ),
        (
            "time,count\n45,1\n60,0\n70,1",
            [("If it is a status", {"status_column": 2}), ("--failure-code", {"failure_code": 1})],
            (2, 1),
        ),
        (
            "time,state,result\n45,Ohio,F\n60,Utah,S",
            [("pick the status with --status-column", {"status_column": 3})],
            (1, 1),
        ),
        (
            "early,late\n45,80\n60,90",
            [("--time-column.*--censored-column", {"time_column": 1, "censored_column": 2})],
            (2, 2),
        ),
    ],
)
def test_the_advice_leads_to_every_unit(text, steps, expected):
    options = {}
    for advice, more in steps:
        with pytest.raises(InputError, match=advice):
            counted(text, **options)
        options |= more
    assert counted(text, **options) == expected


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (EVENTS, {"status_column": "event"}),
        (EVENTS, {"status_column": "event", "failure_code": 1}),
        (EVENTS, {"status_column": "n_events", "failure_code": "1,2,3"}),
        (EVENTS.replace("n_events", "status_n"), {"status_column": "event"}),
        ("days,d,c\n45,3,1\n60,1,2", {"count_column": 2, "status_column": "none"}),
        ("days,n_censored\n45,3\n60,0", {"censored_column": 2}),
        (FAILS, {"status_column": "none"}),
        (FAILS, {"failure_code": "4,1,7"}),
        (FAILS, {"failure_code": 4}),
        ("time,failures,censored\n45,3,1\n60,2,4", {"censored_column": 3}),
        ("time,failures,censored\n45,3,1\n60,2,4", {"status_column": "none"}),
        ("days,fail,cens\n45,4,0\n60,1,3", {"count_column": 2, "status_column": "none"}),
        ("time,failures,censored,lost\n45,3,1,0\n60,2,4,2", {}),
        ("time,count of suspensions\n45,3\n60,2", {}),
    ],
)
def test_no_other_option_drops_the_counts(text, options):
    with pytest.raises(InputError, match=r"--(count|censored)-column"):
        seen(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (EVENTS, {"status_column": 2, "count_column": "none"}, "45 60+ 70"),
        ("time,status,censoring time\n45,1,90\n60,0,60", {"status_column": 2}, "45 60+"),
        ("time,status,d\n45,1,20\n60,0,25", {"status_column": 2}, "45 60+"),
        ("time,event\n45,1\n60,0\n70,2\n80,3", {"failure_code": "1,2,3"}, "45 60+ 70 80"),
        ("time,qty,bay\n45,2,1\n60,1,3", {}, "45 45 60"),
        ("days,fail,bay\n45,2,1\n60,1,3", {"count_column": 2, "censored_column": "none"}, "45 45 60"),
    ],
)
def test_what_counts_no_units_is_left_out(text, options, expected):
    assert seen(text, **options) == expected


@pytest.mark.parametrize(
    ("text", "expected", "note"),
    [
        ("time,state,qty\n45,F,0\n50,F,1\n60,S,2", "50 60+ 60+", "1 row with a count of 0 left out"),
        ("time,state,qty\n45,F,1\n45,S,0\n60,F,1\n60,S,0", "45 60", "2 rows with a count of 0 left out"),
        ("time,failures,censored\n45,0,0\n50,1,0\n60,0,1", "50 60+", "1 row with a count of 0 left out"),
    ],
)
def test_it_says_that_rows_stand_for_no_units(text, expected, note):
    assert seen(text) == expected
    assert note in read(io.StringIO(text)).source


@pytest.mark.parametrize(
    "text", ["time,event,n_events\n45,1,2\n60,0,0", "time,state,qty\n45,F,2\n60,S,0\n70,S,0"]
)
def test_counts_of_failures_alone_do_not_drop_the_survivors(text):
    with pytest.raises(InputError, match=r"Line 3.*0 on every row of censored units"):
        seen(text, count_column=3)


@given(
    st.lists(st.tuples(st.booleans(), st.integers(1, 300)), max_size=6),
    st.sampled_from(["n_events", "failures", "fail", "deaths", "n_failed", "observed", "censored count"]),
    st.sampled_from([{}, {"status_column": "event"}, {"status_column": "none"}, {"failure_code": 1}]),
)
def test_counts_named_like_a_status_are_never_dropped(groups, name, options):
    groups = [(True, 3), *groups]
    rows = (f"{45.5 + i},{int(flag)},{count}" for i, (flag, count) in enumerate(groups))
    with suppress(InputError):
        units = sum(counted("\n".join([f"time,event,{name}", *rows]), **options))
        assert units == sum(count for _, count in groups)
