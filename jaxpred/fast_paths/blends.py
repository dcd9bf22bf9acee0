"""Gamma priors and the matching prior as one kind, so that they go through one `vmap` and share its work.

It applies to posteriors on a grid, where no user's method is to see the prior.
"""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
from jax import Array

from jaxpred.families import Family, SampleStats, Tails
from jaxpred.inference.matching import MatchingPrior
from jaxpred.inference.posterior import flat_prior, posterior_at
from jaxpred.inference.priors import GammaPrior, Prior
from jaxpred.numerics.trees import real, select
from jaxpred.schemes import Sample


class Blend(Prior):
    gamma: Prior
    matching: Prior
    matches: Array | float  # whether it is the second

    def given(self, family: type[Family], sample: Sample) -> Prior:
        return self.replace(matching=self.matching.given(family, sample))

    def log_density(self, law: Family) -> Array:
        return jnp.where(self.matches > 0, self.matching.log_density(law), self.gamma.log_density(law))

    def tails(self, stats: SampleStats) -> Tails:
        return select(real(self.matches) > 0, self.matching.tails(stats), self.gamma.tails(stats))

    @property
    def status(self) -> Array:
        return self.gamma.status


def blended(family: type[Family], priors: Sequence[Prior]) -> Sequence[Prior]:
    if not posterior_at.is_general(family) or set(map(type, priors)) != {GammaPrior, MatchingPrior}:
        return priors
    return [
        Blend(prior, MatchingPrior(), 0.0)
        if isinstance(prior, GammaPrior)
        else Blend(flat_prior(family), prior, 1.0)
        for prior in priors
    ]


def vaguest(family: type[Family], priors: Sequence[Prior]) -> Prior | None:
    """A prior whose grid is wide enough for all these, or None if each is better off with its own."""
    gammas = [prior for prior in priors if isinstance(prior, GammaPrior)]
    if gammas and any(isinstance(prior, MatchingPrior) for prior in priors):
        return flat_prior(family)
    return jax.tree.map(lambda *leaves: min(leaves), *gammas) if gammas else None
