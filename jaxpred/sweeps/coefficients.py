"""For exponential lifetimes, every wait is a coefficient times a total, such as the time on test.

The coefficient depends on the counts alone. So the methods run once for each number of failures, on a
stand-in sample, and no replication solves anything.
"""

import threading
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpred.inference.effort import FULL
from jaxpred.inference.priors import Prior
from jaxpred.numerics.compiling import hasty
from jaxpred.numerics.results import map_figures
from jaxpred.numerics.trees import real, take
from jaxpred.prediction.driver import waits
from jaxpred.prediction.methods import METHODS
from jaxpred.prediction.request import Problem
from jaxpred.prediction.targets import NextFailure
from jaxpred.schemes import Sample
from jaxpred.schemes.censoring import Totals
from jaxpred.sweeps.cells import Cell, Program, Setting
from jaxpred.sweeps.scoring import Stack, stacked

_solving = threading.Lock()


def scaled(
    program: Program, priors: Sequence[Any], coefficients: Stack, totals: Totals, power: int = 1
) -> Stack:
    """`coefficients[column, step]` times that power of each column's total, with the totals' lanes last."""
    (panel,) = program.panels

    def scale(result: Any, members: list[int]) -> Any:
        columns = [panel.columns[i] for i in members]
        added = real([0 if prior is None else priors[prior].arrays()[1][0] for _, prior in columns])
        total = totals.time_on_test + added[:, None]
        if any(last := [METHODS[method].total == "last_failure" for method, _ in columns]):
            total = jnp.where(jnp.asarray(last)[:, None], totals.last_failure, total)
        return map_figures(lambda figure: figure[..., None] * total[:, None] ** power, result)

    return Stack(scale(coefficients.points, panel.points), scale(coefficients.intervals, panel.intervals))


@hasty("program")
def _solve(
    program: Program, priors: Sequence[Prior], level: Array, failures: Array, survivors: Array
) -> Stack:
    """The coefficients for one number of failures, from a sample in which everything happens at time 1."""
    sample = Sample(real([1]), failures[None], real([1]), survivors[None])
    targets = jax.vmap(lambda step: NextFailure.among(survivors, step, 1, program.steps[-1]))(
        real(program.steps)
    )
    results = waits(
        program.methods, Problem(program.family, sample, targets, program.request(level, FULL)), priors
    )
    totals = Totals(failures, real([1]), sample.time_on_test()[None])
    found = scaled(program, priors, stacked(results), totals, -1)
    return Stack(*(map_figures(lambda figure: take(figure, (..., 0)), result) for result in found))  # type: ignore[arg-type]


@lru_cache(maxsize=2**14)
def _row(
    program: Program, numbers: tuple[float, ...], structure: Any, failures: int, survivors: int
) -> Stack:
    priors, level = jax.tree.unflatten(structure, map(np.float64, numbers))
    return jax.device_get(_solve(program, priors, level, np.float64(failures), np.float64(survivors)))


@lru_cache(maxsize=16)
def _table(
    program: Program, numbers: tuple[float, ...], structure: Any, counts: tuple[tuple[int, int], ...]
) -> Stack:
    rows = [_row(program, numbers, structure, *pair) for pair in counts]
    return jax.device_put(jax.tree.map(lambda *leaves: np.stack(leaves), *rows))


@jax.jit
def _counts(setting: Setting) -> tuple[Array, Array]:
    # Numbers of failures that cannot occur repeat the nearest that can, and so cost nothing to solve.
    failures = jnp.clip(jnp.arange(setting.scheme.n + 1), *setting.scheme.failure_range())
    return failures, setting.scheme.group_sizes(setting.group)[failures].astype(int)


def table(cell: Cell) -> Stack:
    """Coefficients and statuses, by the number of failures, the column and the step."""
    numbers, structure = jax.tree.flatten((cell.setting.priors, cell.setting.level))
    counts = tuple(zip(*(np.asarray(x).tolist() for x in _counts(cell.setting)), strict=True))
    with _solving:
        return _table(cell.program, tuple(numbers), structure, counts)
