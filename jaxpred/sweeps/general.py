"""The engine for any family, scheme and method: simulate a sample, and predict from it."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpred.numerics.compiling import hasty, tuned
from jaxpred.numerics.results import Interval, Point
from jaxpred.numerics.trees import real, take
from jaxpred.prediction.beliefs import Problem
from jaxpred.prediction.driver import Prepared, prepare, waits
from jaxpred.prediction.targets import NextFailure, Target
from jaxpred.schemes import Sample
from jaxpred.sweeps import scoring
from jaxpred.sweeps.cells import Cell, Program, Setting
from jaxpred.sweeps.sums import Sums, merge

Tables = tuple[Target, Prepared]


class Replication(NamedTuple):
    sample: Sample
    start: Array
    truth: Array  # the true wait at each step
    waits: list[Point | Interval]


@hasty("program")
def tables(program: Program, setting: Setting) -> Tables:
    """The targets, and the work that they alone decide, for each number of failures."""

    def entry(survivors: Array, step: Array) -> Tables:
        target = NextFailure.among(survivors, step, last_step=program.steps[-1])
        return target, prepare(program.methods, target, setting.level)

    survivors = setting.scheme.at_risk(jnp.arange(setting.scheme.n + 1))
    return jax.vmap(jax.vmap(entry, (None, 0)), (0, None))(survivors, real(program.steps))


def replicate(program: Program, setting: Setting, tables: Tables, index: Array) -> Replication:
    law = program.family.of(**setting.parameters)
    test, future = setting.streams(index)
    sample = setting.scheme.simulate(law, test)
    start = sample.group()[0]
    targets, prepared = take(tables, sample.failures.astype(int))
    targets = targets.replace(start=jnp.full_like(targets.start, start))
    hazards = take(targets, 0).draw(future, program.steps[-1])[jnp.asarray(program.steps) - 1]
    problem = Problem(program.family, sample, targets, setting.level)
    return Replication(
        sample, start, law.elapsed(start, hazards), waits(program.methods, problem, setting.priors, prepared)
    )


@tuned("program")
def block_sums(
    program: Program, setting: Setting, tables: Tables, indices: Array, counted: Array
) -> dict[str, Array]:
    """The sums over the replications `indices`, of which those not `counted` are padding."""
    block = jax.vmap(lambda index: replicate(program, setting, tables, index), out_axes=-1)(indices)
    terms = scoring.terms(program, block.waits, block.truth)
    sums = {name: jnp.where(counted, real(rows), 0).sum(-1) for name, rows in terms.items()}
    return sums | scoring.count_statuses(
        program, jnp.stack([result.status for result in block.waits]), real(counted)
    )


def tally(cell: Cell, first: int, count: int, block: int | None) -> Sums:
    block = block or 64
    setting = jax.device_put(cell.setting)
    prepared = tables(cell.program, setting)
    sums: Sums = {}
    for start in range(first, first + count, block):
        indices = np.arange(start, start + block)
        sums = merge(
            sums,
            jax.device_get(block_sums(cell.program, setting, prepared, indices, indices < first + count)),
        )
    return sums
