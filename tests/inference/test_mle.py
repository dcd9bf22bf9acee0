import jax
import numpy as np
import pytest
from scipy import stats

import jaxpred
from jaxpred import InputError, Status
from jaxpred import kernels as k
from tests import oracles
from tests.helpers import assert_close, pick, quick

NIST = [54, 187, 216, 240, 244, 335, 361, 373, 375, 386]


def test_weibull_reaches_scipys_likelihood_on_200_samples():
    rng = np.random.default_rng(0)
    shapes, scales = np.exp(rng.uniform(-1, 2, 200)), np.exp(rng.uniform(-5, 5, 200))
    times = np.sort(rng.weibull(shapes[:, None], (200, 20)) * scales[:, None])[:, :10]
    fits = quick(jax.vmap(lambda t: k.mle(k.Weibull, k.Sample.of(t, survivors=10))))(times)
    assert (fits.status == Status.OK).all()
    for t, shape, scale in zip(times, *map(np.asarray, fits.law.parameters.values()), strict=True):
        with np.errstate(all="ignore"):
            theirs = stats.weibull_min(
                *stats.weibull_min.fit(stats.CensoredData(t, right=[t[-1]] * 10), floc=0)
            )
        heights = [
            law.logpdf(t).sum() + 10 * law.logsf(t[-1])
            for law in (stats.weibull_min(shape, scale=scale), theirs)
        ]
        assert heights[0] >= heights[1] - 1e-10


def test_nist_handbook_example_with_standard_errors():
    table = jaxpred.fit(NIST, n=20, scheme="type1", T=500, family="weibull")
    assert (round(table.value[0], 4), round(table.value[1], 3)) == (1.7208, 606.528)
    top = table.value[:2].to_numpy()

    def height(x):
        return stats.weibull_min.logpdf(NIST, x[0], scale=x[1]).sum() + 10 * stats.weibull_min.logsf(
            500, x[0], scale=x[1]
        )

    steps = np.diag(top * 1e-4)
    differences = [
        [height(top + a + b) - height(top + a - b) - height(top - a + b) + height(top - a - b) for a in steps]
        for b in steps
    ]
    hessian = np.array(differences) / (4 * np.outer(top, top) * 1e-8)
    assert_close(table.std_error[:2], np.sqrt(np.diag(np.linalg.inv(-hessian))), 1e-5)


def test_lognormal_matches_scipy():
    table = jaxpred.fit(NIST, n=20, scheme="type1", T=500, family="lognormal")
    sigma, _, scale = stats.lognorm.fit(
        stats.CensoredData(NIST, right=[500] * 10), floc=0, optimizer=oracles.tight_optimizer
    )
    assert_close(table.value[:2], [np.log(scale), sigma], 1e-6)


def test_conductors():
    table = jaxpred.fit("conductors", family="generalized_exponential")
    values = [pick(table, quantity=name).value for name in ("shape", "rate", "ks_distance", "ks_p_value")]
    np.testing.assert_array_less(
        np.abs(np.array(values) - [52.411, 0.642, 0.104, 0.51]), [1e-3, 1e-3, 1e-3, 1e-2]
    )


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
@pytest.mark.parametrize("times", [[10, 10, 10], [7]])
def test_no_finite_maximum(family, times):
    with pytest.raises(InputError, match="no_mle"):
        jaxpred.fit(times, n=5, family=family)


def test_generalized_exponential_shape_may_pass_the_range_of_floats():
    table = jaxpred.fit([0.4 - 1e-8], n=20, scheme="type1", T=0.4, family="generalized_exponential")
    assert list(table.status) == ["overflow", "ok", "ok"]
    # In that limit the law is Gumbel's.
    scale = stats.gumbel_r.fit(stats.CensoredData([0], right=[1] * 19), optimizer=oracles.tight_optimizer)[1]
    assert_close(pick(table, quantity="rate").value, 1e8 / scale, 1e-5)
