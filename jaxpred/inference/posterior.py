"""Posteriors: in closed form where there is one, and otherwise by quadrature or importance sampling."""

from typing import Any

from jaxpred.families import Exponential, Family
from jaxpred.families.pareto import Pareto
from jaxpred.families.shifted_exponential import ShiftedExponential
from jaxpred.inference.edges import edge_posterior
from jaxpred.inference.free_location import FreeLocationPosterior, free_location_posterior
from jaxpred.inference.grid import grid_posterior
from jaxpred.inference.importance import sampled_posterior
from jaxpred.inference.matching import MatchingPrior
from jaxpred.inference.nodes import Nodes
from jaxpred.inference.priors import GammaPrior, Prior, ShiftedPrior
from jaxpred.inference.rate_posteriors import rate_posterior
from jaxpred.inference.rates import RateLaw
from jaxpred.inference.shifted import ShiftedPosterior, shifted_posterior
from jaxpred.inference.shifted_grid import shifted_grid_posterior
from jaxpred.inference.solver import FULL, Solver
from jaxpred.schemes import Sample
from jaxpred.schemes.kinds import Kind, with_closed_forms

Posterior = Nodes | RateLaw | ShiftedPosterior | FreeLocationPosterior


def posterior(family: type[Family], sample: Sample, prior: Prior) -> Posterior:
    """The posterior of the parameters, proportional to the prior times the likelihood.

    For a censored exponential test under `GammaPrior(a, b)`, the rate is Gamma(a + failures, b + time on test).
    The shifted exponential also has a closed form. Other posteriors are integrated on a grid or, with three or
    four parameters, on a fixed set of Sobol' points. Neither needs a key.

    Args:
        family: A subclass of `Family`. Static.
        sample: One sample.
        prior: A `GammaPrior` or the `MatchingPrior`. The shifted exponential takes a `ShiftedPrior` in place of
            the first, and the exponential also takes the `OrderStatisticPrior`.

    Returns:
        A pytree to give to `predictive` or `estimate`, whose fields are private. If the posterior is improper,
        their results have the status `IMPROPER_POSTERIOR`.

    Examples:
        >>> belief = k.posterior(k.Exponential, k.Sample.of([1, 2, 3], survivors=2), k.GammaPrior(a=3, b=8))
        >>> value, status = jax.jit(k.estimate)(belief, k.Parameter("rate"), k.SquaredError())
        >>> print(f"{value:.4f}")  # (3 + 3) / (8 + 12)
        0.3000
    """
    return posterior_at(family, sample, prior, FULL)


@with_closed_forms
def posterior_at(family: type[Family], sample: Sample, prior: Any, solver: Solver) -> Posterior:
    return (sampled_posterior if family.dimension() > 2 else grid_posterior)(family, sample, prior, solver)


@posterior_at.register(Exponential, serves=Kind.ADDITIVE_MIXTURE)
def _(family: type[Family], sample: Sample, prior: Any, solver: Solver) -> Posterior:
    return rate_posterior(sample, prior, solver.rate_nodes)


@posterior_at.register(ShiftedExponential, serves=~Kind.OTHER)
def _(family: type[Family], sample: Sample, prior: Any, solver: Solver) -> Posterior:
    if sample.kind in Kind.FIELD:
        return shifted_grid_posterior(sample, prior, solver)
    if isinstance(prior, MatchingPrior):
        return free_location_posterior(sample, solver.rate_nodes)
    return shifted_posterior(sample, prior, solver.rate_nodes)


posterior_at.register(Pareto, serves=~Kind.OTHER)(edge_posterior)


def flat_prior(family: type[Family]) -> Prior:
    """The family's non-informative prior."""
    kind = prior_kind(family)
    return kind.from_numbers(kind.defaults(family))


def prior_kind(family: type[Family]) -> type[Prior]:
    """The kind of prior whose numbers users write for this family."""
    return ShiftedPrior if issubclass(family, ShiftedExponential) else GammaPrior
