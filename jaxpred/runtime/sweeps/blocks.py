"""Many replications side by side: `replicate` under `vmap`, and its sums."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpred.engine import scoring
from jaxpred.engine.design import Design
from jaxpred.engine.replication import Scores, replicate
from jaxpred.engine.score_tables import ScoreTable
from jaxpred.engine.scoring import Outcome, Stack
from jaxpred.fast_paths.solver import FastSolver, with_shortcuts
from jaxpred.inference.solver import Solver
from jaxpred.numerics.trees import Tree, map_where, stacks, static, take
from jaxpred.runtime.compiling.programs import compiled
from jaxpred.runtime.sweeps.tasks import Twins

Tables = tuple[ScoreTable, ...]
Shared = tuple[Design, Solver, Array, Twins]  # with the seed


class Block(Tree):
    """Replications along the first axis of the samples, and the last of all else. Negative indices are padding."""

    indices: Any
    failures: Any
    samples: Any
    outcomes: list[Outcome]
    faults: tuple[Any, ...] = static(default=())  # those of `Scores`


@compiled()
def parameters(design: Design, seed: Array, index: Array) -> dict[str, Array]:
    """The true ones of a replication."""
    return design.drawn_parameters(design.draws(seed, index))


def replicated(chunk: int, shared: Shared, indices: Array) -> list[tuple[Block, Array]]:
    """For the design and then for each of its twins, the block and the status bits of each replication.

    Expensive work would not fit the processor's cache, so it takes a `chunk` at a time, and skips the padding.
    """
    design, solver, seed, twins = shared
    design = with_shortcuts(design) if isinstance(solver, FastSolver) else design

    def each_cell(index: Array) -> list[Scores]:
        def under(constants: dict[str, Any]) -> Scores:
            own = design.replace(question=design.question.replace(**constants))
            return replicate(own, solver, design.draws(seed, jnp.abs(index)))

        if not twins:
            return [under({})]
        # All that does not depend on a loss, as a posterior does not, is computed once.
        ((places, stack),) = stacks([design.question.loss_constants, *twins])
        stacked = jax.vmap(under)(stack)
        return [take(stacked, place) for place in places]

    def as_block(scores: Scores) -> tuple[Block, Array]:
        outcomes = jax.tree.map(partial(jnp.moveaxis, source=0, destination=-1), scores.outcomes)
        block = Block(
            indices, scores.sample.counts.sum(-1).astype(int), scores.sample, outcomes, scores.faults
        )
        return block, scoring.bits_of(design.score_tables, outcomes)

    if chunk == len(indices):
        return list(map(as_block, jax.vmap(each_cell)(indices)))
    chunks = indices.reshape(-1, chunk)
    found = map_where(jax.vmap(each_cell), chunks[:, 0] >= 0, chunks)
    return list(map(as_block, jax.tree.map(lambda leaf: leaf.reshape(len(indices), *leaf.shape[2:]), found)))


def summed(
    tables: Tables, parts: Sequence[Tables], groups: int, level: Array, found: tuple[Array, Array, Any]
) -> tuple[dict[str, Array], Array]:
    """`found` has the indices, the failures and the outcomes of each of the design's parts."""
    indices, failures, outcomes = found
    return scoring.summed(tables, groups, level, (joined(tables, parts, outcomes, jnp), indices, failures))


def joined(
    tables: Tables, parts: Sequence[Tables], found: Sequence[Sequence[Outcome]], xp: Any
) -> list[Outcome]:
    """The outcomes of a design's parts, as those of the whole. `xp` is NumPy on the host, and else JAX's."""
    if len(parts) == 1:
        return list(found[0])
    pieces = [pair for own in zip(parts, found, strict=True) for pair in zip(*own, strict=True)]
    outcomes = []
    for whole in tables:
        own = [(table, outcome) for table, outcome in pieces if table.axis == whole.axis]
        results = {
            column: outcome.results.column(table, i)
            for table, outcome in own
            for i, column in enumerate(table.columns)
        }
        outcomes.append(own[0][1]._replace(results=Stack.of([results[x] for x in whole.columns], xp)))
    return outcomes


# Blocks on the host have a first axis for the devices.


def only(block: Block, indices: np.ndarray) -> Block:
    """With all other replications turned into padding."""
    return block.replace(indices=np.where(np.isin(block.indices, indices), block.indices, -1))


def overwritten(block: Block, better: Sequence[Block]) -> Block:
    """With the outcomes of some of its replications replaced. Its indices increase, but for its padding."""
    if not better:
        return block
    outcomes, lanes = jax.tree.map(np.array, block.outcomes), np.asarray(block.indices)
    for own in jax.device_get(better):
        live = own.indices >= 0
        devices, places = np.divmod(np.searchsorted(lanes[lanes >= 0], own.indices[live]), lanes.shape[1])
        for old, new in zip(jax.tree.leaves(outcomes), jax.tree.leaves(own.outcomes), strict=True):
            np.moveaxis(old, -1, 1)[devices, places] = np.moveaxis(new, -1, 1)[live]
    return block.replace(outcomes=outcomes)


def gathered(tables: Tables, parts: Sequence[Tables], found: Sequence[list[Block]]) -> Block:
    """Blocks of each of a design's parts as one, without padding or the axis of the devices."""
    pieces = []
    for blocks in jax.device_get(found):
        for device in range(len(blocks[0].indices)):
            own = jax.tree.map(lambda x, device=device: x[device], blocks)
            pieces.append(own[0].replace(outcomes=joined(tables, parts, [x.outcomes for x in own], np)))
    live = np.concatenate([own.indices for own in pieces]) >= 0
    samples = jax.tree.map(lambda *x: np.concatenate(x)[live], *(own.samples for own in pieces))
    rest = jax.tree.map(
        lambda *x: np.concatenate(x, -1)[..., live], *(own.replace(samples=None) for own in pieces)
    )
    return rest.replace(samples=samples)
