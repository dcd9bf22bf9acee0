"""Data as people keep them give the right units, or a message that names the cause."""

import contextlib
import datetime
import io
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from jaxpred import InputError, read
from jaxpred.io import reading

UNITS = [(4.5, True), (46.0, False), (115.0, True), (115.0, True), (156.5, False)]


def units(data, *flags, **options):
    found = read(io.BytesIO(data) if isinstance(data, bytes) else data, *flags, **options)
    return sorted(zip(found.times.tolist(), found.failed.tolist(), strict=True))


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


LAYOUTS = [
    "4.5\n46+\n115\n115\n156.5+",
    "# hours\n4.5 46+ 115  # the first lot\n115 156.5 +.\n",
    "4.5, 46+, 115,\n115, >156.5",
    "4,5; 46+; 115; 115; 156,5+",
    "4,5 46+ 115 115 156,5+",
    "4,5, 46+, 115, 115, 156,5+",
    "Time (h)\n4,5\n46+\n115\n115\n156,5+",
    "Fan test, 2021\n\nunit,hours,event\n1,4.5,1\n2,46,0\n\n3,115,1\n4,115,1\n5,156.5,0\n,,\n",
    "Report\nUnits;5\n\nTime (h);State;Qty\n4,5;F;1\n46;susp.;1\n115;Failed;2\n156,5;RIGHT-CENSORED;1",
    "Time\tCensored\n4.5\t0\n46\t1\n115\t0\n115\t0\n156.5\t1",
    "failure time,censored\n4.5,FALSE\n46,TRUE\n115,FALSE\n115,FALSE\n156.5,TRUE",
    "failures,right censored\n4.5,46\n115,156.5\n115,",
    "failures\tsuspensions\n4.5\n\t46\n115\n115\n\t156.5",
    "time,failures,censored\n4.5,1,0\n46,0,1\n115,2,0\n156.5,,1",
    "4.5,F,1\n46,S,1\n115,F,2\n156.5,S,1",
    "1 F 4.5\n2 C 46\n3 F 115\n4 F 115\n5 C 156.5",
    "Time (h)  Status\n4.5  failed\n46  right censored\n115  failed\n115  failed\n156.5  right censored",
    "# time status\n4.5e0 1.0\n4.6e1 0.0\n1.15e2 1.0\n1.15e2 1.0\n1.565e2 0.0",
    '"time" "status"\n"1" 4.5 1\n"2" 46 0\n"3" 115 1\n"4" 115 1\n"5" 156.5 0',
    'sep=,\nt,failed,note\n"4,5",yes,"a, b\nc"\n46,no,\n115,yes,\n115,yes,\n"156,5",no,',
    "| age | status | n |\n|---|---|---|\n| 4.5 | F | 1 |\n| 46 | S | 1 |\n| 115 | F | 2 |\n| 156.5 | S | 1 |",
]


@pytest.mark.parametrize("text", LAYOUTS)
def test_layouts(text):
    assert units(text.encode()) == UNITS


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman"]
)
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings(encoding, newline):
    assert units(LAYOUTS[8].replace("Report", "Prüfung").replace("\n", newline).encode(encoding)) == UNITS


@pytest.mark.parametrize(
    ("text", "question", "options"),
    [
        ("4.5,1\n46,0\n115,1\n115,1\n156.5,0", "failure-code", {"failure_code": 1}),
        ("4.5 0 1\n46 1 1\n115 0 2\n156.5 1 1", "failure-code", {"failure_code": "0"}),
        ("time,cens\n4.5,1\n46,0\n115,1\n115,1\n156.5,0", "failure-code", {"failure_code": 1}),
        ("time,status (0=failed)\n4.5,0\n46,1\n115,0\n115,0\n156.5,1", "failure-code", {"failure_code": 0}),
        ("time,status\n4.5,2\n46,1\n115,2\n115,2\n156.5,1", "failure-code", {"failure_code": 2}),
        (
            "Zeit;Befund\n4,5;defekt\n46;heil\n115;defekt\n115;defekt\n156,5;heil",
            "failure-code",
            {"failure_code": "Defekt"},
        ),
        (
            "time,status\n4.5,wear\n46,S\n115,crack\n115,wear\n156.5,S",
            "failure-code",
            {"failure_code": "wear,crack"},
        ),
        ("hours,cycles\n4.5,7\n46+,9\n115,8\n115,5\n156.5+,3", "time-column", {"time_column": "Hours"}),
        ("115 4.5\n46+ 115\n156.5+", "time-column", {"time_column": "all"}),
        ("7,4.5,F\n3,46,S\n9,115,F\n4,115,F\n8,156.5,S", "time-column", {"time_column": 2}),
        (
            "t,event,weight\n4.5,1,3.2\n46,0,3\n115,1,4\n115,1,2\n156.5,0,8",
            "count-column",
            {"count_column": "none"},
        ),
        ("a,b\n4.5,46\n115,156.5\n115,", "time-column", {"time_column": "a", "censored_column": "b"}),
    ],
)
def test_what_is_in_doubt_is_asked(text, question, options):
    with pytest.raises(InputError, match=question):
        units(text.encode())
    assert units(text.encode(), **options) == UNITS


@pytest.mark.parametrize(
    ("text", "options", "times"),
    [
        ('time\n450\n"1,150"', {"decimal": "."}, [450, 1150]),
        ("450\n1,150\n2,030", {"decimal": "."}, [450, 1150, 2030]),
        ("450\n1.150", {"decimal": ","}, [450, 1150]),
        ("2,997\n4,137", {"decimal": ","}, [2.997, 4.137]),
        ("12,5\n17,25\n30,75", {"decimal": ","}, [12.5, 17.25, 30.75]),
        ("450\n1 150\n2 030", {"separator": "tab"}, [450, 1150, 2030]),
    ],
)
def test_a_number_with_two_readings_is_asked(text, options, times):
    with pytest.raises(InputError, match=f"--{next(iter(options))}"):
        units(text.encode())
    assert [time for time, _ in units(text.encode(), **options)] == times


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1\n\n-2\n", "Line 3.*negative"),
        ("45O\n46\n47", "Line 1.*'45O' is not a number"),
        ("n/a\n46\n47", "Line 1"),
        ("45\n#N/A\n47", "Line 2.*spreadsheet's error"),
        ("x45,F\n46,S\n47,F", "Line 1"),
        ("45\n46\ncensored\n47", "Line 3"),
        ("time,event\n45,1\n46,\n47,0", "Line 3.*blank"),
        ("time,event\n45,\n46,", "Line 2.*blank"),
        ("time,event\n45,1\n46,5,0\n47,0", "Line 3.*3 cells"),
        ('time,event,note\n45,1,"a\n46,0,b\n47,0,c', "Line 2.*quote"),
        ("time,status\n45,F\n46,FF\n47,S", "Line 3.*'FF'"),
        ("time,status\n45+,F\n46,S", "Line 2.*marked as censored"),
        ("time,status,qty\n45,F,1.5\n46,S,2", "Line 2.*whole"),
        ("time,status,qty\n45,F,1e12\n46,S,2", "limit"),
        ("unit,time\na,45\nb,46\nc,47\nTotal,138", "Line 5.*summary"),
        ("time\n2021-03-04\n2021-03-09", "Line 2.*date"),
        ("time,status\n45,F\n46,I", "Line 3.*interval-censored"),
        ("failures,left censored\n45,46\n47,50", "left-censored"),
        ("45 46 47 48\n1 0 1 1", "statuses"),
        ("failed fans censored fans\n45 46\n47 50", "names columns"),
        ("failures censored\n45 46\n       50", "Line 3"),
        ("\x1f\x08\x00\x01binary data here", "neither text"),
    ],
)
def test_faults_are_named(text, cause):
    with pytest.raises(InputError, match=cause):
        units(text.encode())


def test_a_series_saved_with_no_name_gains_no_failure():
    text = pd.Series([4.5, 46.0]).to_csv(index=False).encode()
    with pytest.raises(InputError, match=r"Line 1.*pandas"):
        units(text)
    assert units(text, time_column=1) == [(0, True), (4.5, True), (46, True)]


def test_a_third_code_is_not_taken_for_a_survivor():
    with pytest.raises(InputError, match="left or interval"):
        units(b"x,flag\n45,0\n46,1\n47,-1", failure_code=0)


def test_it_says_what_was_read(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(LAYOUTS[7].encode())))
    assert str(read("-")) == (
        "3 failures, 2 censored from standard input (times in column 'hours'; status in column 'event', "
        "where '1' is a failure; not used: 'unit'; 1 title row left out)"
    )


def test_workbooks():
    rows = [["Fans"], [], [None, "Hours", "Failed"], *([None, *unit] for unit in UNITS)]
    assert units(workbook(notes=[["See the next sheet"]], fans=rows)) == UNITS
    both = workbook(pumps=[[1], [2]], fans=rows)
    assert units(both, sheet="fans") == units(both, sheet=3) == UNITS
    with pytest.raises(InputError, match="'pumps', 'fans'"):
        units(both)
    with pytest.raises(InputError, match="cannot be opened"):
        units(both[:500])
    for cell, cause in [
        ("#N/A", "error"),
        ("=A1", "formula"),
        (datetime.date(2021, 3, 4), "date"),
        ("1.150", "decimal"),
    ]:
        with pytest.raises(InputError, match=cause):
            units(workbook(a=[[450], [cell], [470]]))


def test_the_forms_of_other_libraries():
    times, flags = map(list, zip(*UNITS, strict=True))
    frame = pd.DataFrame({"duration": times, "event": flags, "lot": list("abcde")})
    assert units(times, flags) == units((frame.duration, frame.event.astype(int))) == units(frame) == UNITS
    assert units({"failures": [4.5, 115, 115], "censored": [46, 156.5]}) == UNITS
    assert units(stats.CensoredData.right_censored(times, np.logical_not(flags))) == UNITS
    with pytest.raises(InputError, match="number 2 is 2"):
        read([1, 2], [1, 2])
    with pytest.raises(InputError, match=r"Row b.*missing"):
        read(pd.DataFrame({"time": [3, None, 5]}, index=list("abc")))


def test_the_whole_of_a_long_file_is_read(monkeypatch):
    text = "time,status\n" + "".join(f"{i + 5},{'FS'[i >= 30_000]}\n" for i in range(40_000))
    assert str(read(io.StringIO(text))).startswith("30,000 failures, 10,000 censored")
    with pytest.raises(InputError, match="Line 40002"):
        read(io.StringIO(text + "7,left"))
    monkeypatch.setattr(reading, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="limit"):
        read(io.StringIO(text))


@given(
    st.lists(st.tuples(st.floats(0, 1e12), st.booleans()), min_size=1, max_size=8),
    st.sampled_from([",", ";", "\t", " ", "|"]),
    st.sampled_from(".,"),
    st.sampled_from([("event", "0", "1"), ("Censored", "1", "0"), ("state", "S", "F")]),
)
def test_a_written_table_reads_back_or_asks(rows, separator, decimal, status):
    frame = pd.DataFrame(
        {"time": [time for time, _ in rows], status[0]: [status[1 + flag] for _, flag in rows]}
    )
    text = frame.to_csv(sep=separator, decimal=decimal, index=False).encode()
    assert units(text, decimal=decimal, separator=separator) == sorted(rows)
    try:
        assert units(text) == sorted(rows)
    except InputError as error:
        assert "--decimal" in str(error)


@given(
    st.lists(
        st.sampled_from([*'01257,,;.+-#"\t  \n\n\n', "time", "event", "F", "S", "censored", "n"]), max_size=25
    )
)
def test_any_text_is_read_or_refused(pieces):
    with contextlib.suppress(InputError):
        assert all(0 <= time < np.inf for time, _ in units("".join(pieces).encode()))


def test_a_sentence_in_a_comment_is_no_header():
    assert str(read("conductors")) == "59 failures from conductors"


def test_reading_does_not_wait_for_jax(tmp_path):
    (path := tmp_path / "data.csv").write_text("hours,status\n3,F\n5,S\n")
    code = "import sys, jaxpred; print(len(jaxpred.read(sys.argv[1]).times), 'jax' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code, path], text=True).split() == ["2", "False"]
