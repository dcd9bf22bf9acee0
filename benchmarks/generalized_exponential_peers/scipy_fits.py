"""The MLE and `mlp` by `scipy.optimize`, with analytic gradients, in the coordinates of the Numba peer."""

import math

import numpy as np
from scipy.optimize import minimize

from benchmarks.generalized_exponential_peers.layout import N


def _v(x: float) -> tuple[float, float]:
    """v(x) = -log(1 - exp(-x)) and its derivative. On a few numbers, `math` is faster than NumPy."""
    e, rest = math.exp(-x), -math.expm1(-x)
    return -math.log(rest) if x < 1 else -math.log1p(-e), -e / rest


def _loss(point: np.ndarray, times: list[float], s: int, unit: float, n: int) -> tuple[float, list[float]]:
    """Minus the predictive log-likelihood of step s, or of the plain one if s is 0, and its gradient."""
    u, w, *root = point.tolist()
    m, rate, b = n - len(times), math.exp(u), math.exp(w)
    v0, v1 = _v(rate)
    shape, tilt = b / v0, rate * v1 / v0
    if s:
        y = 1 + unit * root[0] ** 2
        times = [*times, y]
    count, total, big, slope = len(times), rate * sum(times), 0.0, 0.0
    for time in times:
        y0, y1 = _v(rate * time)
        big += y0
        slope += rate * time * y1
    value = count * (math.log(shape) + u) - total + (1 - shape) * big
    gw = count - shape * big
    gu = count - total + (1 - shape) * slope - tilt * gw
    if not s:
        h0, h1 = _v(b)
        return m * h0 - value, [-gu, m * b * h1 - gw]
    a = shape * y0
    h0, h1 = _v(a)
    g0, g1 = _v(b - a) if s > 1 else (0, 0)
    value -= (s - 1) * (a + g0) + (m - s) * h0
    fa = (s - 1) * (g1 - 1) - (m - s) * h1
    gu += fa * (shape * rate * y * y1 - a * tilt)
    gw += fa * a - (s - 1) * b * g1
    gy = rate * ((1 - shape + fa * shape) * y1 - 1)
    return -value, [-gu, -gw, -2 * unit * root[0] * gy]


def _guarded(point: np.ndarray, times: list[float], s: int, unit: float, n: int) -> tuple[float, list[float]]:
    try:
        return _loss(point, times, s, unit, n)
    except (ArithmeticError, ValueError):  # The line search then steps back.
        return 1e10, [0.0] * len(point)


def maximise(start: list[float], times: list[float], s: int = 0, unit: float = 0.0, n: int = N) -> np.ndarray:
    found = minimize(_guarded, start, (times, s, unit, n), "SLSQP", jac=True, tol=1e-8)
    return found.x if found.success and found.fun < 1e10 else np.full(len(start), np.nan)
