"""Weibull fits to the first R failures of N units: five of Newton's steps on the profile likelihood, unchecked."""

import math

import numpy as np

from benchmarks.peers.common import compiled, expm1_of_all

N, R, BLOCK = 20, 10, 1024


def draw(rng: np.random.Generator, count: int) -> np.ndarray:
    return np.ascontiguousarray(np.sort(rng.weibull(1.5, (count, N)))[:, :R])


def in_numpy(times: np.ndarray) -> np.ndarray:
    logs = np.log(times / times[:, -1:]).T.copy()
    mean = logs.mean(0)
    shape = -1.2 / mean
    for _ in range(5):
        powers = np.exp(shape * logs)
        total = powers.sum(0) + N - R
        powers *= logs
        first, second = powers.sum(0) / total, (powers * logs).sum(0) / total
        shape -= (first - 1 / shape - mean) / (second - first**2 + 1 / shape**2)
    total = np.exp(shape * logs).sum(0) + N - R
    return np.stack([shape, times[:, -1] * (total / R) ** (1 / shape)], 1)


@compiled
def power_sums(logs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shapes, and the sums of each unit's power times its log to the 0, 1 and 2. `logs` are against the stop."""
    count, mean = logs.shape[1], logs.sum(0) / R
    shape, sums, (arguments, powers) = -1.2 / mean, np.empty((3, count)), np.empty((2, count))
    for step in range(6):
        sums[0], sums[1:] = N - R + 1, 0
        for row in logs:
            np.multiply(shape, row, arguments)
            expm1_of_all(arguments, powers)
            for j in range(count):
                sums[0, j] += 1 + powers[j]
                sums[1, j] += (1 + powers[j]) * row[j]
                sums[2, j] += (1 + powers[j]) * row[j] ** 2
        for j in range(count if step < 5 else 0):
            first, second, inverse = sums[1, j] / sums[0, j], sums[2, j] / sums[0, j], 1 / shape[j]
            shape[j] -= (first - inverse - mean[j]) / (second - first**2 + inverse**2)
    return shape, sums


@compiled
def in_numba(times: np.ndarray) -> np.ndarray:
    logs, found = np.empty((R - 1, len(times))), np.empty((len(times), 2))
    for j in range(len(times)):
        for i in range(R - 1):
            logs[i, j] = math.log(times[j, i] / times[j, -1])
    shape, sums = power_sums(logs)
    for j in range(len(times)):
        found[j, 0], found[j, 1] = shape[j], times[j, -1] * math.exp(math.log(sums[0, j] / R) / shape[j])
    return found
