"""`plot_sweep`, on results made by hand."""

import io
import json
import math
import shutil
from itertools import product
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import jaxpred
from jaxpred import InputError
from jaxpred.reports import arranging
from jaxpred.spreadsheets import to_csv
from tests.helpers import assert_close

STORED = Path(__file__).parents[1] / "data/run_format_1"


@pytest.fixture(autouse=True)
def closing():
    yield
    plt.close("all")


def results(cells, methods=("a",), steps=(1,), metric="mspe", value=None, **columns):
    """Unless given, the figure is 100 times the cell's place, plus 10 times the method's, plus the step."""
    rows = [
        cell
        | {"step": step, "method": method, "metric": metric, "value": 100 * i + 10 * j + step, "mcse": 0.25}
        for (i, cell), (j, method), step in product(enumerate(cells, 1), enumerate(methods), steps)
    ]
    return pd.DataFrame(rows).assign(**columns, **({} if value is None else {"value": value}))


def lines(axes):
    return {line.get_label(): line.get_xydata().tolist() for line in axes.lines}


def titles(axes):
    return [own.get_title("left") for own in axes.figure.axes]


def ticks(axes):
    return [own.get_text() for own in axes.get_xticklabels()]


def legend(axes):
    return [own.get_text() for own in axes.figure.legends[0].get_texts()]


def test_a_line_for_each_method_in_a_band_of_two_errors():
    table = results([{"n": 30}, {"n": 10}], "ab", steps=[1, 2])
    first = jaxpred.plot_sweep(table, x="n", metric="mspe")
    assert titles(first) == ["step = 1", "step = 2"]
    assert lines(first.figure.axes[1]) == {"a": [[10, 202], [30, 102]], "b": [[10, 212], [30, 112]]}
    corners = set(map(tuple, first.collections[0].get_paths()[0].vertices))
    assert corners == {(10, 200.5), (10, 201.5), (30, 100.5), (30, 101.5)}


@pytest.mark.parametrize(
    ("pairs", "expected"),
    [
        ([(10, 5), (20, 8)], ["10\n(5)", "20\n(8)"]),
        ([(10, 5), (10, 6), (20, 8)], ["10\n(5)", "10\n(6)", "20\n(8)"]),
    ],
)
def test_settings_that_vary_together_give_one_line(pairs, expected):
    cells = [{"n": n, "r": r, "family_k": k} for k in (1.0, 2.5) for n, r in pairs]
    first = jaxpred.plot_sweep(results(cells), x="n", metric="mspe")
    assert titles(first) == ["family_k = 1", "family_k = 2.5"]
    assert (first.get_xlabel(), ticks(first)) == ("n (r)", expected)
    assert [y for _, y in lines(first)["a"]] == [101, 201, 301][: len(pairs)]


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [("rate", ["gamma:3,2", 1.0], ["gamma:3,2", "1"]), ("removals", ["5,0,0,0", "0,5"], ["5,0*3", "0,5"])],
)
def test_texts_stay_in_the_order_of_the_study(name, values, expected):
    axes = jaxpred.plot_sweep(results([{name: own} for own in values]), x=name, metric="mspe")
    assert (ticks(axes), lines(axes)) == (expected, {"a": [[0, 101], [1, 201]]})


def test_a_folder_a_run_and_its_csv_draw_the_same():
    table = pd.read_csv(STORED / "results.csv")
    expected = table.query("metric == 'coverage' and step == 1")[["rate", "value"]].to_numpy()
    for source in (STORED, str(STORED), jaxpred.load(STORED), table, table[::-1].reset_index()):
        given = Figure().subplots(1, 2)
        assert jaxpred.plot_sweep(source, given, x="rate", metric="coverage", level=0.95) is given[0]
        assert_close(np.array(lines(given[0])["pivotal"]), expected, 1e-14)
        assert lines(given[0])["nominal"] == [[0, 0.95], [1, 0.95]]


@pytest.mark.parametrize(
    ("metric", "side", "expected"),
    [("coverage", "both", [0.8, 0.9]), ("above", "both", [0.1, 0.05]), ("below", "lower", [0.2, 0.1])],
)
def test_the_nominal_line_follows_the_level(metric, side, expected):
    table = results([{"n": 5}] * 2, metric=metric, value=0.5, level=[0.8, 0.9])
    axes = jaxpred.plot_sweep(table, x="level", metric=metric, side=side)
    assert [y for _, y in lines(axes)["nominal"]] == expected
    assert ("nominal" in lines(jaxpred.plot_sweep(table, x="level", metric=metric))) == (metric == "coverage")


def test_a_parameter_named_level_is_not_the_nominal_one(caplog):
    table = results([{"level": 0.5}, {"level": 0.7}], metric="coverage", value=0.9)
    assert "nominal" not in lines(jaxpred.plot_sweep(table, x="level", metric="coverage"))
    assert "no nominal line" in caplog.text


def test_pairs_priors_and_awkward_names_from_csv():
    table = results([{"n": 5}], ["_$x^$", "=a vs b"], metric="pitman", value=0.5)
    table = table.assign(prior=[None, "a=1"], versus="-c", versus_prior="a=2")
    axes = jaxpred.plot_sweep(pd.read_csv(io.StringIO(to_csv(table))), x="n", metric="pitman")
    assert legend(axes) == [r"_\$x^\$ vs -c (a=2)", "'=a vs b' (a=1) vs -c (a=2)"]
    axes.figure.draw_without_rendering()  # which would fail on the name as mathematics


def test_a_metric_with_no_method_against_the_failures():
    table = results([{"failures": 10}, {"failures": 9}], [None], metric="duration").assign(step=None)
    axes = jaxpred.plot_sweep(table, x="failures", metric="duration")
    assert list(lines(axes).values()) == [[[9, 201], [10, 101]]]


def test_what_is_not_drawn_is_told(caplog):
    values = [1, math.nan, math.inf, 1e9, math.nan, math.inf]
    table = results([{"n": 5}, {"n": 6}], ["wild", "never", "endless"], metric="bias", value=values)
    table["caveat"] = [None, None, None, "heavy_tail", None, None]
    estimate = table[:1].assign(step=None, quantity="rate")
    axes = jaxpred.plot_sweep(table, x="n", metric="bias")
    assert axes.get_ylim()[1] < 2
    assert legend(axes)[1:] == [
        "never: no figure",
        "endless: infinite",
        "heavy tail: not settled",
        "off the scale, or infinite",
    ]
    assert "2 of the 6 figures are missing" in caplog.text
    jaxpred.plot_sweep(
        pd.DataFrame([*table.to_dict("records"), *estimate.to_dict("records")]), x="step", metric="bias"
    )
    assert "1 of the figures of bias have no step" in caplog.text


def test_an_unfinished_run_says_so(tmp_path, caplog):
    folder = shutil.copytree(STORED, tmp_path / "run")
    manifest = json.loads((folder / "run.json").read_text())
    manifest["cells"].append(manifest["cells"][0] | {"rate": 3.0})
    (folder / "run.json").write_text(json.dumps(manifest))
    jaxpred.plot_sweep(folder, x="step", metric="bias")
    assert "2 of 3 cells done, 1 not started" in caplog.text


def test_columns_that_the_user_adds():
    table = results([{"n": 10}, {"n": 20}])
    joined = pd.concat([table.assign(model=name, double=2 * table.value) for name in ("right", "wrong")])
    axes = jaxpred.plot_sweep(joined.assign(inverse=1 / joined.n), x="inverse", metric="mspe")
    assert titles(axes) == ["model = right", "model = wrong"]
    assert lines(axes) == {"a": [[0.05, 201], [0.1, 101]]}


TWO = results([{"n": 5}, {"n": 6}], steps=[1, 2])


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (TWO, {"x": "N"}, "Did you mean 'n'"),
        (TWO, {"metric": "msep"}, "Did you mean 'mspe'"),
        (TWO, {"metric": "bias"}, "no bias, only mspe"),
        (TWO, {"ax": "n"}, "by name"),
        (TWO, {"ax": Figure().subplots()}, "needs 2.*by: step"),
        (TWO[:0], {}, "no rows"),
        (TWO.drop(columns="mcse"), {}, "no column 'mcse'"),
        (TWO.drop(columns="step"), {}, "several figures at one place"),
        ([1, 2], {}, "not list"),
        (STORED / "missing", {}, "not a run folder"),
        (results([{"n": 5}], steps=range(37)), {}, "37 panels.*: step"),
        (results([{"n": 5}], map(str, range(29))), {}, "29 lines"),
    ],
)
def test_refusals(table, options, cause):
    with pytest.raises(InputError, match=cause):
        jaxpred.plot_sweep(table, **{"x": "n", "metric": "mspe"} | options)
    assert not plt.get_fignums()


@given(st.lists(st.tuples(*[st.sampled_from(["1", "2", "10"])] * 3), min_size=1, unique=True))
def test_every_cell_of_any_design_has_a_place_of_its_own(cells):
    layout = arranging.arrange(pd.DataFrame(cells, columns=["n", "r", "T"]), "n")
    spots = {(title, layout.positions[layout.places[row]]) for title, rows in layout.panels for row in rows}
    assert len(spots) == len(cells)
    assert [layout.ticks[place][0] for place in layout.places] == [n for n, _, _ in cells]


def test_sweeps_joined_by_keys_or_by_a_column_stay_apart():
    one, other = results([{"n": 5}, {"n": 6}]), results([{"n": 7}, {"n": 8}])
    joined = pd.concat({"A": one, "B": one}, names=["study"])
    axes = jaxpred.plot_sweep(joined, x="n", metric="mspe")
    assert (titles(axes), axes.get_xlabel()) == (["study = A", "study = B"], "n")
    derived = pd.concat([one.assign(z=[1.5, 2.5], study="A"), one.assign(z=[3.5, 4.5], study="B")])
    assert titles(jaxpred.plot_sweep(derived, x="n", metric="mspe")) == ["study = A", "study = B"]
    axes = jaxpred.plot_sweep(
        pd.concat([one.assign(study="A"), other.assign(study="B")]), x="n", metric="mspe"
    )
    assert "study" in axes.get_xlabel() + "".join(titles(axes))


def test_shared_and_used_axes_keep_all_that_is_drawn():
    table = results([{"rate": rate, "n": n} for rate in (1, 5) for n in (5, 6)])
    shared, used = Figure().subplots(1, 2, sharey=True), Figure().subplots()
    jaxpred.plot_sweep(table, shared, x="n", metric="mspe")
    for _, part in table.groupby("rate"):
        jaxpred.plot_sweep(part, used, x="n", metric="mspe")
    for low, high in (shared[0].get_ylim(), used.get_ylim()):
        assert low < table["value"].min() and table["value"].max() < high


def test_a_metric_that_only_score_gives():
    axes = jaxpred.plot_sweep(
        results([{"n": 5}], metric="largest_difference"), x="n", metric="largest_difference"
    )
    assert lines(axes)["a"] == [[5, 101]]
