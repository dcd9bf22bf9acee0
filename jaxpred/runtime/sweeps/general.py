"""The engine for any family, scheme and method: blocks of replications, up the ladder of efforts."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpred.engine import scoring
from jaxpred.engine.design import Cell, Program, Setting
from jaxpred.engine.ladder import LADDER, Rung
from jaxpred.engine.replication import TRACING_FAULTS, Simulation, Tables, replicate
from jaxpred.engine.score_tables import ScoreTable
from jaxpred.engine.scoring import Outcome, Stack
from jaxpred.runtime import numpy_methods
from jaxpred.runtime.compiling.programs import Optimisation, compiled, side_by_side
from jaxpred.runtime.devices import Devices, spread
from jaxpred.runtime.sweeps import block_sizes
from jaxpred.runtime.sweeps.sums import (
    FIRST_TESTS,
    Fault,
    Sums,
    examples,
    first_answers,
    merge,
    of_faults,
    over_devices,
)
from jaxpred.status import FAULTS

_LANES = 1024
_NUMPY_LANES = 256
_GPU_LANES = 2**18
_HARD_LANES = 4
NARROW_BLOCKS = 32  # of heavy work, in one block of light work

_SMALL_JOB = 2**16  # fits of a few dozen units: about a second's work for a program that is not optimised
_HARD_WORK = 32  # times that of a replication on the first rung


class Block(NamedTuple):
    """Replications along the first axis of the samples, and the last of all else. Negative indices are padding."""

    indices: Any
    failures: Any
    samples: Any
    outcomes: list[Outcome]


def simulate(
    program: Program, rung: Rung, narrow: int, shared: tuple[Setting, Tables], indices: Array
) -> tuple[Block, Array]:
    """The block, and which of its replications need the next rung."""
    samples, outcomes = replicate(Simulation(program, rung, shared[0]), shared[1], indices, narrow)
    hard = (
        scoring.bits_of(program.score_tables, outcomes) & sum(1 << status for status in rung.passes_on) != 0
    )
    return Block(indices, samples.counts.sum(-1).astype(int), samples, outcomes), hard & (indices >= 0)


@compiled("program", "rung")
def solve_tables(program: Program, rung: Rung, setting: Setting) -> Tables:
    return Simulation(program, rung, setting).tables()


@lru_cache(maxsize=32)
def _tables(
    program: Program,
    rung: Rung,
    structure: Any,
    shapes: tuple[Any, ...],
    levels: tuple[float, ...],
    device: Any,
) -> Tables:
    """Of a setting, they depend on the levels and the shapes alone. Each `device` solves and holds its own."""
    if not program.steps or all(method.bayesian or method.numpy for method in program.predictors):
        return {}
    setting = jax.tree.unflatten(structure, [np.zeros(*own) for own in shapes])
    large = (program.future_units or program.units) * len(program.steps) > 1024
    solved = solve_tables(
        program,
        rung,
        setting.replace(level=np.reshape(levels, np.shape(setting.level))),
        optimisation=Optimisation.SOME if large else Optimisation.NONE,
    )
    return jax.block_until_ready(solved)  # or a lack of memory would be kept in their place


def tables(program: Program, rung: Rung, setting: Setting) -> Tables:
    leaves, structure = jax.tree.flatten(setting)
    shapes = tuple((np.shape(x), np.result_type(x)) for x in leaves)
    levels = tuple(np.ravel(setting.level).tolist())
    return _tables(program, rung, structure, shapes, levels, jax.default_device.value)


def _narrow(program: Program) -> int:
    """The lanes of heavy work that fit a CPU's cache."""
    return max(1, _LANES // program.work)


def block_size(cell: Cell, devices: Devices, replications: int) -> int:
    program = cell.program
    if devices.accelerated:
        return block_sizes.for_work(replications, len(devices.members), _GPU_LANES // min(program.work, 4))
    most = max(1, min(_NUMPY_LANES if program.numpy else _LANES, 2**20 // program.units))
    narrow = min(_narrow(program), most)
    return narrow * min(NARROW_BLOCKS, most // narrow)


class Engine:
    """For one cell. `job` is about how many replications its programs will run, which says how well to compile them."""

    def __init__(self, cell: Cell, devices: Devices, size: int, job: int) -> None:
        self.cell, self.devices, self.job = cell, devices, job
        program, self.setting, self.parts = cell.program, jax.device_put(cell.setting), cell.program.parts
        self._found: dict[Any, Callable[..., Any]] = {}
        self._tables = cache(partial(tables, setting=cell.setting))
        whole = devices.accelerated or size % _narrow(program)
        self.size, self.narrow = size, size if whole else _narrow(program)
        self.few = min(self.narrow, max(_HARD_LANES, size // 64 * devices.accelerated))

    def blocks(self, indices: np.ndarray) -> Iterator[tuple[list[Block], list[Fault]]]:
        """A block for each of the program's parts, with a first axis for the devices."""
        for lanes in self._padded(indices, self.size):
            found = side_by_side(*(partial(self._climb, part, lanes) for part in self.parts))
            found[0], faults = numpy_methods.filled(self.parts[0], self.cell.setting, found[0])
            yield found, faults

    def optimisation(self, program: Program, replications: float) -> Optimisation:
        work = (
            replications
            * program.family.cost
            * max(program.work, 4)
            * max(program.units / 32, 1)
            * max(len(program.steps) / 5, 1)
        )
        return Optimisation.NONE if work <= _SMALL_JOB else Optimisation.FULL

    def _padded(self, indices: np.ndarray, size: int) -> np.ndarray:
        # Padding repeats a real replication, so that it is no harder than the rest.
        devices = len(self.devices.members)
        padded = np.pad(indices, (0, -len(indices) % (devices * size)), constant_values=-max(indices[-1], 1))
        return padded.reshape(-1, devices, size)

    def spread(self, kernel: Any, static: tuple[Any, ...], *inputs: Any, optimisation: Optimisation) -> Any:
        """Within a cell, a kernel's static values settle the shapes of its inputs."""
        arguments = kernel, static, self.devices, *inputs
        if (found := self._found.get((kernel, static))) is None:
            found = self._found[kernel, static] = spread.found(*arguments)
        return found(*arguments, optimisation=optimisation)

    def _run(self, part: Program, rung: Rung, lanes: np.ndarray, job: float) -> tuple[Block, Any]:
        static = part, rung, min(self.narrow, lanes.shape[-1])
        shared = self.setting, self._tables(part, rung)
        return self.spread(simulate, static, shared, lanes, optimisation=self.optimisation(part, job))

    def _climb(self, part: Program, lanes: np.ndarray) -> Block:
        """Under `vmap` every lane pays for the hardest, so the few hard ones are redone in small blocks of their own."""
        block, hard = self._run(part, LADDER[0], lanes, self.job)
        if not len(remaining := lanes[np.asarray(hard)]):
            return block
        block = block._replace(outcomes=jax.tree.map(np.array, block.outcomes))
        for rung in LADDER[1:]:
            job, harder = _HARD_WORK * self.job * len(remaining) / np.sum(lanes >= 0), []
            for few in self._padded(remaining, self.few):
                again, hard = jax.device_get(self._run(part, rung, few, job))
                _replace(block.outcomes, lanes, again.outcomes, few)
                harder += few[hard].tolist()
            if not len(remaining := np.array(harder)):
                break
        return block


def _replace(outcomes: list[Outcome], lanes: np.ndarray, better: list[Outcome], few: np.ndarray) -> None:
    """In place. The indices of a block increase, but for its padding."""
    devices, places = np.divmod(np.searchsorted(lanes[lanes >= 0], few[few >= 0]), lanes.shape[1])
    for old, new in zip(jax.tree.leaves(outcomes), jax.tree.leaves(better), strict=True):
        np.moveaxis(old, -1, 1)[devices, places] = np.moveaxis(new, -1, 1)[few >= 0]


def joined(
    score_tables: Sequence[ScoreTable],
    parts: Sequence[Sequence[ScoreTable]],
    found: Sequence[Sequence[Outcome]],
    xp: Any,
) -> list[Outcome]:
    """The outcomes of a program's parts, as those of the whole. `xp` is NumPy on the host, and else JAX's."""
    if len(parts) == 1:
        return list(found[0])
    pieces = [pair for own in zip(parts, found, strict=True) for pair in zip(*own, strict=True)]
    outcomes = []
    for whole in score_tables:
        own = [(score_table, outcome) for score_table, outcome in pieces if score_table.axis == whole.axis]
        results = {
            column: outcome.results.column(score_table, i)
            for score_table, outcome in own
            for i, column in enumerate(score_table.columns)
        }
        outcomes.append(
            own[0][1]._replace(results=Stack.of([results[column] for column in whole.columns], xp))
        )
    return outcomes


def score(
    program: Program, level: Array, found: tuple[Array, Array, list[list[Outcome]]]
) -> tuple[dict[str, Array], Array]:
    indices, failures, parts = found
    outcomes = joined(program.score_tables, [part.score_tables for part in program.parts], parts, jnp)
    groups = program.groups
    return scoring.score(program.score_tables, groups, level, (outcomes, indices >= 0, failures))


def sum_range(
    cell: Cell, first: int, count: int, devices: Devices, size: int, job: int, exemplified: frozenset[int]
) -> Sums:
    engine = Engine(cell, devices, size, job)
    program, setting, sums = cell.program, engine.setting, Sums()
    # Scoring a replication is about as much work as the lightest method.
    chosen = engine.optimisation(program, engine.job * 4 / max(program.work, 4))
    for found, faults in engine.blocks(np.arange(first, first + count)):
        lanes = found[0].indices, found[0].failures, [own.outcomes for own in found]
        own, bits = engine.spread(score, (program,), setting.level, lanes, optimisation=chosen)
        bits = np.asarray(bits)
        sums = merge(sums, over_devices(own) | examples(np.asarray(found[0].indices), bits))
        if np.any(bits & sum(1 << status for status in FAULTS)):
            sums = merge(sums, of_faults(_faults(program, _on_host(program, [found]), faults)))
        if program.own_methods and int(np.asarray(found[0].indices)[0, 0]) < FIRST_TESTS:
            sums = merge(sums, _first_answers(program, _on_host(program, [found])))
    return sums


def _first_answers(program: Program, block: Block) -> Sums:
    def of(name: str) -> np.ndarray:
        figures = [
            figure
            for score_table, outcome in zip(program.score_tables, block.outcomes, strict=True)
            for place, column in enumerate(score_table.columns)
            if column.method == name
            for figure in outcome.results.column(score_table, place)[:-1]
        ]
        return np.concatenate(figures).T[block.indices < FIRST_TESTS]

    return {first_answers(place): of(method.name) for place, method in enumerate(program.own_methods)}


def outcomes(cell: Cell, indices: np.ndarray, devices: Devices, job: int = 0) -> tuple[Block, list[Fault]]:
    """These replications, which increase, on the host. Each is at the solver at which a sweep counts it."""

    def attempt(size: int) -> list[tuple[list[Block], list[Fault]]]:
        engine = Engine(cell, devices, size, job or len(indices))
        return [(jax.device_get(own), faults) for own, faults in engine.blocks(indices)]

    size = block_size(cell, devices, len(indices))
    found, faults = zip(*block_sizes.shrinking((cell.program, devices), size, attempt), strict=True)
    block = _on_host(cell.program, found)
    return block, _faults(cell.program, block, [fault for own in faults for fault in own])


def _on_host(program: Program, found: Sequence[list[Block]]) -> Block:
    """As one block, without padding or the axis of the devices."""
    pieces, score_tables = [], [part.score_tables for part in program.parts]
    for parts in jax.device_get(found):
        for device in range(len(parts[0].indices)):
            own = jax.tree.map(lambda x, device=device: x[device], parts)
            pieces.append(
                own[0]._replace(
                    outcomes=joined(program.score_tables, score_tables, [x.outcomes for x in own], np)
                )
            )
    real = np.concatenate([own.indices for own in pieces]) >= 0
    samples = jax.tree.map(lambda *x: np.concatenate(x)[real], *(own.samples for own in pieces))
    rest = jax.tree.map(
        lambda *x: np.concatenate(x, -1)[..., real], *(own._replace(samples=None) for own in pieces)
    )
    return rest._replace(samples=samples)


def _faults(program: Program, block: Block, raised: list[Fault]) -> list[Fault]:
    """The first replication in which each of a user's methods had each fault, with its traceback if there is one."""
    methods, found = {method.name: method for method in program.methods if method.own}, []
    texts = {(fault.replication, fault.method, fault.status): fault.traceback for fault in raised}
    for score_table, outcome in zip(program.score_tables, block.outcomes, strict=True):
        for place, (name, *_) in enumerate(score_table.columns):
            for status in FAULTS if name in methods else ():
                statuses = outcome.results.column(score_table, place).status
                for index in block.indices[(statuses == status).any(0)][:1].tolist():
                    text = texts.get((index, name, status.label)) or TRACING_FAULTS.get(
                        (methods[name], status), ""
                    )
                    found.append(Fault(index, name, status.label, text))
    return found
