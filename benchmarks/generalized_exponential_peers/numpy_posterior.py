"""The Bayesian methods on a NumPy grid, to about 1e-3. Time is in units of the stop."""

import math
from collections.abc import Mapping
from functools import cache

import numpy as np
from scipy.optimize import brentq

from benchmarks.generalized_exponential_peers.layout import STEPS, TAILS, N, R

CAP = 0.999
OUTER, REACH = 15, 13
_SCOUTS = 1 + np.sinh(np.linspace(-6.5, 2.2, 48))
_INNER = np.linspace(-5.2, 3.6, 9)
_LEGENDRE = np.polynomial.legendre.leggauss(14)


def v(x: np.ndarray) -> np.ndarray:
    """-log(1 - exp(-x)), precise at both ends."""
    return np.log1p(1 / np.expm1(x))


class Posterior:
    """Rows of nodes along u = log rate, each centred on the mode of w = log(shape v(rate))."""

    def __init__(self, times: np.ndarray, stop: float, prior: Mapping[str, float]) -> None:
        self._times, self._stop, self._prior = times, stop, prior
        self._m, self._finite_mean = N - len(times), prior["a2"] >= 1
        # The tail in u is polynomial, so find where it ends, and then stretch a trapezoid rule over it.
        height = self._ridge(_SCOUTS)[0]
        mass = height + np.log(np.gradient(_SCOUTS))
        kept = np.flatnonzero(self._matters(mass, _SCOUTS))
        ends = _SCOUTS[np.clip([kept[0] - 1, kept[-1] + 1], 0, len(_SCOUTS) - 1)]
        centre = _SCOUTS[height.argmax()]
        width = (ends[1] - centre) / 2
        rows = OUTER + 4 * (R - len(times))  # The fewer the failures, the heavier the tail.
        stretched = np.linspace(*np.arcsinh((ends - centre) / width), rows)
        u = centre + width * np.sinh(stretched)
        _, own, ratio, mode, spread = (part[:, None] for part in self._ridge(u))
        b = mode * np.exp(spread * _INNER)
        mass = own + self._inner(b, ratio) + np.log(spread * np.cosh(stretched)[:, None])
        weights = np.exp(mass - mass.max())
        self._weights = (weights / weights.sum()).ravel()
        self._rate = np.exp(u)[:, None]
        self._minus_shape, self._scale = -b / v(self._rate), 1 / np.expm1(-b)

    def _matters(self, mass: np.ndarray, u: np.ndarray) -> np.ndarray:
        # A finite mean is an integral of its own, with a heavier tail.
        tilted = mass - u * self._finite_mean
        return (mass > mass.max() - REACH) | (tilted > tilted.max() - REACH)

    def _inner(self, b: np.ndarray, ratio: np.ndarray) -> np.ndarray:
        return (len(self._times) + self._prior["a1"]) * np.log(b) - b * ratio - self._m * v(b)

    def _ridge(self, u: np.ndarray) -> tuple[np.ndarray, ...]:
        """By u: the log marginal, the terms without w, the factor of exp(w), its mode, and the spread of w."""
        prior, d, m, rate = self._prior, len(self._times), self._m, np.exp(u)
        v0, big = v(rate), v(rate[:, None] * self._times).sum(1)
        count, ratio = d + prior["a1"], (big + prior["b1"]) / v0
        exposure = self._times.sum() + prior["b2"] / self._stop
        own = (d + prior["a2"]) * u - rate * exposure + big - count * np.log(v0)
        b = (count + m) / (ratio + m / 2)
        for _ in range(2):
            q = b / np.expm1(b)
            bend = b * ratio + m * q * (q + b - 1)
            b = b * np.exp((count - b * ratio + m * q) / bend)
        spread = bend**-0.5
        return own + self._inner(b, ratio) + np.log(spread), own, ratio, b, spread

    def _survival(self, wait: float | np.ndarray, s: int) -> np.ndarray:
        """The chance that step s takes longer than `wait`, which may have axes before the grid's two."""
        left = np.expm1(self._minus_shape * v(self._rate * (1 + wait))) * self._scale
        chance = left ** (self._m - s + 1)
        if s > 1:  # a negative binomial sum by Horner's rule, which is much faster than `betainc`
            gone, total = 1 - left, math.comb(self._m - 1, s - 1)
            for j in range(s - 2, -1, -1):
                total = total * gone + math.comb(self._m - s + j, j)
            chance *= total
        return chance.reshape(*chance.shape[:-2], -1) @ self._weights

    def _log_quantile(self, p: float, s: int, guess: float) -> float:
        goal = math.log(-math.log1p(-p))

        @cache  # `brentq` asks again for the ends of its bracket.
        def excess(log_wait: float) -> float:
            # Nearly straight on these scales, so that few evaluations are needed.
            chance = min(max(self._survival(math.exp(log_wait), s), 1e-300), 1 - 1e-15)
            return math.log(-math.log(chance)) - goal

        stride = -math.copysign(0.5, excess(guess))
        while excess(guess) * excess(guess + stride) > 0:
            guess, stride = guess + stride, 2 * stride
        return brentq(excess, guess, guess + stride, xtol=1e-3)

    def _area(self, s: int, lower: float, upper: float, end: float) -> float:
        """E min(wait, exp(end)), with nodes that crowd between the log waits `lower` and `upper`."""
        centre, width = (lower + 3 * upper) / 4, (upper - lower) / 4
        first, last = math.asinh((lower - 2 - centre) / width), math.asinh((end - centre) / width)
        nodes, weights = _LEGENDRE
        stretched = first + (last - first) * (nodes + 1) / 2
        waits = np.exp(centre + width * np.sinh(stretched))
        terms = self._survival(waits[:, None, None], s) * waits * np.cosh(stretched)
        return math.exp(lower - 2) + (last - first) / 2 * width * (weights @ terms)

    def waits(self, guesses: np.ndarray) -> np.ndarray:
        """By step, the mean and the two limits. `guesses` holds the plug-in limits."""
        found = np.empty((STEPS, 3))
        for s, near in enumerate(np.log(guesses).tolist(), 1):
            lower, upper = (self._log_quantile(p, s, guess) for p, guess in zip(TAILS, near, strict=True))
            end = upper + 12 if self._finite_mean else self._log_quantile(CAP, s, upper + 1)
            found[s - 1] = self._area(s, lower, upper, end), math.exp(lower), math.exp(upper)
        return found
