"""The percentile and the t bootstrap intervals for a Weibull's parameters in Numba, with the fit of `weibull_fits`."""

import math

import numpy as np

from benchmarks import workloads
from benchmarks.peers.common import TAILS, Program, compiled, new_sums, score
from benchmarks.peers.weibull_fits import N, R, power_sums

_STUDY = workloads.study("bootstrap")
assert (_STUDY["scheme"]["n"], _STUDY["scheme"]["r"]) == (N, R)
DRAWS, SHAPE, SCALE = _STUDY["bootstrap"], float(_STUDY["family"]["shape"]), float(_STUDY["family"]["scale"])


@compiled
def _estimates(rng: np.random.Generator, count: int, log_shape: float, log_scale: float) -> np.ndarray:
    """The log shape and the log scale of so many simulated tests, and then their standard errors."""
    logs, found, inverse = np.empty((R, count)), np.empty((4, count)), math.exp(-log_shape)
    for j in range(count):
        hazard = 0.0
        for i in range(R):
            hazard += rng.standard_exponential() / (N - i)
            logs[i, j] = math.log(hazard) * inverse
    stops = logs[-1]
    for row in logs[:-1]:
        row -= stops
    shape, sums = power_sums(logs[:-1])
    for j in range(count):
        first, second, level = sums[1, j] / sums[0, j], sums[2, j] / sums[0, j], math.log(sums[0, j] / R)
        variance = 1 / (R * (1 + shape[j] ** 2 * (second - first**2)))
        found[0, j], found[1, j] = math.log(shape[j]), log_scale + stops[j] + level / shape[j]
        found[2, j] = math.sqrt(variance)
        found[3, j] = math.sqrt(1 / R + (shape[j] * first - level) ** 2 * variance) / shape[j]
    return found


@compiled
def _tails(draws: np.ndarray) -> tuple[float, float]:
    low, high = TAILS[0] * (DRAWS + 1) - 1, TAILS[1] * (DRAWS + 1) - 1
    i, j = int(low), int(high)
    x = np.partition(draws, np.array([i, i + 1, j, j + 1]))
    return x[i] + (low - i) * (x[i + 1] - x[i]), x[j] + (high - j) * (x[j + 1] - x[j])


@compiled
def _simulate(rng: np.random.Generator, count: int) -> np.ndarray:
    sums, truths = new_sums(2, 0, 2), (SHAPE, SCALE)
    tests = _estimates(rng, count, math.log(SHAPE), math.log(SCALE))
    for own in tests.T:
        drawn = _estimates(rng, DRAWS, own[0], own[1])
        for i in range(2):
            lower, upper = _tails(drawn[i])
            low, high = _tails((drawn[i] - own[i]) / drawn[2 + i])
            limits = np.array([lower, upper, own[i] - high * own[2 + i], own[i] - low * own[2 + i]])
            score(sums[i], np.exp(limits), 0, truths[i])
    return sums


PROGRAM = Program(_simulate, ["shape", "scale"], [], [("bootstrap_percentile", ""), ("bootstrap_t", "")])
