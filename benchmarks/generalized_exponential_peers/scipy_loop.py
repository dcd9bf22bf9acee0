"""The whole workload, one replication at a time, with SciPy's solvers and a NumPy posterior."""

import math

import numpy as np

from benchmarks.generalized_exponential_peers.layout import PRIORS, RATE, SHAPE, STEPS, N, R, T
from benchmarks.generalized_exponential_peers.numpy_posterior import Posterior, v
from benchmarks.generalized_exponential_peers.pivots import LIMITS, MEDIAN, NODES, ROOT, TYPICAL, WEIGHTS
from benchmarks.generalized_exponential_peers.scipy_fits import maximise

POINTS, INTERVALS = 3 + len(PRIORS), 2 + len(PRIORS)
_FIRST, _SECOND = np.triu_indices(POINTS, 1)


def predict(table: np.ndarray, failures: np.ndarray, stop: float) -> tuple[np.ndarray, np.ndarray] | None:
    """The point predictions and the limits, as waits with steps on the last axis. None if a fit fails."""
    d, times = len(failures), failures / stop
    listed, pivots = times.tolist(), table[d]
    u, w = maximise([0.0, math.log(math.log((N + 0.5) / d))], listed)
    rate, depth = np.exp([u, w])
    waits = v(np.log1p(np.expm1(-depth) * pivots[:, :ROOT]) * (-v(rate) / depth)) / rate - 1
    mlp = [
        unit * maximise([u, w, root], listed, s, unit)[2] ** 2
        for s, (unit, root) in enumerate(zip(waits[:, TYPICAL].tolist(), pivots[:, ROOT], strict=True), 1)
    ]
    if not np.isfinite(mlp).all():
        return None
    bayes = [Posterior(times, stop, prior).waits(waits[:, LIMITS : LIMITS + 2]).T for prior in PRIORS]
    points = [mlp, waits[:, :NODES] @ WEIGHTS, waits[:, MEDIAN], *(own[0] for own in bayes)]
    limits = [waits[:, LIMITS:TYPICAL].T, *(own[1:] for own in bayes)]
    return stop * np.array(points), stop * np.concatenate(limits)


def simulate(table: np.ndarray, rng: np.random.Generator, count: int) -> np.ndarray:
    sums = np.zeros((3 * (POINTS + INTERVALS) + len(_FIRST) + 1, STEPS))
    with np.errstate(over="ignore"):  # v is then 0, as it should be.
        for _ in range(count):
            x = np.sort(v(rng.standard_exponential(N) / SHAPE)) / RATE
            stop = min(x[R - 1], T)
            d = int(x.searchsorted(stop, side="right"))
            if d == 0 or (found := predict(table, x[:d], stop)) is None:
                continue
            (points, limits), gap = found, x[d : d + STEPS] - stop
            error, lower, upper = points - gap, limits[::2], limits[1::2]
            square, length = error**2, upper - lower
            hits, wins = (lower <= gap) & (gap <= upper), square[_FIRST] < square[_SECOND]
            sums[:-1] += np.concatenate([error, square, square**2, length, length**2, hits, wins])
            sums[-1] += 1
    return sums
