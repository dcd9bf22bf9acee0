"""The tuned engine for exponential lifetimes: a replication costs its random numbers and a few multiplications.

Looking up each replication's coefficients would cost more than all the rest. So a batch of tests is simulated,
sorted by the number of failures, and scored in blocks whose lanes share one row of the table.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpred.families import Exponential
from jaxpred.inference.priors import GammaPrior
from jaxpred.numerics.compiling import stored, tuned
from jaxpred.numerics.grouping import Blocks
from jaxpred.numerics.trees import look_up, real, take
from jaxpred.prediction.methods import METHODS
from jaxpred.prediction.targets import NextFailure
from jaxpred.schemes.censoring import Totals
from jaxpred.sweeps import coefficients, scoring
from jaxpred.sweeps.cells import Cell, Program, Setting
from jaxpred.sweeps.devices import Devices, compile_once, spread
from jaxpred.sweeps.scoring import Stack
from jaxpred.sweeps.sums import NONE, TROUBLES, Sums, examples, merge

_BLOCKS = 128  # in a batch: so many that few lanes are idle in the last block of each number of failures
_MAX_BATCH = 2**22
_FOLD = 4  # lanes that add into one sum, which keeps the sums in the cache
_CACHED = 2**14  # about as many predictions as a block can hold in the cache
_SEARCH = 4096


def applies(cell: Cell) -> bool:
    program, setting = cell.program, cell.setting
    return (
        program.family is Exponential
        and program.future == "failure"
        and not program.estimators
        and all(METHODS[name].total for name in program.methods)
        and setting.size is None
        and all(type(prior) is GammaPrior for prior in setting.priors)
    )


def _simulate(program: Program, setting: Setting, indices: Array) -> Totals:
    law, draw = program.family.of(**setting.parameters), setting.draw(indices)
    failures, last, exposure = draw.scheme.simulate_totals(law, draw.test, setting.scheme.failure_range()[1])
    return Totals(failures.astype(jnp.int32), law.inverse_hazard(last), law.inverse_hazard(exposure))


def _simulate_batch(
    program: Program, setting: Setting, first: Array, count: Array, batch: int, block: int
) -> Totals:
    """The totals of `count` tests, padded to the `batch` with tests of n + 1 failures."""
    padding = setting.scheme.n + 1

    def fill(number: Array, totals: Totals) -> Totals:
        places = number * block + jnp.arange(block)
        own = _simulate(program, setting, first + places)
        own = own._replace(failures=jnp.where(places < count, own.failures, padding))
        return jax.tree.map(
            lambda whole, part: lax.dynamic_update_slice(whole, part, [number * block]), totals, own
        )

    empty = Totals(jnp.full(batch, padding, jnp.int32), jnp.zeros(batch), jnp.zeros(batch))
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
    """What a block of tests adds to the sums. They share their `survivors` and their `row` of coefficients."""
    law, steps = program.family.of(**setting.parameters), program.steps
    hazards = NextFailure.among(survivors, 1).draw(stored(setting.draw(indices).future), steps[-1])
    truth = law.inverse_hazard(hazards if len(steps) == len(hazards) else hazards[jnp.asarray(steps) - 1])
    # NaN adds nothing to any sum.
    truth, totals = stored(jax.tree.map(lambda x: jnp.where(live, x, jnp.nan), (truth, stored(totals))))
    terms = scoring.terms(
        program.panels[0], coefficients.scaled(program, setting.priors, stored(row), totals), truth
    )
    fold = 1 if len(indices) % (8 * _FOLD) else _FOLD
    return jax.tree.map(lambda x: sum(jnp.split(real(x), fold, -1)), terms)


def range_sums(program: Program, block: int, shared: tuple[Setting, Stack], span: Array) -> dict[str, Array]:
    """The sums over the replications from span[0] up to span[1]."""
    setting, table = shared
    sizes, batch = (
        setting.scheme.group_sizes(setting.group),
        block * max(1, min(_BLOCKS, _MAX_BATCH // block)),
    )

    def terms(failures: Array, totals: Totals, indices: Array, live: Array) -> scoring.Terms:
        return _block_terms(program, setting, take(table, failures), sizes[failures], totals, indices, live)

    def add_batch(number: Array, state: tuple[scoring.Terms, Array]) -> tuple[scoring.Terms, Array]:
        first = span[0] + number * batch
        totals = _simulate_batch(program, setting, first, jnp.minimum(span[1] - first, batch), batch, block)
        blocks = Blocks.of(totals.failures, len(sizes), block)

        def add_block(sums: scoring.Terms, failures: Array, places: Array, live: Array) -> scoring.Terms:
            # Each lane keeps sums of its own: adding across lanes is slow, so it is done once, at the end.
            return jax.tree.map(jnp.add, sums, terms(failures, look_up(totals, places), first + places, live))

        return blocks.loop(add_block, state[0]), state[1] + blocks.counts

    lanes = jnp.arange(block)
    shapes = jax.eval_shape(terms, span[0], Totals(lanes, real(lanes), real(lanes)), lanes, lanes > 0)
    zeros = jax.tree.map(jnp.zeros_like, shapes), jnp.zeros(len(sizes), int)
    sums, histogram = lax.fori_loop(0, -((span[0] - span[1]) // batch), add_batch, zeros)
    statuses = scoring.count_statuses(program.panels[0], _statuses(program, table), real(histogram))
    return scoring.over_lanes(sums) | statuses


def _statuses(program: Program, table: Stack) -> Array:
    """By column, step and number of failures."""
    return jax.vmap(lambda row: row.statuses(program.panels[0]), out_axes=-1)(table)


@tuned("program")
def _status_bits(program: Program, setting: Setting, table: Stack, indices: Array) -> Array:
    return scoring.status_bits(_statuses(program, table))[_simulate(program, setting, indices).failures]


def tally(
    cell: Cell, first: int, count: int, devices: Devices, block: int | None, exemplified: frozenset[int]
) -> Sums:
    (panel,) = cell.program.panels
    fitting = 1 << (_CACHED // (len(panel.columns) * len(panel.keys))).bit_length()
    kernel = spread(
        range_sums, (cell.program, block or min(max(fitting, 128), 1024) * devices.block_scale), devices
    )
    cuts = first + count * np.arange(len(devices.members) + 1) // len(devices.members)
    shared = cell.setting, coefficients.table(cell)
    with compile_once((kernel, cell.setting.scheme.n)):
        pending = kernel(shared, np.stack([cuts[:-1], cuts[1:]], 1))
    sums = {name: x.sum(0) for name, x in jax.device_get(pending).items()}

    # The kernel keeps no replication apart, so examples are found by simulating again until there are enough.
    counts, found = sums["step.statuses"].max((0, 1)), examples(np.arange(0), np.arange(0))
    wanted = [status for status in TROUBLES if counts[status] and status not in exemplified]
    for start in range(first, first + count if wanted else first, _SEARCH):
        indices = np.arange(start, start + _SEARCH)
        with compile_once((_status_bits, cell.program, cell.setting.scheme.n)):
            bits = _status_bits(cell.program, *shared, indices)
        found = merge(found, examples(indices, np.where(indices < first + count, bits, 0)))
        if np.all(found["examples"][wanted] != NONE):
            break
    return sums | found
