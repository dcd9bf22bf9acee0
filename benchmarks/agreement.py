"""Check that a peer computes jaxpred's figures: on the very same samples, and in a simulation of its own."""

import math
from collections.abc import Mapping
from pathlib import Path
from statistics import NormalDist
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

import jaxpred

if TYPE_CHECKING:
    from benchmarks.peers.common import Program

FALSE_ALARM = 1e-4
"""The chance that correct programs fail the check of their simulations, over all its comparisons."""

SAMPLES = 2000
TOLERANCE = 5e-3  # that of a sweep's first solver


class Key(NamedTuple):
    """Names a figure, by the columns of a sweep's results."""

    metric: str
    step: int | str  # or the quantity, for an estimator
    method: str
    prior: str = ""
    versus: str = ""
    versus_prior: str = ""


class Disagreement(Exception):
    """A peer and jaxpred do not compute the same thing, so their times cannot be compared."""


def keyed(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(step=table["quantity"]) if table.get("step", pd.Series()).isna().all() else table


def keys(rows: pd.DataFrame) -> list[Key]:
    names = rows[list(Key._fields)].astype(object).itertuples(index=False)
    return [Key(*("" if pd.isna(part) else part for part in name)) for name in names]


def in_simulation(results: pd.DataFrame, theirs: Mapping[Key, tuple[float, float]]) -> float:
    """The largest difference, in standard errors. Raises `Disagreement`.

    Only figures with light tails are compared. Where rare samples carry a mean, a run that lacks them has both
    too small a mean and too small a standard error.
    """
    results = keyed(results)
    light = results["metric"].isin(["coverage", "pitman"])
    light |= (results["metric"] == "bias") & results["step"].isin(["location"])
    rows = results[light]
    bound, largest = -NormalDist().inv_cdf(FALSE_ALARM / (2 * len(rows))), 0.0  # Bonferroni, two-sided
    for key, row in zip(keys(rows), rows.itertuples(), strict=True):
        value, used = theirs[key]
        error, difference = row.mcse * math.sqrt(1 + row.used / used), abs(value - row.value)
        if not difference <= bound * error:
            raise Disagreement(
                f"{key}: jaxpred has {row.value:.6g} and the peer {value:.6g}, "
                f"where chance explains a difference of {bound * error:.2g}."
            )
        largest = max(largest, difference / error if difference else 0)
    return largest


def differences(study: Mapping[str, Any], peer: "Program", count: int = SAMPLES) -> pd.DataFrame:
    """For each figure of the study's first replications that jaxpred vouches for, the peer's relative difference."""
    assert peer.answer is not None
    with TemporaryDirectory() as folder:
        jaxpred.simulate(study, folder, replications=count)
        samples, ours = (pd.read_csv(Path(folder, f"{name}.csv")) for name in ("samples", "predictions"))
    stops, failed = samples.groupby("replication")["time"].max(), samples[samples["status"] == "failed"]
    times = {index: np.array(own) for index, own in failed.groupby("replication")["time"]}
    answers = np.array([peer.answer(times.get(index, np.empty(0)), stops[index]) for index in range(count)])
    columns = [(*own, "value") for own in peer.points]
    columns += [(*own, limit) for own in peer.intervals for limit in ("lower", "upper")]
    ours = keyed(ours).fillna({"prior": ""}).query("status in ['ok', 'capped', 'boundary', 'one_sided']")
    found = []
    for place, (method, prior, field) in enumerate(columns):
        rows = ours[(ours["method"] == method) & (ours["prior"] == prior)]
        theirs = answers[rows["replication"], rows["step"].map(list(peer.keys).index), place]
        origin = stops[rows["replication"]].to_numpy() * isinstance(peer.keys[0], int)
        gap = (theirs - rows[field]) / np.maximum(np.abs(rows[field] - origin), 1e-9 * origin)
        found.append(
            rows[["replication", "step", "method", "prior"]].assign(
                field=field, difference=gap.fillna(np.inf)
            )
        )
    return pd.concat(found, ignore_index=True)


def on_the_same_samples(study: Mapping[str, Any], peer: "Program") -> float:
    """The relative difference that 99% of each method's figures are within. Raises `Disagreement`.

    A peer has no second solver, so it is out on the few hard samples. If it resamples, the median difference stands in.
    """
    found = differences(study, peer)
    if peer.resamples:
        each = found.groupby(["method", "field"])["difference"].median().abs()
    else:
        each = found["difference"].abs().groupby([found["method"], found["prior"]]).quantile(0.99, "higher")
    if not each.max() <= TOLERANCE:
        raise Disagreement(f"On the same samples, the peer's {each.idxmax()} differs by {each.max():.2g}.")
    return float(each.max())
