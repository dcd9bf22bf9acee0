import subprocess
import sys

import jax
import numpy as np
import pandas as pd
from scipy import stats

from jaxpred.runtime.compiling.optimisation import Optimisation, options


def quick(function):
    """Compiling is nearly all that these tests cost."""
    return jax.jit(function, compiler_options=options(Optimisation.NONE, "cpu"))


def sigmas(comparisons):
    """A bound on that many z-scores that chance exceeds once in ten thousand runs."""
    return stats.norm.isf(1e-4 / 2 / comparisons)


def assert_close(actual, desired, rtol, origin=0.0):
    """Agreement relative to the distance from an origin, where NaN agrees with nothing."""
    actual, desired = np.asarray(actual, float), np.asarray(desired, float)
    np.testing.assert_allclose(actual - origin, desired - origin, rtol=rtol, equal_nan=False)


def pick(table, **keys):
    """The one row with these values."""
    for name, value in keys.items():
        table = table[(table[name] == value).fillna(False)]
    assert len(table) == 1, (keys, len(table))
    return table.iloc[0]


def command(*words, **options):
    return subprocess.run(
        [sys.executable, "-m", "jaxpred", *map(str, words)], capture_output=True, text=True, **options
    )


def assert_same_figures(left, right, rtol=1e-10):
    pd.testing.assert_frame_equal(
        left.reset_index(drop=True), right.reset_index(drop=True), rtol=rtol, atol=0
    )
