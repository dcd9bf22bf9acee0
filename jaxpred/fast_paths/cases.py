"""A case that takes the shortcuts which a sweep allows, since it knows all its steps and priors beforehand."""

from dataclasses import dataclass
from typing import Any, cast

import jax.numpy as jnp
from jax import Array

from jaxpred.fast_paths import gamma_tails, shifted_sums, short_sizes
from jaxpred.fast_paths.conjugate_factor import posterior_over_factor
from jaxpred.fast_paths.survival_table import MAX_STEPS, SurvivalTable
from jaxpred.inference.edges import EdgePosterior
from jaxpred.inference.grid import GridPosterior, lay_grid
from jaxpred.inference.losses import Loss
from jaxpred.inference.posterior import Posterior, posterior_at
from jaxpred.inference.priors import Prior
from jaxpred.inference.quantities import Quantity
from jaxpred.numerics.results import Point
from jaxpred.numerics.special import short_beta_log_tails
from jaxpred.numerics.trees import once, static
from jaxpred.prediction.case import Case
from jaxpred.prediction.laws.base import Predictive
from jaxpred.prediction.targets.base import NextFailure, Target
from jaxpred.status import Status

MAX_TERMS = 16


@dataclass(frozen=True, kw_only=True)
class Shortcuts:
    last_step: int
    units: int  # bounds the survivors
    table_points: int | None = None  # if given, laws on a grid are interpolated from about this many times
    conjugate: bool = False  # whether `ridge` applies to every prior
    provisional: bool = False  # whether an inexact answer will be found again, without closed forms


class EarlyFailure(NextFailure):
    """Up to step `MAX_TERMS`, the tails are a short polynomial. The lower one is then good to 1e-15 only."""

    terms: int = static()

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        return short_beta_log_tails(self.terms)(x, self.step, self.survivors, self.log_ways)


class FastCase(Case):
    """With an `anchor`, every prior uses that prior's grid, so under `vmap` the likelihood is evaluated once."""

    shortcuts: Shortcuts = static(default=None)
    anchor: Prior | None = None

    @once
    def target(self) -> Target:
        plain = super().target
        if type(plain) is NextFailure and plain.members == 1 and self.shortcuts.last_step <= MAX_TERMS:
            return EarlyFailure(**vars(plain), terms=self.shortcuts.last_step)
        return plain

    @once
    def _posterior(self) -> Posterior:
        if self.anchor is None or not posterior_at.is_general(self.family):
            return super()._posterior
        grid = lay_grid(self.family, self.sample, self.anchor, self.solver)
        # A grid that could not be laid says nothing of this prior, which then needs one of its own.
        grid = grid._replace(status=jnp.minimum(grid.status, jnp.int32(Status.NOT_CONVERGED)))
        return grid.posterior(self._prior, self.solver.tolerance)

    def estimate(self, quantity: Quantity, loss: Loss) -> Point:
        if self.shortcuts.provisional and shifted_sums.applies(self.posterior, quantity, loss):
            return shifted_sums.estimate(cast(Any, self.posterior), quantity, loss)
        return super().estimate(quantity, loss)

    @once
    def _predictive(self) -> Predictive:
        last, points = self.shortcuts.last_step, self.shortcuts.table_points
        short = self.shortcuts.provisional and gamma_tails.applies(self.shortcuts.units, last)
        if self.size is not None:
            plain = super()._predictive
            return short_sizes.shortened(plain, last) if short else plain
        if not (points and self.future in ("failure", "units") and last <= MAX_STEPS):
            return super()._predictive
        nodes: Posterior
        if short and self.shortcuts.conjugate and self.sample.additive:
            nodes = posterior_over_factor(self.family, self.sample, self._prior, self.anchor, self.solver)
        else:
            nodes = self._posterior
        # The grid of a law with an edge moves with the time.
        if not isinstance(nodes, GridPosterior) or (
            isinstance(nodes, EdgePosterior) and self.future == "units"
        ):
            return super()._predictive
        table = SurvivalTable.of(
            nodes,
            self.start,
            self.survivors,
            units=self.shortcuts.units,
            members=self.sample.members if self.future == "failure" else 1,
            terms=last,
            points=points,
            reach=self.solver.reach,
        )
        return table.law(self.target)
