"""A posterior of three or four parameters, by importance sampling on Sobol' points.

Such a posterior mostly lies along a bent ridge, which a law fitted at the mode would miss. So the ridge is followed
both ways, along the coordinate that the mode leaves least sure. A draw takes that coordinate from Laplace's
approximation to its marginal law, and the others from a t law across the ridge. The points are always the same.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float

from jaxpred.families import Family
from jaxpred.inference.grid import Grid, GridPosterior, log_posterior, may_be_improper, posterior_mode
from jaxpred.inference.likelihood import Likelihood
from jaxpred.inference.priors import Prior
from jaxpred.inference.solver import Solver
from jaxpred.numerics.compiling import constant, where_needed
from jaxpred.numerics.elementary import exp, log
from jaxpred.numerics.newton import Matrix, Maximum, Objective, Vector, dot, inverse_root, log_volume, newton
from jaxpred.numerics.quadrature import total
from jaxpred.numerics.results import failed, flag, worst
from jaxpred.numerics.ridges import joined, split
from jaxpred.numerics.sobol import SCRAMBLINGS, SobolStream
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.trees import look_up, real, select, take
from jaxpred.schemes import Sample
from jaxpred.status import Status

_COLUMNS = 128
_LOOSER = 4  # than a grid's, the tolerance of a figure
_EVEN_SHARE = 0.15  # of the draws, spread evenly over the steps of the walk so that its ends are seen
_START_SPREAD = 3.0  # of the searches for other modes, in each coordinate


class SampledPosterior(GridPosterior):
    """Its nodes are scattered. Every other row of them, or column, is as evenly spread a set of half the size."""

    def heaviest(self) -> Family:
        """The mode. The node of most weight is one that was drawn too seldom, and so lies far out."""
        return self.centre


class _Slice(NamedTuple):
    """Laplace's approximation across the ridge, at one value of the outer coordinate."""

    outer: Array
    centre: Vector
    root: Matrix  # of the covariance
    height: Array  # the log marginal density


def _uniforms(count: int, dimension: int) -> Float[Array, "coordinate point"]:
    stream = SobolStream.numbered(Stream.of(0), jnp.arange(count) * SCRAMBLINGS, {(): dimension})
    return jnp.stack([stream.uniform(i) for i in range(dimension)])


def _student(u: Array) -> tuple[Array, Array]:
    """The quantile of the t law with four degrees of freedom, and its log density up to a constant."""
    root = jnp.sqrt(4 * u * (1 - u))
    ratio = jnp.maximum(jnp.cos(jnp.arccos(root) / 3) / root, 1)
    return 2 * jnp.sign(u - 0.5) * jnp.sqrt(ratio - 1), -2.5 * jnp.log(ratio)


def _modes(likelihood: Likelihood, prior: Prior, solver: Solver) -> tuple[Maximum, Array]:
    """From several starts, along the first axis; and the log mass of each, by Laplace's approximation."""
    offsets = _START_SPREAD * (2 * _uniforms(solver.outer_nodes // 8, likelihood.family.dimension()) - 1)

    def climb(offset: Array) -> tuple[Maximum, Array]:
        top = posterior_mode(likelihood, prior, solver, tuple(offset))
        mass = log_posterior(likelihood, prior)(top.point) + log_volume(inverse_root(top.hessian))
        return top, jnp.where(failed(top.status) | jnp.isnan(mass), -jnp.inf, mass)

    return jax.vmap(climb)(offsets.T.at[0].set(0))


def _walk(objective: Objective, top: Maximum, solver: Solver) -> tuple[Array, _Slice, Array]:
    """The outer coordinate's place, the slices in its order, and how much mass may lie beyond their ends.

    Steps are even in the root of the fall in height, and shorter where the ridge bends.
    """
    root = inverse_root(top.hessian)
    covariance = real([[dot(row, other) for other in root] for row in root])
    axis = jnp.argmax(jnp.diagonal(covariance))
    spread, steps = jnp.sqrt(covariance[axis, axis]), solver.outer_nodes // 2
    pace = 2.2 * (2 * solver.reach) ** 0.5 / steps

    def slice_at(outer: Array, guess: Vector) -> _Slice:
        across = objective.through(lambda inner: joined(axis, outer, inner))
        centre, hessian, _ = newton(across, guess, solver.centring_steps)
        own = inverse_root(hessian)
        return _Slice(outer, centre, own, across(centre) + log_volume(own))

    # At the mode, the Hessian across the ridge is known.
    hessian = split(axis, tuple(real(split(axis, row)[1]) for row in top.hessian))[1]
    own = inverse_root(tuple(map(tuple, hessian)))
    first = _Slice(*split(axis, top.point), own, objective(top.point) + log_volume(own))

    def depth(here: _Slice) -> Array:
        return jnp.sqrt(2 * jnp.maximum(first.height - here.height, 0))

    def advance(here: _Slice, slope: Vector, step: Array) -> tuple[_Slice, Vector, Array]:
        guess = tuple(x + step * rate for x, rate in zip(here.centre, slope, strict=True))
        there = slice_at(here.outer + step, guess)
        fall, bend = jnp.abs(depth(there) - depth(here)) / pace, _distance(there, guess) / (4 * pace)
        onward = tuple((y - x) / step for x, y in zip(here.centre, there.centre, strict=True))
        longer = jnp.clip(1 / jnp.maximum(fall, jnp.sqrt(bend)), 0.5, 2)
        return select(
            jnp.isfinite(there.height) & (fall < 4), (there, onward, step * longer), (here, slope, step / 3)
        )

    def go_on(state: tuple[_Slice, Vector, Array], _: None) -> tuple[Any, _Slice]:
        alive = (state[0].height > first.height - solver.reach) & ~failed(top.status)
        state = where_needed(alive, lambda: advance(*state), state)
        return state, state[0]

    slope = split(axis, tuple(covariance[axis] / spread**2))[1]
    sides = jax.vmap(lambda way: lax.scan(go_on, (first, slope, way * pace * spread), length=steps)[1])(
        real([-1, 1])
    )
    slices = jax.tree.map(
        lambda own, both: jnp.concatenate([both[0, ::-1], own[None], both[1]]), first, sides
    )
    lengths = jnp.abs(sides.outer[:, -1] - first.outer) / spread
    return axis, slices, (jnp.maximum(lengths, 1) * exp(sides.height[:, -1] - first.height)).sum() / 2.5


def _distance(own: _Slice, inner: Vector) -> Array:
    """From the slice's centre, in its standard deviations."""
    places: Vector = ()
    for i in reversed(range(len(inner))):
        places = ((inner[i] - own.centre[i] - dot(own.root[i][i + 1 :], places)) / own.root[i][i], *places)
    return jnp.sqrt(dot(places, places))


def _between(slices: _Slice, place: Array) -> _Slice:
    """At a place that counts the slices from 0, and can lie between two."""
    cell = jnp.clip(place.astype(int), 0, len(slices.outer) - 2)
    return jax.tree.map(
        lambda a, b: a + (place - cell) * (b - a), look_up(slices, cell), look_up(slices, cell + 1)
    )


def _draw(axis: Array, slices: _Slice, count: int) -> tuple[Vector, Array, Array]:
    """The points, their log density up to a constant, and whether each is from the walk's last step."""
    widths, heights = jnp.diff(slices.outer), slices.height - slices.height.max()
    masses, taken = widths * (exp(heights[1:]) + exp(heights[:-1])), widths > 0
    shares = (1 - _EVEN_SHARE) * masses / masses.sum() + _EVEN_SHARE * taken / taken.sum()
    ends = jnp.append(0, jnp.cumsum(shares))
    quarters = _uniforms(count, len(slices.centre) + 1).reshape(
        -1, 2, 2, count // _COLUMNS // 2, _COLUMNS // 2
    )
    along, *across = quarters.transpose(0, 3, 1, 4, 2).reshape(len(quarters), -1, _COLUMNS)
    cell = jnp.minimum(jnp.searchsorted(ends, along, method="scan_unrolled") - 1, len(shares) - 1)
    begin, share, width, rank = look_up((ends, shares, widths, jnp.cumsum(taken)), cell)
    own = _between(slices, cell + (along - begin) / share)
    places, densities = zip(*map(_student, across), strict=True)
    inner = tuple(
        x + dot(row[i:], places[i:]) for i, (x, row) in enumerate(zip(own.centre, own.root, strict=True))
    )
    density = log(share / width) + sum(densities) - log_volume(own.root)
    return joined(axis, own.outer, inner), density, (rank == 1) | (rank == taken.sum())


def _is_off_ridge(axis: Array, slices: _Slice, point: Vector) -> Array:
    outer, inner = split(axis, point)
    place = jnp.interp(outer, slices.outer, real(jnp.arange(len(slices.outer))), jnp.nan, jnp.nan)
    return ~(_distance(_between(slices, place), inner) < 3)


def sampled_posterior(family: type[Family], sample: Sample, prior: Prior, solver: Solver) -> SampledPosterior:
    """It is `INEXACT` if the weights are too uneven, or mass lies past the ends of the walk or at a mode off it."""
    likelihood, prior = Likelihood.of(family, sample), prior.given(family, sample)
    tolerance = _LOOSER * solver.tolerance
    modes, masses = _modes(*(still := lax.stop_gradient((likelihood, prior))), solver)
    top = take(modes, jnp.argmax(masses))
    axis, slices, beyond = _walk(log_posterior(*still), top, solver)
    point, density, rim = constant(_draw(axis, slices, solver.draws))
    log_masses = likelihood.objective()(point) + family.log_jacobian(point) - density
    grid = Grid(likelihood, likelihood.law(point), log_masses, rim, likelihood.law(top.point), top.status)
    found = grid.posterior(prior, tolerance)

    # A mode of little mass can still move the mean of a parameter that is far larger there.
    leverage = jnp.abs(real(modes.point) - real(top.point)[:, None]).max(0)
    rivals = masses + leverage > masses.max() + log(real(tolerance / 100))
    missed = (rivals & jax.vmap(_is_off_ridge, (None, None, 0))(axis, slices, modes.point)).any()
    # With independent draws, this would be the error of a mean in standard deviations.
    uneven = ~(jnp.sqrt(total(exp(2 * found.log_weights))) < 1.8 * tolerance)
    status = worst(
        found.status,
        flag(missed | uneven | ~(beyond < tolerance / 100), Status.INEXACT),
        flag((beyond > 0.02) & may_be_improper(likelihood, prior), Status.IMPROPER_POSTERIOR),
    )
    return SampledPosterior(**vars(found)).replace(status=status)
