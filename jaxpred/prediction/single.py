"""One method at one step: the form that goes inside a user's own `vmap` or `grad`."""

from typing import Any

import jax
from jax.typing import ArrayLike

from jaxpred.errors import unknown
from jaxpred.families import Family
from jaxpred.inference.effort import FULL, FULL_RESCUE
from jaxpred.inference.posterior import prior_kind
from jaxpred.inference.priors import Prior
from jaxpred.numerics.results import Interval, Point, shift
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.trees import real, take
from jaxpred.prediction.driver import waits
from jaxpred.prediction.methods import METHODS
from jaxpred.prediction.request import SIDES, Problem, Request
from jaxpred.prediction.targets import Target
from jaxpred.schemes import Sample
from jaxpred.schemes.sizes import Size


def predict(
    method: str,
    family: type[Family],
    sample: Sample,
    target: Target,
    *,
    level: ArrayLike = 0.95,
    side: str = "both",
    prior: Prior | None = None,
    size: Size | None = None,
    scheme: Any = None,
    group: int = 0,
    key: ArrayLike | None = None,
    bootstrap: int = 2000,
    rescue: bool = False,
) -> Point | Interval:
    """Predict `target` by the method of that name.

    With no prior, Bayesian methods take the non-informative one. `calibrated` needs the `scheme`, a
    JAX `key` or a seed, and the target's `group` if that is not the last. With `rescue`, L-BFGS
    finishes the lanes where Newton's method fails.
    """
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    if side not in SIDES:
        raise unknown("side", side, SIDES)
    kind = prior_kind(family)
    prior = kind.from_numbers(kind.defaults(family)) if prior is None else prior
    request = Request(real(level), (), side, FULL_RESCUE if rescue else FULL, bootstrap)
    targets, stream = jax.tree.map(lambda leaf: leaf[None], target), None if key is None else Stream.of(key)
    problem = Problem(family, sample, targets, request, size, scheme, group, stream)
    return shift(take(waits([method], problem, [prior])[0], 0), target.start)
