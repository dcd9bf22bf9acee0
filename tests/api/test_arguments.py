"""Arguments in the forms that users bring are read rightly, or refused with the cause."""

import jax
import numpy as np
import pandas as pd
import pytest

import jaxpred
from jaxpred import InputError
from jaxpred import kernels as k
from jaxpred.specs import fleets
from tests.helpers import assert_close, pick

FLEET = pd.DataFrame({"age": [1000, 0], "count": [50, 200]})


@pytest.mark.parametrize(
    "given",
    [
        FLEET,
        pd.DataFrame(FLEET.to_numpy()),
        FLEET["age"].repeat([50, 200]),
        FLEET[["age"]].loc[[0] * 50 + [1] * 200],
    ],
)
def test_units_at_risk_from_pandas(given):
    assert [own.tolist() for own in fleets.at_risk(given)] == [[0, 1000], [200, 50]]


@pytest.mark.parametrize(
    "given", [FLEET["age"].value_counts(), FLEET.groupby("age").size(), FLEET[["count", "age"]]]
)
def test_counts_are_not_taken_for_ages(given):
    with pytest.raises(InputError, match="count"):
        fleets.at_risk(given)


def test_an_array_of_no_dimensions_is_one_number():
    assert fleets.horizons(np.array(300.0)) == (300,)


@pytest.mark.parametrize(
    ("function", "options", "hint"),
    [
        (jaxpred.forecast, {"horizons": 300}, "mean 'horizon'"),
        (jaxpred.rank, {"family": "weibull"}, "mean 'families'"),
        (jaxpred.fit, {"quantiles": 0.1, "scheme": "type2", "r": 2}, "mean 'quantile'"),
        (jaxpred.predict, {"methods": "bayes_linex", "linex": 1}, "is linex_predictor"),
        (jaxpred.fit, {"methods": "entropy_predictor", "entropy": 1}, "is bayes_entropy"),
    ],
)
def test_a_near_miss_names_what_was_meant(function, options, hint):
    with pytest.raises(InputError, match=hint):
        function([1, 2, 3], n=5, **options)


@pytest.mark.parametrize("extract", [jaxpred.upper_records, jaxpred.lower_records])
def test_a_censored_time_is_no_record(extract):
    with pytest.raises(InputError, match="censored"):
        extract(jaxpred.read([5, 3, 1], [1, 0, 1]))


def test_a_users_method_sees_the_last_group_in_a_forecast():
    last = jaxpred.define_method("last_group", lambda case: case.sample.survivors[-1])
    table = jaxpred.forecast([1, 2, 3], n=10, family="exponential", horizon=1, methods=last)
    assert table.value.tolist() == [7]


def test_a_forecast_says_that_a_wait_has_no_mean():
    table = jaxpred.forecast([1, 2, 3], n=10, family="exponential", horizon=1, steps=1, methods="bup,pivotal")
    assert any(note.startswith("bup: for counts alone") for note in table.attrs["notes"])


def test_families_refused_for_one_reason_share_a_note():
    table = jaxpred.rank([0, 1, 2, 3], families="exponential,weibull,lognormal")
    (note,) = (note for note in table.attrs["notes"] if "time zero" in note)
    assert "weibull" in note and "lognormal" in note


@pytest.mark.parametrize(("unit", "linex"), [(1, 0.5), (1e7, 5e-8), (1e14, 0.5), (1, 1e-14)])
def test_a_linex_estimate_keeps_its_digits_in_any_unit(unit, linex):
    table = jaxpred.fit(unit * np.array([1, 2, 3]), methods="bayes_linex", linex=linex)
    assert_close(pick(table, quantity="rate").value, 3 * np.log1p(linex / (6 * unit)) / linex, 1e-8)


def test_draws_go_into_an_estimate_unless_one_is_out_of_range():
    def mean_rate(rates):
        return k.estimate(k.from_draws(k.Exponential.of(rate=rates)), k.Parameter("rate"), k.SquaredError())

    assert jax.jit(mean_rate)(np.array([-1.0, 2.0])).status == jaxpred.Status.INVALID_INPUT
    draws = k.Draws(k.Exponential.of(rate=np.array([[1.0, 2.0]])), np.int32(0))
    assert_close(jax.jit(k.estimate)(draws, k.Parameter("rate"), k.SquaredError()).value, 1.5, 1e-12)


def test_the_kernel_refuses_a_random_size_for_another_family():
    sample = k.Sample.of([1, 2, 3], survivors=2)
    with pytest.raises(InputError, match="needs exponential"):
        k.predict("bayes_median", k.Weibull, sample, k.next_failure(sample, 1), size=k.Size.of([5], pmf=[1]))
