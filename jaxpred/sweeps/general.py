"""The engine for any family, scheme and method: simulate a sample, and predict from it."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpred.inference.effort import CAREFUL, CAREFUL_RESCUE, QUICK, Effort
from jaxpred.numerics.compiling import hasty, tuned
from jaxpred.numerics.results import Interval, Point
from jaxpred.numerics.trees import real, take
from jaxpred.prediction.beliefs import Problem
from jaxpred.prediction.driver import Prepared, prepare, waits
from jaxpred.prediction.targets import NextFailure, Target
from jaxpred.schemes import Sample
from jaxpred.status import Status
from jaxpred.sweeps import scoring
from jaxpred.sweeps.cells import Cell, Program, Setting
from jaxpred.sweeps.sums import Sums, merge

Tables = tuple[Target, Prepared]

# Each effort, with the statuses that pass a replication on to the next.
_LADDER = {QUICK: [Status.INEXACT, Status.NOT_CONVERGED], CAREFUL: [Status.NOT_CONVERGED], CAREFUL_RESCUE: []}


class Replication(NamedTuple):
    sample: Sample
    start: Array
    truth: Array  # the true wait at each step
    waits: list[Point | Interval]


@hasty("program", "effort")
def tables(program: Program, effort: Effort, setting: Setting) -> Tables:
    """The targets, and the work that they alone decide, for each number of failures."""

    def entry(survivors: Array, step: Array) -> Tables:
        target = NextFailure.among(survivors, step, last_step=program.steps[-1])
        return target, prepare(program.methods, target, setting.level, effort)

    survivors = setting.scheme.at_risk(jnp.arange(setting.scheme.n + 1))
    return jax.vmap(jax.vmap(entry, (None, 0)), (0, None))(survivors, real(program.steps))


def replicate(
    program: Program, effort: Effort, setting: Setting, tables: Tables, index: Array
) -> Replication:
    law = program.family.of(**setting.parameters)
    test, future = setting.streams(index)
    sample = setting.scheme.simulate(law, test)
    start = sample.group()[0]
    targets, prepared = take(tables, sample.failures.astype(int))
    targets = targets.replace(start=jnp.full_like(targets.start, start))
    hazards = take(targets, 0).draw(future, program.steps[-1])[jnp.asarray(program.steps) - 1]
    problem = Problem(program.family, sample, targets, setting.level, effort)
    return Replication(
        sample, start, law.elapsed(start, hazards), waits(program.methods, problem, setting.priors, prepared)
    )


@tuned("program", "effort")
def block_sums(
    program: Program, effort: Effort, setting: Setting, tables: Tables, indices: Array, wanted: Array
) -> tuple[dict[str, Array], Array]:
    """The sums over the `wanted` replications of `indices`, leaving out those that need more effort, and which those are."""
    block = jax.vmap(lambda index: replicate(program, effort, setting, tables, index), out_axes=-1)(indices)
    statuses = jnp.stack([result.status for result in block.waits])
    deferred = wanted & jnp.isin(statuses, jnp.asarray(_LADDER[effort], jnp.int32)).any((0, 1))
    counted = wanted & ~deferred
    terms = scoring.terms(program, block.waits, block.truth)
    sums = {name: jnp.where(counted, real(rows), 0).sum(-1) for name, rows in terms.items()}
    return sums | scoring.count_statuses(program, statuses, real(counted)), deferred


def tally(cell: Cell, first: int, count: int, block: int | None) -> Sums:
    """Under `vmap` every lane pays for the hardest, so the few hard ones are redone in small blocks of their own."""
    program, setting = cell.program, jax.device_put(cell.setting)
    size = block or (32 if program.costly else 512)
    sums: Sums = {}
    indices = np.arange(first, first + count)
    for effort in _LADDER:
        if not len(indices):
            break
        prepared, remaining = tables(program, effort, setting), []
        for start in range(0, len(indices), size):
            lanes = np.resize(indices[start : start + size], size)
            wanted = np.arange(size) < len(indices) - start
            own, deferred = jax.device_get(block_sums(program, effort, setting, prepared, lanes, wanted))
            sums = merge(sums, own)
            remaining.append(lanes[deferred])
        indices, size = np.concatenate(remaining), 4
    return sums
