"""The workload as one compiled loop, with the algorithms of a jaxpred sweep."""

import math

import numpy as np

from benchmarks.generalized_exponential_peers.layout import PRIORS, RATE, SHAPE, STEPS, N, R, T
from benchmarks.generalized_exponential_peers.numba_likelihood import compiled, minus_log, summarise, v
from benchmarks.generalized_exponential_peers.numba_newton import maximise
from benchmarks.generalized_exponential_peers.numba_posterior import curves
from benchmarks.generalized_exponential_peers.numba_summaries import summaries
from benchmarks.generalized_exponential_peers.pivots import LIMITS, MEDIAN, NODES, ROOT, TYPICAL, WEIGHTS

CLASSICAL, LIBRARY, POLYNOMIAL = range(3)  # no Bayes methods, or which exponential their table uses

_FINITE_MEAN = np.array([prior["a2"] >= 1 for prior in PRIORS])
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
def _score(sums: np.ndarray, errors: np.ndarray, limits: np.ndarray, truth: float) -> None:
    points, intervals = len(errors), len(limits) // 2
    row = 3 * (points + intervals)
    for i in range(points):
        square = errors[i] * errors[i]
        sums[i] += errors[i]
        sums[points + i] += square
        sums[2 * points + i] += square * square
        for j in range(i + 1, points):
            sums[row] += abs(errors[i]) < abs(errors[j])
            row += 1
    for i in range(intervals):
        lower, upper, row = limits[2 * i], limits[2 * i + 1], 3 * points + i
        sums[row] += upper - lower
        sums[row + intervals] += (upper - lower) ** 2
        sums[row + 2 * intervals] += (lower <= truth) & (truth <= upper)
    sums[-1] += 1


@compiled
def simulate(table: np.ndarray, bayes: int, rng: np.random.Generator, count: int) -> np.ndarray:
    priors = len(_FINITE_MEAN) if bayes else 0
    errors, limits = np.empty(3 + priors), np.empty(4 + 2 * priors)
    sums = np.zeros((STEPS, 3 * (5 + 2 * priors) + len(errors) * (len(errors) - 1) // 2 + 1))
    times, quantiles, tabled, scale = np.empty(R), np.empty(ROOT), np.empty((0, 0, 0)), 0.0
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
        if bayes:
            left = fitted * math.exp(-1 / (N - d))
            scale = (v(minus_log(1 - left, left) / shape) / rate - 1) * math.sqrt(STEPS)
            tabled = curves(times, d, stop, u, w, scale, bayes == POLYNOMIAL)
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
            errors[0], errors[1], errors[2] = mlp - truth, bup - truth, quantiles[MEDIAN] - truth
            for k in range(4):
                limits[k] = quantiles[LIMITS + k]
            for p in range(priors):
                mean, lower, upper = summaries(tabled[p, s], _FINITE_MEAN[p])
                errors[3 + p] = stop * (1 + scale * mean) - truth
                limits[4 + 2 * p], limits[5 + 2 * p] = stop * (1 + scale * lower), stop * (1 + scale * upper)
            if math.isfinite(mlp + bup):
                _score(sums[s], errors, limits, truth)
    return sums.T
