"""The sums of `replicate` for exponential lifetimes: a replication costs its random numbers and a few multiplications.

On a CPU, looking up each replication's coefficients would cost more than all the rest. So a batch of tests is
simulated, sorted by the number of failures, and scored in blocks whose lanes share one row of the table. A GPU looks
them up, which leaves no lane idle and no loop of unknown length.
"""

from functools import reduce
from typing import Any, cast

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpred.engine import scoring
from jaxpred.engine.design import FUTURE, SHIFT, TEST, Design
from jaxpred.engine.score_tables import ScoreTable
from jaxpred.engine.scoring import Outcome, Stack
from jaxpred.engine.true_laws import TrueWait
from jaxpred.engine.truth import future_hazards
from jaxpred.fast_paths import coefficients
from jaxpred.fast_paths.spacings import Totals, simulate_totals
from jaxpred.inference.matching import MatchingPrior
from jaxpred.numerics.compiling import stored
from jaxpred.numerics.grouping import Blocks
from jaxpred.numerics.results import Interval, map_figures
from jaxpred.numerics.sobol import SCRAMBLINGS
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.trees import look_up, real, take
from jaxpred.prediction.targets.base import NextFailure
from jaxpred.schemes import Censoring

_BLOCKS = 128  # in a batch: so many that few lanes are idle in the last block of each number of failures
_MAX_BATCH = 2**22
_FOLD = 8  # lanes that add into one sum, which keeps the sums in the cache

Shared = tuple[Design, Array, Stack]
"""With the seed, and the table of `coefficients`. That has a row for each number of failures."""


def stops(design: Design) -> tuple[bool, ...]:
    """For each set of rows, whether the clock stopped its tests. Only the matching prior tells them apart."""
    return (False, True) if any(isinstance(prior, MatchingPrior) for prior in design.priors) else (False,)


def table_length(design: Design) -> int:
    return len(stops(design)) * (design.scheme.n + 1)


def stride(design: Design) -> int:
    """Between the replications of a span, which so are all of one scrambling."""
    return SCRAMBLINGS if design.sobol or design.batched else 1


def _survivors(design: Design) -> Array:
    """By the number of failures."""
    return cast(Any, design.scheme).group_sizes(design.question.group)


def _simulate(design: Design, draws: Stream, most: int | None = None) -> Totals:
    """With each test's row of the table in place of its number of failures, of which `most` is a bound."""
    law, scheme = design.drawn(draws)
    failures, last, exposure = simulate_totals(
        scheme, law, draws.child(TEST), most or cast(Censoring, design.scheme).failure_range()[1]
    )
    if any(stops(design)):
        clocked = scheme.on_hazard_scale(law).stop_time(failures, last) > last
        failures += clocked * (design.scheme.n + 1)
    return Totals(failures.astype(jnp.int32), law.inverse_hazard(last), law.inverse_hazard(exposure))


def _simulate_batch(
    design: Design, seed: Array, first: Array, count: Array, batch: int, block: int
) -> Totals:
    """The totals of `count` tests, padded to the `batch` with tests that lie beyond the table."""
    beyond = table_length(design)

    def fill(number: Array, totals: Totals) -> Totals:
        places = number * block + jnp.arange(block)
        own = _simulate(design, design.draws(seed, first + stride(design) * places))
        own = own._replace(failures=jnp.where(places < count, own.failures, beyond))
        return jax.tree.map(
            lambda whole, part: lax.dynamic_update_slice(whole, part, [number * block]), totals, own
        )

    empty = Totals(jnp.full(batch, beyond, jnp.int32), jnp.zeros(batch), jnp.zeros(batch))
    return lax.fori_loop(0, -(-count // block), fill, empty)


def _block_terms(
    design: Design,
    row: Stack,
    survivors: Array,
    totals: Totals,
    draws: Stream,
    live: Array,
) -> scoring.Terms:
    """What a block of tests adds to the sums. The `row` of coefficients ends in an axis of one, or of the lanes."""
    (law, scheme), steps, (score_table, *others) = design.drawn(draws), design.steps, design.score_tables
    hazards = future_hazards(NextFailure.among(survivors, 1), stored(draws.child(FUTURE)), steps[-1])
    hazards = hazards if len(steps) == len(hazards) else hazards[jnp.asarray(steps) - 1]
    truth = law.inverse_hazard(hazards)
    # NaN adds nothing to any sum.
    truth, kept = stored(jax.tree.map(lambda x: jnp.where(live, x, jnp.nan), (truth, stored(totals))))

    def scaled(result: Any, members: tuple[int, ...]) -> Any:
        total = coefficients.multipliers([score_table.columns[i] for i in members], design.priors, kept)
        return map_figures(lambda figure: figure * total[:, None], result)

    results = Stack(*map(scaled, stored(row), (score_table.points, score_table.intervals)))
    apart = "length" in score_table.metrics and not survivors.ndim
    by_lane = score_table._replace(
        metrics=tuple(name for name in score_table.metrics if name != "length" or not apart)
    )
    shift, zero = draws.child(SHIFT).uniform(0), real(0)
    true_law = TrueWait(shift, law, zero, real(survivors), real(1), "failure", False, steps)
    outcome = Outcome(zero, truth, results, true_law if design.conditional else None)
    terms = scoring.terms(by_lane, outcome, design.question.level)
    for own in others:
        stop = jnp.where(live, scheme.stop_time(real(totals.failures), totals.last_failure), jnp.nan)
        terms |= scoring.terms(own, Outcome.of_tests(own, stop, kept.failures), design.question.level)
    if not survivors.ndim:
        terms = {name: [_folded(name, piece) for piece in pieces] for name, pieces in terms.items()}
    return terms | (_lengths(score_table, design, row.intervals, kept) if apart else {})


def _folded(name: str, x: Array) -> Array:
    return reduce(scoring.combiner(name), jnp.split(real(x), 1 if x.shape[-1] % (8 * _FOLD) else _FOLD, -1))


def _lengths(score_table: ScoreTable, design: Design, row: Interval, totals: Totals) -> scoring.Terms:
    """A length is a coefficient times a total, so lanes can be combined before there is a term for each step."""
    total = coefficients.multipliers(
        [score_table.columns[i] for i in score_table.intervals], design.priors, totals
    )
    terms = {}
    for name, power in {"step.length": 1, "step.length2": 2, "step.largest_length": 1}.items():
        folded = stored(_folded(name, jnp.where(total > 0, total, 0) ** power))
        lengths = (row.upper - row.lower) ** power * folded[:, None]
        terms[name] = [jnp.where(lengths > 0, lengths, 0)]
    return terms


def range_sums(block: int, shared: Shared, span: Array) -> dict[str, Array]:
    """The sums over the replications from span[0] up to span[1], a `stride` apart."""
    design, seed, table = shared
    grouped, step = design.by_failures, stride(design)
    count = -((span[0] - span[1]) // step)
    sizes, batch = (
        _survivors(design),
        block * max(1, min(_BLOCKS, _MAX_BATCH // block)),
    )

    rows, numbers = table_length(design), len(sizes)

    def terms(row: Array, totals: Totals, indices: Array, live: Array) -> Any:
        totals = totals._replace(failures=jnp.full_like(totals.failures, row % numbers))
        shared = jax.tree.map(lambda leaf: leaf[..., None], take(table, row))
        own = _block_terms(design, shared, sizes[row % numbers], totals, design.draws(seed, indices), live)
        # Adding across lanes is slow, so if all tests go into one sum, each lane keeps its own until the end.
        return scoring.over_lanes(own) if grouped else own

    def add_batch(number: Array, state: tuple[Any, Array]) -> tuple[Any, Array]:
        first = span[0] + step * number * batch
        totals = _simulate_batch(
            design, seed, first, jnp.minimum(count - number * batch, batch), batch, block
        )
        sorted_tests = Blocks.of(totals.failures, rows, block)

        def add_block(sums: Any, row: Array, places: Array, live: Array) -> Any:
            own, failures = terms(row, look_up(totals, places), first + step * places, live), row % numbers
            if grouped:
                return {
                    k: x.at[failures].set(scoring.combiner(k)(x[failures], own[k])) for k, x in sums.items()
                }
            return {name: jax.tree.map(scoring.combiner(name), sums[name], own[name]) for name in sums}

        return sorted_tests.loop(add_block, state[0]), state[1] + sorted_tests.counts

    lanes, groups = jnp.arange(block), design.groups
    shapes = jax.eval_shape(terms, span[0], Totals(lanes, real(lanes), real(lanes)), lanes, lanes > 0)
    zeros = (
        jax.tree.map(lambda x: jnp.zeros((groups,) * grouped + x.shape), shapes),
        jnp.zeros(rows, int),
    )
    sums, histogram = lax.fori_loop(0, -(-count // batch), add_batch, zeros)
    return (sums if grouped else scoring.over_lanes(sums)) | _status_counts(design, table, histogram, numbers)


def block_sums(block: int, most: int, shared: Shared, span: Array) -> dict[str, Array]:
    """As `range_sums`, for at most one block, and for tests of at most `most` failures."""
    design, seed, table = shared
    indices = span[0] + stride(design) * jnp.arange(block)
    draws = design.draws(seed, indices)
    sizes, live = _survivors(design), indices < span[1]
    totals = _simulate(design, draws, most)
    rows, failures = totals.failures, totals.failures % len(sizes)
    own = jax.tree.map(lambda leaf: jnp.moveaxis(leaf, 0, -1), look_up(table, rows))
    terms = _block_terms(design, own, sizes[failures], totals._replace(failures=failures), draws, live)
    histogram = ((rows == jnp.arange(table_length(design))[:, None]) & live).sum(1)
    sums = scoring.over_lanes(terms, design.groups, failures)
    return sums | _status_counts(design, table, histogram, len(sizes))


def _status_counts(design: Design, table: Stack, histogram: Array, numbers: int) -> dict[str, Array]:
    """From the tests in each row. The rows go through that many `numbers` of failures, once or twice."""
    sums, groups, rows = (
        dict[str, Array](),
        design.groups,
        jnp.arange(len(histogram)),
    )
    for score_table in design.score_tables:
        fine = jnp.zeros((1, len(score_table.keys), len(rows)), jnp.int32)
        statuses = _statuses(design, table) if score_table.axis == "step" else fine
        sums |= scoring.count_statuses(score_table, statuses, real(histogram), groups, rows % numbers)
    return sums


def _statuses(design: Design, table: Stack) -> Array:
    """By column, step and row."""
    return jax.vmap(lambda row: row.statuses(design.score_tables[0]), out_axes=-1)(table)


def status_bits(shared: Shared, indices: Array) -> Array:
    design, seed, table = shared
    return scoring.status_bits(_statuses(design, table))[
        _simulate(design, design.draws(seed, indices)).failures
    ]
