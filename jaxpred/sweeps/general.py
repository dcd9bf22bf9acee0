"""The engine for any family, scheme and method: simulate a sample, and predict from it."""

from functools import lru_cache, partial, reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpred.families import Family
from jaxpred.inference.effort import CAREFUL, CAREFUL_RESCUE, QUICK, Effort
from jaxpred.inference.estimators import bayes_estimates, plug_in_estimates
from jaxpred.inference.mle import mle
from jaxpred.numerics.compiling import hasty, tuned
from jaxpred.numerics.results import Interval, Point, settle
from jaxpred.numerics.trees import real, take
from jaxpred.prediction.driver import Prepared, prepare, waits
from jaxpred.prediction.request import Problem
from jaxpred.prediction.targets import Target, target_of
from jaxpred.schemes import Sample
from jaxpred.status import Status
from jaxpred.sweeps import scoring
from jaxpred.sweeps.cells import Cell, Draw, Program, Setting
from jaxpred.sweeps.devices import Devices, compile_once, spread
from jaxpred.sweeps.sums import Sums, examples, merge

Tables = tuple[Target, Prepared] | None

# Each effort, with the bits of the statuses that pass a replication on to the next.
_LADDER = {
    QUICK: 1 << Status.INEXACT | 1 << Status.NOT_CONVERGED,
    CAREFUL: 1 << Status.NOT_CONVERGED,
    CAREFUL_RESCUE: 0,
}


class Outcome(NamedTuple):
    """One panel of one replication. Predictions and their truth are waits from `start`."""

    start: Array
    truth: Array
    results: list[Point | Interval]


@hasty("program", "effort", "rows")
def solve_tables(program: Program, effort: Effort, rows: int, level: Array) -> Tables:
    def entry(survivors: Array, step: Array) -> Tables:
        target = target_of(program.future, real(0), survivors, step, program.steps[-1])
        return target, prepare(program.methods, program.request(level, effort), target)

    return jax.vmap(jax.vmap(entry, (None, 0)), (0, None))(real(jnp.arange(rows)), real(program.steps))


@lru_cache(maxsize=16)
def tables(program: Program, effort: Effort, n: int, level: float) -> Tables:
    """The targets, and the work that they alone decide, for each number of survivors."""
    return (
        solve_tables(program, effort, n + 1 if program.future == "failure" else 1, level)
        if program.methods
        else None
    )


def _predict(
    program: Program,
    effort: Effort,
    setting: Setting,
    tables: Tables,
    draw: Draw,
    law: Family,
    sample: Sample,
) -> Outcome:
    assert tables is not None
    start, survivors = sample.group(setting.group)
    start = jnp.zeros_like(start) if program.future == "new" else start
    targets, prepared = take(tables, survivors.astype(int))
    targets = targets.replace(start=jnp.full_like(targets.start, start))
    hazards = take(targets, 0).draw(draw.future, program.steps[-1])[jnp.asarray(program.steps) - 1]
    request = program.request(setting.level, effort)
    problem = Problem(
        program.family, sample, targets, request, setting.size, draw.scheme, setting.group, draw.bootstrap
    )
    # A method that does not know the number of units answers even where the step does not exist.
    results = [
        settle(result, targets.status) for result in waits(program.methods, problem, setting.priors, prepared)
    ]
    return Outcome(start, law.elapsed(start, hazards), results)


def _estimate(program: Program, effort: Effort, setting: Setting, law: Family, sample: Sample) -> Outcome:
    found = bayes_estimates(
        program.family, sample, setting.quantities, setting.losses, setting.priors, effort
    )
    if "mle" in program.estimators:
        found["mle"] = [
            plug_in_estimates(mle(program.family, sample, rescue=effort.rescue), setting.quantities)
        ]
    by_column = [
        [own[name] for name in program.quantities] for method in program.estimators for own in found[method]
    ]
    truth = jnp.stack([setting.quantities[name].of(law) for name in program.quantities])
    return Outcome(
        real(0), truth, [jax.tree.map(lambda *leaves: jnp.stack(leaves), *column) for column in by_column]
    )


def replicate(
    program: Program, effort: Effort, setting: Setting, tables: Tables, index: Array
) -> tuple[Sample, list[Outcome]]:
    """A replication's sample, and its outcome in each panel."""
    law, draw = program.family.of(**setting.parameters), setting.draw(index)
    sample = draw.scheme.simulate(law, draw.test)
    outcomes = [_predict(program, effort, setting, tables, draw, law, sample)] if program.methods else []
    return sample, outcomes + (
        [_estimate(program, effort, setting, law, sample)] if program.estimators else []
    )


def block_sums(
    program: Program, effort: Effort, shared: tuple[Setting, Tables], indices: Array
) -> tuple[dict[str, Array], Array]:
    """The sums over some replications, and the status bits of each. Negative indices are padding.

    A replication that needs more effort is left out of the sums.
    """
    outcomes = jax.vmap(partial(replicate, program, effort, *shared), out_axes=-1)(jnp.abs(indices))[1]
    statuses = [jnp.stack([result.status for result in outcome.results]) for outcome in outcomes]
    bits = jnp.where(indices >= 0, reduce(jnp.bitwise_or, map(scoring.status_bits, statuses)), 0)
    counted = (indices >= 0) & (bits & _LADDER[effort] == 0)
    sums: dict[str, Array] = {}
    for panel, outcome, own in zip(program.panels, outcomes, statuses, strict=True):
        terms = scoring.terms(panel, scoring.stacked(outcome.results), outcome.truth)
        sums |= scoring.over_lanes(jax.tree.map(lambda x: jnp.where(counted, real(x), 0), terms))
        sums |= scoring.count_statuses(panel, own, real(counted))
    return sums, bits


def tally(cell: Cell, first: int, count: int, devices: Devices, block: int | None) -> Sums:
    """Under `vmap` every lane pays for the hardest, so the few hard ones are redone in small blocks of their own."""
    program, setting, n = cell.program, jax.device_put(cell.setting), cell.setting.scheme.n
    size = block or max(1, min(512 // program.work, 2**20 // n)) * devices.block_scale
    sums: Sums = {}
    indices = np.arange(first, first + count)
    for effort, hard in _LADDER.items():
        if not len(indices):
            break
        kernel, shape, remaining = (
            spread(block_sums, (program, effort), devices),
            (-1, len(devices.members), size),
            [],
        )
        # Padding repeats a real replication, so that it is no harder than the rest.
        for lanes in np.pad(
            indices, (0, -len(indices) % (shape[1] * size)), constant_values=-max(indices[-1], 1)
        ).reshape(shape):
            with compile_once((kernel, size, n)):
                pending = kernel((setting, tables(program, effort, n, cell.setting.level)), lanes)
            own, bits = jax.device_get(pending)
            deferred = bits & hard != 0
            sums = merge(
                sums,
                {name: x.sum(0) for name, x in own.items()} | examples(lanes[~deferred], bits[~deferred]),
            )
            remaining.append(lanes[deferred])
        indices, size = np.concatenate(remaining), min(size, 4 * devices.block_scale)
    return sums


@tuned("program", "effort")
def _replay(
    program: Program, effort: Effort, setting: Setting, tables: Tables, index: Array
) -> tuple[Sample, list[Outcome]]:
    return replicate(program, effort, setting, tables, index)


def replay(cell: Cell, index: int) -> tuple[Sample, list[Outcome]]:
    """One replication, at the effort at which a sweep counts it."""
    program, setting = cell.program, cell.setting
    for effort, hard in _LADDER.items():
        prepared = tables(program, effort, setting.scheme.n, setting.level)
        sample, outcomes = jax.device_get(_replay(program, effort, setting, prepared, np.int64(index)))
        if not any(np.any(1 << result.status & hard) for outcome in outcomes for result in outcome.results):
            break
    return sample, outcomes
