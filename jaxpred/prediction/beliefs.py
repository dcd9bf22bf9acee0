"""From a sample to predictive laws: what each kind of method takes as known about the parameters."""

from collections.abc import Callable
from functools import singledispatch
from typing import Any

from jax import Array

from jaxpred.families import Family
from jaxpred.inference.effort import FULL, Effort
from jaxpred.inference.grid import GridPosterior
from jaxpred.inference.mle import Fit, mle
from jaxpred.inference.nodes import Nodes, from_draws
from jaxpred.inference.posterior import posterior
from jaxpred.inference.rates import RateLaw
from jaxpred.inference.sampler import Draws
from jaxpred.numerics.trees import Tree, static, take
from jaxpred.prediction.interpolated import Table
from jaxpred.prediction.laws import Predictive
from jaxpred.prediction.node_mixture import NodeMixture
from jaxpred.prediction.plug_in import PlugIn
from jaxpred.prediction.scale_mixture import ScaleMixture
from jaxpred.prediction.targets import NextFailure, Target
from jaxpred.schemes import Sample


class Problem(Tree):
    """One sample, and the stack of future values to predict from it."""

    family: type[Family] = static()
    sample: Sample
    targets: Target
    level: Array
    effort: Effort = static(default=FULL)
    anchor: Any = None  # the prior whose grid all priors share


@singledispatch
def predictive(belief: Any, target: Target) -> Predictive:
    """The law of a future value, given a fit or a posterior."""
    raise TypeError(f"A predictive law needs a fit or a posterior, not {type(belief).__name__}.")


predictive.register(Fit, PlugIn)
predictive.register(RateLaw, ScaleMixture)
predictive.register(Nodes, NodeMixture)


@predictive.register
def _(draws: Draws, target: Target) -> Predictive:
    return NodeMixture(from_draws(draws.laws).replace(status=draws.status), target)


Laws = Callable[[Target], Predictive]


def _fit(problem: Problem, prior: None) -> Laws:
    fit = mle(problem.family, problem.sample, rescue=problem.effort.rescue)
    return lambda target: PlugIn(fit, target, problem.effort.mean_nodes)


def _posterior(problem: Problem, prior: Any) -> Laws:
    effort, first = problem.effort, take(problem.targets, 0)
    belief = posterior(problem.family, problem.sample, prior, effort=effort, anchor=problem.anchor)
    if (
        isinstance(belief, GridPosterior)
        and isinstance(first, NextFailure)
        and first.terms
        and effort.table_points
    ):
        # The table's times must not depend on the prior, or priors could not share its hazards.
        unit = belief.centre.elapsed(first.start, 1 / first.survivors)
        return Table.of(belief, first, unit, effort.table_points, effort.reach).law  # type: ignore[return-value]
    return lambda target: predictive(belief, target)


BELIEFS: dict[str, Callable[[Problem, Any], Laws]] = {"fit": _fit, "posterior": _posterior}
