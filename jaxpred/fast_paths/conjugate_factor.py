"""A posterior in one variable, where the other parameter only scales the hazard and has a conjugate prior.

Given the first, that factor has a gamma law, which `gamma_tails` integrates out.
A table then needs the grid's centre line alone.
"""

from collections.abc import Callable, Sequence
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from jaxpred.families import Family
from jaxpred.fast_paths import gamma_tails
from jaxpred.inference.grid import Grid, GridPosterior, factor_posterior, lay_centre_line, posterior_mode
from jaxpred.inference.likelihood import Likelihood
from jaxpred.inference.priors import GammaPrior, Prior
from jaxpred.inference.solver import Solver
from jaxpred.numerics.compiling import stored, where_needed
from jaxpred.numerics.elementary import exp, log, whole_power
from jaxpred.numerics.quadrature import halves
from jaxpred.numerics.trees import select
from jaxpred.prediction.laws.node_mixture import accrued
from jaxpred.schemes import Sample
from jaxpred.status import Status


class GammaFactorPosterior(GridPosterior):
    """One column of laws, each with the mean of its factor."""

    shape: Array  # of the factor's gamma law


def applies(family: type[Family], priors: Sequence[Prior]) -> bool:
    gammas = [prior for prior in priors if isinstance(prior, GammaPrior)]
    return family.scales_hazard and all(family.is_conjugate(prior.a, prior.b) for prior in gammas)


def posterior_over_factor(
    family: type[Family], sample: Sample, prior: Prior, grid_prior: Prior | None, solver: Solver
) -> GammaFactorPosterior:
    """For an `additive` sample. With a `grid_prior`, on the nodes that suit that prior."""
    likelihood, prior = Likelihood.of(family, sample), prior.given(family, sample)
    guide = prior if grid_prior is None else grid_prior.given(family, sample)
    top = posterior_mode(likelihood, guide, solver)
    line = lay_centre_line(likelihood, guide, top, solver, conjugate=True)
    sound = line.height > -jnp.inf
    outer, summary = select(
        sound, (line.outer, line.summary), (top.point[0], likelihood.summary(top.point[0]))
    )
    shape, centre = factor_posterior(likelihood, prior.tails(likelihood.stats), outer, summary)
    # The integral over the factor is its peak times a number that depends on the shape alone.
    masses = likelihood.log_value((outer, centre), summary) + family.log_jacobian((outer, centre))
    grid = Grid(
        likelihood,
        likelihood.law((outer[:, None], centre[:, None])),
        jnp.where(sound, masses + log(line.weight), -jnp.inf)[:, None],
        line.ends[:, None],
        likelihood.law(top.point),
        top.status if grid_prior is None else jnp.minimum(top.status, jnp.int32(Status.NOT_CONVERGED)),
    )
    return GammaFactorPosterior(**vars(grid.posterior(prior, solver.tolerance)), shape=shape)


def rounding(nodes: GammaFactorPosterior, m: Array, step: int) -> Array:
    """Powers by squaring round about ten times as much for each unit of the shape."""
    return gamma_tails.rounding(m, 10 * nodes.shape, step)


def masses(
    nodes: GammaFactorPosterior, start: Array, m: Array, waits: Array, terms: int, units: int, members: int
) -> list[Array]:
    """As `survival_table` has them for a grid: from the full quadrature, and from the one on every other node."""
    weights, zeros = exp(nodes.log_weights), [jnp.zeros((2, len(waits)))] * terms
    fraction = nodes.shape % 1

    def by_squaring(scales: Array) -> list[Array]:
        bases = [1 / (1 + jnp.maximum(m - k, 0) * scales) for k in range(terms)]
        powers = [whole_power(base, nodes.shape, units) for base in bases]

        def with_three_quarters() -> list[Array]:
            return [own * jnp.sqrt(base * jnp.sqrt(base)) for own, base in zip(powers, bases, strict=True)]

        return where_needed(fraction > 0, with_three_quarters, powers)

    def by_logarithms(scales: Array) -> list[Array]:
        return gamma_tails.none_fail(m, nodes.shape, scales, terms)

    def mixed(none_fail: Callable[[Array], list[Array]]) -> list[Array]:
        def add_rows(sums: list[Array], rows: tuple[Family, Array]) -> tuple[list[Array], None]:
            laws, weights = stored(rows)
            scales = jnp.minimum(members * accrued(laws, start, waits) / nodes.shape, 1e290)
            found = (weights * stored(own).reshape(scales.shape) for own in none_fail(stored(scales).ravel()))
            return [a + sum(b.reshape(-1, *a.shape)) for a, b in zip(sums, found, strict=True)], None

        rows = jax.tree.map(lambda leaf: leaf.reshape(-1, 8, 1), (nodes.laws, weights))
        return jax.lax.scan(add_rows, zeros, rows)[0]

    # The flat prior's shape is the number of failures, to which the matching one may add three quarters.
    broken = ((fraction > 0) & (fraction != 0.75)) | (nodes.shape >= units + 1)
    sums = where_needed(~broken, partial(mixed, by_squaring), zeros)
    sums = where_needed(broken, partial(mixed, by_logarithms), sums)
    even, odd = halves(weights)
    return gamma_tails.differences([jnp.stack([(a + b) / (even + odd), a / even]) for a, b in sums])
