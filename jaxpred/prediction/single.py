"""One method at one step: the form that goes inside a user's own `vmap` or `grad`."""

import jax
from jax.typing import ArrayLike

from jaxpred.errors import unknown
from jaxpred.families import Family
from jaxpred.inference.effort import FULL, FULL_RESCUE
from jaxpred.inference.priors import GammaPrior, Prior
from jaxpred.numerics.results import Interval, Point, shift
from jaxpred.numerics.trees import real, take
from jaxpred.prediction.beliefs import Problem
from jaxpred.prediction.driver import waits
from jaxpred.prediction.methods import METHODS
from jaxpred.prediction.targets import Target
from jaxpred.schemes import Sample


def predict(
    method: str,
    family: type[Family],
    sample: Sample,
    target: Target,
    *,
    level: ArrayLike = 0.95,
    prior: Prior | None = None,
    rescue: bool = False,
) -> Point | Interval:
    """Predict `target` by the method of that name. With no prior, Bayesian methods take the non-informative one."""
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    prior = GammaPrior.from_numbers(GammaPrior.defaults(family)) if prior is None else prior
    problem = Problem(
        family,
        sample,
        jax.tree.map(lambda leaf: leaf[None], target),
        real(level),
        FULL_RESCUE if rescue else FULL,
    )
    return shift(take(waits([method], problem, [prior])[0], 0), target.start)
