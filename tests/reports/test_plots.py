"""What the plots draw is what the tables and the data say."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import jaxpred
from jaxpred import InputError
from jaxpred.cli.commands import app
from tests.helpers import assert_close


def drawn(axes):
    return {artist.get_label(): artist for artist in [*axes.lines, *axes.collections]}


def test_predictions_follow_the_failures_seen():
    table, axes = jaxpred.predict("insulation", scheme="type2", r=10), Figure().subplots()
    assert jaxpred.plot_predictions(table, axes) is axes
    artists, data = drawn(axes), np.c_[1:16, jaxpred.dataset("insulation")]
    assert np.array_equal(artists["failures seen"].get_xydata(), data[:10])
    assert np.array_equal(artists["actual"].get_xydata(), data[10:])
    assert np.array_equal(artists["bayes_median"].get_xydata(), np.c_[11:16, table.value.dropna()])
    limits = np.array(artists["bayes_interval, 95%"].get_segments())[..., 1]
    assert np.array_equal(limits, table[["lower", "upper"]].dropna())
    assert json.loads(json.dumps(table.attrs)) == table.attrs  # Parquet stores attrs as JSON


def test_fit_lies_over_scipys_kaplan_meier_estimate():
    failures, censored = [1, 2, 2, 4, 7], [0.5, 2, 3, 7, 9]
    artists = drawn(jaxpred.plot_fit(jaxpred.fit(failures, censored=censored), Figure().subplots()))
    times, levels = artists["Kaplan-Meier"].get_data()
    assert_close(levels, stats.ecdf(stats.CensoredData(failures, right=censored)).sf.evaluate(times), 1e-14)
    times, levels = artists["exponential, mle"].get_data()
    assert_close(levels, np.exp(-5 / 37.5 * times), 1e-14)


def test_a_table_of_the_wrong_kind_is_refused():
    with pytest.raises(InputError, match=r"jaxpred\.predict"):
        jaxpred.plot_predictions(jaxpred.fit([1, 2], censored=[3]))


def test_the_command_saves_a_plot_or_refuses_its_name_first(tmp_path):
    app(["predict", "lawless", "--n", "10", "--plot", str(tmp_path / "a.png")], standalone_mode=False)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    for name, cause in [("a.docx", "format"), ("missing/a.png", "no folder")]:
        with pytest.raises(InputError, match=cause):
            app(["fit", "no such data", "--plot", str(tmp_path / name)], standalone_mode=False)
