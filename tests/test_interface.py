"""A program written against a release keeps working. Lines may join the pinned list, and none may leave it."""

from pathlib import Path

import jaxpred
from tests import interface


def test_the_public_names_and_signatures_are_those_pinned():
    pinned = Path(__file__).with_name("data").joinpath("interface.txt").read_text(encoding="utf-8")
    assert set(interface.lines()) == set(pinned.splitlines())


def test_the_columns_of_the_tables():
    predictions = jaxpred.predict("insulation", scheme="type2", r=10)
    assert list(predictions) == ["step", "method", "prior", "value", "lower", "upper", "status", "actual"]
    assert list(jaxpred.fit([1, 2], censored=[3])) == [
        "quantity",
        "method",
        "prior",
        "value",
        "std_error",
        "status",
    ]
