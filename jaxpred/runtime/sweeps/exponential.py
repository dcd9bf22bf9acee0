"""The fast engine for exponential lifetimes: a replication costs its random numbers and a few multiplications.

On a CPU, looking up each replication's coefficients would cost more than all the rest. So a batch of tests is
simulated, sorted by the number of failures, and scored in blocks whose lanes share one row of the table. A GPU looks
them up, which leaves no lane idle and no loop of unknown length.
"""

from functools import partial, reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpred.engine import scoring
from jaxpred.engine.design import Cell, Program, Setting
from jaxpred.engine.score_tables import ScoreTable
from jaxpred.engine.scoring import Outcome, Stack
from jaxpred.families import Exponential
from jaxpred.fast_paths import coefficients
from jaxpred.fast_paths.spacings import Totals, future_hazards, simulate_totals
from jaxpred.numerics.compiling import stored
from jaxpred.numerics.grouping import Blocks
from jaxpred.numerics.results import Interval, map_figures
from jaxpred.numerics.trees import look_up, real, take
from jaxpred.prediction.targets.base import NextFailure
from jaxpred.runtime import padding
from jaxpred.runtime.compiling.programs import Optimisation, compiled, side_by_side
from jaxpred.runtime.devices import Devices, spread
from jaxpred.runtime.sweeps import block_sizes, exponential_table
from jaxpred.runtime.sweeps.sums import NONE, TROUBLES, Sums, examples, merge, over_devices
from jaxpred.schemes import Censoring

_BLOCKS = 128  # in a batch: so many that few lanes are idle in the last block of each number of failures
_MAX_BATCH = 2**22
_GPU_LANES = 2**20
_FOLD = 8  # lanes that add into one sum, which keeps the sums in the cache
_CACHED = 2**14  # about as many predictions as a block can hold in the cache
_SEARCH = 4096
_SMALL_JOB = 2**18  # replications of a small study: under a second's work for a program that is not optimised


def _counts_settle(scheme: Any) -> bool:
    """Whether the number of failures alone says how many units were on test at each, and how many are left."""
    if not isinstance(scheme, Censoring) or scheme.withdraws_until is not None or scheme.members > 1:
        return False
    return scheme.withdrawn is None or not np.any(scheme.k)


def applies(cell: Cell) -> bool:
    program, setting = cell.program, cell.setting
    return (
        program.truth is program.family is Exponential
        and program.future == "failure"
        and _counts_settle(setting.scheme)
        and not (program.estimators or program.horizons)
        and setting.size is None
        and setting.balance is None
        and coefficients.applies(program.predictors, setting.priors)
    )


def _simulate(setting: Setting, indices: Array, most: int | None = None) -> Totals:
    """With each test's row of the table in place of its number of failures, of which `most` is a bound."""
    draw = setting.draw(indices)
    law = Exponential.of(**draw.parameters)
    failures, last, exposure = simulate_totals(
        draw.scheme, law, draw.test, most or setting.scheme.failure_range()[1]
    )
    if any(exponential_table.stops(setting)):
        clocked = draw.scheme.on_hazard_scale(law).stop_time(failures, last) > last
        failures += clocked * (setting.scheme.n + 1)
    return Totals(failures.astype(jnp.int32), law.inverse_hazard(last), law.inverse_hazard(exposure))


def _simulate_batch(setting: Setting, first: Array, count: Array, batch: int, block: int) -> Totals:
    """The totals of `count` tests, padded to the `batch` with tests that lie beyond the table."""
    beyond = exponential_table.length(setting)

    def fill(number: Array, totals: Totals) -> Totals:
        places = number * block + jnp.arange(block)
        own = _simulate(setting, first + places)
        own = own._replace(failures=jnp.where(places < count, own.failures, beyond))
        return jax.tree.map(
            lambda whole, part: lax.dynamic_update_slice(whole, part, [number * block]), totals, own
        )

    empty = Totals(jnp.full(batch, beyond, jnp.int32), jnp.zeros(batch), jnp.zeros(batch))
    return lax.fori_loop(0, -(-count // block), fill, empty)


def _block_terms(
    program: Program,
    setting: Setting,
    row: Stack,
    survivors: Array,
    totals: Totals,
    indices: Array,
    live: Array,
) -> scoring.Terms:
    """What a block of tests adds to the sums. The `row` of coefficients ends in an axis of one, or of the lanes."""
    draw, steps, (score_table, *others) = setting.draw(indices), program.steps, program.score_tables
    hazards = future_hazards(NextFailure.among(survivors, 1), stored(draw.future), steps[-1])
    hazards = hazards if len(steps) == len(hazards) else hazards[jnp.asarray(steps) - 1]
    truth = Exponential.of(**draw.parameters).inverse_hazard(hazards)
    # NaN adds nothing to any sum.
    truth, kept = stored(jax.tree.map(lambda x: jnp.where(live, x, jnp.nan), (truth, stored(totals))))

    def scaled(result: Any, members: tuple[int, ...]) -> Any:
        total = coefficients.multipliers([score_table.columns[i] for i in members], setting.priors, kept)
        return map_figures(lambda figure: figure * total[:, None], result)

    results = Stack(*map(scaled, stored(row), (score_table.points, score_table.intervals)))
    apart = "length" in score_table.metrics and not survivors.ndim
    by_lane = score_table._replace(
        metrics=tuple(name for name in score_table.metrics if name != "length" or not apart)
    )
    terms = scoring.terms(by_lane, results, truth, setting.level)
    for own in others:
        stop = jnp.where(live, draw.scheme.stop_time(real(totals.failures), totals.last_failure), jnp.nan)
        _, zeros, values = Outcome.of_tests(own, stop, kept.failures)
        terms |= scoring.terms(own, values, zeros, setting.level)
    if not survivors.ndim:
        terms = {name: [_folded(name, piece) for piece in pieces] for name, pieces in terms.items()}
    return terms | (_lengths(score_table, setting, row.intervals, kept) if apart else {})


def _folded(name: str, x: Array) -> Array:
    return reduce(scoring.combiner(name), jnp.split(real(x), 1 if x.shape[-1] % (8 * _FOLD) else _FOLD, -1))


def _lengths(score_table: ScoreTable, setting: Setting, row: Interval, totals: Totals) -> scoring.Terms:
    """A length is a coefficient times a total, so lanes can be combined before there is a term for each step."""
    total = coefficients.multipliers(
        [score_table.columns[i] for i in score_table.intervals], setting.priors, totals
    )
    terms = {}
    for name, power in {"step.length": 1, "step.length2": 2, "step.largest_length": 1}.items():
        folded = stored(_folded(name, jnp.where(total > 0, total, 0) ** power))
        lengths = (row.upper - row.lower) ** power * folded[:, None]
        terms[name] = [jnp.where(lengths > 0, lengths, 0)]
    return terms


def range_sums(program: Program, block: int, shared: tuple[Setting, Stack], span: Array) -> dict[str, Array]:
    """The sums over the replications from span[0] up to span[1]."""
    (setting, table), grouped = shared, program.by_failures
    sizes, batch = (
        setting.scheme.group_sizes(setting.group),
        block * max(1, min(_BLOCKS, _MAX_BATCH // block)),
    )

    rows, numbers = exponential_table.length(setting), len(sizes)

    def terms(row: Array, totals: Totals, indices: Array, live: Array) -> Any:
        totals = totals._replace(failures=jnp.full_like(totals.failures, row % numbers))
        shared = jax.tree.map(lambda leaf: leaf[..., None], take(table, row))
        own = _block_terms(program, setting, shared, sizes[row % numbers], totals, indices, live)
        # Adding across lanes is slow, so if all tests go into one sum, each lane keeps its own until the end.
        return scoring.over_lanes(own) if grouped else own

    def add_batch(number: Array, state: tuple[Any, Array]) -> tuple[Any, Array]:
        first = span[0] + number * batch
        totals = _simulate_batch(setting, first, jnp.minimum(span[1] - first, batch), batch, block)
        sorted_tests = Blocks.of(totals.failures, rows, block)

        def add_block(sums: Any, row: Array, places: Array, live: Array) -> Any:
            own, failures = terms(row, look_up(totals, places), first + places, live), row % numbers
            if grouped:
                return {
                    k: x.at[failures].set(scoring.combiner(k)(x[failures], own[k])) for k, x in sums.items()
                }
            return {name: jax.tree.map(scoring.combiner(name), sums[name], own[name]) for name in sums}

        return sorted_tests.loop(add_block, state[0]), state[1] + sorted_tests.counts

    lanes, groups = jnp.arange(block), (program.units + 1) * grouped
    shapes = jax.eval_shape(terms, span[0], Totals(lanes, real(lanes), real(lanes)), lanes, lanes > 0)
    zeros = (
        jax.tree.map(lambda x: jnp.zeros((groups,) * grouped + x.shape), shapes),
        jnp.zeros(rows, int),
    )
    sums, histogram = lax.fori_loop(0, -((span[0] - span[1]) // batch), add_batch, zeros)
    return (sums if grouped else scoring.over_lanes(sums)) | _status_counts(
        program, table, histogram, numbers
    )


def block_sums(
    program: Program, block: int, most: int, shared: tuple[Setting, Stack], span: Array
) -> dict[str, Array]:
    """As `range_sums`, for at most one block, and for tests of at most `most` failures."""
    (setting, table), indices = shared, span[0] + jnp.arange(block)
    sizes, live = setting.scheme.group_sizes(setting.group), indices < span[1]
    totals = _simulate(setting, indices, most)
    rows, failures = totals.failures, totals.failures % len(sizes)
    own = jax.tree.map(lambda leaf: jnp.moveaxis(leaf, 0, -1), look_up(table, rows))
    terms = _block_terms(
        program, setting, own, sizes[failures], totals._replace(failures=failures), indices, live
    )
    histogram = ((rows == jnp.arange(exponential_table.length(setting))[:, None]) & live).sum(1)
    sums = scoring.over_lanes(terms, program.groups, failures)
    return sums | _status_counts(program, table, histogram, len(sizes))


def _status_counts(program: Program, table: Stack, histogram: Array, numbers: int) -> dict[str, Array]:
    """From the tests in each row. The rows go through that many `numbers` of failures, once or twice."""
    sums, groups, rows = (
        dict[str, Array](),
        program.groups,
        jnp.arange(len(histogram)),
    )
    for score_table in program.score_tables:
        fine = jnp.zeros((1, len(score_table.keys), len(rows)), jnp.int32)
        statuses = _statuses(program, table) if score_table.axis == "step" else fine
        sums |= scoring.count_statuses(score_table, statuses, real(histogram), groups, rows % numbers)
    return sums


def _statuses(program: Program, table: Stack) -> Array:
    """By column, step and row."""
    return jax.vmap(lambda row: row.statuses(program.score_tables[0]), out_axes=-1)(table)


@compiled("program")
def _status_bits(program: Program, setting: Setting, table: Stack, indices: Array) -> Array:
    return scoring.status_bits(_statuses(program, table))[_simulate(setting, indices).failures]


def block_size(cell: Cell, devices: Devices, replications: int) -> int:
    if devices.accelerated:
        return block_sizes.for_work(replications, len(devices.members), _GPU_LANES)
    score_table = cell.program.score_tables[0]
    return min(
        max(1 << (_CACHED // (len(score_table.columns) * len(score_table.keys))).bit_length(), 128), 1024
    )


def sum_range(
    cell: Cell, first: int, count: int, devices: Devices, size: int, job: int, exemplified: frozenset[int]
) -> Sums:
    program, members = cell.program, len(devices.members)
    small = job * program.units / 32 * max(program.figures / 128, 1) <= _SMALL_JOB
    chosen = Optimisation.NONE if small else Optimisation.FULL
    kernel: tuple[Any, ...] = range_sums, (program, size), devices
    share = -(-count // members)
    if devices.accelerated:
        most = padding.failures(exponential_table.most_failures(cell))
        kernel, share = (block_sums, (program, size, most), devices), size
    starts = np.arange(first, first + count + -count % (share * members), share).reshape(-1, members)
    spans = np.minimum(np.stack([starts, starts + share], -1), first + count)
    blank = cell.setting, exponential_table.blank(cell)
    prepare = partial(spread.prepare, *kernel, blank, spans[0], optimisation=chosen)
    shared = cell.setting, side_by_side(partial(exponential_table.table, cell), prepare)[0]
    run = partial(spread.found(*kernel, shared, spans[0]), *kernel, shared, optimisation=chosen)
    sums = reduce(merge, (over_devices(jax.device_get(run(own))) for own in spans))

    # The kernel keeps no replication apart, so examples are found by simulating again until there are enough.
    counts = sums["step.statuses"].reshape(-1, sums["step.statuses"].shape[-1]).max(0)
    found = examples(np.arange(0), np.arange(0))
    wanted = [status for status in TROUBLES if counts[status] and status not in exemplified]
    for start in range(first, first + count if wanted else first, _SEARCH):
        indices = np.arange(start, start + _SEARCH)
        bits = _status_bits(program, *shared, indices, optimisation=chosen)
        found = merge(found, examples(indices, np.where(indices < first + count, bits, 0)))
        if np.all(found["examples"][wanted] != NONE):
            break
    return sums | found
