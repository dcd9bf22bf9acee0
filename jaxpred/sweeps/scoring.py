"""From predictions and the truth to sums. Sums of any two sets of replications add."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpred.numerics.compiling import stored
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


class Stack(NamedTuple):
    """A panel's results, each kind with its columns along the first axis."""

    points: Point
    intervals: Interval

    def statuses(self, panel: Panel) -> Array:
        """In the order of the panel's columns."""
        places = np.argsort([*panel.points, *panel.intervals])
        return jnp.concatenate([self.points.status, self.intervals.status])[places]


def stacked(results: Sequence[Point | Interval]) -> Stack:
    def of(kind: Any) -> Any:
        own = [result for result in results if isinstance(result, kind)]
        if own:
            return jax.tree.map(lambda *leaves: jnp.stack(leaves), *own)
        status = results[0].status[None][:0]
        return kind(*[real(status)] * (len(kind._fields) - 1), status)

    return Stack(of(Point), of(Interval))


def terms(panel: Panel, results: Stack, truth: Array) -> Terms:
    """What each replication adds to each sum, in pieces. A result with no figure is NaN, and adds nothing."""
    lower, upper, _ = results.intervals
    errors, lengths, hits = stored(
        (results.points.value - truth, _or_zero(upper - lower), (lower <= truth) & (truth <= upper))
    )
    kept = _or_zero(errors)
    every = {
        "error": [kept],
        "error2": [kept**2],
        "error4": [kept**4],
        "length": [lengths],
        "length2": [lengths**2],
        "hits": [hits],
    }
    if panel.pairs:
        every["wins"] = [jnp.abs(errors[i]) < jnp.abs(errors[i + 1 :]) for i in range(len(errors) - 1)]
    return {f"{panel.axis}.{name}": every[name] for metric in panel.metrics for name in _NEEDS[metric]}


def over_lanes(terms: Terms) -> dict[str, Array]:
    return {
        name: jnp.concatenate([real(piece).sum(-1) for piece in pieces]) for name, pieces in terms.items()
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
