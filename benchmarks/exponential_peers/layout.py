"""The workload's constants, and the rows of the sums that every peer returns."""

from itertools import combinations

import numpy as np

from benchmarks import workloads

_STUDY = workloads.study("exponential")
N, R, T = _STUDY["scheme"]["n"], _STUDY["scheme"]["r"], float(_STUDY["scheme"]["T"])
STEPS = len(_STUDY["steps"])
PRIORS = [(prior["a"], prior["b"]) for prior in _STUDY["priors"]]

_LABELS = [f"a={a},b={b}" for a, b in PRIORS]
_POINTS = [("mlp", ""), ("bup", ""), ("cmp", ""), *(("bayes_mean", label) for label in _LABELS)]
_INTERVALS = [("pivotal", ""), ("hcd", ""), *(("bayes_interval", label) for label in _LABELS)]
POINTS, INTERVALS = len(_POINTS), len(_INTERVALS)
PAIRS = list(combinations(range(POINTS), 2))

# One entry for each point predictor, and then for the lower and upper limit of each interval.
_RATES = [b for _, b in PRIORS]
PRIOR_RATE = np.array([0, 0, 0, *_RATES, 0, 0, 0, 0, *np.repeat(_RATES, 2)], dtype=float)

# By step: the error, its square and fourth power; the length, its square and the hits; Pitman wins.
SHAPE = (3 * POINTS + 3 * INTERVALS + len(PAIRS), STEPS)


def parts(sums: np.ndarray) -> list[np.ndarray]:
    """Views of the seven kinds of sum."""
    return np.split(sums, np.cumsum([POINTS] * 3 + [INTERVALS] * 3))


def figures(means: np.ndarray) -> dict[tuple[str, int, str, str, str, str], float]:
    """The figures by metric, step, method and prior, and the method and prior that they are set against."""
    bias, mspe, _, length, _, coverage, pitman = parts(means)
    points, intervals = ([(*name, "", "") for name in names] for names in (_POINTS, _INTERVALS))
    metrics = {
        "bias": (points, bias),
        "mspe": (points, mspe),
        "length": (intervals, length),
        "coverage": (intervals, coverage),
        "pitman": ([_POINTS[i] + _POINTS[j] for i, j in PAIRS], pitman),
    }
    return {
        (metric, step, *name): float(value)
        for metric, (names, rows) in metrics.items()
        for name, row in zip(names, rows, strict=True)
        for step, value in enumerate(row, 1)
    }
