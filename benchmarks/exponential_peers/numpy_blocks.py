"""NumPy over the coefficient table, in blocks that stay in the cache, with replications on the last axis."""

import numpy as np

from benchmarks.exponential_peers import layout
from benchmarks.exponential_peers.layout import INTERVALS, PAIRS, POINTS, PRIOR_RATE, STEPS, N, R, T

BLOCK = 4096

# A product with a triangle scales and accumulates spacings faster than `cumsum` does.
_TO_TIMES = np.tri(R) / np.arange(N, N - R, -1)
_TO_GAPS = np.tri(STEPS)
_MEAN_SPACING = 1 / (N - np.arange(R + 1) - np.arange(STEPS)[:, None])


def _count(flags: np.ndarray) -> list[int]:
    # Row by row, since `count_nonzero` loses its fast path when given an axis.
    return [np.count_nonzero(row) for row in flags]


def _blocks(table: np.ndarray, rng: np.random.Generator, blocks: int, size: int) -> np.ndarray:
    sums = np.zeros(layout.SHAPE)
    errors, errors2, errors4, lengths, lengths2, hits, wins = layout.parts(sums)
    # Every large array is allocated once.
    draws, x, ones = np.empty((R + STEPS, size)), np.empty((R, size)), np.ones(size)
    gap, lower, upper = np.empty((3, STEPS, size))
    squared = np.empty((POINTS, STEPS, size))
    for _ in range(blocks):
        rng.standard_exponential(out=draws)
        np.matmul(_TO_TIMES, draws[:R], out=x)
        d = (x <= T).view(np.uint8).sum(0, dtype=np.uint8).astype(np.intp)
        np.minimum(x, T, out=x)
        total = x.sum(0) + (N - R) * x[-1]
        scales = {rate: total + rate for rate in set(PRIOR_RATE)}
        # The survivors are as good as new, so their spacings start afresh at the stop.
        draws[R:] *= _MEAN_SPACING.take(d, axis=1, out=lower, mode="clip")
        np.matmul(_TO_GAPS, draws[R:], out=gap)
        for k in range(POINTS):
            error = table[k].take(d, axis=1, out=squared[k], mode="clip")
            error *= scales[PRIOR_RATE[k]]
            error -= gap
            errors[k] += error @ ones
            square = np.square(error, out=error)
            errors2[k] += square @ ones
            errors4[k] += np.vecdot(square, square)
        for k, (i, j) in enumerate(PAIRS):
            wins[k] += _count(squared[i] < squared[j])
        for k in range(INTERVALS):
            for row, limit in enumerate((lower, upper), POINTS + 2 * k):
                table[row].take(d, axis=1, out=limit, mode="clip")
                limit *= scales[PRIOR_RATE[row]]
            hits[k] += _count((lower <= gap) & (gap <= upper))
            length = np.subtract(upper, lower, out=upper)
            lengths[k] += length @ ones
            lengths2[k] += np.vecdot(length, length)
    return sums


def simulate(table: np.ndarray, rng: np.random.Generator, count: int) -> np.ndarray:
    table = np.ascontiguousarray(np.moveaxis(table, 0, -1))
    blocks, rest = divmod(count, BLOCK)
    return _blocks(table, rng, blocks, BLOCK) + _blocks(table, rng, int(rest > 0), rest)
