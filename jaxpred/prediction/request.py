"""What is asked for, and of what."""

from typing import Any

from jax import Array
from jax.typing import ArrayLike

from jaxpred.families import Family
from jaxpred.inference.effort import FULL, Effort
from jaxpred.numerics.trees import Tree, static
from jaxpred.prediction.targets import Target
from jaxpred.schemes import Sample

SIDES = ("both", "lower", "upper")


class Request(Tree):
    """The options of the methods. They are the same for every sample of a sweep."""

    level: ArrayLike = 0.95
    probabilities: Any = ()  # of the percentage points
    side: str = static(default="both")  # which limits an interval has
    effort: Effort = static(default=FULL)
    bootstrap: int = static(default=2000)
    last_step: int | None = static(default=None)  # if it is known, all steps can share a table of times


class Problem(Tree):
    """One sample, and the stack of future values to predict from it."""

    family: type[Family] = static()
    sample: Sample
    targets: Target
    request: Request
    size: Any = None  # the law of the number of units, where Bayesian methods are not to know it
    scheme: Any = None  # for the bootstrap, with the group that is predicted and its random numbers
    group: Array | int = 0
    stream: Any = None
    anchor: Any = None  # the prior whose grid all priors share
