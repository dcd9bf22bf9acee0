"""One figure from its sums: its value, its Monte Carlo standard error, and any caveat on them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxpred.engine import information
from jaxpred.engine.metrics import Metric, expected_hits

HEAVY_TAIL, INFINITE_MOMENT, SOLVER_ERROR = "heavy_tail", "infinite_moment", "solver_error"
RARE_EVENT = "rare_event"
CAVEATS = {
    HEAVY_TAIL: "one or a rare few replications hold most of the sum of squares, so the figure has not settled",
    INFINITE_MOMENT: "the future value has an infinite mean or variance under the true law, so the figure is not finite",
    RARE_EVENT: "the event is expected in under five of the tests, so one that was not drawn could move the figure by "
    "more than mcse",
    SOLVER_ERROR: "the solver's own error is over half the Monte Carlo error, so mcse includes it, and more "
    "replications will gain little",
}

_FEW = 100  # a rare few are under this many replications, and under one in this many


def _unsettled(mean: float, variance: float, used: int, largest: float, signed: bool) -> bool:
    """Whether one replication holds most of the variance, or a rare few hold nearly all of the mean."""
    square = variance + mean * mean
    if variance == math.inf:
        return True
    if not signed and mean > 0:
        typical = square / mean  # the size of the scores that make up the mean, and at most the largest
        if typical > _FEW * mean and used * mean / typical < _FEW:
            return True
        largest = max(largest, typical)  # an old folder has no largest scores
    excess = max(largest - abs(mean), 0)
    return excess * excess > used * (variance / 2 + 1e-12 * square)


def _rare(metric: Metric, mean: float, variance: float, used: int) -> bool:
    """Whether a conditional chance may rest on tests too rare to have been drawn.

    One to which most tests add alike does not. That says nothing of a coverage, whose other tail can hide the rare one.
    """
    if not metric.chance:
        return False
    share = min(mean, 1 - mean)
    is_smooth = metric.score is not expected_hits and variance < (4 * share) ** 2
    return variance > 1e-15 * mean and used * share < 5 and not is_smooth


def _shifts(totals: np.ndarray, used: np.ndarray) -> np.ndarray:
    """How far each batch moves a ratio of sums. Batches are independent, and need not be of one size."""
    parts = np.count_nonzero(used)
    if parts < 2:
        return np.full(len(used), math.nan)
    return (totals - totals.sum() / used.sum() * used) * math.sqrt(parts / (parts - 1)) / used.sum()


def _between_solvers(totals: np.ndarray, used: np.ndarray) -> float:
    """How far a more accurate solver moved the figure, on the replications that both did."""
    usual, careful = totals.tolist()
    return abs(careful - usual) / used[0] if used[0] == used[1] > 0 else 0


def figure(metric: Metric, sums: Mapping[str, np.ndarray], place: tuple[int, int]) -> dict[str, Any]:
    """Of the column or pair, and the key, at this place. `sampling_error` is the part of `mcse` that shrinks.

    Where there are batches it is the length of the vector `shifts`, which adds and subtracts as figures do.
    """
    used, total, squares = (float(sums[name][place]) for name in ("used", metric.total, metric.squares))
    mean, row = total / used if used else math.nan, dict[str, Any]()
    if not math.isfinite(mean):
        infinite = sums.get(f"infinite_{metric.moment}")
        if used and infinite is not None and infinite[0, place[1]]:
            row["caveat"] = INFINITE_MOMENT
        return row | {"value": mean, "mcse": math.nan}
    if used < 2:
        return {"value": mean, "mcse": math.nan}
    variance = max(squares / used - mean * mean, 0) if squares < math.inf else math.inf
    error = math.sqrt(variance / (used - 1))

    def kept_apart(by: str) -> list[np.ndarray]:
        return [sums[f"{name}_by_{by}"][:, *place] for name in (metric.total, "used")]

    if "used_by_scrambling" in sums:
        row["shifts"] = _shifts(*kept_apart("scrambling"))
        error = math.hypot(*row["shifts"])
    row["sampling_error"] = error
    # Below that share of the figure, the two solvers differ by rounding.
    if "used_by_solver" in sums and (
        gap := _between_solvers(*kept_apart("solver"))
    ) > error / 2 + 1e-12 * abs(mean):
        error, row["caveat"], row["solver_error"] = math.hypot(error, gap), SOLVER_ERROR, gap
    if _rare(metric, mean, variance, int(used)):
        row["caveat"] = RARE_EVENT
    if (cut := sums.get(f"cut_{metric.moment}")) is not None and cut[0, place[1]]:
        row["caveat"] = HEAVY_TAIL
    if metric.heavy_tailed:
        with np.errstate(over="ignore"):
            largest = float(sums[metric.largest][place] ** metric.power) if metric.largest in sums else 0
        if _unsettled(mean, variance, int(used), largest, metric.signed):
            row["caveat"] = HEAVY_TAIL
    return row | {"value": mean, "mcse": error}


def criteria(keys: Sequence[str], sums: Mapping[str, np.ndarray]) -> dict[str, dict[str, Any]]:
    """The figures of the score table "information". They are no means, so their errors are by the jackknife."""
    totals, used = sums["error_by_scrambling"][:, 0].T, sums["used_by_scrambling"][:, 0, 0]
    size, parts = math.isqrt(keys.count("")), np.count_nonzero(used)
    with np.errstate(all="ignore"):
        # Of all the batches, and then without each.
        means = (totals.sum(1)[:, None] - np.pad(totals, ((0, 0), (1, 0)))) / (
            used.sum() - np.pad(used, (1, 0))
        )
        slopes = {key: means[keys.index(key) :][:size] for key in keys if key}
        found = {}
        for name, own in information.criteria(means[: size**2].reshape(size, size, -1), slopes, np).items():
            shifts = np.where(used > 0, own[1:][used > 0].sum() / parts - own[1:], 0) * np.sqrt(
                1 - 1 / np.float64(parts)
            )
            error = math.hypot(*shifts) if parts > 1 and own[0] < math.inf else math.nan
            value = float(own[0]) if parts else math.nan
            found[name] = {"value": value, "mcse": error, "sampling_error": error, "shifts": shifts}
    return found
