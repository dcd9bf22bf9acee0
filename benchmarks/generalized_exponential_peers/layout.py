"""The workload's constants, and the rows of the sums that the peers return."""

from itertools import combinations

import numpy as np

from benchmarks import workloads

_STUDY = workloads.study("generalized_exponential")
N, R, T = _STUDY["scheme"]["n"], _STUDY["scheme"]["r"], float(_STUDY["scheme"]["T"])
SHAPE, RATE = float(_STUDY["family"]["shape"]), float(_STUDY["family"]["rate"])
STEPS = len(_STUDY["steps"])
PRIORS = _STUDY["priors"]
LABELS = [",".join(f"{name}={value:g}" for name, value in prior.items()) for prior in PRIORS]
LEVEL = 0.95
TAILS = ((1 - LEVEL) / 2, (1 + LEVEL) / 2)

# A peer may lose the rare sample that has no fit in floating point, but must not gain time that way.
_MOST_LOST = 1e-3


def figures(means: np.ndarray, bayesian: bool) -> dict[tuple[str, int, str, str, str, str], float]:
    """The figures by metric, step, method and prior, and the method and prior that they are set against.

    The rows are the error, its square and fourth power; the length, its square and the hits;
    Pitman wins; and last the replications used.
    """
    labels = LABELS if bayesian else []
    points = [("mlp", ""), ("bup", ""), ("cmp", ""), *(("bayes_mean", label) for label in labels)]
    intervals = [("pivotal", ""), ("hcd", ""), *(("bayes_interval", label) for label in labels)]
    if (lost := 1 - means[-1].min()) > _MOST_LOST:
        raise RuntimeError(f"A peer found no fit in {lost:.2%} of its replications.")
    bias, mspe, _, length, _, coverage, pitman = np.split(
        means[:-1] / means[-1], np.cumsum([len(points)] * 3 + [len(intervals)] * 3)
    )
    pairs = [first + second for first, second in combinations(points, 2)]
    lone_points, lone_intervals = ([(*name, "", "") for name in names] for names in (points, intervals))
    metrics = {
        "bias": (lone_points, bias),
        "mspe": (lone_points, mspe),
        "length": (lone_intervals, length),
        "coverage": (lone_intervals, coverage),
        "pitman": (pairs, pitman),
    }
    return {
        (metric, step, *name): float(value)
        for metric, (names, rows) in metrics.items()
        for name, row in zip(names, rows, strict=True)
        for step, value in enumerate(row, 1)
    }
