"""From predictions and the truth to sums. Sums of any two sets of replications add."""

from collections.abc import Sequence

import jax.numpy as jnp
from jax import Array

from jaxpred.numerics.results import Interval, Point, failed
from jaxpred.numerics.trees import real
from jaxpred.sweeps.cells import Panel
from jaxpred.sweeps.sums import CODES

Terms = dict[str, list[Array]]

_NEEDS = {
    "bias": ("error", "error2"),
    "mspe": ("error2", "error4"),
    "rmse": ("error2", "error4"),
    "length": ("length", "length2"),
    "coverage": ("hits",),
    "pitman": ("wins",),
}


def terms(panel: Panel, results: Sequence[Point | Interval], truth: Array) -> Terms:
    """What each replication adds to each sum. A result with no figure is NaN, and adds nothing."""
    errors = {i: result.value - truth for i, result in enumerate(results) if isinstance(result, Point)}
    intervals = [result for result in results if isinstance(result, Interval)]
    kept = [_or_zero(error) for error in errors.values()]
    lengths = [_or_zero(interval.upper - interval.lower) for interval in intervals]
    every = {
        "error": kept,
        "error2": [x**2 for x in kept],
        "error4": [x**4 for x in kept],
        "length": lengths,
        "length2": [x**2 for x in lengths],
        "hits": [(interval.lower <= truth) & (truth <= interval.upper) for interval in intervals],
        "wins": [jnp.abs(errors[i]) < jnp.abs(errors[j]) for i, j in panel.pairs],
    }
    return {
        f"{panel.axis}.{name}": every[name]
        for metric in panel.metrics
        for name in _NEEDS[metric]
        if every[name]
    }


def count_statuses(panel: Panel, statuses: Array, weights: Array) -> dict[str, Array]:
    """Counts of each status, from `statuses[column, step, pattern]` and how often each pattern came up."""
    column, step, _ = jnp.indices(statuses.shape, sparse=True)
    counts = {"statuses": jnp.zeros((*statuses.shape[:2], CODES)).at[column, step, statuses].add(weights)}
    if panel.pairs:
        used = real(~failed(statuses))
        first, second = jnp.asarray(panel.pairs).T
        counts["pairs_used"] = jnp.einsum("isp,jsp->ijs", used * weights, used)[first, second]
    return {f"{panel.axis}.{name}": value for name, value in counts.items()}


def status_bits(statuses: Array) -> Array:
    """For each pattern of `statuses[column, step, pattern]`, a number with bit s set if status s is in it."""
    return jnp.bitwise_or.reduce(1 << statuses.astype(jnp.int32).reshape(-1, statuses.shape[-1]))


def _or_zero(x: Array) -> Array:
    return jnp.where(jnp.isnan(x), 0, x)
