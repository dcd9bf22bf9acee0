"""From predictions and the truth to sums. The sums of any two sets of replications merge."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float, Int

from jaxpred.engine.score_tables import METRICS, ScoreTable
from jaxpred.numerics.compiling import stored
from jaxpred.numerics.elementary import log
from jaxpred.numerics.results import Interval, Point, failed
from jaxpred.numerics.trees import real

CODES = 32
"""The length of every axis of statuses. Run folders store it, so it leaves room for more."""

Terms = dict[str, list[Float[Array, "column key lane"]]]
"""By the name of the sum, in pieces along the columns."""


class Stack(NamedTuple):
    """A score table's results, each kind with its columns along the first axis."""

    points: Point
    intervals: Interval

    @classmethod
    def of(cls, results: Sequence[Point | Interval], xp: Any = jnp) -> "Stack":
        def of(kind: Any) -> Any:
            own = [result for result in results if isinstance(result, kind)]
            if own:
                return jax.tree.map(lambda *leaves: xp.stack(leaves), *own)
            status = results[0].status[None][:0]
            return kind(*[status.astype(float)] * (len(kind._fields) - 1), status)

        return cls(of(Point), of(Interval))

    def column(self, table: ScoreTable, index: int) -> Any:
        """One column's `Point` or `Interval`. On the host, its arrays are views."""
        kind, members = (
            (self.points, table.points) if index in table.points else (self.intervals, table.intervals)
        )
        return type(kind)(*(field[members.index(index)] for field in kind))

    def statuses(self, table: ScoreTable) -> Array:
        """In the order of the score table's columns."""
        places = np.argsort([*table.points, *table.intervals])
        return jnp.concatenate([self.points.status, self.intervals.status])[places]


class Outcome(NamedTuple):
    """One score table of some replications. Predictions and their truth are waits from `start`."""

    start: Float[Array, " lane"]
    truth: Float[Array, "key lane"]
    results: Stack

    @classmethod
    def of_tests(cls, table: ScoreTable, stop: Array, failures: Array) -> "Outcome":
        values = jnp.stack([{"duration": stop, "failure_count": real(failures)}[key] for key in table.keys])
        results = Stack.of([Point(values, jnp.zeros(values.shape, jnp.int32))])
        return cls(jnp.zeros_like(stop), jnp.zeros_like(values), results)


def terms(table: ScoreTable, results: Stack, truth: Float[Array, "key lane"], level: Array) -> Terms:
    """What each replication adds to each sum. A result with no figure is NaN, and adds nothing."""
    lower, upper, _ = results.intervals
    errors, lengths, hits = stored(
        (results.points.value - truth, _or_zero(upper - lower), (lower <= truth) & (truth <= upper))
    )
    kept, pairs = _or_zero(errors), [(errors[i], errors[i + 1 :]) for i in range(len(errors) - 1)]

    def interval_scores() -> list[Array]:
        levels = jnp.atleast_1d(level)[np.array([table.columns[i].level or 0 for i in table.intervals])]
        outside = jnp.maximum(jnp.maximum(lower - truth, truth - upper), 0)
        return [_or_zero(upper - lower + 2 / (1 - levels[:, None, None]) * outside)]

    scores: dict[str, Callable[[], list[Array]]] = {
        "error": lambda: [kept],
        "absolute": lambda: [jnp.abs(kept)],
        "hits": lambda: [hits],
        "below": lambda: [truth < lower],
        "above": lambda: [truth > upper],
        "length": lambda: [lengths],
        "log_length": lambda: [_or_zero(log(upper - lower))],
        "score": interval_scores,
        "wins": lambda: [jnp.abs(first) < jnp.abs(later) for first, later in pairs],
        "difference": lambda: [_or_zero((first - later) * (first + later)) for first, later in pairs],
    }

    def pieces(name: str) -> list[Array]:
        if name.startswith("largest_"):
            return [jnp.abs(own) for own in pieces(name.removeprefix("largest_"))]
        return [own ** int(name[-1]) for own in pieces(name[:-1])] if name[-1].isdigit() else scores[name]()

    metrics = [METRICS[name] for name in table.metrics]
    needed = dict.fromkeys(name for own in metrics for name in (own.total, own.squares, own.largest) if name)
    return {f"{table.axis}.{name}": pieces(name) for name in needed}


def is_maximum(name: str) -> bool:
    return ".largest_" in name


def combiner(name: str) -> Any:
    # No term is NaN, and looking out for one would double the cost of a maximum.
    return (lambda a, b: jnp.where(a > b, a, b)) if is_maximum(name) else jnp.add


def over_lanes(terms: Terms, groups: int = 0, members: Int[Array, " lane"] | None = None) -> dict[str, Array]:
    """With `groups`, each sum has a first axis for them, and `members` has the group of each lane."""

    def total(name: str, piece: Array) -> Array:
        if not groups:
            return piece.max(-1) if is_maximum(name) else piece.sum(-1)
        places = jnp.zeros((groups, *piece.shape[:-1])).at[members]
        return (places.max if is_maximum(name) else places.add)(jnp.moveaxis(piece, -1, 0))

    return {name: jnp.concatenate([total(name, real(x)) for x in own], -2) for name, own in terms.items()}


def count_statuses(
    table: ScoreTable,
    statuses: Int[Array, "column key pattern"],
    weights: Float[Array, " pattern"],
    groups: int = 0,
    members: Int[Array, " pattern"] | None = None,
) -> dict[str, Array]:
    """The counts of each status, from some patterns of them and how often each came up."""

    def scattered(statuses: Array) -> Array:
        column, key, _ = jnp.indices(statuses.shape, sparse=True)
        counts = jnp.zeros((groups or 1, *statuses.shape[:2], CODES))
        return counts.at[members if groups else 0, column, key, statuses].add(weights)

    def compared(statuses: Array) -> Array:
        """On a GPU, additions to one address queue up, and nearly all go to that of `OK`."""
        matches = statuses[:, :, None] == jnp.arange(CODES, dtype=statuses.dtype)[:, None]
        return jnp.where(matches, weights, 0).sum(-1)[None]

    counts = (
        scattered(statuses) if groups else lax.platform_dependent(statuses, cpu=scattered, default=compared)
    )
    sums = {f"{table.axis}.statuses": counts if groups else counts[0]}
    if table.pairs:
        used = real(~failed(statuses))[np.array(table.points)]
        both = [used[i] * used[i + 1 :] * weights for i in range(len(used) - 1)]
        sums |= over_lanes({f"{table.axis}.pairs_used": both}, groups, members)
    return sums


def status_bits(statuses: Int[Array, "column key pattern"]) -> Int[Array, " pattern"]:
    """For each pattern, a number with bit s set if status s is in it."""
    return jnp.bitwise_or.reduce(1 << statuses.astype(jnp.int32).reshape(-1, statuses.shape[-1]))


def bits_of(tables: Sequence[ScoreTable], outcomes: Sequence[Outcome]) -> Int[Array, " lane"]:
    statuses = (own.results.statuses(table) for table, own in zip(tables, outcomes, strict=True))
    return reduce(jnp.bitwise_or, map(status_bits, statuses))


def score(
    tables: Sequence[ScoreTable],
    groups: int,
    level: Array,
    lanes: tuple[Sequence[Outcome], Bool[Array, " lane"], Int[Array, " lane"]],
) -> tuple[dict[str, Array], Array]:
    """The sums over the lanes that count, and their status bits. `lanes` has the outcomes, that mask, and the failures."""
    outcomes, counted, failures = lanes
    sums: dict[str, Array] = {}
    for table, (_, truth, results) in zip(tables, outcomes, strict=True):
        own = jax.tree.map(lambda x: jnp.where(counted, real(x), 0), terms(table, results, truth, level))
        sums |= over_lanes(own, groups, failures)
        sums |= count_statuses(table, results.statuses(table), real(counted), groups, failures)
    return sums, jnp.where(counted, bits_of(tables, outcomes), 0)


def _or_zero(x: Array) -> Array:
    return jnp.where(jnp.isnan(x), 0, x)
