import numpy as np
import pytest
from scipy import stats

import jaxpred
from jaxpred import kernels as k
from tests.helpers import quick

kolmogorov_smirnov = quick(k.kolmogorov_smirnov)


@pytest.mark.parametrize(("n", "error"), [(1, 1e-12), (15, 1e-10), (3000, 2e-5)])
def test_matches_scipy(n, error):
    times = np.random.default_rng(n).exponential(size=n)
    for rate in 1 + np.array([0, 1, 3, 9]) / np.sqrt(n):
        expected = stats.kstest(times, stats.expon(scale=1 / rate).cdf)
        distance, p_value, _ = kolmogorov_smirnov(k.Exponential.of(rate=rate), times)
        assert distance == pytest.approx(expected.statistic, rel=1e-12)
        assert p_value == pytest.approx(expected.pvalue, abs=error)


def test_published_figures_for_the_insulation_data():
    test = kolmogorov_smirnov(k.Exponential.of(rate=0.408), jaxpred.dataset("insulation"))
    assert (round(float(test.distance), 4), round(float(test.p_value), 3)) == (0.2315, 0.343)
