"""What is asked about one sample."""

from collections.abc import Mapping
from typing import Any

from jax.typing import ArrayLike

from jaxpred.inference.losses import Loss
from jaxpred.inference.quantities import Quantity
from jaxpred.numerics.trees import Tree, real, static
from jaxpred.prediction.targets.base import Target
from jaxpred.prediction.targets.fleets import Count, Fleet, Wait


class Question(Tree):
    """A future failure or record, a fleet's count or wait, or some quantities. What does not apply is None."""

    future: str = static(default="failure")  # one of those of `target_of`, or "fleet"
    step: ArrayLike | None = None
    start: ArrayLike | None = None
    survivors: ArrayLike | None = None
    group: ArrayLike = 0  # the censored group that they are, from 1, or 0 for the last
    fleet: Fleet | None = None
    horizon: ArrayLike | None = None
    target: Target | Count | Wait | None = None  # if it is given, and not to be made from those fields
    quantities: Mapping[str, Quantity] | None = None

    level: ArrayLike = 0.95
    side: str = static(default="both")
    probabilities: ArrayLike | None = None  # of the percentage points
    losses: Mapping[str, Loss] | None = None  # by the name of their parameter
    balance: ArrayLike | None = None  # the weight that Bayes losses put on the maximum likelihood figure
    constants: Mapping[str, Any] | None = None  # in place of the defaults of users' methods

    @property
    def loss_constants(self) -> dict[str, Any]:
        return {"losses": self.losses, "balance": self.balance}

    @classmethod
    def about(cls, target: Target | Count | Wait) -> "Question":
        if isinstance(target, Count):
            return cls("fleet", fleet=target.fleet, horizon=target.horizon, target=target)
        step = target.step.astype(int)
        if isinstance(target, Wait):
            return cls("fleet", step, fleet=target.fleet, target=target)
        start = target.start if target.new else getattr(target, "end", target.start)
        survivors = real(getattr(target, "survivors", 0)).astype(int)
        return cls(step=step, start=start, survivors=survivors, target=target)
