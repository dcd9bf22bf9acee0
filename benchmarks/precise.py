"""The time to a set standard error of every coverage: a precise sweep, against the plain simulation of its peer."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import agreement, speed, timing, workloads
from benchmarks.agreement import Key
from benchmarks.parallel import Peer
from benchmarks.races import Sweeps
from jaxpred.studies.study import PRECISE

_LONGEST = 30  # seconds. The time of a longer run is extrapolated, as if its error fell like a plain one's.


def measure(workload: str, quick: bool) -> dict[str, Any]:
    study, program = workloads.study(workload), speed.PEERS[workload]()
    target = (1e-5 if workload == "exponential" else 1e-4) * (10 if quick else 1)
    stop = {"precision": {"metric": "coverage", "mcse": target}} if program.intervals else {}
    precise, peer = Sweeps(study | PRECISE | stop), Peer(program.simulate)
    calls: dict[str, Any] = {
        "drawn": Sweeps(study),
        "conditional": Sweeps(study | {"scoring": "conditional"}),
        "both": Sweeps(study | PRECISE),
    }
    for call in calls.values():
        call(study["replications"])  # compiles
    calls["Numba"], turn = peer, 0.3 if quick else 1
    counts = {name: timing.count_for(call, turn) for name, call in calls.items()}
    calls["precise"], counts["precise"] = (
        precise,
        2 ** int(math.log2(counts["both"] * (_LONGEST if stop else 3))),
    )
    precise(counts["precise"])
    times = timing.interleaved({name: partial(calls[name], counts[name]) for name in calls}, 3)

    each = {name: times[name] / counts[name] for name in calls if name != "precise"}
    rows, theirs = agreement.keyed(precise.results), program.figures(peer.sums)
    rows["peer"] = each["Numba"] * _plain_replications(rows, theirs)
    gains = (rows["peer"] / times["precise"])[rows["metric"].isin(["bias", "mspe", "rmse"])]
    if "caveat" in rows:
        gains = gains[rows["caveat"] != "heavy_tail"]
    found = {
        "each": each,
        "replications": int((rows["used"] + rows["failed"]).max()),
        "gains": {name: [own.min(), own.median()] for name, own in gains.groupby(rows["metric"])},
    }
    if stop:
        own = rows[rows["metric"] == "coverage"]
        binomial = np.sqrt(own["value"] * (1 - own["value"]) / own["used"])
        agreement.in_simulation(own.assign(mcse=binomial), theirs)
        shortfall = max(own["mcse"].max() / target, 1) ** 2
        seconds = {
            "jaxpred": times["precise"] * shortfall,
            "Numba": (own["peer"] * (own["mcse"] / target) ** 2).max(),
        }
        found |= {"target": target, "seconds": seconds, "extrapolated": bool(shortfall > 1)}
    return found


def _plain_replications(rows: pd.DataFrame, theirs: dict[Key, tuple[float, float]]) -> pd.Series:
    """How many the peer would need for the standard error of each row."""

    def variance(key: Key, value: float) -> float:
        if key.metric == "coverage":
            return value * (1 - value)
        if key.metric not in ("bias", "mspe", "rmse"):
            return math.nan
        bias, square, fourth = (theirs[key._replace(metric=name)][0] for name in ("bias", "mspe", "fourth"))
        if key.metric == "bias":
            return square - bias**2
        return (fourth - square**2) / (4 * square if key.metric == "rmse" else 1)

    variances = pd.Series(map(variance, agreement.keys(rows), rows["value"]), rows.index)
    return variances / rows["mcse"] ** 2 * (1 + rows["failed"] / rows["used"])
