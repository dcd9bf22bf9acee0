"""Posteriors: in closed form where there is one, and otherwise by quadrature."""

from typing import Any

import jax

from jaxpred.families import Exponential, Family, by_family
from jaxpred.inference.effort import FULL, Effort
from jaxpred.inference.grid import grid_posterior
from jaxpred.inference.nodes import Nodes
from jaxpred.inference.priors import GammaPrior
from jaxpred.inference.rates import GammaRate, RateLaw
from jaxpred.numerics.results import flag, worst
from jaxpred.schemes import Sample
from jaxpred.status import Status

Posterior = Nodes | RateLaw


@by_family
def posterior(
    family: type[Family], sample: Sample, prior: Any, *, effort: Effort = FULL, anchor: Any = None
) -> Posterior:
    """The posterior of the parameters, for `predictive` and `estimate`.

    Priors that are mapped over with one `anchor`, the vaguest of them, share one grid and its likelihood.
    """
    return grid_posterior(family, sample, prior, effort, prior if anchor is None else anchor)


@posterior.register(Exponential)
def _(family: type[Family], sample: Sample, prior: Any, **_: Any) -> Posterior:
    return gamma_posterior(sample, prior)


def gamma_posterior(sample: Sample, prior: GammaPrior) -> GammaRate:
    a, b = prior.arrays()
    shape, exposure = a[0] + sample.failures, b[0] + sample.time_on_test()
    improper = flag((shape == 0) | (exposure == 0), Status.IMPROPER_POSTERIOR)
    return GammaRate(shape, exposure, worst(sample.status, prior.status, improper))


def vaguest(stack: Any, effort: Effort) -> Any:
    """The anchor for a stack of priors, or None if each is to have its own grid."""
    return jax.tree.map(lambda leaf: leaf.min(0), stack) if effort.shared else None
