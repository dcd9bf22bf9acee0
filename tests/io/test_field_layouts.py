"""Intervals, inspections, entries, dates and warranty tables."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from jaxpred import InputError, read
from tests.io.helpers import seen
from tests.io.test_reading import workbook

SAME_UNITS = "hours,inspected,failed\n10,5,2\n20,2,1"
DATES = "serial,installed,failed\nA,2020-01-01,2020-01-15\nB,2020-01-08,"
NOW = {"as_of": "2020-01-29"}
SWAPPABLE = "installed,failed\n01/02/2020,03/02/2020"
LIFELINES = "time_left,time_right,event\n1,3,0\n2,2,1\n4,inf,0"
FOUND_ON = "installed,last inspected,failed\n2020-01-01,2020-01-03,2020-01-09\n2020-01-01,2020-01-05,"
RETURNS = "0-1 1-2 1-2 2+ 0-1 1+"


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("lower,upper\n1,2\n,3\n0,3\n4,\n4,inf\n5,5", {}, "1-2 0-3 0-3 4+ 4+ 5"),
        ("left;right\n1,5;2\n4;NA", {}, "1.5-2 4+"),
        ("Start,End,Frequency\n3,3,2\n*,2,1\n9,*,1", {}, "3 3 0-2 9+"),
        ("HoursL,HoursU,Count\n10,45,1\n45,60,2", {}, "10-45 45-60 45-60"),
        ("l,u\n1,2\n3,Inf", {}, "1-2 3+"),
        ("From (h),To (h),Failures\n0,10,1\n10,20,3", {}, "0-10 10-20 10-20 10-20"),
        ("from,to,failures,censored\n0,10,2,0\n10,20,1,1", {}, "0-10 0-10 10-20 20+"),
        ("lower,upper,status\n1,2,1\n3,,0", {}, "1-2 3+"),
        ("Last Inspected,State F or S,State End Time\n30,F,50\n30,S,60", {}, "30-50 60+"),
        ("a,b\n1,2\n3,", {"lower_column": "a", "upper_column": "b"}, "1-2 3+"),
        ("time,time2,event\n1,,0\n2,,1\n3,,2\n4,5,3", {}, "1+ 2 0-3 4-5"),
        ("time1,time2\n1,2\nNA,3\n4,NA", {}, "1-2 0-3 4+"),
        ("left,right,event\n1,3,3\n2,2,1\n4,NA,0\nNA,5,2", {}, "1-3 2 4+ 0-5"),
        ("time,time2,event\n4,4,0\n2,2,1\n5,5,2", {}, "4+ 2 0-5"),
        ("a,b,event\n1,3,3\n2,NA,1\n5,NA,2", {"lower_column": 1, "upper_column": 2}, "1-3 2 0-5"),
        ("left,right,treat\n45,Inf,Rad\n6,10,Rad\n0,7,Chem", {}, "45+ 6-10 0-7"),
        (LIFELINES, {"status_column": "none"}, "1-3 2 4+"),
        ("from,to,inspected,failed\n0,1,4,2\n1,2,2,1", {}, "0-1 0-1 1-2 2+"),
        ("hours,remaining,failed\n0-1,3,3\n1-2,2,1", {}, "0-1 0-1 0-1 1-2 2+ 2+"),
        ("Age (months),Failures\n0-6,1\n6-12,3", {}, "0-6 6-12 6-12 6-12"),
        ("interval,failures,censored\n0-6,2,0\n6-12,1,1", {}, "0-6 0-6 6-12 12+"),
        ("previous inspection,hours,status\n10,24,F\n30,72,S", {}, "10-24 72+"),
        ("death,ageentry,age\n1,3,5\n0,4,9", {"failure_code": 1}, "3>5 4>9+"),
        ("from,to,hours\n2020-01-15,2020-01-17,40\n2020-02-01,2020-02-05,45", {}, "40 45"),
        ("start date,end date,odometer,status\n2020-01-15,2021-01-15,1000,F", {}, "1000"),
        ("installed,failed,downtime hours\n2020-01-01,2020-01-03,7", {"unit": "days"}, "2"),
        (
            "installed,failed,scrapped\n2020-01-01,2020-01-03,\n2020-01-01,,2020-01-04\n2020-01-28,,",
            NOW,
            "2 3+ 1+",
        ),
        (
            "installed,failed,site\n2020-01-01,2020-01-03,a\n2020-01-27,9999-12-31,b\n2020-01-28,,a",
            NOW,
            "2 2+ 1+",
        ),
        (FOUND_ON, {"lower_column": "last inspected"}, "2-8 4+"),
        ("month,Sold,Feb,Mar,Apr,Total returns\nJan,2,1,0,0,1\nMar,2,NA,NA,1,1", {}, "0-1 3+ 0-1 1+"),
        ("45\n<46\n47-50\n51+", {}, "45 0-46 47-50 51+"),
        ("5-10\n10 to 15\n(15, 20]", {"separator": "tab"}, "5-10 10-15 15-20"),
        ("hours;qty\n<0,5;1\n0,5-1,5;2\n>2;1", {}, "0-0.5 0.5-1.5 0.5-1.5 2+"),
        ("hours,status,band\n5,F,20-29\n6,S,30-39\n7,F,40-49", {}, "5 6+ 7"),
        ("id,level\na,<0.006\nb,0.02", {}, "0-0.006 0.02"),
        ("time,status\n45,F\n46,Left censored\n47,S", {}, "45 0-46 47+"),
        ("time,status\n45,exact\n46,left\n47,right", {}, "45 0-46 47+"),
        ('x,c,n\n45,0,1\n46,-1,2\n47,1,1\n"[1, 2]",2,1', {"failure_code": 0}, "45 0-46 0-46 47+ 1-2"),
        ("hours,inspected,failed\n10,2,0\n20,3,2", {}, "0-20 0-20 10+ 10+ 20+"),
        ("hours,passed,failed\n10,1,0\n20,2,3", {}, "0-20 0-20 0-20 10+ 20+ 20+"),
        (SAME_UNITS, {"inspections": "once"}, "0-10 0-10 0-20 10+ 10+ 10+ 20+"),
        (SAME_UNITS, {"inspections": "repeated"}, "0-10 0-10 10-20 10+ 20+"),
        ("Inspection time,state,qty\n4,F,1\n9,F,1\n9,S,1", {"inspections": "repeated"}, "0-4 4-9 9+"),
        ("lot,t,status\na,4,F\nb,6,F\na,9,F", {"inspections": "repeated", "split": "lot"}, "0-4 0-6 4-9"),
        ("entry,age,failed\n20,35,1\n0,15,0", {}, "20>35 15+"),
        ("stop,start,event\n45,10,1\n60,0,0", {}, "10>45 60+"),
        ("time,time2,event\n10,45,1\n0,60,0", {}, "10>45 60+"),
        ("x,c,qty,tl\n45,0,1,5\n60,1,2,0", {"failure_code": 0}, "5>45 60+ 60+"),
        ("Hours,Count,TrunTime,TrunType\n90,1,80,Left\n99,2,70,Left", {}, "80>90 70>99 70>99"),
        ("entry,lower,upper\n2,,5\n2,3,5\n1,4,", {}, "2>2-5 2>3-5 1>4+"),
        ("start,end,status\n1,2,F\n3,5,S", {"entry_column": "start"}, "1>2 3>5+"),
        ("start,hours,status\n1,2,F\n3,5,S", {"entry_column": "none"}, "2 5+"),
        (DATES, NOW, "14 21+"),
        (DATES, {"as_of": datetime.date(2020, 1, 29), "unit": "weeks"}, "2 3+"),
        ("installed,failed\n2020-01-01 06:00,2020-01-02T07:30:00+01:00", {"unit": "hours"}, "24.5"),
        ("installed,failed\n2020-01-01,2020-01-01\n2020-01-01,2020-01-03", {}, "0-1 2"),
        ("Install date;Failure date\n01.02.2020;13.02.2020", {}, "12"),
        ("installed,failed\n02/01/2020,02/13/2020", {}, "12"),
        ('installed,failed\n"Feb 1, 2020",3-Feb-2020', {}, "2"),
        (SWAPPABLE, {"date_order": "dmy"}, "2"),
        (SWAPPABLE, {"date_order": "mdy"}, "60"),
        ("start date,removed,status\n2020-01-01,2020-01-03,F\n2020-01-01,2020-01-05,S", {}, "2 4+"),
        ("a,b\n2020-01-01,2020-01-03", {"start_column": "a", "end_column": "b"}, "2"),
        ("installed,entry date,failed\n2020-01-01,2020-01-03,2020-01-09", {}, "2>8"),
        ("installed,failed,hours\n2020-01-01,2020-01-03,7", {"status_column": "none"}, "7"),
        ("Returns\nmonth,shipped,2020-02,2020-03\n2020-01,4,1,2\n2020-02,2,,1", {}, RETURNS),
        ("month,Qty sold,1,2\nJan,4,1,2\nFeb,2,1,", {}, RETURNS),
        ("Shipped,Feb,Mar,Total\n4,1,2,3\n2,-,1,1", {}, RETURNS),
    ],
)
def test_a_layout_is_read(text, options, expected):
    assert seen(text, **options) == expected


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("lower,upper\n1,2\n9,7", {}, "Line 3.*upper end.*below"),
        ("lower,upper\n1,2\n9,7", {"upper_column": 2}, "needs --lower-column"),
        (LIFELINES, {}, "Line 2.*lifelines"),
        ("left,right,event\n1,3,2\n4,NA,0", {}, "Line 2.*not the code 3"),
        ("time,side\n5,left\n7,right", {}, "Line 2.*something else"),
        ("lower,upper,cycles\n50,400,4000\n30,600,4500", {}, "--lower-column"),
        ("entry_age,followup time,event\n2,10,1\n3,8,0", {}, "run from the entry"),
        ("hours,failed,survivors\n1,3,47\n2,4,43", {"inspections": "repeated"}, "stayed on test"),
        ("hours,inspected,cum failed\n1,50,3\n2,47,7", {"inspections": "repeated"}, "running total"),
        (
            "temp,hours,tested,failed\n125,168,70,0\n125,500,70,2\n150,168,77,1\n150,500,76,4",
            {},
            "--inspections",
        ),
        ("installed,end date\n2020-01-01,2020-01-03", {}, "need not be a failure"),
        ("installed,failed,downtime hours\n2020-01-01,2020-01-03,7", {}, "--unit days"),
        (FOUND_ON, NOW, "--lower-column"),
        ("month,shipped,Apr,Mar,Feb\nJan,9,5,3,1\nFeb,9,4,2,", {}, "left to right"),
        ("month,shipped,3,6,12\nJan,9,5,3,1", {}, "equally long"),
        ("month,shipped,Jun,Jul\nJan,9,5,3\nFeb,9,,2", {}, "Line 2.*month of shipment"),
        ("45\n9-7", {}, "Line 2.*upper end.*below"),
        ("lower,upper,qty\n1,2,1\n,,1", {}, "Line 3.*both ends"),
        ("lower,upper\n1,2\n3,x\n4,5", {}, "Line 3.*'upper'"),
        ("lower,upper,status\n1,2,F\n3,9999,S", {}, "Line 3.*did not fail"),
        ("lower,upper\n1,2\n3,4", {"time_column": 1}, "--lower-column"),
        ("time,lower,upper\n2,1,3\n5,4,6", {}, "--lower-column"),
        ("lower,upper\n1,2", {"time_column": 2, "upper_column": 2}, "only one"),
        ("time,status\n45,F\n46,left\n47,S", {}, "Line 3.*left the test"),
        ("time,event,type\n45,1,exact\n60,0,left censored", {}, "left-censored"),
        ("x,reported,censored\n0.006,<0.006,TRUE\n0.02,0.02,FALSE", {"time_column": 1}, "left-censored"),
        ("entry,age,failed\n2,3,1\n20,15,0", {}, "Line 3.*entry"),
        ("start,end,status\n1,2,F\n3,5,S", {}, "--entry-column.*--lower-column.*clock"),
        ("start,end\n1,2\n3,5", {}, "--entry-column.*--lower-column.*clock"),
        ("Hours,Count,TrunTime,TrunType\n2,1,80,Right\n11,1,80,Right", {}, "right truncation"),
        (
            "Hours,Count,TrunTime,TrunType\n90,1,80,Left\n11,1,80,Right",
            {"entry_column": 3},
            "right truncation",
        ),
        ('x,c,n,t\n45,0,1,"[5, inf]"\n60,1,2,"[0, inf]"', {}, "truncated"),
        (SAME_UNITS, {}, "--inspections once.*--inspections repeated"),
        ("hours,inspected,failed\n10,9,2\n20,9,5", {}, "--inspections"),
        ("hours,inspected,failed\n10,9,2\n20,9,5", {"inspections": "repeated"}, "Line 3.*running totals"),
        ("hours,inspected,failed\n10,9,2\n20,12,15", {}, "Line 3.*more units failed"),
        ("hours,n tested,failed\n400,30,0\n900,44,1", {}, "--inspections"),
        ("hours,n,cracked\n400,30,0\n900,44,3", {}, "--inspections"),
        ("hours,total,failures\n400,30,0\n900,44,3", {"count_column": 2}, "inspection table"),
        ("Inspection time,state,qty\n400,F,2\n900,S,3", {}, "--inspections"),
        ("lower,upper\n1,2", {"inspections": "once"}, "Leave out --inspections"),
        (SAME_UNITS, {"inspections": "twice"}, "twice"),
        (DATES, {}, "Line 3.*--as-of"),
        (DATES, {"as_of": "2020-01-10"}, "Line 2.*later than --as-of"),
        (DATES, {"as_of": "01/02/2021"}, "--as-of.*swapped"),
        (DATES, NOW | {"unit": "moons"}, "moons"),
        (DATES + "\nC,2020-01-09,2020-01-02", NOW, "Line 4.*before"),
        (DATES + "\nC,2020-02-30,", NOW, "Line 4.*not a date"),
        (DATES + "\nC,,2020-01-02", NOW, "Line 4.*missing"),
        (
            "installed,failed,moved\n2020-01-01,2020-01-03,\n2020-01-01,,2020-01-04",
            NOW,
            "left without failing",
        ),
        (SWAPPABLE, {}, "Line 2.*swapped.*--date-order"),
        ("time\n5\n6", NOW, "--start-column"),
        ("shipped,Feb,Mar\n4,1,2\n2,0,1", {}, "Line 3.*one period fewer"),
        ("month,shipped,Feb,Mar,Apr\nJan,4,1,,2", {}, "Line 2.*Write 0"),
        ("month,shipped,Feb,Mar\nJan,4,3,4\nFeb,2,,1", {}, "Line 2.*more units came back"),
    ],
)
def test_it_is_refused(text, options, cause):
    with pytest.raises(InputError, match=cause):
        seen(text, **options)


def test_it_says_how_a_table_was_read():
    frame = pd.DataFrame({"entry": [1, 0], "lower": [2, 3], "upper": [4, None]})
    assert str(read(frame)) == (
        "1 failure (1 within intervals), 1 censored, 1 entered late from the data frame (lower ends in column "
        "'lower'; upper ends in column 'upper'; watched from the entry in column 'entry')"
    )


def test_the_forms_of_other_libraries():
    assert seen(stats.CensoredData([3], left=[1], interval=[[1, 2]], right=[4])) == "3 0-1 1-2 4+"
    assert seen([3, np.nan, 1, 4], upper=[3, 1, 2, np.inf], entry=[1, 0, 0, 2]) == "1>3 0-1 1-2 2>4+"
    assert seen([3, 4], event_observed=[1, 0], entry=2) == "2>3 2>4+"
    start, end = pd.to_datetime(["2020-01-01", "2020-01-08"]), pd.to_datetime(["2020-01-15", None])
    assert (
        seen(pd.DataFrame({"installed": start, "failed": end}), as_of=pd.Timestamp("2020-01-29")) == "14 21+"
    )
    for options, cause in [
        ({"upper": [2, 1]}, "number 2.*below"),
        ({"upper": [2]}, "each of the 2"),
        ({"entry": [0, 3]}, "number 2.*entry"),
        ({"entry": [0, -1]}, "negative"),
    ]:
        with pytest.raises(InputError, match=cause):
            read([1, 2], **options)


def test_a_workbook_of_dates_alone():
    rows = [["id", "installed", "failed"], ["a", datetime.date(2020, 1, 1), datetime.date(2020, 1, 9)]]
    assert seen(workbook(units=rows)) == "8"


def test_equal_ends_and_entries_at_zero_are_plain_data():
    found = read([1, 2], upper=[1, np.inf], entry=[0, 0])
    assert (found.last_working, found.entry) == (None, None)


@given(st.lists(st.tuples(*[st.integers(0, 50)] * 3, st.booleans()), min_size=1, max_size=8))
def test_ends_in_columns_in_cells_and_in_arrays_are_read_alike(rows):
    entry, lower, upper = np.cumsum([row[:3] for row in rows], 1).T + np.array([[0], [3], [3]])
    upper = np.where([row[3] for row in rows], upper, np.inf)
    cells = [f"{a}-{b:g}" if b < np.inf else f"{a}+" for a, b in zip(lower, upper, strict=True)]
    expected = seen(lower, upper=upper, entry=entry)
    for columns in ({"lower": lower, "upper": upper}, {"time": cells}):
        assert seen(pd.DataFrame(columns | {"entry": entry}).to_csv(index=False)) == expected


@given(st.dates(datetime.date(1970, 1, 1), datetime.date(2060, 1, 1)), st.integers(1, 3000), st.data())
def test_dates_are_read_rightly_or_asked_about(start, days, data):
    form = data.draw(
        st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%y", "%y-%m-%d"])
    )
    text = f"installed,failed\n{start:{form}},{start + datetime.timedelta(days):{form}}"
    try:
        assert seen(text) == str(days)
    except InputError as error:
        assert "--date-order" in str(error)
