"""The posterior of the Pareto, whose lifetimes begin at a scale that is known only to lie before the first failure."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxpred.families import Family
from jaxpred.families.pareto import Pareto
from jaxpred.inference.grid import GridPosterior, grid_posterior
from jaxpred.inference.nodes import Nodes
from jaxpred.inference.priors import Prior
from jaxpred.inference.quantities import Parameter, Quantity
from jaxpred.inference.solver import Solver
from jaxpred.numerics.compiling import where_needed
from jaxpred.numerics.elementary import log
from jaxpred.numerics.results import flag, worst
from jaxpred.schemes import Sample
from jaxpred.status import Status


class EdgePosterior(GridPosterior):
    sample: Sample
    prior: Prior

    def begun_by(self, time: Array) -> Nodes:
        """The part under which a unit can fail by this time. Its weights sum to the chance of that.

        Cutting the grid would leave a kink between its nodes. So it is moved whole, to end at that time.
        """
        laws: Any = self.laws
        gap = jnp.maximum(log(self.sample.first_failure / time), 0)
        moved = laws.replace(log_scale=laws.log_scale - gap)

        def change() -> Array:
            after, before = (
                self.sample.log_likelihood(own) + self.prior.log_density(own) for own in (moved, laws)
            )
            return jnp.where(jnp.isfinite(after - before), after - before, -jnp.inf)

        ratios = where_needed(gap > 0, change, jnp.zeros_like(self.log_weights))
        return self.replace(
            laws=moved,
            log_weights=self.log_weights + ratios,
            rough_log_weights=self.rough_log_weights + ratios,
        )

    def has_moment(self, quantity: Quantity, power: Array | float, exponent: Array | float) -> Array:
        bounded = isinstance(quantity, Parameter) and quantity.name == "scale"
        return super().has_moment(quantity, power, 0.0 if bounded else exponent)


def edge_posterior(family: type[Family], sample: Sample, prior: Prior, solver: Solver) -> EdgePosterior:
    assert issubclass(family, Pareto)
    grid = grid_posterior(family, sample, prior, solver)
    if sample.entry_rows is not None:  # before the first of them, only the prior can hold the scale
        free = (sample.first_entry > 0) & (grid.tails.b[1] == 0)
        grid = grid.replace(status=worst(grid.status, flag(free, Status.IMPROPER_POSTERIOR)))
    return EdgePosterior(**vars(grid), sample=sample, prior=prior.given(family.for_posterior(), sample))
