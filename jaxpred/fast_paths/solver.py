"""A solver that takes the shortcuts which a sweep allows, since it knows all its steps and priors beforehand."""

from typing import Any, cast

import jax
import jax.numpy as jnp
from jax import Array

from jaxpred.engine.applying import Methods, at_keys
from jaxpred.engine.design import Design
from jaxpred.engine.replication import case_on_axis, simulate
from jaxpred.families import Family
from jaxpred.fast_paths import gamma_tails, shifted_sums, short_sizes
from jaxpred.fast_paths.blends import blended
from jaxpred.fast_paths.bounded import bounded_scheme
from jaxpred.fast_paths.conjugate_factor import posterior_over_factor
from jaxpred.fast_paths.marginal_table import MarginalTable
from jaxpred.fast_paths.step_tables import StepTable, traced
from jaxpred.fast_paths.survival_table import SurvivalTable
from jaxpred.inference.credible import Marginal
from jaxpred.inference.edges import EdgePosterior
from jaxpred.inference.grid import GridPosterior, lay_grid
from jaxpred.inference.losses import Loss
from jaxpred.inference.posterior import Posterior, posterior_at
from jaxpred.inference.priors import Prior
from jaxpred.inference.quantities import Quantity
from jaxpred.inference.solver import Solver
from jaxpred.numerics.results import Point
from jaxpred.numerics.special import short_beta_log_tails
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.trees import real, static
from jaxpred.prediction.case import Case, estimate_by, marginal_by, posterior_by, predictive_by, target_by
from jaxpred.prediction.laws.base import Predictive
from jaxpred.prediction.methods.answers import Faults
from jaxpred.prediction.targets.base import NextFailure
from jaxpred.schemes import Sample
from jaxpred.status import Status

MAX_TERMS = 16


class FastSolver(Solver):
    last_step: int = static(default=1)
    capacity: int = static(default=0)  # bounds the survivors
    table_points: int = static(
        default=0
    )  # if any, laws on a grid are interpolated from about this many times
    marginal_points: int = static(default=0)  # and the posterior of a quantity from this many
    conjugate: bool = static(default=False)  # whether `conjugate_factor` applies to every prior
    grid_prior: Prior | None = None  # if given, all priors share its grid, and so one likelihood
    step_table: StepTable | None = None  # for the predictors that have no prior

    @property
    def provisional(self) -> bool:
        """Whether it may use closed forms that can lose their digits, since an inexact answer is found again."""
        return Status.INEXACT in self.retries


def with_shortcuts(design: Design) -> Design:
    """The same design, in the form that a `FastSolver` is quickest on."""
    seen = any(method.own and method.bayesian for method in design.methods)
    priors = design.priors if seen else tuple(blended(design.family, design.priors))
    return design.replace(scheme=bounded_scheme(design.scheme, design.methods), priors=priors)


def tabulated(design: Design) -> Methods:
    """The methods that a step table serves."""
    return tuple(m for m in design.predictors if design.steps and not (m.numpy or m.bayesian))


def step_table(design: Design, solver: FastSolver) -> StepTable:
    def example() -> Case:
        _, case = simulate(with_shortcuts(design), solver, Stream.of(0))
        return case_on_axis(design, case, "step").asking(level=real(0))

    most = design.capacity if design.question.future == "failure" else design.future_units
    methods = traced(tabulated(design), jax.eval_shape(example))
    return methods.table(jnp.atleast_1d(design.question.level), most, jnp.asarray(design.steps))


class EarlyFailure(NextFailure):
    """Up to step `MAX_TERMS`, the tails are a short polynomial. The lower one is then good to 1e-15 only."""

    terms: int = static()

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        return short_beta_log_tails(self.terms)(x, self.step, self.survivors, self.log_ways)


@target_by.register
def _(solver: FastSolver, case: Case) -> Any:
    plain = target_by.dispatch(Solver)(solver, case)
    if type(plain) is NextFailure and plain.members == 1 and solver.last_step <= MAX_TERMS:
        return EarlyFailure(**vars(plain), terms=solver.last_step)
    return plain


@posterior_by.register
def _(solver: FastSolver, family: type[Family], sample: Sample, prior: Prior) -> Posterior:
    if solver.grid_prior is None or not posterior_at.is_general(family) or family.dimension() > 2:
        return posterior_at(family, sample, prior, solver)
    grid = lay_grid(family, sample, solver.grid_prior, solver)
    # A grid that could not be laid says nothing of this prior, which then needs one of its own.
    grid = grid._replace(status=jnp.minimum(grid.status, jnp.int32(Status.NOT_CONVERGED)))
    return grid.posterior(prior, solver.tolerance)


@estimate_by.register
def _(solver: FastSolver, posterior: Posterior, quantity: Quantity, loss: Loss) -> Point:
    if solver.provisional and shifted_sums.applies(posterior, quantity, loss):
        return shifted_sums.estimate(cast(Any, posterior), quantity, loss)
    return estimate_by.dispatch(Solver)(solver, posterior, quantity, loss)


@marginal_by.register
def _(solver: FastSolver, posterior: Posterior, quantity: Quantity) -> Marginal:
    plain = Marginal.of(posterior, quantity)
    # At an edge the density jumps.
    if not solver.marginal_points or not isinstance(posterior, GridPosterior) or posterior.laws.has_edge:
        return plain
    return MarginalTable.around(plain, solver.marginal_points)


@predictive_by.register
def _(solver: FastSolver, case: Case, prior: Prior) -> Predictive:
    plain, last, future = predictive_by.dispatch(Solver), solver.last_step, case.question.future
    short = solver.provisional and gamma_tails.applies(solver.capacity, last)
    if case.size is not None:
        return (
            short_sizes.shortened(plain(solver, case, prior), last) if short else plain(solver, case, prior)
        )
    if not (solver.table_points and future in ("failure", "units")):
        return plain(solver, case, prior)
    nodes: Posterior
    if short and solver.conjugate and case.sample.additive:
        nodes = posterior_over_factor(case.family, case.sample, prior, solver.grid_prior, solver)
    else:
        nodes = case._posterior
    # The grid of a law with an edge moves with the time.
    if not isinstance(nodes, GridPosterior) or (isinstance(nodes, EdgePosterior) and future == "units"):
        return plain(solver, case, prior)
    table = SurvivalTable.of(
        nodes,
        case.start,
        case.survivors,
        units=solver.capacity,
        members=case.sample.members if future == "failure" else 1,
        terms=last,
        points=solver.table_points,
        reach=solver.reach,
    )
    return table.law(case.target)


@at_keys.register
def _(
    solver: FastSolver, methods: Methods, case: Case, keys: Array, level: Any, faults: Faults | None
) -> list[Any]:
    table, case = solver.step_table, case.replace(solver=solver.replace(step_table=None))
    if case.fleet is not None:
        return at_keys.dispatch(Solver)(solver, methods, case, keys, level, faults)
    found = traced(methods, case)
    if faults is not None:
        faults |= found.faults
    return found.answers(case, keys, None if methods[0].bayesian else table, level)
