"""The posterior on an even grid in u = log rate and v = log log(1 + H(t)), for the time t of the reliability.

Two of the three quantities then lie along its axes, and a row needs the logarithms of the data only once.
"""

import math
from collections.abc import Callable

import numpy as np

from benchmarks.peers.common import LEVEL, TAILS, compiled, expm1_of_all
from benchmarks.peers.curves import TIMES, WAITS
from benchmarks.peers.paper.fits import A1, A2, B1, B2, STUDY

NODES, AT = 32, float(STUDY["reliability_at"])


@compiled
def grid(times: np.ndarray, units: np.ndarray, mode: tuple) -> tuple[np.ndarray, ...]:
    """The nodes in u and in v, each row's w less v, and the shapes and weights by row and column."""
    (w, u, ww, wu, uu), r = mode, len(times)
    log = math.log1p(math.exp(u) * AT)
    slope = (1 - math.exp(-log)) / log
    us = u + math.sqrt(uu) * np.linspace(-6.5, 4.5, NODES)
    vs = w + math.log(log) + math.sqrt(ww + 2 * slope * wu + slope**2 * uu) * np.linspace(-6.5, 5, NODES)
    offsets, grown = -np.log(np.log1p(np.exp(us) * AT)), np.exp(vs)
    shapes, heights, logs = np.empty((NODES, NODES)), np.empty((NODES, NODES)), np.empty(r)
    arguments, powers = np.empty(r * NODES), np.empty(r * NODES)
    for i in range(NODES):
        rate, row = math.exp(us[i]), shapes[i]
        np.multiply(grown, math.exp(offsets[i]), row)
        for k in range(r):
            logs[k] = math.log1p(rate * times[k])
            for j in range(NODES):
                arguments[k * NODES + j] = row[j] * logs[k]
        expm1_of_all(arguments, powers)
        total, own = logs.sum(), (r + A2) * us[i] - B2 * rate + (r + A1) * offsets[i]
        for j in range(NODES):
            heights[i, j] = own + (r + A1) * vs[j] + (total - B1) * row[j] - total
        for k in range(r):
            for j in range(NODES):
                heights[i, j] -= units[k] * powers[k * NODES + j]
    weights = np.empty(NODES * NODES)
    expm1_of_all(heights.ravel() - heights.max(), weights)
    weights += 1
    return us, vs, offsets, shapes, (weights / weights.sum()).reshape(NODES, NODES)


@compiled
def cumulated(masses: np.ndarray) -> np.ndarray:
    """The integral up to each node, of the smooth density that they sample."""
    found = np.zeros(NODES)
    for j in range(NODES - 1):
        outer = (masses[j - 1] if j else 0) + (masses[j + 2] if j < NODES - 2 else 0)
        far = (masses[j - 2] if j > 1 else 0) + (masses[j + 3] if j < NODES - 3 else 0)
        found[j + 1] = found[j] + (802 * (masses[j] + masses[j + 1]) - 93 * outer + 11 * far) / 1440
    return found


@compiled
def _cubic(cdf: np.ndarray, masses: np.ndarray, place: float) -> tuple[float, float]:
    """The cdf and its slope between the nodes."""
    place = min(max(place, 0.0), NODES - 1.0)
    j = min(int(place), NODES - 2)
    t, rise = place - j, cdf[j + 1] - cdf[j]
    square, cube = 3 * rise - 2 * masses[j] - masses[j + 1], masses[j] + masses[j + 1] - 2 * rise
    return cdf[j] + t * (masses[j] + t * (square + t * cube)), masses[j] + t * (2 * square + 3 * t * cube)


@compiled
def of_shape(vs: np.ndarray, offsets: np.ndarray, weights: np.ndarray, mode: tuple) -> tuple[np.ndarray, ...]:
    """Nodes in w, with its cdf and its masses there."""
    ws, step = mode[0] + math.sqrt(mode[2]) * np.linspace(-5, 6, NODES), vs[1] - vs[0]
    cdf, masses = np.zeros(NODES), np.zeros(NODES)
    for i in range(NODES):
        row = cumulated(weights[i])
        for k in range(NODES):
            below, slope = _cubic(row, weights[i], (ws[k] - offsets[i] - vs[0]) / step)
            cdf[k], masses[k] = cdf[k] + below, masses[k] + slope * (ws[1] - ws[0]) / step
    return ws, cdf, masses


@compiled
def _quantile(p: float, law: tuple) -> float:
    nodes, cdf, masses, reliability = law
    p = 1 - p if reliability else p
    j = min(max(np.searchsorted(cdf, p) - 1, 0), NODES - 2)
    place = j + 0.5
    for _ in range(4):
        below, slope = _cubic(cdf, masses, place)
        place = min(max(place + (p - below) / max(slope, 1e-12), j), j + 1)
    value = math.exp(nodes[0] + place * (nodes[1] - nodes[0]))
    return math.exp(-math.expm1(value)) if reliability else value


@compiled
def shortest(quantile: Callable[[float, tuple], float], law: tuple) -> tuple[float, float]:
    """By bisection on the slope of the length."""
    low, high, h = 0.0, 1 - LEVEL, 1e-7
    for _ in range(14):
        p = (low + high) / 2
        slope = (
            quantile(p + LEVEL + h, law) - quantile(p + LEVEL, law) - quantile(p + h, law) + quantile(p, law)
        )
        low, high = (low, p) if slope > 0 else (p, high)
    return quantile(p, law), quantile(p + LEVEL, law)


@compiled
def credible(law: tuple, out: np.ndarray) -> None:
    out[0], out[1] = _quantile(TAILS[0], law), _quantile(TAILS[1], law)
    out[2], out[3] = shortest(_quantile, law)


@compiled
def curves(
    us: np.ndarray, shapes: np.ndarray, weights: np.ndarray, start: float, m: int, unit: float
) -> np.ndarray:
    """For the first two failures among m, log(-log P(wait > t)) at `unit` times the `WAITS`."""
    size, above = TIMES * NODES, np.zeros((2, TIMES))
    arguments, hazards, lost, before = np.empty(size), np.empty(size), np.empty(size), np.empty(NODES)
    for i in range(NODES):
        rate, row = math.exp(us[i]), shapes[i]
        expm1_of_all(row * math.log1p(rate * start), before)
        for t in range(TIMES):
            log = math.log1p(rate * (start + unit * WAITS[t]))
            for j in range(NODES):
                arguments[t * NODES + j] = row[j] * log
        expm1_of_all(arguments, hazards)
        for t in range(TIMES):
            for j in range(NODES):
                arguments[t * NODES + j] = before[j] - hazards[t * NODES + j]
        expm1_of_all(arguments, lost)
        arguments *= m - 1
        expm1_of_all(arguments, hazards)
        for t in range(TIMES):
            first = second = 0.0
            for j in range(NODES):
                others, own = weights[i, j] * (1 + hazards[t * NODES + j]), lost[t * NODES + j]
                first, second = first + others * (1 + own), second + others * (1 - (m - 1) * own)
            above[0, t], above[1, t] = above[0, t] + first, above[1, t] + second
    return np.log(-np.log(np.minimum(np.maximum(above, 1e-300), 1 - 1e-14)))
