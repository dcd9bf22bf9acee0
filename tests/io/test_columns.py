"""A column that could change the fit is read, asked about or refused. It is never just left out."""

import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxpred import InputError, read
from tests.io.helpers import seen

MODES = "miles,status\n45,Wear\n60,Censored\n70,Leak\n80,Wear"


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("n_in_state,status,time\n1,1,45\n2,0,60", {}, "45 60+ 60+"),
        ("id,time,status,age,sex,ph.ecog,inst\n7,45,1,74,1,1,3\n9,60,0,68,2,2,1", {}, "45 60+"),
        ("Pump age,time,status\n4,45,F\n14,60,S", {}, "45 60+"),
        ("Operating hours,status,flow\n45,F,310\n60,S,280", {}, "45 60+"),
        ("Pump age,Load,Event\n45,7,1\n60,9,0", {}, "45 60+"),
        ("pump,time\n3,45\n1,60\n4,70\n2,80", {}, "45 60 70 80"),
        (",time\n0,45\n3,60\n4,70\n9,80", {}, "45 60 70 80"),
        ("time,status,a,b,f,g\n45,1,1,20,0.5,7\n60,0,3,31,0.7,2", {}, "45 60+"),
        ("time,status,survival\n45,1,0.5\n60,0,0.5", {}, "45 60+"),
        ("time,status,band\n45,1,<50\n60,0,50+", {}, "45 60+"),
        ("start,duration,status\n2019,45,F\n2020,60,S", {"time_column": 2}, "45 60+"),
        ("x,c,n,tl,tr\n45,0,1,-inf,inf\n60,1,2,0,inf\n70,0,1,0,inf", {"failure_code": 0}, "45 60+ 60+ 70"),
        ("time,failed,qty\n45,1,1\n60,0,2", {}, "45 60+ 60+"),
        ("cycles,R\n45,0.1\n60,0.1", {}, "45 60"),
        ("i,x,R\n1,45,0\n2,60,2\n3,70,1", {}, "45 60 70 60+ 60+ 70+"),
        ("time,R,temp\n45,0,80\n60,2,80\n70,0,90", {}, "45 60 70 60+ 60+"),
        ("failures,censored\n45,80\n60,90", {"censored_column": "none"}, "45 60"),
        ("time,status,R\n45,F,2\n60,S,0", {"censored_column": "none"}, "45 60+"),
        ("time,censored,R\n45,0,2\n60,1,0", {"censored_column": "none"}, "45 60+"),
        ("time,withdrawn\n45,2\n60,0", {}, "45 60 45+ 45+"),
        ("Failure time,removals\n45,1\n60,", {}, "45 60 45+"),
        ("time,status,removals\n45,F,1\n60,S,0", {}, "45 60+ 45+"),
        ("time,failures,R\n45,3,0\n70,1,2", {}, "45 45 45 70 70+ 70+"),
        ("time,removed\n45,0\n60,1", {"failure_code": 0}, "45 60+"),
        (MODES, {"failure_code": "wear"}, "45 60+ 70+ 80"),
        ("t,mode\n45,Mode1\n60,Mode2\n70,", {"failure_code": "Mode1"}, "45 60+ 70+"),
        ("t,cause\n45,1\n60,2\n70,0", {"failure_code": 2}, "45+ 60 70+"),
        ("t,mode,event\n45,Wear,F\n60,Leak,F\n70,,S", {"failure_code": "Wear"}, "45 60+ 70+"),
    ],
)
def test_it_is_read(text, options, expected):
    assert seen(text, **options) == expected


@pytest.mark.parametrize(
    ("text", "question", "options", "expected"),
    [
        ("k,status,time\n1,1,45\n2,0,60", "'k'.*--count-column", {"count_column": "k"}, "45 60+ 60+"),
        ("time,state,Stk\n45,F,2\n60,S,3", "'Stk'.*--count-column", {"count_column": "none"}, "45 60+"),
        ("time,state,lot size\n45,F,20\n60,S,30", "'lot size'", {"count_column": "none"}, "45 60+"),
        ("Pump age,Survival\n4,45\n14,60", "'Survival'.*--time-column", {"time_column": 2}, "45 60"),
        ("Cure time,Kilorevs\n4,45\n14,60", "'Kilorevs'.*--time-column", {"time_column": 2}, "45 60"),
        ("Cure time,Failure time\n4,45\n14,60", "'Failure time'.*--time-c", {"time_column": 2}, "45 60"),
        ("T,Nf\n20,45\n80,60", "'Nf'.*--time-column", {"time_column": 2}, "45 60"),
        ("time,R\n45,1\n60,2", "'R'.*--censored-column", {"censored_column": "R"}, "45 60 45+ 60+ 60+"),
        ("time,R\n45,100\n60,220", "'R'.*--censored-column none", {"censored_column": "none"}, "45 60"),
        ("time,removed\n45,0\n60,1", "counts the units", {"censored_column": 2}, "45 60 60+"),
        ("failures,removed\n45,80\n60,", "censored times", {"censored_column": 2}, "45 60 80+"),
        ("time,failed\n45,2\n60,1\n70,0", "--count-column", {"count_column": 2}, "45 45 60"),
    ],
)
def test_it_is_asked(text, question, options, expected):
    with pytest.raises(InputError, match=question):
        seen(text)
    assert seen(text, **options) == expected


def test_counts_with_no_header_outlast_the_choice_of_the_times():
    with pytest.raises(InputError, match=r"column 1.*--count-column"):
        seen("1,F,45\n3,S,60", time_column=3)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("45\n<LOD\n60", {}, "left-censored"),
        ("x,flag\n45,0\n60,-1", {"failure_code": 0}, "left or interval"),
        ("time,n.risk,n.event\n45,11,1\n60,8,3", {"count_column": 3}, "starts at 11 units"),
        ("time,cumulative failed\n45,1\n60,4", {}, "running total"),
        ("time,status,removals\n45,F,0\n60,S,2", {}, "Line 3.*includes this censored unit"),
        (MODES, {"failure_code": "Crack"}, "never the failure code 'crack'"),
        (MODES + "\n90,Waer", {"failure_code": "Wear"}, "Line 6.*'Waer'"),
        (MODES + "\n90,Failed", {"failure_code": "Wear"}, "Line 6.*'Failed'"),
        (MODES + "\n90,", {"failure_code": "Wear"}, "Line 6.*missing"),
        ("t,status\n45,F\n60,#N/A", {"failure_code": "F"}, "Line 3.*error"),
        ("t,status\n45,1\n60,0\n70,2", {"failure_code": 1}, "left or interval"),
        ("t,mode,event\n45,Wear,F\n60,Wear,S", {"failure_code": "Wear"}, "--status-column"),
    ],
)
def test_it_is_refused(text, options, cause):
    with pytest.raises(InputError, match=cause):
        seen(text, **options)


def test_it_names_the_modes_that_it_censored():
    said = read(io.StringIO(MODES), failure_code="Wear").source
    assert "where 'Wear' is a failure; 'Leak' counted as censored" in said


@given(
    st.lists(st.tuples(st.sampled_from("FS"), st.integers(2, 300)), min_size=1, max_size=8),
    st.text("bfgjqvwz", min_size=3, max_size=6),
    st.permutations(range(3)),
)
def test_counts_are_never_dropped(groups, name, order):
    groups = [("F", 1), ("F", 1), *groups]
    rows = [("time", "status", name), *((45.5 + i, *group) for i, group in enumerate(groups))]
    text = "\n".join(",".join(str(row[place]) for place in order) for row in rows)
    with pytest.raises(InputError, match=f"'{name}'.*--count-column"):
        seen(text)
    assert len(seen(text, count_column=name).split()) == sum(count for _, count in groups)
