"""The calibrated interval in Numba, with the fit of the generalized exponential peer."""

import math
from functools import partial

import numpy as np

from benchmarks import workloads
from benchmarks.peers.common import TAILS, Program, compiled, new_sums, score
from benchmarks.peers.generalized_exponential.layout import N, R
from benchmarks.peers.generalized_exponential.numba_kernel import fit, observe, time_at
from benchmarks.peers.generalized_exponential.numba_likelihood import v

_STUDY = workloads.study("calibration")
assert (_STUDY["scheme"]["n"], _STUDY["scheme"]["r"]) == (N, R)
T, DRAWS, (STEP,) = _STUDY["scheme"]["T"], _STUDY["bootstrap"], _STUDY["steps"]
SHAPE, RATE = float(_STUDY["family"]["shape"]), float(_STUDY["family"]["rate"])


@compiled
def _early(alive: float, m: int) -> float:
    """The chance that at least STEP of m units fail, if each stays `alive` with that chance."""
    term, total = alive**m, 0.0
    for j in range(STEP):
        total, term = total + term, term * (m - j) / (j + 1) * (1 - alive) / max(alive, 1e-300)
    return 1 - total


@compiled
def _fitted(times: np.ndarray, d: int, stop: float) -> tuple[float, float, float]:
    """The shape, the rate, and the survival at the stop."""
    u, w = fit(times, d, stop)
    return math.exp(w) / v(math.exp(u)), math.exp(u) / stop, -math.expm1(-math.exp(w))


@compiled
def _test(
    rng: np.random.Generator, times: np.ndarray, shape: float, rate: float
) -> tuple[int, float, float, float, float, float]:
    """The survivors, what is `_fitted`, the future failure, and its plug-in cdf."""
    d, stop, surviving = observe(rng, times, shape, rate, T)
    if d == 0:
        return N, math.nan, math.nan, math.nan, math.nan, math.nan
    hazard = 0.0
    for s in range(STEP):
        hazard += rng.standard_exponential() / (N - d - s)
    future = time_at(surviving * math.exp(-hazard), shape, rate)
    shape, rate, fitted = _fitted(times, d, stop)
    return N - d, shape, rate, fitted, future, _early(-math.expm1(-shape * v(rate * future)) / fitted, N - d)


@compiled
def _limits(rng: np.random.Generator, m: int, shape: float, rate: float, fitted: float) -> np.ndarray:
    times, pivots, limits = np.empty(R), np.empty(DRAWS), np.empty(2)
    for draw in range(DRAWS):
        pivots[draw] = _test(rng, times, shape, rate)[5]
    pivots = pivots[~np.isnan(pivots)]
    # The j-th of B pivots stands at j / (B + 1).
    places = (np.array(TAILS) * (len(pivots) + 1) - 1) / (len(pivots) - 1)
    for side, level in enumerate(np.quantile(pivots, places)):
        low, high = 0.0, 1.0
        for _ in range(50):
            middle = (low + high) / 2
            low, high = (middle, high) if _early(middle, m) > level else (low, middle)
        limits[side] = time_at(fitted * high, shape, rate)
    return limits


@compiled
def _simulate(rng: np.random.Generator, count: int) -> np.ndarray:
    sums, times = new_sums(1, 0, 1), np.empty(R)
    for _ in range(count):
        m, shape, rate, fitted, truth, pivot = _test(rng, times, SHAPE, RATE)
        if not math.isnan(pivot):
            score(sums[0], _limits(rng, m, shape, rate, fitted), 0, truth)
    return sums


def _answer(rng: np.random.Generator, times: np.ndarray, stop: float) -> np.ndarray:
    if not len(times):
        return np.full((1, 2), np.nan)
    return _limits(rng, N - len(times), *_fitted(times.copy(), len(times), stop))[None]


PROGRAM = Program(
    _simulate, [STEP], [], [("calibrated", "")], partial(_answer, np.random.default_rng(0)), resamples=True
)
