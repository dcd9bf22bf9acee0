"""Every figure of a test, under both balances, and a simulation that scores them."""

import math
from statistics import NormalDist

import numpy as np
from scipy.special import betaincinv

from benchmarks.peers.common import LEVEL, TAILS, compiled, expm1_of_all, new_sums, score
from benchmarks.peers.curves import quantile, summaries
from benchmarks.peers.paper import posterior
from benchmarks.peers.paper.fits import FIT, JOINT, MODE, STUDY, future, maximum
from benchmarks.peers.paper.posterior import AT, NODES

SHAPE, RATE = float(STUDY["family"]["shape"]), float(STUDY["family"]["rate"])
LINEX, ENTROPY, BALANCES = STUDY["linex"], STUDY["entropy"], tuple(map(float, STUDY["balance"]))
ESTIMATORS = ("mle", "bayes_mean", "bayes_linex", "bayes_entropy", "wald", "bayes_interval", "bayes_hpd")
PREDICTORS = ("cmp", "bayes_mean", "bayes_median", "pivotal", "bayes_interval", "bayes_hpd")
_Z = NormalDist().inv_cdf(TAILS[1])
_SURVIVORS = np.arange(2, 64)[:, None, None]
# The hazard that the survivors run up by the median and the two limits, by their number and the step.
_PIVOTS = -np.log1p(-betaincinv([[1], [2]], _SURVIVORS + 1 - np.array([[1], [2]]), [0.5, *TAILS]))


@compiled
def _later(start: float, hazard: float, w: float, u: float) -> float:
    shape, rate = math.exp(w), math.exp(u)
    return math.expm1(math.log((1 + rate * start) ** shape + hazard) / shape) / rate


@compiled
def _losses(values: np.ndarray, roots: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """`roots` are the values to the power of the entropy loss. The fit is already in `out`."""
    tilted = np.empty(len(values))
    expm1_of_all(-LINEX * values, tilted)
    mean, tilt, root = (weights * values).sum(), 1 + (weights * tilted).sum(), (weights * roots).sum()
    for b, share in enumerate(BALANCES):
        fit = out[b, 0] if share else 1.0
        out[b, 1] = share * fit + (1 - share) * mean
        out[b, 2] = -math.log(share * math.exp(-LINEX * fit) + (1 - share) * tilt) / LINEX
        out[b, 3] = (share * fit**-ENTROPY + (1 - share) * root) ** (-1 / ENTROPY)


@compiled
def _wald(fit: tuple, out: np.ndarray) -> None:
    w, u, ww, wu, uu = fit
    for key, (centre, variance) in enumerate(((w, ww), (u, uu))):
        half = _Z * math.sqrt(variance)
        out[key, :, 0], out[key, :, 4], out[key, :, 5] = (
            math.exp(centre),
            math.exp(centre - half),
            math.exp(centre + half),
        )
    x, y = math.exp(w) * math.log1p(math.exp(u) * AT), math.exp(w) * (1 - 1 / (1 + math.exp(u) * AT))
    alive = math.exp(-math.expm1(x))
    factor = math.exp(_Z * math.exp(x) / (1 - alive) * math.sqrt(x * x * ww + 2 * x * y * wu + y * y * uu))
    odds = 1 / alive - 1
    out[2, :, 0], out[2, :, 4], out[2, :, 5] = alive, 1 / (1 + odds * factor), 1 / (1 + odds / factor)


@compiled
def _wait(p: float, law: tuple) -> float:
    return quantile(law[0], math.log(-math.log1p(-p)))


@compiled
def answers(times: np.ndarray, units: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The estimates and the predictions, by key and balance: each method's value, or its two limits."""
    estimates, predictions = np.empty((3, len(BALANCES), 10)), np.empty((2, len(BALANCES), 9))
    group = np.flatnonzero(units > 1)[-1]
    start, m = times[group], int(units[group]) - 1
    mode = maximum(MODE, times, units, group, math.log(0.5), math.log(2 * len(times) / (units * times).sum()))
    fit = maximum(FIT, times, units, group, mode[0], mode[1])
    joint = fit if math.isnan(fit[0]) else maximum(JOINT, times, units, group, fit[0], fit[1])
    likeliest = start + 0 * fit[0], _later(start, future(start, m, joint[0], joint[1])[3], joint[0], joint[1])
    _wald(fit, estimates)

    us, vs, offsets, shapes, weights = posterior.grid(times, units, mode)
    rows, columns, rates, alive = weights.sum(1), weights.sum(0), np.exp(us), np.exp(-np.expm1(np.exp(vs)))
    roots = np.exp(-ENTROPY * offsets).reshape(NODES, 1) * np.exp(-ENTROPY * vs)
    _losses(shapes.ravel(), roots.ravel(), weights.ravel(), estimates[0])
    _losses(rates, rates**-ENTROPY, rows, estimates[1])
    _losses(alive, np.maximum(alive, 1e-300) ** -ENTROPY, columns, estimates[2])
    posterior.credible((*posterior.of_shape(vs, offsets, weights, mode), False), estimates[0, 0, 6:])
    posterior.credible((us, posterior.cumulated(rows), rows, False), estimates[1, 0, 6:])
    posterior.credible((vs, posterior.cumulated(columns), columns, True), estimates[2, 0, 6:])
    estimates[:, 1:, 6:] = estimates[:, :1, 6:]

    unit = 3 * (_later(start, 1 / m, mode[0], mode[1]) - start)
    for s, curve in enumerate(posterior.curves(us, shapes, weights, start, m, unit)):
        law, out = (curve,), predictions[s]
        mean, lower, upper = summaries(curve, False)
        first, last = posterior.shortest(_wait, law) if s else (0.0, _wait(LEVEL, law))
        for place, hazard in zip((0, 3, 4), _PIVOTS[m - 2, s]):  # noqa: B905
            out[:, place] = _later(start, hazard, fit[0], fit[1])
        out[:, 5:] = start + unit * np.array([lower, upper, first, last])
        for b, share in enumerate(BALANCES):
            edge, point = 0.5 / (1 - share), likeliest[s] if share else 0.0
            out[b, 1] = share * point + (1 - share) * (start + unit * mean)
            out[b, 2] = 0 * point + min(
                max(point, start + unit * _wait(1 - edge, law)), start + unit * _wait(edge, law)
            )
    return estimates, predictions


@compiled
def simulate(plans: tuple, rng: np.random.Generator, count: int) -> np.ndarray:
    """Of so many tests under each plan. The sums are by plan and balance, and then by quantity and step."""
    sums = np.zeros((len(plans), len(BALANCES), 5, new_sums(1, 4, 3).shape[1]))
    truths, width = (SHAPE, RATE, math.exp(1 - (1 + RATE * AT) ** SHAPE)), new_sums(1, 3, 3).shape[1]
    for units, own in zip(plans, sums):  # noqa: B905
        times, group = np.empty(len(units)), np.flatnonzero(units > 1)[-1]
        for _ in range(count):
            hazard, left = 0.0, units.sum()
            for i in range(len(units)):
                hazard, left = hazard + rng.standard_exponential() / left, left - units[i]
                times[i] = math.expm1(math.log1p(hazard) / SHAPE) / RATE
            (estimates, predictions), later = answers(times, units), times[group]
            for key in range(5):
                if key >= 3:
                    gap = rng.standard_exponential() / (units[group] + 2 - key)
                    later = _later(later, gap, math.log(SHAPE), math.log(RATE))
                for b in range(len(BALANCES)):
                    if key < 3:
                        score(own[b, key], estimates[key, b], 4, truths[key])
                    else:
                        score(own[b, key, :width], predictions[key - 3, b], 3, later)
    return sums
