"""The records workload, one replication at a time: closed forms where they exist, and else `quad`."""

import math
from collections import Counter

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

from benchmarks import workloads

_STUDY = workloads.study("records")
R, S = _STUDY["scheme"]["sizes"]
LOCATION, RATE = _STUDY["family"]["location"], _STUDY["family"]["rate"]
LINEX, ENTROPY, TIME = _STUDY["linex"], _STUDY["entropy"], _STUDY["reliability_at"]
HAZARD = -math.log1p(-_STUDY["quantile"])
PRIORS = _STUDY["priors"]
TOLERANCE = 1e-6

_QUANTITIES = ("rate", "location", "reliability", "quantile")
_BAYES = [
    *((quantity, "bayes_mean") for quantity in _QUANTITIES),
    *((quantity, method) for method in ("bayes_linex", "bayes_entropy") for quantity in _QUANTITIES[:2]),
]
_LABELS = [",".join(f"{name}={value:g}" for name, value in prior.items()) for prior in PRIORS]
ESTIMATES = [
    *((quantity, "mle", "") for quantity in _QUANTITIES),
    *((*names, label) for label in _LABELS for names in _BAYES),
]
"""The quantity, method and prior of each column of the sums."""

# The likelihood is a mixture over the place in the pooled sample at which one sequence ends.
_ENDS = Counter({S + i - 1: math.comb(S + i - 1, i) for i in range(R)})
_ENDS.update({R + j - 1: math.comb(R + j - 1, j) for j in range(S)})

Terms = list[tuple[int, float]]  # the weight and the exposure of each part of the mixture


def _quantities(rate: float, location: float) -> list[float]:
    return [rate, location, math.exp(-rate * max(TIME - location, 0)), location + HAZARD / rate]


def _score(rate: float, terms: Terms) -> float:
    return sum([weight * (R + S - rate * u) * math.exp(-rate * u) for weight, u in terms])


def _mle(terms: Terms) -> float:
    # No exposure is over twice another, so with at most 8 records every root of the score is a maximum.
    exposures = [u for _, u in terms]
    return brentq(_score, (R + S) / max(exposures), (R + S) / min(exposures), (terms,), rtol=TOLERANCE)


def _bayes(terms: Terms, first: float, g: float, h: float, c: float, b: float) -> list[float]:
    """The estimates in the order of `_BAYES`."""
    power, pull, top = R + S + g, c + 2, min(b, first)
    span, added = pull * top, 2 * (first - top) + h + (c * (b - top) if c else 0)
    terms = [(weight, u + added) for weight, u in terms]

    def mixture(k: float, shift: float) -> float:
        # On a few numbers, a plain loop is faster than NumPy.
        total = 0.0
        for weight, u in terms:
            total += weight * (u + shift) ** -k
        return total

    def between(k: float, low: float, high: float) -> float:
        return mixture(k, low) - mixture(k, high)

    def moment(p: float) -> float:
        return math.gamma(power + p) / math.gamma(power) * between(power + p, 0, span) / mass

    def tilted(location: float) -> float:
        return math.exp(-LINEX * location) * mixture(power + 1, span - pull * location)

    def flattened(x: float) -> float:
        # x = location^(1 - ENTROPY) takes away the singularity at zero.
        return mixture(power + 1, span - pull * x ** (1 / (1 - ENTROPY))) / (1 - ENTROPY)

    mass = between(power, 0, span)
    location = (top * mixture(power, 0) - between(power - 1, 0, span) / (pull * (power - 1))) / mass
    past = max(top - TIME, 0)  # The reliability is 1 for locations past its time.
    before = between(power, pull * past + max(TIME - top, 0), span + TIME) * pull / (pull + 1)
    linex, entropy = (
        power * pull / mass * quad(integrand, 0, end, epsabs=0, epsrel=TOLERANCE)[0]
        for integrand, end in ((tilted, top), (flattened, top ** (1 - ENTROPY)))
    )
    return [
        moment(1),
        location,
        (before + between(power, 0, pull * past)) / mass,
        location + HAZARD * moment(-1),
        -math.log(between(power, LINEX, span + LINEX) / mass) / LINEX,
        -math.log(linex) / LINEX,
        moment(-ENTROPY) ** (-1 / ENTROPY),
        entropy ** (-1 / ENTROPY),
    ]


def estimates(z: list[float]) -> list[float]:
    """From the pooled records in order, the estimates in the order of `ESTIMATES`."""
    terms = [(weight, z[end] + z[-1] - 2 * z[0]) for end, weight in _ENDS.items()]
    found = _quantities(_mle(terms), z[0])
    for prior in PRIORS:
        found += _bayes(terms, z[0], **prior)
    return found


def simulate(rng: np.random.Generator, count: int) -> np.ndarray:
    """Sums of the errors, and of their squares."""
    true = dict(zip(_QUANTITIES, _quantities(RATE, LOCATION), strict=True))
    errors = np.empty((count, len(ESTIMATES)))
    for row in errors:
        gaps = rng.exponential(1 / RATE, R + S)
        row[:] = estimates(
            sorted(LOCATION + x for part in (gaps[:R], gaps[R:]) for x in part.cumsum().tolist())
        )
    errors -= [true[quantity] for quantity, *_ in ESTIMATES]
    return np.array([errors.sum(0), np.square(errors).sum(0)])
