"""The engine for any family, scheme and method. It starts cheaply, and redoes the replications that need more."""

from functools import reduce

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpred.inference.effort import CAREFUL, CAREFUL_RESCUE, QUICK, Effort
from jaxpred.numerics.compiling import tuned
from jaxpred.numerics.trees import real
from jaxpred.schemes import Sample
from jaxpred.status import Status
from jaxpred.sweeps import scoring
from jaxpred.sweeps.cells import Cell, Program, Setting
from jaxpred.sweeps.devices import Devices, compile_once, spread
from jaxpred.sweeps.replications import Outcome, Simulation, Tables, replicate, tables
from jaxpred.sweeps.sums import Sums, examples, merge

# Each effort, with the bits of the statuses that pass a replication on to the next.
_LADDER = {
    QUICK: 1 << Status.INEXACT | 1 << Status.NOT_CONVERGED,
    CAREFUL: 1 << Status.NOT_CONVERGED,
    CAREFUL_RESCUE: 0,
}

_LANES = 1024
_HARD_LANES = 4
NARROW_BLOCKS = 32  # of heavy work, in one block of light work


def block_sums(
    program: Program, effort: Effort, narrow: int, shared: tuple[Setting, Tables], indices: Array
) -> tuple[dict[str, Array], Array]:
    """The sums over some replications, and the status bits of each. Negative indices are padding.

    A replication that needs more effort is left out of the sums.
    """
    outcomes = replicate(Simulation(program, effort, *shared), jnp.abs(indices), narrow)[1]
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
    most = max(1, min(_LANES, 2**20 // n))
    narrow = block or max(1, min(_LANES // program.work, most)) * devices.block_scale
    size = block or narrow * min(NARROW_BLOCKS, max(1, most * devices.block_scale // narrow))
    sums: Sums = {}
    indices = np.arange(first, first + count)
    for effort, hard in _LADDER.items():
        if not len(indices):
            break
        kernel, remaining = spread(block_sums, (program, effort, narrow), devices), []
        # Padding repeats a real replication, so that it is no harder than the rest.
        padded = np.pad(
            indices, (0, -len(indices) % (len(devices.members) * size)), constant_values=-max(indices[-1], 1)
        )
        for lanes in padded.reshape(-1, len(devices.members), size):
            with compile_once((kernel, size, n)):
                pending = kernel((setting, tables(program, effort, n, cell.setting.level)), lanes)
            own, bits = jax.device_get(pending)
            deferred = bits & hard != 0
            sums = merge(
                sums,
                {name: x.sum(0) for name, x in own.items()} | examples(lanes[~deferred], bits[~deferred]),
            )
            remaining.append(lanes[deferred])
        indices = np.concatenate(remaining)
        size = narrow = min(narrow, _HARD_LANES * devices.block_scale)
    return sums


@tuned("program", "effort")
def _replay(
    program: Program, effort: Effort, setting: Setting, tables: Tables, index: Array
) -> tuple[Sample, list[Outcome]]:
    samples, outcomes = replicate(Simulation(program, effort, setting, tables), index[None], 1)
    return jax.tree.map(lambda leaf: leaf[0], samples), jax.tree.map(lambda leaf: leaf[..., 0], outcomes)


def replay(cell: Cell, index: int) -> tuple[Sample, list[Outcome]]:
    """One replication, at the effort at which a sweep counts it."""
    program, setting = cell.program, cell.setting
    for effort, hard in _LADDER.items():
        prepared = tables(program, effort, setting.scheme.n, setting.level)
        sample, outcomes = jax.device_get(_replay(program, effort, setting, prepared, np.int64(index)))
        if not any(np.any(1 << result.status & hard) for outcome in outcomes for result in outcome.results):
            break
    return sample, outcomes
