"""Check that peers compute jaxpred's figures, within Monte Carlo error."""

import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import NamedTuple

import pandas as pd

from benchmarks.rows import Row

FALSE_ALARM = 1e-4
"""The chance that correct programs fail the check, over all its comparisons."""


class Key(NamedTuple):
    """Names a figure, by the columns of a sweep's results."""

    metric: str
    step: int | str  # or the quantity, for an estimator
    method: str
    prior: str = ""
    versus: str = ""
    versus_prior: str = ""


class Figures(NamedTuple):
    values: Mapping[Key, float]
    replications: int


class Disagreement(Exception):
    """A peer and jaxpred do not compute the same thing, so their times cannot be compared."""


def check(workload: str, results: pd.DataFrame, peers: Mapping[str, Figures]) -> Row:
    """Compare every figure of a one-cell sweep with every peer's. Raises `Disagreement`."""
    names = results[list(Key._fields)].astype(object).itertuples(index=False)
    keys = [Key(*("" if pd.isna(part) else part for part in name)) for name in names]
    ours = dict(zip(keys, results.itertuples(), strict=True))
    comparisons = len(ours) * len(peers)
    bound = -NormalDist().inv_cdf(FALSE_ALARM / (2 * comparisons))  # Bonferroni, two-sided
    largest = 0.0
    for peer, (values, replications) in peers.items():
        if unmatched := ours.keys() ^ values.keys():
            raise Disagreement(f"Only one of jaxpred and {peer} has {min(unmatched)}.")
        for key, row in ours.items():
            # Correct programs share one variance, and a slow peer's short run would estimate it poorly.
            error = row.mcse * math.sqrt(1 + row.used / replications)
            difference = abs(values[key] - row.value)
            if not difference <= bound * error < math.inf:
                raise Disagreement(
                    f"{key}: jaxpred has {row.value:.6g} and {peer} has {values[key]:.6g}, "
                    f"where chance explains a difference of {bound * error:.2g}."
                )
            largest = max(largest, difference / error if difference else 0)
    compared = f"largest of {comparisons} differences from the peers, in standard errors"
    return Row(workload, compared, f"{largest:.2f}", target=f"at most {bound:.2f}", met=largest <= bound)
