"""Draws from a posterior, by Gibbs sampling in the family's coordinates.

In the generalized exponential family the second coordinate, given the first, is the log shape given
the rate. That law is log-concave, so it is drawn exactly by Devroye's rejection method. Every other
coordinate takes a slice-sampling step (Neal, 2003), which leaves the posterior invariant.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxpred.families import Family
from jaxpred.inference.grid import grid_posterior, log_posterior, posterior_mode
from jaxpred.inference.likelihood import Likelihood
from jaxpred.inference.nodes import from_draws
from jaxpred.inference.priors import GammaPrior, Prior
from jaxpred.inference.solver import FULL
from jaxpred.numerics.newton import Vector, taylor
from jaxpred.numerics.results import failed, flag, worst
from jaxpred.numerics.roots import find_root
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.trees import real
from jaxpred.schemes import Sample
from jaxpred.schemes.kinds import Kind
from jaxpred.status import Status

_MAX_TRIES = 200

LogDensity = Callable[[Array], Array]


class Draws(NamedTuple):
    """Draws from a posterior, as `sample_posterior` returns them. They also go into `predictive` and `estimate`.

    Attributes:
        laws: Laws whose parameters have the shape (chains, draws). They are NaN where the status is a failure.
        status: The integer of a `Status`, for them all. It says nothing of mixing.
    """

    laws: Family
    status: Array


def weighted(belief: Any) -> Any:
    """Draws as nodes of equal weight. Any other belief stays as it is."""
    return from_draws(belief.laws).replace(status=belief.status) if isinstance(belief, Draws) else belief


def draw_log_concave(log_density: LogDensity, guess: Array, stream: Stream) -> Array:
    """An exact draw from an unnormalised log-concave density (Devroye, 1984).

    The hat is flat around the mode and exponential beyond. Chords from the mode give the slopes of
    its tails, which concavity keeps above the density without any normalising constant.
    """
    mode = find_root(lambda x: -jax.grad(log_density)(x), guess, guess - 1e6, guess + 1e6).value
    top, _, curvature = taylor(log_density, mode)
    half = 1.2 * lax.rsqrt(-curvature)
    falls = top - jax.vmap(log_density)(mode + half * real([-1, 1]))
    tails = half / falls
    areas = tails * jnp.exp(-falls)

    def propose(carry: tuple[int, Array, Array]) -> tuple[int, Array, Array]:
        count, draws = carry[0], stream.child(carry[0])
        place, beyond = draws.uniform(0) * (2 * half + areas.sum()) - areas[0], draws.exponential(1)
        side = (place > 0).astype(int)
        inside = (place > 0) & (place < 2 * half)
        x = mode + jnp.where(inside, place - half, (2 * side - 1) * (half + beyond * tails[side]))
        hat = top - jnp.where(inside, 0, falls[side] + beyond)
        return count + 1, x, log_density(x) - hat >= -draws.exponential(2)

    _, x, accepted = lax.while_loop(
        lambda c: (c[0] < _MAX_TRIES) & ~c[2], propose, (0, mode, jnp.asarray(False))
    )
    return jnp.where(accepted, x, jnp.nan)


def slice_step(log_density: LogDensity, x: Array, width: Array, stream: Stream) -> Array:
    """One slice-sampling step, by shrinking a bracket of random size, so that heavy tails are crossed quickly."""
    floor = log_density(x) - stream.exponential(0)
    size = width / stream.uniform(1) ** 2

    def propose(carry: tuple[int, Array, Array, Array, Array]) -> tuple[int, Array, Array, Array, Array]:
        count, lower, upper, _, _ = carry
        y = lower + (upper - lower) * stream.uniform(3 + count)
        return count + 1, jnp.where(y < x, y, lower), jnp.where(y < x, upper, y), y, log_density(y) >= floor

    lower = x - size * stream.uniform(2)
    start = 0, lower, lower + size, x, jnp.asarray(False)
    *_, y, accepted = lax.while_loop(lambda c: (c[0] < _MAX_TRIES) & ~c[4], propose, start)
    return jnp.where(accepted, y, x)


def sample_posterior(
    family: type[Family],
    sample: Sample,
    prior: Prior,
    key: ArrayLike,
    *,
    chains: int = 8,
    draws: int = 500,
    warmup: int = 100,
) -> Draws:
    """Draws from the posterior, by a Gibbs sampler of slice steps.

    The chains are independent, and start at the posterior mode. The Bayesian methods need no draws: use this
    for the draws themselves.

    Args:
        family: A subclass of `Family`, other than `ShiftedExponential`. Static.
        sample: One sample.
        prior: A `GammaPrior` or the `MatchingPrior`.
        key: A JAX key, or a whole number as a seed.
        chains: The number of chains. Static.
        draws: The draws to keep from each chain. Static.
        warmup: The draws to discard before those. Static.

    Returns:
        The draws, whose parameters have the shape (chains, draws).

    Examples:
        >>> sample, prior = k.Sample.of([1, 2, 3], survivors=2), k.GammaPrior(a=3, b=8)
        >>> draws = jax.jit(lambda key: k.sample_posterior(k.Exponential, sample, prior, key))(0)
        >>> rates = draws.laws.parameters["rate"]
        >>> print(rates.shape, f"{rates.mean():.1f}")  # the posterior is Gamma(6, 20)
        (8, 500) 0.3
    """
    family = family.for_posterior()
    likelihood, prior = Likelihood.of(family, sample), prior.given(family, sample)
    concave = (
        family.log_concave and type(sample) is Sample and sample.additive and isinstance(prior, GammaPrior)
    )
    objective, top = log_posterior(likelihood, prior), posterior_mode(likelihood, prior, FULL)

    def sweep(point: Vector, stream: Stream) -> tuple[Vector, Vector]:
        for i in range(len(point)):
            summary = objective.costly(point[0])

            def along(x: Array, i: int = i, point: Vector = point, summary: object = summary) -> Array:
                moved = (*point[:i], x, *point[i + 1 :])
                return objective.value(moved, summary) if i else objective(moved)

            if i == 1 and concave:
                x = draw_log_concave(along, point[i], stream.child(i))
            else:
                x = slice_step(along, point[i], 3 * lax.rsqrt(-top.hessian[i][i]), stream.child(i))
            point = (*point[:i], x, *point[i + 1 :])
        return point, point

    def chain(stream: Stream) -> Vector:
        points = lax.scan(sweep, top.point, stream.child(jnp.arange(warmup + draws)))[1]
        return tuple(part[warmup:] for part in points)

    points = jax.vmap(chain)(Stream.of(key).child(jnp.arange(chains)))
    status = worst(top.status, flag(jnp.isnan(real(points)).any(), Status.NOT_CONVERGED))
    if sample.kind not in Kind.KNOWN and family.dimension() <= 2:  # a chain cannot tell that it is improper
        improper = grid_posterior(family, sample, prior, FULL).status == jnp.int32(Status.IMPROPER_POSTERIOR)
        status = worst(status, flag(improper, Status.IMPROPER_POSTERIOR))
    return Draws(
        jax.tree.map(lambda leaf: jnp.where(failed(status), jnp.nan, leaf), likelihood.law(points)), status
    )
