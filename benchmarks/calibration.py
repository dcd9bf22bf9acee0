"""The time for a bootstrap-calibrated interval, against SciPy."""

import math
from statistics import NormalDist
from typing import Any

import numpy as np

import jaxpred
from benchmarks import agreement, calibration_peer, workloads
from benchmarks.race import Sweeps, race
from benchmarks.rows import Row, speedup

WORKLOAD = "calibration"
LEVEL = 0.95
CHECK_DRAWS = 4000


def _check(study: dict[str, Any]) -> Row:
    """On one sample, each of jaxpred's limits should cut off its tail's share of the peer's bootstrap."""
    rng, scheme = np.random.default_rng(study["seed"]), dict(study["scheme"])
    lifetimes = calibration_peer.TRUTH.lifetimes(rng)
    ours = jaxpred.predict(
        lifetimes,
        family=study["family"]["name"],
        scheme=scheme.pop("name"),
        level=LEVEL,
        **scheme,
        **{key: study[key] for key in ("methods", "steps", "bootstrap", "seed")},
    ).iloc[0]
    if (fit := calibration_peer.fit(lifetimes, calibration_peer.TRUTH.rate)) is None:
        raise RuntimeError("The peer found no fit to the fixed sample.")
    pivots, tail = np.array(calibration_peer.pivots(fit.law, rng, CHECK_DRAWS)), (1 - LEVEL) / 2
    shares = np.array([np.mean(pivots < fit.cdf(ours.lower)), np.mean(pivots > fit.cdf(ours.upper))])
    error = math.sqrt(tail * (1 - tail) * (1 / study["bootstrap"] + 1 / len(pivots)))
    largest = np.abs(shares - tail).max() / error
    bound = -NormalDist().inv_cdf(agreement.FALSE_ALARM / (2 * len(shares)))
    if not largest <= bound:
        raise agreement.Disagreement(
            f"jaxpred's limits, {ours.lower:.6g} and {ours.upper:.6g}, cut off {shares[0]:.4f} and "
            f"{shares[1]:.4f} of the peer's bootstrap, where chance explains {tail:g} ± {bound * error:.2g}."
        )
    compared = "larger of the two limits' differences from the peer, in standard errors"
    return Row(WORKLOAD, compared, f"{largest:.2f}", target=f"at most {bound:.2f}", met=True)


def run(quick: bool) -> list[Row]:
    study = workloads.study(WORKLOAD)
    sweeps = Sweeps(study)
    ours, draw, peer = race(sweeps, calibration_peer.simulate, quick)
    figure = sweeps.results.iloc[0]
    losses = {"jaxpred": figure.failed / (figure.failed + figure.used), "The peer": 1 - peer.means[0]}
    for name, lost in losses.items():
        if lost > calibration_peer.MOST_LOST:
            raise RuntimeError(f"{name} had no answer for {lost:.2%} of its samples.")
    compared = f"an interval, against a SciPy loop scaled to {study['bootstrap']:,} draws"
    return [speedup(WORKLOAD, compared, ours, draw * study["bootstrap"], 500), _check(study)]
