"""What the peers share: their options for Numba, an exponential that vectorises, and the sums that they keep."""

import math
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numba
import numpy as np

from benchmarks.agreement import Key

LEVEL = 0.95
TAILS = ((1 - LEVEL) / 2, (1 + LEVEL) / 2)

# Every fast-math flag but those that assume finite numbers, which the safeguards must test for.
compiled = numba.njit(fastmath={"nsz", "arcp", "contract", "afn", "reassoc"}, error_model="numpy", nogil=True)
# Reassociation would undo the rounding by addition below.
exact = numba.njit(fastmath={"contract"}, error_model="numpy", nogil=True)

_SERIES = tuple(1 / math.factorial(k) for k in range(12, 1, -1))


@exact
def _expm1(x: float) -> float:
    x = min(max(x, -50.0), 700.0)
    shifted = x * 1.4426950408889634 + (2.0**52 + 1023)
    rest = x - (shifted - (2.0**52 + 1023)) * 0.6931471805599453
    power, series = np.int64(np.float64(shifted).view(np.int64) << 52).view(np.float64), 0.0
    for coefficient in _SERIES:
        series = series * rest + coefficient
    return power - 1 + power * (rest + rest * rest * series)


@exact
def expm1_of_all(x: np.ndarray, out: np.ndarray) -> None:
    """Unlike calls to the C library, this vectorises, but only in a function of its own."""
    for j in range(len(x)):
        out[j] = _expm1(x[j])


@compiled
def new_sums(keys: int, points: int, intervals: int) -> np.ndarray:
    return np.zeros((keys, 3 * (points + intervals) + points * (points - 1) // 2 + 1))


@compiled
def score(sums: np.ndarray, figures: np.ndarray, points: int, truth: float) -> None:
    """`figures` has that many points, and then the two limits of each interval."""
    intervals = (len(figures) - points) // 2
    row = 3 * (points + intervals)
    for i in range(points):
        error = figures[i] - truth
        sums[i] += error
        sums[points + i] += error * error
        sums[2 * points + i] += (error * error) ** 2
        for j in range(i + 1, points):
            sums[row] += abs(error) < abs(figures[j] - truth)
            row += 1
    for i in range(intervals):
        lower, upper, row = figures[points + 2 * i], figures[points + 2 * i + 1], 3 * points + i
        sums[row] += upper - lower
        sums[row + intervals] += (upper - lower) ** 2
        sums[row + 2 * intervals] += (lower <= truth) & (truth <= upper)
    sums[-1] += 1


def label(prior: dict[str, float]) -> str:
    return ",".join(f"{name}={value:g}" for name, value in prior.items())


class Program(NamedTuple):
    simulate: Callable[[np.random.Generator, int], np.ndarray]  # gives the sums of `score`, for each key
    keys: Sequence[Any]  # the steps or the quantities
    points: Sequence[tuple[str, str]]  # each a method and its prior
    intervals: Sequence[tuple[str, str]] = ()
    answer: Callable[[np.ndarray, float], np.ndarray] | None = None  # from the failures and the stop, by key
    resamples: bool = False  # so that its answers have a Monte Carlo error of their own

    def figures(self, sums: np.ndarray) -> dict[Key, tuple[float, float]]:
        """Each with the replications that it is the mean of."""
        lone, spans = ([(*own, "", "") for own in names] for names in (self.points, self.intervals))
        pairs = [first + second for first, second in combinations(self.points, 2)]
        kinds = {"bias": lone, "mspe": lone, "fourth": lone, "length": spans, "square": spans}
        kinds |= {"coverage": spans, "pitman": pairs}
        names = [(metric, name) for metric, own in kinds.items() for name in own]
        return {
            Key(metric, key, *name): (total / row[-1], row[-1])
            for key, row in zip(self.keys, sums, strict=True)
            for (metric, name), total in zip(names, row[:-1], strict=True)
        }
