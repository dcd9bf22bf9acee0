"""The bootstrap behind a calibrated interval, one draw at a time, each refitted by `scipy.optimize`."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from benchmarks import workloads
from benchmarks.generalized_exponential_peers.scipy_fits import maximise

_STUDY = workloads.study("calibration")
N, R, T = (_STUDY["scheme"][key] for key in ("n", "r", "T"))
(STEP,) = _STUDY["steps"]
DRAWS = 200  # timed for each sample, so that a turn sees several samples

# The rare sample has no fit in floating point, but the peer must not gain time that way.
MOST_LOST = 0.01


class Law(NamedTuple):
    shape: float
    rate: float

    def survival(self, time: float) -> float:
        return -math.expm1(self.shape * _log_base(self.rate * time))

    def lifetimes(self, rng: np.random.Generator) -> np.ndarray:
        return np.sort(-np.log1p(-(rng.random(N) ** (1 / self.shape)))) / self.rate


TRUTH = Law(_STUDY["family"]["shape"], _STUDY["family"]["rate"])


class Fit(NamedTuple):
    law: Law
    failures: int
    stop: float

    def cdf(self, time: float) -> float:
        """The plug-in distribution function of the future failure."""
        share = 1 - self.law.survival(time) / self.law.survival(self.stop)
        return betainc(STEP, N - self.failures - STEP + 1, share)


def _log_base(x: float) -> float:
    return math.log(-math.expm1(-x)) if x < 1 else math.log1p(-math.exp(-x))


def fit(lifetimes: np.ndarray, rate: float) -> Fit | None:
    """Censor the ordered lifetimes and fit them, starting from that rate. None if there is no fit."""
    stop = min(float(lifetimes[R - 1]), T)
    if not (d := int(lifetimes.searchsorted(stop, side="right"))):
        return None
    start = [math.log(rate * stop), math.log(math.log(N / d))]
    scaled, depth = np.exp(maximise(start, (lifetimes[:d] / stop).tolist(), n=N)).tolist()
    return Fit(Law(-depth / _log_base(scaled), scaled / stop), d, stop) if scaled > 0 else None


def pivots(source: Law, rng: np.random.Generator, count: int) -> list[float]:
    """The plug-in distribution function at the future failure, in those of `count` tests that have a fit."""
    found = []
    for _ in range(count):
        lifetimes = source.lifetimes(rng)
        if own := fit(lifetimes, source.rate):
            found.append(own.cdf(lifetimes[own.failures + STEP - 1]))
    return found


def simulate(rng: np.random.Generator, count: int) -> np.ndarray:
    """Make `count` bootstrap draws, from a new sample every `DRAWS`. Return how many had a fit."""
    kept = 0
    for first in range(0, count, DRAWS):
        if own := fit(TRUTH.lifetimes(rng), TRUTH.rate):
            kept += len(pivots(own.law, rng, min(DRAWS, count - first)))
    return np.array([kept])
