"""The random size workload, one replication at a time: `brentq` on the mixture's closed form."""

import math

import numpy as np
from scipy.optimize import brentq

from benchmarks import workloads

_STUDY = workloads.study("random_size")
R, RATE = _STUDY["scheme"]["r"], _STUDY["family"]["rate"]
(PRIOR,) = _STUDY["priors"]
_LAW = _STUDY["scheme"]["size"].removeprefix("binomial:").split(",")
TRIALS, P = int(_LAW[0]), float(_LAW[1])
LEVEL = 0.95

_SHAPE = R + PRIOR["a"]
# For each size that reaches the next failure: its survivors, and the part of its weight that is fixed.
_SIZES = [
    (n - R, math.comb(TRIALS, n) * P**n * (1 - P) ** (TRIALS - n) * math.perm(n, R))
    for n in range(R + 1, TRIALS + 1)
]


def _excess(wait: float, terms: list[tuple[float, float]], goal: float) -> float:
    # On a dozen numbers, a plain loop is faster than NumPy.
    total = -goal
    for weight, speed in terms:
        total += weight * (1 + speed * wait) ** -_SHAPE
    return total


def interval(total: float, stop: float) -> list[float]:
    """The limits of the wait for the next failure, from the sum of the failure times and the last."""
    terms, mass = [], 0.0
    for survivors, fixed in _SIZES:
        exposure = total + survivors * stop + PRIOR["b"]
        weight = fixed * exposure**-_SHAPE
        terms.append((weight, survivors / exposure))
        mass += weight
    limits = []
    for beyond in (1 + LEVEL) / 2, (1 - LEVEL) / 2:
        # The quantiles for the most and the fewest units bracket the mixture's.
        scaled = beyond ** (-1 / _SHAPE) - 1
        low, high = scaled / terms[-1][1], scaled / terms[0][1]
        limits.append(brentq(_excess, low, high, (terms, beyond * mass), rtol=1e-6))
    return limits


def simulate(rng: np.random.Generator, count: int) -> np.ndarray:
    """Sums of the hits, the length, and the replications in which the next failure exists."""
    hits = length = used = 0.0
    for _ in range(count):
        if (n := rng.binomial(TRIALS, P)) <= R:
            continue
        x = sorted(rng.exponential(1 / RATE, n).tolist())
        lower, upper = interval(sum(x[:R]), x[R - 1])
        hits += lower <= x[R] - x[R - 1] <= upper
        length += upper - lower
        used += 1
    return np.array([hits, length, used])
