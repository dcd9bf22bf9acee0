"""The tuned engine for exponential lifetimes.

There every wait is a coefficient times the time on test (plus the prior's rate), and the coefficient
depends on the counts alone. So the methods run once for each number of failures, on a stand-in
sample, and a replication costs its random numbers and a few multiplications.
"""

import threading
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpred.families import Exponential
from jaxpred.inference.effort import FULL
from jaxpred.inference.priors import GammaPrior, Prior
from jaxpred.numerics.compiling import hasty, stored, tuned
from jaxpred.numerics.results import Interval, Point, map_figures
from jaxpred.numerics.trees import real
from jaxpred.prediction.driver import waits
from jaxpred.prediction.request import Problem
from jaxpred.prediction.targets import NextFailure
from jaxpred.schemes import Sample
from jaxpred.schemes.censoring import Totals
from jaxpred.sweeps import scoring
from jaxpred.sweeps.cells import Cell, Program, Setting
from jaxpred.sweeps.devices import Devices, compile_once, spread
from jaxpred.sweeps.sums import NONE, TROUBLES, Sums, examples, merge

Table = list[Point | Interval]
"""For each column, coefficients and statuses by step and by the number of failures."""

_SEARCH = 4096

_solving = threading.Lock()


def applies(cell: Cell) -> bool:
    program, setting = cell.program, cell.setting
    return (
        program.family is Exponential
        and program.future == "failure"
        and not program.estimators
        and "calibrated" not in program.methods
        and setting.size is None
        and all(type(prior) is GammaPrior for prior in setting.priors)
    )


def _scales(program: Program, priors: Sequence[Any], totals: Totals) -> list[Array]:
    """For each column, the statistic that its waits are proportional to."""
    return [
        totals.last_failure
        if method == "lingappaiah"
        else totals.time_on_test + (0 if i is None else priors[i].arrays()[1][0])
        for method, i in program.panels[0].columns
    ]


@hasty("program")
def _solve(
    program: Program, priors: Sequence[Prior], level: Array, failures: Array, survivors: Array
) -> Table:
    """The coefficients for one number of failures, from a sample in which everything happens at time 1."""
    sample = Sample(real([1]), failures[None], real([1]), survivors[None])
    targets = jax.vmap(lambda step: NextFailure.among(survivors, step, 1, program.steps[-1]))(
        real(program.steps)
    )
    results = waits(
        program.methods, Problem(program.family, sample, targets, program.request(level, FULL)), priors
    )
    scales = _scales(program, priors, Totals(failures, real(1), sample.time_on_test()))
    return [_scaled(result, 1 / scale) for result, scale in zip(results, scales, strict=True)]


def _scaled(result: Point | Interval, factor: Array) -> Point | Interval:
    return map_figures(lambda figure: figure * factor, result)


@lru_cache(maxsize=2**14)
def _row(
    program: Program, numbers: tuple[float, ...], structure: Any, failures: int, survivors: int
) -> Table:
    priors, level = jax.tree.unflatten(structure, map(np.float64, numbers))
    return jax.device_get(_solve(program, priors, level, np.float64(failures), np.float64(survivors)))


@lru_cache(maxsize=16)
def _table(
    program: Program, numbers: tuple[float, ...], structure: Any, counts: tuple[tuple[int, int], ...]
) -> Table:
    rows = [_row(program, numbers, structure, *pair) for pair in counts]
    return jax.device_put(jax.tree.map(lambda *leaves: np.stack(leaves, axis=-1), *rows))


@jax.jit
def _counts(setting: Setting) -> tuple[Array, Array]:
    # Numbers of failures that cannot occur repeat the nearest that can, and so cost nothing to solve.
    failures = jnp.clip(jnp.arange(setting.scheme.n + 1), *setting.scheme.failure_range())
    return failures, setting.scheme.group_sizes(setting.group)[failures].astype(int)


def table(cell: Cell) -> Table:
    numbers, structure = jax.tree.flatten((cell.setting.priors, cell.setting.level))
    counts = tuple(zip(*(np.asarray(x).tolist() for x in _counts(cell.setting)), strict=True))
    with _solving:
        return _table(cell.program, tuple(numbers), structure, counts)


def _simulate(program: Program, setting: Setting, sizes: Array, indices: Array) -> tuple[Totals, Array]:
    """The totals of some tests, and their true waits by step and then by test."""
    law = program.family.of(**setting.parameters)

    def replicate(index: Array) -> tuple[Totals, Array]:
        draw = setting.draw(index)
        failures, last, exposure = draw.scheme.simulate_totals(
            law, draw.test, setting.scheme.failure_range()[1]
        )
        target = NextFailure.among(sizes[failures.astype(jnp.int32)], 1)
        totals = Totals(failures, law.inverse_hazard(last), law.inverse_hazard(exposure))
        return totals, law.inverse_hazard(target.draw(draw.future, program.steps[-1]))

    totals, truth = jax.vmap(replicate, out_axes=-1)(indices)
    return totals, truth if len(program.steps) == len(truth) else truth[jnp.asarray(program.steps) - 1]


def _look_up(table: Array, entries: Array) -> Array:
    return table.at[:, entries].get(mode="promise_in_bounds", wrap_negative_indices=False)


def range_sums(program: Program, block: int, shared: tuple[Setting, Table], span: Array) -> dict[str, Array]:
    """The sums over the replications from span[0] up to span[1], in blocks that stay in the cache."""
    (panel,), (setting, table) = program.panels, shared
    sizes = setting.scheme.group_sizes(setting.group)
    # Padding lanes look up one more entry, which has no figure.
    padded = jax.tree.map(lambda x: jnp.pad(real(x), ((0, 0), (0, 1)), constant_values=jnp.nan), table)

    def block_terms(number: Array) -> tuple[scoring.Terms, Array]:
        indices = span[0] + number * block + jnp.arange(block)
        totals, truth = _simulate(program, setting, sizes, indices)
        entries = jnp.where(indices < span[1], totals.failures, len(sizes)).astype(jnp.int32)
        found = jax.tree.map(lambda x: _look_up(x, entries), padded)
        results = list(map(_scaled, found, _scales(program, setting.priors, totals)))
        # The gathers put the lanes first. Storing their results turns them round once, not in every sum.
        return scoring.terms(panel, stored(results, like=truth), truth), entries

    def add_block(number: Array, state: tuple[scoring.Terms, Array]) -> tuple[scoring.Terms, Array]:
        # Each lane keeps sums of its own: adding across lanes is slow, so it is done once, at the end.
        (terms, entries), (lanes, histogram) = block_terms(number), state
        lanes = jax.tree.map(lambda total, term: total + term.astype(total.dtype), lanes, terms)
        return lanes, histogram.at[entries].add(1)

    shapes = jax.eval_shape(block_terms, span[0])[0]
    zeros = jax.tree.map(lambda x: jnp.zeros(x.shape, jnp.int32 if x.dtype == bool else x.dtype), shapes)
    lanes, histogram = lax.fori_loop(
        0, -((span[0] - span[1]) // block), add_block, (zeros, jnp.zeros(len(sizes) + 1))
    )
    sums = {name: real(rows).sum(-1) for name, rows in lanes.items()}
    return sums | scoring.count_statuses(panel, _statuses(table), histogram[:-1])


def _statuses(table: Table) -> Array:
    return jnp.stack([result.status for result in table])


@tuned("program")
def _status_bits(program: Program, setting: Setting, table: Table, indices: Array) -> Array:
    totals, _ = _simulate(program, setting, setting.scheme.group_sizes(setting.group), indices)
    return scoring.status_bits(_statuses(table))[totals.failures.astype(int)]


def tally(
    cell: Cell, first: int, count: int, devices: Devices, block: int | None, exemplified: frozenset[int]
) -> Sums:
    kernel = spread(range_sums, (cell.program, block or 256 * devices.block_scale), devices)
    cuts = first + count * np.arange(len(devices.members) + 1) // len(devices.members)
    shared = cell.setting, table(cell)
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
