"""A range of the replications of any design: cut into blocks, refined, and summed."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache, lru_cache, partial, reduce
from itertools import chain
from typing import Any

import jax
import numpy as np

from jaxpred.engine.design import Design
from jaxpred.inference.solver import Solver
from jaxpred.runtime.compiling.programs import side_by_side
from jaxpred.runtime.devices import Devices, spread
from jaxpred.runtime.refinement import bits, refine
from jaxpred.runtime.sweeps import accuracy_levels, block_sizes, blocks, costs, own_methods
from jaxpred.runtime.sweeps.blocks import Block
from jaxpred.runtime.sweeps.sums import FIRST_TESTS, Fault, Sums, examples, kept_apart, merge, over_devices
from jaxpred.runtime.sweeps.tasks import Task, Twins
from jaxpred.status import FAULTS

_NUMPY_LANES = 256
_GPU_LANES, _GPU_FITS = 2**18, 2**23
_REFINED_LANES = 4
CHUNKS = 32  # of expensive work, in one block

_REFINED_COST = 32  # times that of a replication at the first accuracy level


def block_size(design: Design, devices: Devices, replications: int) -> int:
    if devices.accelerated:
        most = min(_GPU_LANES // min(costs.fits(design), 4), _GPU_FITS >> design.bootstrap.bit_length())
        return block_sizes.for_work(replications, len(devices.members), most)
    most = max(1, min(_NUMPY_LANES if costs.has_numpy(design) else costs.LANES, 2**20 // design.capacity))
    chunk = min(costs.chunk(design), most)
    return chunk * min(CHUNKS, most // chunk)


class Runner:
    """For one design. `job` is about how many replications its programs will run in the whole sweep."""

    def __init__(self, design: Design, seed: np.uint64, devices: Devices, size: int, job: int) -> None:
        self.design, self.seed, self.devices, self.size, self.job = design, seed, devices, size, job
        self.parts = costs.parts(design)
        self.tables = design.score_tables, tuple(part.score_tables for part in self.parts)
        self._programs: dict[Hashable, Callable[..., Any]] = {}
        self._inputs = cache(self._inputs_of)

    def blocks(
        self, indices: np.ndarray, twins: Twins = ()
    ) -> Iterator[tuple[list[list[Block]], list[Fault]]]:
        """For each cell, a block for each of the design's parts; and what the methods in NumPy raised."""
        for own in self._in_blocks(indices):
            found = side_by_side(*(partial(self._refined, part, twins, own) for part in self.parts))
            found[0][0], raised = own_methods.with_numpy_answers(self.parts[0], int(self.seed), found[0][0])
            yield list(map(list, zip(*found, strict=True))), raised

    def sums(self, found: Sequence[Block]) -> tuple[Sums, np.ndarray]:
        """With the status bits of each replication."""
        lanes = found[0].indices, found[0].failures, [own.outcomes for own in found]
        # Scoring a replication is about as much work as the cheapest method.
        seconds = costs.seconds(self.design, self.job) * 4 / max(costs.fits(self.design), 4)
        static, level = (*self.tables, self.design.groups), self.design.question.level
        sums, statuses = self._run("sums", blocks.summed, static, level, lanes, seconds=seconds)
        return over_devices(sums), np.asarray(statuses)

    def by_solver(self, indices: np.ndarray, twins: Twins) -> Iterator[list[Sums]]:
        """For each cell, these replications' totals as the sweep has them, and with none left to the first solver."""

        def totals(own: np.ndarray, careful: bool) -> list[Sums]:
            found = [
                self._refined(part, twins, own, careful and accuracy_levels.depends_on_solver(part))
                for part in self.parts
            ]
            return [self.sums(parts)[0] for parts in zip(*found, strict=True)]

        for own in self._in_blocks(indices):
            pairs = zip(totals(own, False), totals(own, True), strict=True)
            yield [kept_apart(self.design.score_tables, "solver", pair) for pair in pairs]

    def _in_blocks(self, indices: np.ndarray) -> list[np.ndarray]:
        lanes = self.size * len(self.devices.members)
        return [indices[first : first + lanes] for first in range(0, len(indices), lanes)]

    def _refined(
        self, part: Design, twins: Twins, indices: np.ndarray, all_again: bool = False
    ) -> list[Block]:
        """Under `vmap` every lane pays for the hardest, so the few hard ones are redone in small blocks of their own."""
        if twins and not part.priors:  # only Bayesian methods have a loss
            return self._refined(part, (), indices, all_again) * (1 + len(twins))
        whole = self.devices.accelerated or self.size % costs.chunk(part)
        chunk, count = self.size if whole else costs.chunk(part), len(self.devices.members)
        # So that a cell's figures do not depend on its twins, it takes only the results that it called for.
        unsettled = np.ones((1 + len(twins), len(indices)), bool)

        def attempt(solver: Solver, wanted: np.ndarray) -> tuple[list[list[Block]], np.ndarray]:
            size, job, is_first = self.size, float(self.job), solver is accuracy_levels.LEVELS[0]
            if not is_first:
                size = min(chunk, max(_REFINED_LANES, size // 64 * self.devices.accelerated))
                job = _REFINED_COST * len(wanted) * (1 if all_again else job / len(indices))
            # Padding repeats a real replication, so that it is no harder than the rest.
            padded = np.pad(wanted, (0, -len(wanted) % (count * size)), constant_values=-max(wanted[-1], 1))
            run = partial(self._run, (part, solver, len(twins)), blocks.replicated, (min(chunk, size),))
            shared, seconds = (*self._inputs(part, solver), twins), costs.seconds(part, job)
            calls = [run(shared, own, seconds=seconds) for own in padded.reshape(-1, count, size)]
            places, found = slice(None) if is_first else np.searchsorted(indices, wanted), []
            for mine, own in zip(unsettled, zip(*calls, strict=True), strict=True):
                found.append([x if is_first else blocks.only(x, indices[mine]) for x, _ in own])
                statuses = np.concatenate([np.asarray(x).ravel() for _, x in own])[: len(wanted)]
                mine[places] &= (statuses & bits(solver.retries) != 0) | (all_again and is_first)
            return found, np.where(unsettled[:, places].any(0), bits(solver.retries), 0)

        each_cell = zip(*refine(accuracy_levels.LEVELS, indices, attempt), strict=True)
        return [
            blocks.overwritten(first, [x for own in later for x in own]) for (first,), *later in each_cell
        ]

    def _inputs_of(self, part: Design, solver: Solver) -> tuple[Design, Solver, Any]:
        return jax.device_put((part, accuracy_levels.for_design(part, solver), self.seed))

    def _run(self, name: Hashable, kernel: Any, static: tuple[Any, ...], *inputs: Any, seconds: float) -> Any:
        """The `name` settles the shapes of the inputs, so its program is looked up once."""
        arguments = kernel, static, self.devices, *inputs
        if name not in self._programs:
            self._programs[name] = spread.found(*arguments)
        return self._programs[name](*arguments, seconds=seconds)


# A cell's tasks come one after another, and setting up would be a fifth of each.
_runner = lru_cache(maxsize=4)(Runner)


def sum_range(task: Task, devices: Devices, size: int) -> list[Sums]:
    design = task.cell.design
    runner = _runner(design, task.cell.seed, devices, size, task.job)

    def summed(found: list[Block], raised: list[Fault]) -> Sums:
        (sums, statuses), indices = runner.sums(found), np.asarray(found[0].indices)
        sums |= examples(indices, statuses)
        if design.own_methods and (indices[0, 0] < FIRST_TESTS or np.any(statuses & bits(FAULTS))):
            sums |= own_methods.record(design, blocks.gathered(*runner.tables, [found]), raised)
        return sums

    in_blocks = (
        [summed(own, raised) for own in found]
        for found, raised in runner.blocks(np.arange(task.first, task.span.stop), task.twins)
    )
    checks = runner.by_solver(accuracy_levels.checked(design, task.span), task.twins)
    return reduce(lambda first, second: list(map(merge, first, second)), chain(in_blocks, checks))


def outcomes(
    design: Design, seed: np.uint64, indices: np.ndarray, devices: Devices, job: int = 0
) -> tuple[Block, list[Fault]]:
    """These replications, which increase, on the host. Each is at the accuracy at which a sweep counts it."""

    def attempt(size: int) -> tuple[Block, list[Fault]]:
        runner = Runner(design, seed, devices, size, job or len(indices))
        found = [(jax.device_get(own), raised) for (own,), raised in runner.blocks(indices)]
        block = blocks.gathered(*runner.tables, [own for own, _ in found])
        return block, own_methods.faults(design, block, [fault for _, raised in found for fault in raised])

    size = block_size(design, devices, len(indices))
    return block_sizes.shrinking((design.structure, devices), size, attempt)
