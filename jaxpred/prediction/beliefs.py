"""From a sample to predictive laws: what each kind of method takes as known about the parameters."""

import math
from collections.abc import Callable
from functools import partial, singledispatch
from typing import Any

from jaxpred.inference.grid import GridPosterior
from jaxpred.inference.mle import Fit, mle
from jaxpred.inference.nodes import Nodes, from_draws
from jaxpred.inference.posterior import posterior_at
from jaxpred.inference.rate_posteriors import lawless_pivot, lingappaiah_pivot
from jaxpred.inference.rates import RateLaw
from jaxpred.inference.sampler import Draws
from jaxpred.inference.shifted import ShiftedPosterior
from jaxpred.numerics.trees import take
from jaxpred.prediction.calibration import calibrated_laws
from jaxpred.prediction.laws import Predictive
from jaxpred.prediction.node_mixture import NodeMixture
from jaxpred.prediction.plug_in import PlugIn
from jaxpred.prediction.random_size import size_mixture_at
from jaxpred.prediction.request import Problem
from jaxpred.prediction.scale_mixture import ScaleMixture
from jaxpred.prediction.shifted_mixture import shifted_predictive
from jaxpred.prediction.survival_table import MAX_STEPS, SurvivalTable
from jaxpred.prediction.targets import NextFailure, Target

Laws = Callable[[Any], Predictive]
"""The predictive law of each target."""


@singledispatch
def predictive(belief: Any, target: Target) -> Predictive:
    """The law of a future value, given a fit, a posterior or draws from one."""
    raise TypeError(f"A predictive law needs a fit, a posterior or draws, not {type(belief).__name__}.")


predictive.register(Fit, PlugIn)
predictive.register(RateLaw, ScaleMixture)
predictive.register(Nodes, NodeMixture)
predictive.register(ShiftedPosterior, shifted_predictive)
predictive.register(
    Draws, lambda draws, target: NodeMixture(from_draws(draws.laws).replace(status=draws.status), target)
)


def _plug_in(problem: Problem, prior: None) -> Laws:
    effort = problem.request.effort
    return partial(PlugIn, mle(problem.family, problem.sample, rescue=effort.rescue), nodes=effort.mean_nodes)


def _bayes(problem: Problem, prior: Any) -> Laws:
    effort, first = problem.request.effort, take(problem.targets, 0)
    if problem.size is not None:
        return partial(size_mixture_at, effort, problem.sample, prior, problem.size)
    belief = posterior_at(problem.family, problem.sample, prior, effort, problem.anchor)
    few = (problem.request.last_step or math.inf) <= MAX_STEPS
    if isinstance(belief, GridPosterior) and isinstance(first, NextFailure) and few and effort.table_points:
        return SurvivalTable.of(belief, first, problem.scheme.n, problem.request).law
    return partial(predictive, belief)


BELIEFS: dict[str, Callable[[Problem, Any], Laws]] = {
    "plug_in": _plug_in,
    "bayes": _bayes,
    "calibrated": lambda problem, prior: calibrated_laws(problem),
    "lawless": lambda problem, prior: partial(ScaleMixture, lawless_pivot(problem.sample)),
    "lingappaiah": lambda problem, prior: partial(ScaleMixture, lingappaiah_pivot(problem.sample)),
}
