"""`predict` and `fit` for exponential lifetimes."""

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import jaxpred
from jaxpred import InputError
from tests import oracles
from tests.helpers import assert_close, pick

POINTS = ["mlp", "bup", "cmp", "bayes_mean"]
INTERVALS = ["pivotal", "hcd", "bayes_interval"]

# Table 1 of Asgharzadeh and Valiollahi (2012): the actual value, the points, and the limits.
# Corrected: bayes_mean at T = 3, s = 4 and at T = 2, s = 4 and 6; mlp at T = 2, s = 4; and at T = 2
# the Bayes interval for s = 1 and its lower limit for s = 6, which are printed below the stop.
TABLE_1 = {
    3: """3.67 2.900 3.526 3.334 3.595 2.916 5.210 nan nan 2.916 5.693
          3.99 3.535 4.308 4.079 4.465 3.069 6.845 2.982 6.371 3.063 7.871
          5.35 4.354 5.352 5.072 5.624 3.396 8.911 3.397 8.903 3.366 10.669
          13.77 5.508 6.918 6.528 7.365 3.944 12.112 4.153 14.327 3.860 14.969
          25.50 7.481 10.049 9.301 10.842 4.936 19.457 nan nan 4.748 24.441""",
    2: """2.07 2.000 2.454 2.315 2.545 2.011 3.677 nan nan 2.012 4.317
          2.58 2.413 2.966 2.810 3.159 2.117 4.695 2.035 4.321 2.110 5.984
          2.71 2.881 3.550 3.379 3.860 2.318 5.750 2.227 5.434 2.287 7.794
          2.90 3.422 4.232 4.043 4.679 2.602 6.935 2.541 6.726 2.527 9.875
          3.67 4.061 5.051 4.836 5.660 2.974 8.346 2.974 8.346 2.830 12.371
          3.99 4.844 6.073 5.820 6.889 3.455 10.133 3.542 10.508 3.214 15.517
          5.35 5.852 7.437 7.118 8.524 4.089 12.606 4.314 13.943 3.714 19.791
          13.77 7.275 9.483 9.025 10.979 4.981 16.609 5.415 21.274 4.421 26.440
          25.50 9.705 13.574 12.647 15.888 6.459 26.038 nan nan 5.620 40.913""",
}


def predict(data, **options):
    return jaxpred.predict(data, methods=[*POINTS, "bayes_median", *INTERVALS], **options)


@pytest.mark.parametrize("T", TABLE_1)
def test_published_table(T):
    printed = np.array([line.split() for line in TABLE_1[T].splitlines()], float)
    # The paper solved its hcd and upper Bayes limits loosely, by up to 0.17 to two decimals.
    allowed = np.array([1e-12] + [0.0025] * 6 + [0.175, 0.175, 0.0025, 0.175])
    for step, row in enumerate(printed, 1):
        table = predict("insulation", scheme="hybrid1", r=10, T=T, steps=step)
        ours = [table.actual[0], *(pick(table, method=name).value for name in POINTS)]
        ours += [limit for name in INTERVALS for limit in pick(table, method=name)[["lower", "upper"]]]
        assert np.all((np.abs(ours - row) <= allowed) | np.isnan(row)), (step, ours)
        assert (pick(table, method="hcd").status == "one_sided") == np.isnan(row[7])


def test_a_hundred_thousand_survivors():
    m, times = 100_000, jaxpred.dataset("insulation")
    exposure = times.sum() + m * 25.5
    table = predict(times, n=m + 15, steps=[1, 50_000, m])
    for s in (1, 50_000, m):
        mean = float(mp.harmonic(m) - mp.harmonic(m - s))
        assert_close(pick(table, step=s, method="bayes_mean").value - 25.5, mean * exposure / 14, 1e-9)
        pivotal, bayes = (pick(table, step=s, method=name) for name in ("pivotal", "bayes_interval"))
        remaining = stats.beta(m - s + 1, s)
        assert_close(pivotal.upper - 25.5, -np.log(remaining.ppf(0.025)) * exposure / 15, 1e-8)
        wait = (bayes.upper - 25.5) / exposure
        tail = integrate.quad(
            lambda p, z=remaining, t=wait: stats.gamma.cdf(-np.log(z.ppf(p)) / t, 15), 0, 1, epsabs=1e-10
        )
        assert_close(tail[0], 0.025, 1e-7)


def test_no_failures_needs_a_proper_prior():
    table = predict([], n=10, scheme="type1", T=2, steps=1, prior="a=3,b=5")
    assert set(table[table.prior.isna()].status) == {"no_failures"}
    assert_close(pick(table, method="bayes_median").value, 2 + stats.lomax.median(3, scale=25 / 10), 1e-10)
    with pytest.raises(InputError, match=r"no failure was seen.*improper"):
        predict([5.0], n=10, scheme="type1", T=2, steps=1)


def test_one_failure_has_an_infinite_mean():
    row = pick(predict([2.0], n=5, steps=1), method="bayes_mean")
    assert row.status == "capped"
    # The wait is Lomax(1) with scale 10 / 4, whose integral up to the 0.999 quantile is scale log(1000).
    assert_close(row.value - 2, 2.5 * np.log(1000), 1e-9)


def test_ties_and_a_failure_at_the_limit():
    at_limit = predict([1, 2, 2, 3], scheme="type1", T=2, steps=1)
    assert_close(pick(at_limit, method="bup").value, 2 + 7 / 3, 1e-12)
    tied_at_r = predict([1, 2, 2, 3], scheme="type2", r=2, steps=1)
    assert_close(pick(tied_at_r, method="bup")[["value", "actual"]], [2 + 7 / 2 / 2, 2], 1e-12)


@given(
    st.lists(st.floats(0.01, 100), min_size=2, max_size=12),
    st.integers(1, 30),
    st.sampled_from([1e-9, 3600, 1e9]),
)
def test_units_and_order_do_not_matter(times, survivors, factor):
    options = {"n": len(times) + survivors, "steps": min(survivors, 2)}
    plain, scaled = predict(times, **options), predict(np.array(times[::-1]) * factor, **options)
    columns = ["value", "lower", "upper"]
    np.testing.assert_allclose(scaled[columns], plain[columns] * factor, rtol=1e-10)
    stop, exposure = max(times), sum(times) + survivors * max(times)
    wait = (pick(plain, method="bayes_median").value - stop) / exposure
    assert oracles.brackets(
        lambda t: oracles.gamma_survival(survivors, options["steps"], len(times), t), wait, 0.5, 1e-9
    )


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        ([1, -2], {"n": 5}, "number 2 is negative"),
        ([1, np.nan], {"n": 5}, "missing"),
        ([1, None], {"n": 5}, "missing"),
        ([1, np.inf], {"n": 5}, "infinite"),
        ([1, "x"], {"n": 5}, "must be numbers"),
        (np.array(["2020-01-01"], "datetime64[D]"), {"n": 5}, "convert dates"),
        ([30, 90], {"censored": [False, True]}, "in place of flags"),
        ([30, 90], {"censored": [0, 1]}, "one flag for each unit"),
        ([], {"n": 5}, "no times"),
        ([1, 2], {}, "Every unit has failed"),
        ([1, 2], {"n": 1}, "fewer than the 2 units"),
        ([1, 2], {"n": 5, "scheme": "type2", "r": 6}, "r = 6 exceeds n = 5"),
        ([1, 2], {"n": 5, "scheme": "type2", "r": 3}, "only 2 failures"),
        ([1, 2], {"n": 5, "scheme": "type2", "r": 2, "T": 1}, "but not T"),
        ([1, 2], {"n": 5, "scheme": "hybrid1", "r": 2}, "needs a value for T"),
        ([1, 2], {"n": 5, "r": 2}, "none is named"),
        ([1, 2], {"n": 5, "steps": 4}, "Step 4 cannot exist"),
        ([1, 2], {"n": 5, "level": 95}, "level must be"),
        ([1, 2], {"n": 5, "level": 0}, "level must be"),
        ([1, 2], {"n": 5, "methods": "pivot"}, "Did you mean 'pivotal'"),
        ([1, 2], {"n": 5, "prior": "a=-1,b=2"}, "a must be finite and not negative"),
        ([1, 2], {"n": 5, "prior": "a=1"}, "lacks b"),
        ([1, 2], {"n": 10**9}, "10,000,000"),
        ("no-such-file", {}, "Cannot read"),
    ],
)
def test_refusals_name_the_cause(data, options, cause):
    with pytest.raises(InputError, match=cause):
        jaxpred.predict(data, **options)


def test_fit_of_a_complete_sample():
    times, table = jaxpred.dataset("insulation"), jaxpred.fit("insulation")
    law = stats.expon(scale=times.mean())
    expected = {
        "rate": 1 / times.mean(),
        "log_likelihood": law.logpdf(times).sum(),
        "ks_p_value": stats.kstest(times, law.cdf).pvalue,
    }
    assert_close([pick(table, quantity=name).value for name in expected], list(expected.values()), 1e-10)


def test_a_status_column_is_not_read_as_times(tmp_path):
    (tmp_path / "table.txt").write_text("30 1\n90 1\n120 0\n")
    with pytest.raises(InputError, match=r"column 2.*failure-code"):
        jaxpred.fit(tmp_path / "table.txt")


def test_censored_times_from_a_file_or_a_frame(tmp_path):
    (tmp_path / "times.txt").write_text("30 90\n100+ 200+ # still working\n")
    for table in (
        jaxpred.fit(tmp_path / "times.txt"),
        jaxpred.fit([30, 90], censored=pd.DataFrame([100, 200])),
    ):
        assert_close(table.value[0], 2 / 420, 1e-14)
