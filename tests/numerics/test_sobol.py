import jax
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from jaxpred.numerics import sobol
from jaxpred.numerics.sobol import DIMENSION, SCRAMBLINGS, SobolStream
from jaxpred.numerics.streams import Stream
from tests.helpers import quick, sigmas

SEEDS = st.integers(0, 2**63 - 1)


@quick
def points(seed, indices):
    """Each with every coordinate, and one draw more."""

    def point(index):
        stream = SobolStream.numbered(Stream.of(seed), index, {(0,): DIMENSION + 1}).child(0)
        return jax.vmap(stream.uniform)(np.arange(DIMENSION + 1))

    return jax.vmap(point)(indices)


def test_the_direction_numbers_are_scipys():
    # In the Gray order that SciPy uses, point 2^k - 1 is direction number k.
    theirs = stats.qmc.Sobol(DIMENSION, scramble=False).random_base2(12)[2 ** np.arange(1, 13) - 1]
    ours = [[int(f"{number:032b}"[::-1], 2) / 2**32 for number in own[:12]] for own in sobol.directions()]
    np.testing.assert_equal(np.transpose(ours), theirs)


@given(SEEDS, st.integers(0, SCRAMBLINGS - 1), st.integers(0, 2**40))
def test_each_run_of_256_points_of_a_scrambling_is_a_net(seed, scrambling, run):
    found = np.asarray(points(seed, scrambling + SCRAMBLINGS * (256 * run + np.arange(256))))
    assert ((found > 0) & (found < 1)).all()
    assert (np.sort((256 * found[:, :DIMENSION]).astype(int), 0) == np.arange(256)[:, None]).all()
    for columns in 2 ** np.arange(9):
        boxes = zip(
            (columns * found[:, 0]).astype(int), (256 // columns * found[:, 1]).astype(int), strict=True
        )
        assert len(set(boxes)) == 256


def test_one_point_is_uniform_and_independent_of_other_scramblings():
    found = np.array([points(seed, np.array([0, 1, 80])) for seed in range(1000)])[..., [0, 1, 7, -2, -1]]
    assert stats.kstest(found, "uniform").pvalue.min() > 1e-4 / found[0].size
    correlations = np.corrcoef(found[:, :2].reshape(1000, -1).T)[np.triu_indices(10, 1)]
    assert np.abs(correlations).max() * 1000**0.5 < sigmas(45)
