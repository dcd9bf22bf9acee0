"""One unit's repeated failures are not read as separate units, and groups are not taken for units."""

import pandas as pd
import pytest

from jaxpred import InputError, read
from tests.io.helpers import seen

HISTORY = "A,50,F\nA,80,F\nA,120,S\nB,160,S\nC,10,F\nC,200,S"
REPAIRS = "Unit,Days,Event\n" + HISTORY.replace("F", "Repair").replace("S", "End")


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (REPAIRS, {"failure_code": "Repair"}),
        (REPAIRS, {"failure_code": "Repair", "split": "Unit"}),
        (HISTORY, {}),
        ("machine,days\nA,50\nA,80\nB,30\nC,20\nC,95", {}),
        ("pump,hours,event\nA,10,1\nA,25,1\nA,40,1\nB,12,1\nB,40,0\nC,70,0", {}),
        ("lot,days\nA,50\nB,30\nA,20", {"label_column": "lot"}),
        ("Anlage,days,status\n" + HISTORY, {}),
        ("machine,days,status\n" + "\n".join(sorted(HISTORY.split(), key=lambda row: row[2:])), {}),
        ("unit,days\nA,50\nA,80\nB,30\nB,95", {}),
        ("unit,hours since new\nA,50\nA,80\nB,30\nB,95", {}),
        ("serial no,days\nA,95\nB,80\nB,50\nA,30", {}),
        ("system,hours\nA,50\nA,80\nA,90\nB,30\nC,20\nC,70", {}),
        ("id,days,status\n1,50,0\n1,80,0\n1,90,1\n2,30,0", {}),
        ("unit,days,mode\nA,50,Wear\nA,80,Leak\nA,85,Leak\nA,90,End\nB,70,End", {"failure_code": "Wear"}),
        ("unit,days,event\nA,50,Repair\nA,80,Repair\nA,90,End", {"failure_code": "Repair"}),
        ("unit,days,status,cost\nA,50,F,310\nA,80,F,45\nA,90,S,0\nB,70,S,0", {}),
        ("site,unit,days,status\nN,1,50,F\nN,1,80,S\nS,1,30,F\nS,1,70,S\nS,2,60,S", {"split": "site"}),
        (pd.DataFrame({"id": [7, 7, 8], "time": [50, 80, 30]}), {}),
    ],
)
def test_a_history_is_refused(data, options):
    with pytest.raises(InputError, match=r"comes again after (line|row) \d.*repeated \(recurrent\) failures"):
        seen(data, **options)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("lot,days,status\n" + HISTORY, "50 80 120+ 160+ 10 200+"),
        ("site id,days\nA,50\nA,80\nB,30\nB,95", "50 80 30 95"),
        ("system,days,status\nA,50,F\nA,80,F\nB,30,F\nB,95,F", "50 80 30 95"),
        ("component,days\nA,50\nA,80\nB,30\nC,20\nC,95", "50 80 30 20 95"),
        ("component,days\nA,50\nA,80\nA,90+\nB,20\nB,30\nB,90+", "50 80 90+ 20 30 90+"),
        ("serial,days\nunknown,50\nA,80\nunknown,90+\n?,20\n?,30", "50 80 90+ 20 30"),
        ("id,condition,days\n1,A,50\n1,B,80\n2,A,60\n2,B,90+", "50 80 60 90+"),
        ("unit,days,status\n1,50,F\n1,80,S\n1,80,S\n2,30,F\n2,95,S", "50 80+ 80+ 30 95+"),
        ("unit,days,status,qty\n1,50,F,1\n1,80,S,2\n2,30,F,1\n2,95,S,2", "50 80+ 80+ 30 95+ 95+"),
        ("days,unit\n50,h\n80,h\n90+,h", "50 80 90+"),
        ("unit,days\n1,50\n2,60\n3,70\n1,80\n2,90", "50 60 70 80 90"),
        ("lot,unit,days\na,1,50\nb,1,80\na,2,60\nb,2,90+", "50 80 60 90+"),
        ("oven,id,days\na,4,50\na,7,60\nb,7,80\nb,9,90+", "50 60 80 90+"),
        ("id,days\nA,50\nA,20\nA,70\nB,30", "50 20 70 30"),
        ("id,days\nA,50\n,60\n,70\nB,80", "50 60 70 80"),
    ],
)
def test_groups_and_separate_units_are_read(text, expected):
    assert seen(text) == expected


def test_numbers_may_restart_in_each_part():
    assert seen("oven,id,days\na,1,50\nb,1,80\nb,2,90\na,2,60", split="oven") == "50 80 90 60"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Unit,Days,Event\nA,50,Repair\nB,160,End\nC,10,Repair", "50 160+ 10"),
        ("Unit,time between failures,Event\nA,30,Repair\nA,50,End\nB,160,End", "30 50+ 160+"),
        (REPAIRS.replace("Unit", "group"), "50 80 120+ 160+ 10 200+"),
    ],
)
def test_each_way_out_is_open(text, expected):
    assert seen(text, failure_code="Repair") == expected


def test_the_user_settles_whether_a_column_labels_units():
    assert seen(REPAIRS, failure_code="Repair", label_column="none") == "50 80 120+ 160+ 10 200+"
    assert seen("lot,days\nA,50\nB,30", label_column="lot") == "50 30"


def test_labels_that_may_be_either_get_a_note():
    table = pd.DataFrame(
        {"id": list("ABAB"), "hours": [100, 120, 250, 400], "event": 1, "tech": list("xxyy")}
    )
    assert "labels in column 'id' come again" in str(read(table))
    assert "come again" not in str(read(table, label_column="none"))
