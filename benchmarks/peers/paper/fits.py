"""The three maxima that the study needs, by Newton's method in w = log shape and u = log rate."""

import math

import numpy as np

from benchmarks import workloads
from benchmarks.peers.common import compiled

STUDY = workloads.study("paper")
A1, B1, A2, B2 = map(float, STUDY["priors"][0].values())
FIT, MODE, JOINT = range(
    3
)  # of the likelihood; with the prior; with the density of the second future failure


@compiled
def _likelihood(times: np.ndarray, units: np.ndarray, w: float, u: float) -> np.ndarray:
    """Its logarithm, the gradient, and the Hessian's ww, wu and uu. `units` leave at each failure, itself included."""
    shape, rate, r = math.exp(w), math.exp(u), len(times)
    value, gw, gu, ww, wu, uu = r * (w + u), float(r), float(r), 0.0, 0.0, 0.0
    for i in range(r):
        log, share = math.log1p(rate * times[i]), 1 - 1 / (1 + rate * times[i])
        power, x, y = units[i] * math.exp(shape * log), shape * log, shape * share
        value, gw, gu = value + x - log - power, gw + x * (1 - power), gu + y * (1 - power) - share
        ww, wu = ww + x * (1 - power * (1 + x)), wu + y * (1 - power * (1 + x))
        uu += (y * (1 - power) - share) * (1 - share) - power * y * y
    return np.array([value, gw, gu, ww, wu, uu])


@compiled
def future(start: float, m: float, w: float, u: float) -> tuple[float, float, float, float]:
    """The highest log density of the second failure among m, its gradient, and the hazard run up by then."""
    shape, rate = math.exp(w), math.exp(u)
    log, bend, gap = math.log1p(rate * start), 1 - 1 / shape, 0.0
    power = math.exp(shape * log)
    for _ in range(4):
        gap = math.log1p(1 / (m - 1 - bend / (power + gap)))
    later, pull = math.log(power + gap), bend * shape * power / (power + gap)
    value = math.log(-math.expm1(-gap)) - (m - 1) * gap + w + u + bend * later
    return value, 1 + later / shape + pull * log, 1 + pull * (1 - 1 / (1 + rate * start)), gap


@compiled
def _objective(kind: int, times: np.ndarray, units: np.ndarray, group: int, w: float, u: float) -> np.ndarray:
    found = _likelihood(times, units, w, u)
    if kind == MODE:
        x, y = B1 * math.exp(w), B2 * math.exp(u)
        found += np.array([A1 * w + A2 * u - x - y, A1 - x, A2 - y, -x, 0.0, -y])
    elif kind == JOINT:
        start, m, h = times[group], units[group] - 1, 1e-5
        (value, gw, gu, _), by_w, by_u = (
            future(start, m, w, u),
            future(start, m, w + h, u),
            future(start, m, w, u + h),
        )
        found += np.array([value, gw, gu, (by_w[1] - gw) / h, (by_w[2] - gu) / h, (by_u[2] - gu) / h])
    return found


@compiled
def maximum(
    kind: int, times: np.ndarray, units: np.ndarray, group: int, w: float, u: float
) -> tuple[float, float, float, float, float]:
    """Its w and u, and their covariance's ww, wu and uu. All are NaN if the search runs off along the ridge."""
    here = _objective(kind, times, units, group, w, u)
    for _ in range(60):
        value, gw, gu, ww, wu, uu = here
        pivot = abs(uu + wu * wu / abs(ww))
        du = (gu + wu * gw / abs(ww)) / pivot
        dw, determinant = (gw + wu * du) / abs(ww), ww * uu - wu * wu
        length = max(abs(du), abs(dw))
        if length < 1e-4 and determinant > 0:
            return w + dw, u + du, -uu / determinant, wu / determinant, -ww / determinant
        share = min(1, 2 / length)
        for _ in range(20):
            here = _objective(kind, times, units, group, w + share * dw, u + share * du)
            if here[0] > value - 1e-9:
                break
            share /= 2
        w, u = w + share * dw, u + share * du
        if u < -9:
            break
    return math.nan, math.nan, math.nan, math.nan, math.nan
