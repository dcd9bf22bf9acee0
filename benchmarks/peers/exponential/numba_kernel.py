"""A tuned Numba loop over the coefficient table, with every size known when it compiles."""

import numba
import numpy as np

from benchmarks.peers.common import Program
from benchmarks.peers.exponential import coefficients
from benchmarks.peers.exponential.layout import (
    INTERVAL_NAMES,
    INTERVALS,
    POINT_NAMES,
    POINTS,
    PRIOR_RATE,
    STEPS,
    N,
    R,
    T,
)


@numba.njit(fastmath=True, inline="always")
def _waits(table: np.ndarray, prior_rate: np.ndarray, d: int, total: float, out: np.ndarray) -> None:
    for k in range(POINTS + 2 * INTERVALS):
        for s in range(STEPS):
            out[k, s] = table[d, k, s] * (total + prior_rate[k])


@numba.njit(fastmath=True, nogil=True)
def _sweep(rng: np.random.Generator, count: int, table: np.ndarray, prior_rate: np.ndarray) -> np.ndarray:
    """Sums of error, its square and fourth power; length, its square, hits; Pitman wins."""
    sums = np.zeros((3 * POINTS + 3 * INTERVALS + POINTS * (POINTS - 1) // 2, STEPS))
    spacing = 1 / np.arange(N, 0, -1.0)
    x, gap = np.empty(N), np.empty(STEPS)
    guess, squared = np.empty((len(prior_rate), STEPS)), np.empty((POINTS, STEPS))
    for _ in range(count):
        t = 0.0
        for i in range(N):
            t += rng.standard_exponential() * spacing[i]
            x[i] = t
        stop, d, total = min(x[R - 1], T), 0, 0.0
        for i in range(N):
            d += x[i] <= stop
            total += min(x[i], stop)
        for s in range(STEPS):
            gap[s] = x[d + s] - stop
        _waits(table, prior_rate, d, total, guess)
        for k in range(POINTS):
            for s in range(STEPS):
                error = guess[k, s] - gap[s]
                square = error * error
                squared[k, s] = square
                sums[k, s] += error
                sums[POINTS + k, s] += square
                sums[2 * POINTS + k, s] += square * square
        for k in range(INTERVALS):
            for s in range(STEPS):
                lower, upper = guess[POINTS + 2 * k, s], guess[POINTS + 2 * k + 1, s]
                row = 3 * POINTS + k
                sums[row, s] += upper - lower
                sums[row + INTERVALS, s] += (upper - lower) ** 2
                sums[row + 2 * INTERVALS, s] += (lower <= gap[s]) & (gap[s] <= upper)
        row = 3 * (POINTS + INTERVALS)
        for i in range(POINTS):
            for j in range(i + 1, POINTS):
                for s in range(STEPS):
                    sums[row, s] += squared[i, s] < squared[j, s]
                row += 1
    return sums


def program() -> Program:
    table = coefficients.table()

    def simulate(rng: np.random.Generator, count: int) -> np.ndarray:
        return np.vstack([_sweep(rng, count, table, PRIOR_RATE), np.full(STEPS, count)]).T

    def answer(times: np.ndarray, stop: float) -> np.ndarray:
        waits = np.empty(table.shape[1:])
        _waits(table, PRIOR_RATE, len(times), times.sum() + (N - len(times)) * stop, waits)
        return stop + waits.T

    return Program(simulate, range(1, STEPS + 1), POINT_NAMES, INTERVAL_NAMES, answer)
