"""The table of estimators, and several of them applied to one sample."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp

from jaxpred.families import Family
from jaxpred.inference.effort import Effort
from jaxpred.inference.losses import GeneralEntropy, Linex, Loss, SquaredError, estimate
from jaxpred.inference.mle import Fit
from jaxpred.inference.posterior import posterior_at, vaguest
from jaxpred.inference.priors import Prior, stacks
from jaxpred.inference.quantities import Quantity
from jaxpred.numerics.results import Point, flag, settle
from jaxpred.numerics.trees import take
from jaxpred.schemes import Sample
from jaxpred.status import Status

LOSSES: dict[str, Callable[[Mapping[str, Any]], Loss]] = {
    "bayes_mean": lambda options: SquaredError(),
    "bayes_linex": lambda options: Linex(options["linex"]),
    "bayes_entropy": lambda options: GeneralEntropy(options["entropy"]),
}
ESTIMATORS = ("mle", *LOSSES)

Estimates = dict[str, Point]
"""By the name of the quantity."""


def plug_in_estimates(fit: Fit, quantities: Mapping[str, Quantity]) -> Estimates:
    values = {name: quantity.of(fit.law) for name, quantity in quantities.items()}
    return {
        name: settle(Point(value, flag(jnp.isinf(value), Status.OVERFLOW)), fit.status)
        for name, value in values.items()
    }


def bayes_estimates(
    family: type[Family],
    sample: Sample,
    quantities: Mapping[str, Quantity],
    losses: Mapping[str, Loss],
    priors: Sequence[Prior],
    effort: Effort,
) -> dict[str, list[Estimates]]:
    """For each loss, the estimates under each prior."""
    found: dict[int, dict[str, Estimates]] = {}
    for indices, stack in stacks(priors if losses else []):

        def under(prior: Prior, anchor: Any = vaguest(stack, effort)) -> dict[str, Estimates]:  # noqa: B008
            belief = posterior_at(family, sample, prior, effort, anchor)
            return {
                method: {name: estimate(belief, quantity, loss) for name, quantity in quantities.items()}
                for method, loss in losses.items()
            }

        results = jax.vmap(under, axis_size=len(indices))(stack)
        found |= {index: take(results, place) for place, index in enumerate(indices)}
    return {method: [found[index][method] for index in range(len(priors))] for method in losses}
