"""What other programs and papers print is read in full, or refused for the right reason."""

import io
import time
from contextlib import suppress
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from jaxpred import InputError, read
from tests.io.helpers import seen


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (" [1]  45  60+ 70\n [4]  90", "45 60+ 70 90"),
        ("x <- c(45, 60, 70,\n 80, 90, 95)", "45 60 70 80 90 95"),
        ("[45, 60, 70]\n", "45 60 70"),
        ("   time  status\n0    45       1\n1    60       0\n2    70       1", "45 60+ 70"),
        (",0\n0,45.5\n1,60.1\n2,70.2", "45.5 60.1 70.2"),
        ("1 1.5\n2 2.5\n3 3.5", "1.5 2.5 3.5"),
        ("Failure times\n17 28.5\n45 48.5", "17 28.5 45 48.5"),
        ("#1,45,F\n#2,60,F\n#3,70,S", "45 60 70+"),
        ("45,F\n#60,F\n70,S", "45 70+"),
        ("45,F,1\n60,F,2\n70,S,3", "45 60 60 70+ 70+ 70+"),
        ("time,status,Unit count\n45,F,1\n60,S,2", "45 60+ 60+"),
        ("time,status,#\n45,F,1\n50,F,1\n60,S,2", "45 50 60+ 60+"),
        ("time,failed (0/1)\n45,1\n60,0", "45 60+"),
        ("time,status\n45,Failure\n60,No failure", "45 60+"),
        ("time,n.risk,n.event,n.censor\n45,4,1,0\n60,3,2,1", "45 60 60 60+"),
        ("Failed (h),Survived (h)\n45,80\n60,", "45 60 80+"),
        ("Cycles to failure,Runouts\n45,80\n60,", "45 60 80+"),
        ("Time to failure,Time to suspension\n45,80\n60,90", "45 60 80+ 90+"),
        ("Temperature,85\nVoltage,12\nUnit,Hours\n1,45\n2,60\n3,70", "45 60 70"),
        ("Time,Status\nh,-\n45,F\n60,S", "45 60+"),
        ("time,status,,\n45,F,Mean,58\n60,S,,\n70,F,,", "45 60+ 70"),
        ("250,000\n1,200,000\n3,400,500", "250000 1200000 3400500"),
    ],
)
def test_it_is_read(text, expected):
    assert seen(text) == expected


@pytest.mark.parametrize(
    ("text", "question", "options", "expected"),
    [
        ("Life, h\n12,5\n13,7", "--decimal", {"decimal": ","}, "12.5 13.7"),
        (
            "120,150,170\n200,300\n400,500,600",
            "--separator",
            {"separator": ",", "time_column": "all"},
            "120 150 170 200 300 400 500 600",
        ),
        (
            "Survival times\n17 28.5\n45 48.5\n50 51\n60 61",
            "every cell",
            {"time_column": "all"},
            "17 28.5 45 48.5 50 51 60 61",
        ),
        ("survival,status,age\n45,1,63\n60,0,70", "--time-column", {"time_column": 1}, "45 60+"),
        ("revs,failures,suspensions\n45,3,0\n60,0,1", "--time-column", {"time_column": 1}, "45 45 45 60+"),
        ("time,failures\n45,1\n60,3", "--count-column", {"count_column": 2}, "45 60 60 60"),
        ("time,status,No. of fans\n45,F,1\n60,S,2", "--count-column", {"count_column": 3}, "45 60+ 60+"),
        ("time,censored time\n45,80\n60,90", "--censored-column", {"censored_column": 2}, "45 60 80+ 90+"),
        ("time,cens_flag\n45,1\n60,1", "--failure-code", {"failure_code": 0}, "45+ 60+"),
        ("time,status (yes = censored)\n45,yes\n60,no", "--failure-code", {"failure_code": "no"}, "45+ 60"),
        ("time,mode\n45,wear\n60,\n70,crack", "--failure-code", {"failure_code": "wear,crack"}, "45 60+ 70"),
    ],
)
def test_it_is_asked(text, question, options, expected):
    with pytest.raises(InputError, match=question):
        seen(text)
    assert seen(text, **options) == expected


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("unit,time\nA1,\nA2,60\nA3,70", {}, "Line 2.*missing"),
        ("unit,time\nA1,TBD\nA2,60\nA3,70", {}, "Line 2.*'TBD'"),
        ("Times: 17 28 33 41\n45 48 51 52\n55 56 57 58", {}, "Line 1.*'Times:'"),
        ("Failures: 45, 60\nSuspensions: 80, 90", {}, "not clear"),
        ("1 2 3 4\n0.19 0.78 0.96 1.31", {}, "Line 1.*ranks"),
        ("unit,time\n1,45\n2,60\n3,70\n,175", {}, "Line 5.*sum"),
        ("unit,time\n1,45\n2,60\n3,70\nStd dev,12.5", {}, "Line 5.*summary"),
        ("Failure time,Suspensions\n0.19,0\n0.78,3", {}, "counts the units removed"),
        ("Failure time,Removed\n0.19,2\n0.78,3", {}, "counts the units removed"),
        ("Failure time,Censored\n45,\n60,1", {}, "Line 2.*blank"),
        ("time,note\n45,new\n60,running at the end\n70,old", {}, "'note'"),
        ("failures,censored,qty\n45,50,2\n60,70,3", {}, "which of two"),
        ("failures,censored,qty\n45,50,2\n60,70,3", {"count_column": 3}, "which of two"),
        ("t,u,state\n4,5,F", {"censored_column": 2, "status_column": 3}, "Pick one"),
        ("t,status\n45,F\n60,F", {"failure_code": 1}, "never the failure code"),
    ],
)
def test_it_is_refused(text, options, cause):
    with pytest.raises(InputError, match=cause):
        seen(text, **options)


def test_a_frame_that_lost_its_first_time_to_the_header():
    with pytest.raises(InputError, match="header=None"):
        read(pd.read_csv(io.StringIO("45\n60\n70")))


def test_decimals_from_a_database_are_numbers():
    assert read({"time": [Decimal("1.150"), Decimal("450")]}).times.tolist() == [1.15, 450]


@pytest.mark.parametrize(
    "data",
    [
        ([4, [5]], [1]),
        [10**400],
        np.array([1j]),
        "4 " * 5000,
        io.TextIOWrapper(io.BytesIO(b"\xff4"), "utf-8"),
    ],
    ids=["ragged", "huge", "complex", "text for a path", "opened in the wrong encoding"],
)
def test_bad_input_is_an_input_error(data):
    with pytest.raises(InputError):
        read(data)


@pytest.mark.parametrize(("template", "filler"), [("time,x\n1{}x,2\n3,4", " "), ('1,"{}x"\n2,3', "\n")])
def test_a_long_cell_takes_linear_time(template, filler):
    start = time.process_time()
    with suppress(InputError):
        seen(template.format(filler * 50_000))
    assert time.process_time() - start < 5
