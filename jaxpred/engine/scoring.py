"""From predictions and the truth to sums. The sums of any two sets of replications merge."""

from collections.abc import Callable, Sequence
from functools import cache, reduce
from itertools import groupby
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike
from jaxtyping import Float, Int

from jaxpred.engine.metrics import Limits, PointError
from jaxpred.engine.score_tables import ScoreTable
from jaxpred.engine.true_laws import TrueLaw
from jaxpred.numerics.compiling import stored
from jaxpred.numerics.results import Interval, Point, failed, flag, worst
from jaxpred.numerics.sobol import SCRAMBLINGS
from jaxpred.numerics.trees import real
from jaxpred.status import Status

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
        order = [*table.points, *table.intervals]
        places = jnp.asarray(sorted(range(len(order)), key=order.__getitem__))
        return jnp.concatenate([self.points.status, self.intervals.status])[places]


class Outcome(NamedTuple):
    """The answers in one score table, and the truth. Both are waits from `start`. In a block, the lanes come last."""

    start: Float[Array, "..."]
    truth: Float[Array, "key ..."]
    results: Stack
    law: TrueLaw | None = None  # of the truth, where scoring is conditional

    @classmethod
    def of_values(cls, values: Array, status: ArrayLike = Status.OK) -> "Outcome":
        """For a score table that has no methods. If one is NaN, none counts."""
        status = jnp.broadcast_to(
            worst(status, flag(jnp.isnan(values).any(0), Status.NOT_A_NUMBER)), values.shape
        )
        results = Stack.of([Point(jnp.where(failed(status), jnp.nan, values), status)])
        return cls(jnp.zeros_like(values[0]), jnp.zeros_like(values), results)

    @classmethod
    def of_tests(
        cls, table: ScoreTable, stop: Array, failures: Array, status: ArrayLike = Status.OK, **others: Array
    ) -> "Outcome":
        known = {"duration": stop, "failure_count": real(failures)} | others
        return cls.of_values(jnp.stack([known[key] for key in table.keys]), status)


def scores(table: ScoreTable, outcome: Outcome, level: ArrayLike) -> Callable[..., list[Array]]:
    """A function from a metric's `of` and `score` to its values, in pieces along the columns. No figure gives 0."""
    _, truth, (points, (lower, upper, _)), law = outcome
    errors = stored(points.value - truth)
    levels = real([jnp.atleast_1d(level)[table.columns[i].level or 0] for i in table.intervals])
    levels = levels.reshape(-1, *[1] * truth.ndim)
    chances = (law.tails(lower)[0], law.tails(upper)[1]) if law and table.intervals else None

    def point(rows: slice) -> PointError:
        return PointError(points.value[rows], errors[rows], truth, law)

    def interval(rows: slice) -> Limits:
        own = chances and (chances[0][rows], chances[1][rows])
        return Limits(lower[rows], upper[rows], truth, levels[rows], law, own)

    def of_intervals(score: Callable[..., Array], first: slice, second: slice) -> Array:
        # Two infinite lengths have no difference, so here a NaN is kept.
        return jnp.where(
            jnp.isnan(lower[first]) | jnp.isnan(lower[second]), 0, score(interval(first), interval(second))
        )

    @cache
    def of(kind: str, score: Callable[..., Array]) -> list[Array]:
        if kind == "interval":
            return [stored(_or_zero(score(interval(slice(None)))))]
        if kind == "interval_pair":
            return [of_intervals(score, *rows) for rows in _paired_rows(table, kind)]
        if kind == "pair":
            return [_or_zero(score(*map(point, rows))) for rows in _paired_rows(table, kind)]
        return [_or_zero(score(point(slice(None))))]

    return of


def _paired_rows(table: ScoreTable, kind: str) -> list[tuple[slice, slice]]:
    """The pairs, as one row of a stack against a run of its rows. Gathering them would be slow."""
    rows = {column: row for row, column in enumerate(table.members(kind))}
    pairs = enumerate((rows[i], rows[j]) for i, j in table.pairs[kind])
    runs = [
        [pair for _, pair in run] for _, run in groupby(pairs, lambda own: (own[1][0], own[1][1] - own[0]))
    ]
    return [(slice(run[0][0], run[0][0] + 1), slice(run[0][1], run[-1][1] + 1)) for run in runs]


def terms(table: ScoreTable, outcome: Outcome, level: ArrayLike) -> Terms:
    """What each replication adds to each sum."""
    of, found = scores(table, outcome, level), {}
    for metric in map(table.metric, table.metrics):
        pieces, sizes = (of(metric.of, own) for own in (metric.score, metric.same_size or metric.score))
        found[metric.total] = [x**metric.power if metric.power > 1 else x for x in pieces]
        if not metric.proportion:
            found[metric.squares] = [x ** (2 * metric.power) for x in sizes]
        if metric.heavy_tailed:
            found[metric.largest] = [jnp.abs(x) for x in sizes]
        if metric.moment and outcome.law:
            infinite = getattr(outcome.law.moments, metric.moment) == jnp.inf
            for name, own in {"infinite": infinite, "cut": outcome.law.is_cut_short(metric.moment)}.items():
                if own is not None:
                    found[f"{name}_{metric.moment}"] = [jnp.broadcast_to(own, outcome.truth.shape)[None]]
    return {f"{table.axis}.{name}": own for name, own in found.items()}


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
    return sums | over_lanes(_pairs_used(table, statuses, weights), groups, members)


def _pairs_used(table: ScoreTable, statuses: Array, weights: Array) -> Terms:
    found = {}
    for kind in table.pairs:
        used = real(~failed(statuses))[jnp.asarray(table.members(kind))]
        both = [used[first] * used[second] * weights for first, second in _paired_rows(table, kind)]
        found[f"{table.axis}.{kind}s_used"] = both
    return found


def totals(table: ScoreTable) -> list[str]:
    """The names of the sums that give its figures: each metric's total, and the counts to divide them by."""
    names = [table.metric(name).total for name in table.metrics] + [f"{kind}s_used" for kind in table.pairs]
    return [f"{table.axis}.{name}" for name in (*names, "used")]


def _by_scrambling(
    table: ScoreTable, terms: Terms, groups: int, failures: Array, indices: Array
) -> dict[str, Array]:
    """With an axis for the scramblings, after that of the groups."""
    members = failures * bool(groups) * SCRAMBLINGS + indices % SCRAMBLINGS
    own = {f"{name}_by_scrambling": terms[name] for name in totals(table)}
    sums = over_lanes(own, max(groups, 1) * SCRAMBLINGS, members)
    return {name: x.reshape(groups, -1, *x.shape[1:]) if groups else x for name, x in sums.items()}


def status_bits(statuses: Int[Array, "column key pattern"]) -> Int[Array, " pattern"]:
    """For each pattern, a number with bit s set if status s is in it."""
    return jnp.bitwise_or.reduce(1 << statuses.astype(jnp.int32).reshape(-1, statuses.shape[-1]))


def bits_of(tables: Sequence[ScoreTable], outcomes: Sequence[Outcome]) -> Int[Array, " lane"]:
    statuses = (own.results.statuses(table) for table, own in zip(tables, outcomes, strict=True))
    return reduce(jnp.bitwise_or, map(status_bits, statuses))


def summed(
    tables: Sequence[ScoreTable],
    groups: int,
    level: Array,
    lanes: tuple[Sequence[Outcome], Int[Array, " lane"], Int[Array, " lane"]],
) -> tuple[dict[str, Array], Array]:
    """The sums, and each lane's status bits. `lanes` has the outcomes, the indices and the failures.

    A lane with a negative index is padding.
    """
    outcomes, indices, failures = lanes
    sums, counted = dict[str, Array](), indices >= 0
    for table, outcome in zip(tables, outcomes, strict=True):
        own = jax.tree.map(lambda x: jnp.where(counted, real(x), 0), terms(table, outcome, level))
        sums |= over_lanes(own, groups, failures)
        statuses = outcome.results.statuses(table)
        sums |= count_statuses(table, statuses, real(counted), groups, failures)
        if table.batched:
            own |= _pairs_used(table, statuses, real(counted)) | {
                f"{table.axis}.used": [~failed(statuses) & counted]
            }
            sums |= _by_scrambling(table, own, groups, failures, indices)
    return sums, jnp.where(counted, bits_of(tables, outcomes), 0)


def _or_zero(x: Array) -> Array:
    return x if x.dtype == bool else jnp.where(jnp.isnan(x), 0, x)
