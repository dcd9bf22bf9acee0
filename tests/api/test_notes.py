"""The notes say what the figures are about."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import jaxpred
from jaxpred import InputError, kernels
from jaxpred.api import checking
from jaxpred.cli.commands import app

# The first eight of Lieblein and Zelen's 23 ball bearings.
BEARINGS = [17.88, 28.92, 33.0, 41.52, 42.12, 45.6, 48.8, 51.84]


def said(table):
    return " ".join(table.attrs["notes"])


def test_one_group_of_several_is_named_in_the_notes_and_the_plot():
    fleet = {"data": [230, 334, 423], "censored": [50] * 1695 + [2050] * 2, "methods": "cmp"}
    table = jaxpred.predict(**fleet)
    assert "2 of 1,697 survivors" in said(table)
    assert "1,695 of 1,697 survivors" in said(jaxpred.predict(**fleet, group=1))
    axes = jaxpred.plot_predictions(table, Figure().subplots())
    assert "among 2 of 1,697 survivors" in axes.get_xlabel()
    (points,) = (line for line in axes.lines if line.get_label() == "cmp")
    assert points.get_xdata().tolist() == [1, 2]
    assert " of " not in said(jaxpred.predict("lawless", n=10))


@pytest.mark.parametrize("function", [jaxpred.predict, jaxpred.fit])
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"data": "lawless", "n": 10}, ["type2", "n = 10", "time 170", "4 failures and 6 survivors"]),
        (
            {"data": "insulation", "scheme": "hybrid1", "r": 10, "T": 2},
            ["hybrid1", "n = 15", "time 2,", "6 failures and 9 survivors"],
        ),
    ],
)
def test_the_family_the_scheme_n_and_the_stop_are_named(function, options, words):
    text = said(function(**options))
    assert [word for word in ["exponential", *words] if word not in text] == []
    assert "0 censored" not in text


def test_a_default_that_the_data_reject():
    data = stats.CensoredData(BEARINGS, right=BEARINGS[-1:] * 15)
    shape = stats.weibull_min.fit(data, floc=0)[0]
    for function in (jaxpred.predict, jaxpred.fit):
        assert f"Weibull (shape {shape:.3g}" in said(function(BEARINGS, n=23))
        assert "--family weibull" in said(function(BEARINGS, n=23))
        assert "Weibull" not in said(function(BEARINGS, n=23, family="exponential"))


@pytest.mark.parametrize(("n", "r"), [(200, 3), (20, 20)])
def test_exponential_data_seldom_reject_it(n, r):
    tests = np.sort(np.random.default_rng(0).exponential(size=(1000, n)))[:, :r]
    samples = (kernels.Sample(times, np.ones(r), times[-1:], np.array([n - r], float)) for times in tests)
    alarms = sum(bool(checking._against_default(sample)) for sample in samples)
    assert 0 < alarms <= stats.binom.isf(1e-4, len(tests), checking.SIGNIFICANCE)


def test_the_command_knows_a_default_from_a_choice_and_notes_a_repeated_option(tmp_path, capsys):
    (path := tmp_path / "bearings.txt").write_text("\n".join(map(str, BEARINGS)))
    app(["fit", str(path), "--n", "9", "--n=23"], standalone_mode=False)
    notes = capsys.readouterr().err
    assert "--n is given 2 times, and only the last, 23, is used" in notes
    assert "--family weibull" in notes
    priors = ["--prior", "a=1,b=1", "--prior", "a=2,b=2"]
    app(["fit", str(path), "--n", "23", "--family", "exponential", *priors], standalone_mode=False)
    notes = capsys.readouterr().err
    assert "is given" not in notes
    assert "weibull" not in notes


@pytest.mark.parametrize(
    ("function", "options"),
    [(jaxpred.predict, {}), (jaxpred.predict, {"n": 2}), (jaxpred.fit, {"scheme": "type2", "n": 9, "r": 5})],
)
def test_an_error_about_the_data_says_what_was_read(function, options):
    with pytest.raises(InputError, match=r"\nRead 4 failures from .*lawless"):
        function("lawless", **options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"scheme": "type1", "T": 44}, "up to 5% of future values came before the lower"),
        ({"censored": [50] * 9, "n": None}, "up to 4% of future values came before the lower"),
        ({"scheme": "type1", "T": 44, "prior": "matching"}, None),
        ({"scheme": "type1", "T": 44, "side": "upper"}, None),
        ({"scheme": "type2", "r": 5}, None),
    ],
)
def test_a_default_interval_that_is_known_to_miss_says_so(options, words):
    data = BEARINGS if "scheme" in options else [x / 2 for x in BEARINGS]
    notes = said(jaxpred.predict(data, **{"n": 23, "family": "exponential"} | options))
    assert ("--prior matching" in notes) == (words is not None)
    assert (words or "") in notes


def test_the_matching_prior_says_where_it_does_not_match():
    options = {"n": 23, "steps": 1, "methods": "bayes_interval", "prior": "matching"}
    assert "came before the lower limit" in said(jaxpred.predict(BEARINGS, family="lomax", **options))
    assert "does not hold" not in said(jaxpred.predict(BEARINGS, family="exponential", **options))
