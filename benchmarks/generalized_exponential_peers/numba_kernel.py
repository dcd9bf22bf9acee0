"""The classical methods as one compiled loop, with the algorithms of a jaxpred sweep."""

import math

import numpy as np

from benchmarks.generalized_exponential_peers.layout import RATE, SHAPE, STEPS, N, R, T
from benchmarks.generalized_exponential_peers.numba_likelihood import compiled, minus_log, summarise, v
from benchmarks.generalized_exponential_peers.numba_newton import maximise
from benchmarks.generalized_exponential_peers.pivots import LIMITS, MEDIAN, NODES, ROOT, TYPICAL, WEIGHTS

POINTS, INTERVALS, PAIRS = 3, 2, 3
_SURVIVING_AT_T = 1 - (-math.expm1(-RATE * T)) ** SHAPE


@compiled
def _time(surviving: float, shape: float, rate: float) -> float:
    return v(minus_log(1 - surviving, surviving) / shape) / rate


@compiled
def _observe(rng: np.random.Generator, times: np.ndarray) -> tuple[int, float, float]:
    """Fill `times` in order, from spacings. Return the failures, the stop and the survival function there."""
    hazard = surviving = 0.0
    for d in range(R):
        hazard += rng.standard_exponential() / (N - d)
        surviving = math.exp(-hazard)
        if surviving < _SURVIVING_AT_T:
            return d, T, _SURVIVING_AT_T
        times[d] = _time(surviving, SHAPE, RATE)
    return R, times[R - 1], surviving


@compiled
def _fit(times: np.ndarray, d: int) -> tuple[float, float, float]:
    product = 1.0
    for i in range(d):
        product *= times[i]
    hazard = math.log(1 + d / (N - d + 0.5))
    depth = v(hazard)
    rough_shape = (1 + 0.3 * math.sqrt(hazard)) * d / -math.log(product)
    steepness = rough_shape * min(math.exp(-hazard / 2) / depth, hazard + 0.5)
    u = math.log(1 + steepness) - 1 / steepness
    return maximise(times, d, np.int64(0), 0.0, (u, math.log(depth), 0.0), summarise(times, d, u))


@compiled
def _score(sums: np.ndarray, errors: tuple[float, float, float], limits: np.ndarray, truth: float) -> None:
    row = 3 * (POINTS + INTERVALS)
    for i in range(POINTS):
        square = errors[i] * errors[i]
        sums[i] += errors[i]
        sums[POINTS + i] += square
        sums[2 * POINTS + i] += square * square
        for j in range(i + 1, POINTS):
            sums[row] += abs(errors[i]) < abs(errors[j])
            row += 1
    for i in range(INTERVALS):
        lower, upper, row = limits[2 * i], limits[2 * i + 1], 3 * POINTS + i
        sums[row] += upper - lower
        sums[row + INTERVALS] += (upper - lower) ** 2
        sums[row + 2 * INTERVALS] += (lower <= truth) & (truth <= upper)
    sums[-1] += 1


@compiled
def simulate(table: np.ndarray, rng: np.random.Generator, count: int) -> np.ndarray:
    sums = np.zeros((STEPS, 3 * (POINTS + INTERVALS) + PAIRS + 1))
    times, quantiles = np.empty(R), np.empty(ROOT)
    for _ in range(count):
        d, stop, surviving = _observe(rng, times)
        if d == 0:
            continue
        for i in range(d):
            times[i] /= stop
        u, w, _ = _fit(times, d)
        summary = summarise(times, d, u)
        rate, depth = summary[0], math.exp(w)
        shape, fitted = depth / v(rate), -math.expm1(-depth)
        for s in range(STEPS):
            surviving *= math.exp(-rng.standard_exponential() / (N - d - s))
            truth = _time(surviving, SHAPE, RATE)
            # Two passes, so that neighbouring logarithms do not wait for each other.
            for k in range(ROOT):
                left = fitted * table[d, s, k]
                quantiles[k] = minus_log(1 - left, left) / shape
            for k in range(ROOT):
                quantiles[k] = v(quantiles[k]) * (stop / rate)
            bup = 0.0
            for k in range(NODES):
                bup += WEIGHTS[k] * quantiles[k]
            unit = quantiles[TYPICAL] / stop - 1
            root = maximise(times, d, s + 1, unit, (u, w, table[d, s, ROOT]), summary)[2]
            mlp = stop * (1 + unit * root * root)
            if math.isfinite(mlp + bup):
                errors = mlp - truth, bup - truth, quantiles[MEDIAN] - truth
                _score(sums[s], errors, quantiles[LIMITS:], truth)
    return sums.T
