"""The solvers of a sweep. The first is cheap, and settles nearly every replication."""

from functools import lru_cache
from typing import Any

import jax
import numpy as np

from jaxpred.engine.design import Design
from jaxpred.fast_paths import conjugate_factor, survival_table
from jaxpred.fast_paths.blends import vaguest
from jaxpred.fast_paths.solver import FastSolver, step_table, tabulated
from jaxpred.fast_paths.step_tables import StepTable
from jaxpred.inference.solver import Solver
from jaxpred.runtime.compiling.programs import compiled, form
from jaxpred.schemes import RecordScheme
from jaxpred.status import Status

FINE: dict[str, Any] = {
    "outer_nodes": 80,
    "inner_nodes": 24,
    "draws": 2**13,
    "reach": 21.0,
    "centring_steps": 8,
    "tolerance": 3e-3,
}

QUICK = FastSolver(
    outer_nodes=32,
    inner_nodes=16,
    inner_width=6.0,
    draws=2**11,
    reach=15.0,
    mode_steps=40,
    centring_steps=4,
    tolerance=5e-3,
    mean_nodes=16,
    rate_nodes=48,
    table_points=24,
    marginal_points=24,
    retries=(Status.INEXACT, Status.NOT_CONVERGED),
)
CAREFUL = FastSolver(**FINE, table_points=48, marginal_points=48)
RESCUE = Solver(**FINE, rescue=True)
LEVELS = (QUICK, CAREFUL, RESCUE)

_FIRST_CHECK, _CHECKED = 13, 32


def depends_on_solver(design: Design) -> bool:
    """Whether a method may take an integral, which `QUICK` does less accurately than `CAREFUL`."""
    closed_forms = design.family.memoryless and not isinstance(design.scheme, RecordScheme)
    methods = design.estimators + design.own_methods if closed_forms else design.methods
    return any(not m.numpy and (m.bayesian or m.own or m.name == "bup") for m in methods)


def checked(design: Design, span: range) -> np.ndarray:
    """The replications that both solvers do, to measure the first's error: the last few before each power of two.

    Only the Monte Carlo error of a precise sweep of some length comes down that far.
    """
    if not ((design.conditional or design.sobol) and depends_on_solver(design)):
        return np.arange(0)
    ends = 2 ** np.arange(_FIRST_CHECK, span.stop.bit_length() + 1)
    indices = (ends[:, None] + np.arange(-_CHECKED, 0)).ravel()
    return indices[(span.start <= indices) & (indices < span.stop)]


def for_design(design: Design, solver: Solver) -> Solver:
    """The solver, with all that its shortcuts need to know of the design."""
    if not isinstance(solver, FastSolver):
        return solver
    solver = solver.replace(
        last_step=max(design.steps, default=1),
        capacity=design.future_units or design.capacity,
        conjugate=conjugate_factor.applies(design.family, design.priors),
        grid_prior=vaguest(design.family, design.priors) if solver.provisional else None,
    )
    if not survival_table.repays(design.steps):
        solver = solver.replace(table_points=0)
    elif not design.family.smooth and design.family.dimension() <= 2:
        # Its interpolation is judged as if it had a kink, which a coarser table would seldom pass.
        solver = solver.replace(table_points=max(solver.table_points, 40))
    if not tabulated(design):
        return solver
    levels = tuple(np.ravel(design.question.level).tolist())
    table = _step_table(form((design, solver)), levels, jax.default_device.value)
    return solver.replace(step_table=table)


_solve = compiled()(step_table)


@lru_cache(maxsize=32)
def _step_table(shapes: tuple[Any, Any], levels: tuple[float, ...], device: Any) -> StepTable:
    """Of a design's numbers it depends on the levels alone. Each `device` solves and holds its own."""
    design, solver = jax.tree.unflatten(shapes[0], [np.zeros(shape, dtype) for shape, dtype, _ in shapes[1]])
    question = design.question.replace(level=np.reshape(levels, np.shape(design.question.level)))
    seconds = solver.capacity * len(design.steps) / 1024
    solved = _solve(design.replace(question=question), solver, seconds=seconds)
    return jax.block_until_ready(solved)  # or a lack of memory would be kept in its place
