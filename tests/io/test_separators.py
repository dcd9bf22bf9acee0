"""A note does not decide the separator, and a header is found even if it has another."""

import csv
import io
import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxpred import InputError, read
from tests.io.helpers import seen

ROWS = [("90", "Failed", "2", "5.5"), ("150", "Censored", "3", "4.5")]
MARKS = [",", ";", "|", "\t", " "]


@pytest.mark.parametrize(
    "text",
    [
        "note,hours,event\nleak; seal replaced,45,1\nok,60,0\nok,70,1",
        "hours,event,note\n45,1,a|b\n60,0,c|d\n70,1,e|f",
        "hours,event,note\n45,1,lot\t3\n60,0\n70,1",
        "note\tevent\thours\n3|x\t1\t45\n3|x\t0\t60\n4|x\t1\t70",
        "45,F,leak; seal\n60,S,\n70,F,",
        "hours\tevent\tnote\n45\t1\ta; b\n60\t0\tc; d\n70\t1\t",
        "hours|event|note\n45|1|see 2;3\n60|0|4;5\n70|1|",
        "hours;event;note\n45;1;1,2,3\n60;0;a|b\n70;1;",
        "hours event note\n45 1 a;b\n60 0 c;d\n70 1 -",
        "hours event note\n45 1 leak,seal\n60 0 ok\n70 1 ok",
        "Fans; lot 3\nhours,event\n45,1\n60,0\n70,1",
    ],
)
def test_a_mark_in_a_note(text):
    assert seen(text) == "45 60+ 70"


@settings(max_examples=200)
@given(
    st.lists(st.text('ab 12,;|\t"', max_size=8).map("x{}".format), min_size=3, max_size=3),
    st.sampled_from(MARKS[:-1]),
    st.permutations(range(3)),
)
def test_no_note_changes_the_times(notes, mark, order):
    rows = [("hours", "status", "note"), *zip((45, 60.5, 70), "FSF", notes, strict=True)]
    csv.writer(file := io.StringIO(), delimiter=mark).writerows([row[i] for i in order] for row in rows)
    assert seen(file.getvalue()) == "45 60.5+ 70"


@pytest.mark.parametrize(("above", "below"), list(itertools.permutations(MARKS, 2)))
@pytest.mark.parametrize("time", ["Hours", "Time to failure", "# Time (h)"])
def test_a_header_with_another_separator(above, below, time):
    text = "\n".join([above.join((time, "Event", "Count", "Load")), *map(below.join, ROWS)])
    assert seen(text) == "90 90 150+ 150+ 150+"
    assert "not used: 'Load'" in read(io.StringIO(text)).source


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Hours Event\tCount\n45\tF\t2\n60\tS\t3", "45 45 60+ 60+ 60+"),
        ("Fan test\nHours to failure  Status  No. of units\n45\tF\t2\n60\tS\t1", "45 45 60+"),
        ("Hours Status Load\n45\tF\t1\n60\tS\t2", "45 60+"),
        ("time censored\n45,0\n60,1", "45 60+"),
        ("time,status\n45 1\n60 0", "45 60+"),
        ("Event time\n12,5\n13,7", "12.5 13.7"),
        ("Bearing life\n1\t45\n2\t60\n3\t70", "45 60 70"),
        ("Failure times\n17\t28\n45\t48", "17 28 45 48"),
        ("Hours to failure\n17\t28\t30\n45\t48\t50", "17 28 30 45 48 50"),
        ("Fan failure hours\n17\t28\t30\n45\t48\t50", "17 28 30 45 48 50"),
        ("Machine failure hours\n45\tF\t1\n60\tS\t3", "45 60+ 60+ 60+"),
        ("Censored life data\n1\t45\tF\n2\t60\tS\n3\t70\tF", "45 60+ 70"),
        ("failed units censored units\n45 46\n47 50", "45 47 46+ 50+"),
        ("Life test results\n45\tF\t1\n60\tS\t2", "45 60+ 60+"),
    ],
)
def test_a_header_is_told_from_a_title(text, expected):
    assert seen(text) == expected


@pytest.mark.parametrize("mark", MARKS[1:-1])
@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("entry exit event", "10>45 20>60+"),
        ("lower upper status", "Line 3"),
        ("hours inspected failed", "inspection"),
    ],
)
def test_such_a_header_keeps_its_meaning(header, expected, mark):
    try:
        found = seen(f"{header}\n" + "10,45,1\n20,60,0".replace(",", mark))
    except InputError as error:
        found = str(error)
    assert expected in found


def test_two_names_above_commas_show_no_decimal_comma():
    text = "Hours Count\n150,4\n400,3"
    with pytest.raises(InputError, match="--separator"):
        seen(text)
    assert seen(text, separator=",") == "150 150 150 150 400 400 400"


def test_a_row_with_a_separator_in_its_note_is_no_title():
    with pytest.raises(InputError, match=r"Line 2.*quotes"):
        seen("note hours status\nseal leak 45 F\nok 60 S\nok 70 F")
