"""One replication at a time, solving its roots with SciPy: the program written without the table."""

import numpy as np

from benchmarks.exponential_peers import coefficients, layout
from benchmarks.exponential_peers.layout import PAIRS, POINTS, PRIOR_RATE, STEPS, N, R, T


def simulate(rng: np.random.Generator, count: int) -> np.ndarray:
    sums = np.zeros(layout.SHAPE)
    first, second = np.transpose(PAIRS)
    for _ in range(count):
        x = np.sort(rng.standard_exponential(N))
        stop = min(x[R - 1], T)
        d = int(x.searchsorted(stop, side="right"))
        gap = x[d : d + STEPS] - stop
        solved = np.array([coefficients.solve(d, s) for s in range(1, STEPS + 1)])
        guess = (solved * (np.minimum(x, stop).sum() + PRIOR_RATE)).T
        error, lower, upper = guess[:POINTS] - gap, guess[POINTS::2], guess[POINTS + 1 :: 2]
        square, length = error**2, upper - lower
        hits, wins = (lower <= gap) & (gap <= upper), square[first] < square[second]
        sums += np.concatenate([error, square, square**2, length, length**2, hits, wins])
    return sums
