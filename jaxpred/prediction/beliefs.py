"""From a sample to predictive laws: what each kind of method takes as known about the parameters."""

from collections.abc import Callable
from functools import singledispatch
from typing import Any

from jax import Array

from jaxpred.families import Family
from jaxpred.inference.exponential import mle, posterior
from jaxpred.inference.fits import Fit
from jaxpred.inference.rates import RateLaw
from jaxpred.numerics.trees import Tree, static
from jaxpred.prediction.laws import Predictive
from jaxpred.prediction.plug_in import PlugIn
from jaxpred.prediction.scale_mixture import ScaleMixture
from jaxpred.prediction.targets import Target
from jaxpred.schemes import Sample


class Problem(Tree):
    """One sample, and the stack of future values to predict from it."""

    family: type[Family] = static()
    sample: Sample
    targets: Target
    level: Array


@singledispatch
def predictive(belief: Any, target: Target) -> Predictive:
    """The law of a future value, given a fit or a posterior."""
    raise TypeError(f"A predictive law needs a fit or a posterior, not {type(belief).__name__}.")


predictive.register(Fit, PlugIn)
predictive.register(RateLaw, ScaleMixture)

Laws = Callable[[Target], Predictive]


def _fit(problem: Problem, prior: None) -> Laws:
    fit = mle(problem.family, problem.sample)
    return lambda target: predictive(fit, target)


def _posterior(problem: Problem, prior: Any) -> Laws:
    belief = posterior(problem.family, problem.sample, prior)
    return lambda target: predictive(belief, target)


BELIEFS: dict[str, Callable[[Problem, Any], Laws]] = {"fit": _fit, "posterior": _posterior}
