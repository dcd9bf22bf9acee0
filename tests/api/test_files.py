"""From a file to a fit. The data are Nelson's 70 generator fans, of which 12 failed."""

from pathlib import Path

import pandas as pd
import pytest

import jaxpred
from tests.helpers import assert_close, pick

FANS = Path(__file__).parents[1] / "data/fans.csv"
# Computed independently of jaxpred.
WEIBULL = {"shape": 1.0584458166214357, "scale": 26296.847065039365, "log_likelihood": -135.15271994335646}


def saved_as(layout, path):
    fans = jaxpred.read(FANS)
    frames = {
        "event": {"unit": range(1, 71), "hours": fans.times, "event": fans.failed.astype(int)},
        "censored": {"Time": fans.times, "Censored": 1 - fans.failed},
        "two columns": {"failures": pd.Series(fans.failures), "right censored": pd.Series(fans.censored)},
        "unnamed flag": {0: fans.times, 1: fans.failed.astype(int)},
    }
    pd.DataFrame(frames[layout]).to_csv(path, index=False, header=layout != "unnamed flag")
    return path


@pytest.mark.parametrize("layout", ["counts", "event", "censored", "two columns", "unnamed flag"])
def test_every_layout_gives_the_same_fit(layout, tmp_path):
    path = FANS if layout == "counts" else saved_as(layout, tmp_path / "fans.csv")
    table = jaxpred.fit(path, family="weibull", failure_code=1 if layout == "unnamed flag" else None)
    assert_close([pick(table, quantity=name).value for name in WEIBULL], list(WEIBULL.values()), 1e-5)
    assert table.attrs["notes"][0].startswith("Read 12 failures, 58 censored")
