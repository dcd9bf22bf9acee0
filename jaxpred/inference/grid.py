"""A posterior by quadrature, for any family of one or two parameters.

The outer rule runs along the family's first coordinate. It is a trapezoid rule in a sinh-stretched
variable, and is laid twice: first far out to find where the posterior ends, and then over that range.
At each outer node the data are summed once, and an inner rule is centred on the conditional mode.

Where the second coordinate only scales the hazard, and its prior is conjugate, its law is gamma. The posterior
is then a rule in the first coordinate alone, and the inner nodes lay out that gamma law with no search.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Bool, Float

from jaxpred.families import Family, Tails
from jaxpred.inference.likelihood import Likelihood
from jaxpred.inference.nodes import Nodes, normalised
from jaxpred.inference.priors import Prior
from jaxpred.inference.quantities import Hazard, Parameter, Quantile, Quantity, Reliability
from jaxpred.inference.solver import Solver
from jaxpred.numerics.compiling import where_needed
from jaxpred.numerics.elementary import exp, log
from jaxpred.numerics.newton import Maximum, Objective, Vector, maximise, rough_peak, solve_negated
from jaxpred.numerics.quadrature import Rule, sinh_rule, total
from jaxpred.numerics.results import failed, flag, worst
from jaxpred.numerics.trees import real, static
from jaxpred.schemes import Sample
from jaxpred.schemes.kinds import Kind
from jaxpred.status import Status


class GridPosterior(Nodes):
    centre: Family  # the law that the grid is laid around
    tails: Tails
    rim_mass: Array
    known_tails: bool = static()  # whether the family's conditions on `tails` are exact for this sample
    known_kind: bool = static()  # whether they are even necessary

    def has_moment(self, quantity: Quantity, power: Array | float, exponent: Array | float) -> Array:
        family = type(self.laws)
        if isinstance(quantity, Quantile):
            light = family.has_time_moment(self.tails, power) & self.known_tails
            return (((power <= 0) | light) & (real(exponent) <= 0)) | (family.support[1] < math.inf)
        if isinstance(quantity, Hazard | Reliability) and family.steepens:
            time = real(quantity.time)
            later = time > self.tails.stats.stop
            if isinstance(quantity, Reliability):
                return ~(later & (real(power) < 0))
            endless = later & ((real(exponent) > 0) | ((real(power) > 0) & (time > family.runs_away_at)))
            return ~endless & (
                family.is_proper(self.tails.with_failures(power, time)) | (not self.known_tails)
            )
        name = quantity.name if isinstance(quantity, Parameter) and self.known_kind else None
        return _has_moment(family, self.tails, name, power, exponent)


def _has_moment(family: type[Family], tails: Tails, name: str | None, power: Any, exponent: Any) -> Array:
    """A moment of a parameter is the mass of the posterior under another gamma prior."""
    if name is None or name not in family.powers:
        return jnp.asarray(True)
    index, sign = family.powers[name]
    tails = tails._replace(a=tails.a.at[index].add(sign * power))
    if sign > 0:
        return family.is_proper(tails._replace(b=tails.b.at[index].add(-exponent)))
    return family.is_proper(tails) & (real(exponent) <= 0)


class CentreLine(NamedTuple):
    """The conditional mode of the second coordinate, at each outer node."""

    outer: Array
    weight: Array
    centre: Array
    width: Array
    height: Array  # the log marginal density, by Laplace's approximation
    summary: Any  # of the data

    @property
    def ends(self) -> Array:
        """Whether each node is the first or the last that has a height."""
        sound, row = self.height > -jnp.inf, jnp.arange(len(self.height))
        return (row == jnp.argmax(sound)) | (row == len(sound) - 1 - jnp.argmax(sound[::-1]))


def log_posterior(likelihood: Likelihood, prior: Prior) -> Objective:
    family = likelihood.family
    return likelihood.objective(lambda law, point: prior.log_density(law) + family.log_jacobian(point))


def propriety(likelihood: Likelihood, prior: Prior) -> Array:
    """Why there is no posterior, or `OK`."""
    family, stats = likelihood.family, likelihood.stats
    improper = likelihood.kind is not Kind.OTHER and ~family.is_proper(prior.tails(stats))
    return worst(
        likelihood.sample.status,
        prior.status,
        flag(stats.stop >= family.support[1], Status.INVALID_INPUT),
        flag(improper, Status.IMPROPER_POSTERIOR),
        flag((stats.failures == 0) & family.has_edge, Status.NOT_COVERED),
    )


def posterior_mode(likelihood: Likelihood, prior: Prior, solver: Solver, offset: Vector = ()) -> Maximum:
    """The search sets out this far from the best of the usual starts."""
    likelihood, prior = lax.stop_gradient((likelihood, prior))
    objective, status = log_posterior(likelihood, prior), propriety(likelihood, prior)
    start = likelihood.start(objective, failed(status), *prior.guesses(likelihood.family))
    start = tuple(map(jnp.add, start, offset)) or start
    top = maximise(objective, start, rescue=solver.rescue, max_steps=solver.mode_steps)
    # Where the likelihood has no maximum either, it is the prior that fails to hold the posterior.
    stats = likelihood.stats
    no_mode = failed(top.status) & ~(likelihood.family.has_mle(stats) & (stats.failures > 0))
    no_mode |= top.status == jnp.int32(Status.NO_MLE)
    improper = flag(no_mode & may_be_improper(likelihood, prior), Status.IMPROPER_POSTERIOR)
    lost = failed(top.status)
    if likelihood.family.has_edge:
        # Its mode can be a kink, where Newton's method stalls. The grid's own checks then judge it.
        lost &= ~jnp.isfinite(objective(top.point)) | improper.astype(bool)
    return top._replace(status=worst(status, flag(lost, Status.NOT_CONVERGED), improper))


def may_be_improper(likelihood: Likelihood, prior: Prior) -> Array:
    """Whether only the search and the grid can tell."""
    return ~prior.is_proper & (not likelihood.knows_propriety)


def factor_posterior(likelihood: Likelihood, tails: Tails, outer: Array, summary: Any) -> tuple[Array, Array]:
    """The shape of a conjugate factor's gamma law at these outer nodes, and the logarithm of its mean."""
    a, log_b = likelihood.law((outer, real(0))).factor_prior(tails)
    shape = tails.stats.failures + a
    return shape, log(shape) - jnp.logaddexp(log(summary[1]), log_b)


def lay_centre_line(
    likelihood: Likelihood, prior: Prior, top: Maximum, solver: Solver, conjugate: bool = False
) -> CentreLine:
    """It has no derivatives. With `conjugate`, the prior is known to be, and no search is compiled."""
    likelihood, prior, top = lax.stop_gradient((likelihood, prior, top))
    objective, family = log_posterior(likelihood, prior), likelihood.family
    spread = jnp.sqrt(solve_negated(top.hessian, (real(1), real(0))[: len(top.point)])[0][0])
    tails = prior.tails(likelihood.stats)
    finite_mean = _finite_mean(likelihood, tails) & (family.unit_parameter is not None)

    def inner_mode(outer: Array, summary: Any) -> tuple[Array, Array, Array]:
        """Its place, its height and its width."""
        if len(top.point) == 1:
            return real(0), objective.value((outer,), summary), real(1)

        def along(inner: Array) -> Array:
            return objective.value((outer, inner), summary)

        def search() -> tuple[Array, Array, Array]:
            # A prior on the edge moves the mode with the shape, and is too steep to be climbed from above.
            start = top.point[1] + (jnp.minimum(outer - top.point[0], 0) if family.has_edge else 0)
            if not family.smooth and not family.has_edge:  # its coordinates need not straighten the ridge
                along_ridge = jnp.clip(outer - top.point[0], -6 * spread, 6 * spread)
                start -= along_ridge * top.hessian[0][1] / top.hessian[1][1]
            stride = 1 if family.has_edge else 2 * lax.rsqrt(-top.hessian[1][1]) + 2
            return rough_peak(along, start, real(stride), solver.centring_steps * (1 + family.has_edge))

        if not likelihood.separable:
            return search()
        shape, centre = factor_posterior(likelihood, tails, outer, summary)
        exact, holds = (
            (centre, along(centre), lax.rsqrt(shape)),
            conjugate or family.is_conjugate(tails.a, tails.b),
        )
        return exact if holds is True else where_needed(~holds, search, exact)

    def line_at(outer: Array, weight: Array) -> tuple[CentreLine, Array]:
        centre, height, width = inner_mode(outer, summary := objective.costly(outer))
        height = height + log(width)
        height = jnp.where(jnp.isfinite(height), height, -jnp.inf)
        law = likelihood.law((outer, centre))
        return CentreLine(outer, weight, centre, width, height, summary), law.log_unit

    def lay(ends: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], CentreLine]:
        rule = sinh_rule(top.point[0], 2 * spread, *ends, solver.outer_nodes)
        line, log_unit = jax.vmap(line_at)(*rule)
        mass = line.height + log(line.weight)
        # A finite predictive mean is an integral of its own, with a heavier tail.
        tilted = jnp.where(finite_mean & (mass > -jnp.inf), mass + log_unit, mass)
        kept = (mass > mass.max() - solver.reach) | (tilted > tilted.max() - solver.reach)
        first, last = jnp.argmax(kept), len(kept) - 1 - jnp.argmax(kept[::-1])
        return (
            line.outer[jnp.maximum(first - 1, 0)],
            line.outer[jnp.minimum(last + 1, len(kept) - 1)],
        ), line

    far = spread * jnp.exp(solver.reach / 3)
    return jax.tree.map(
        lambda leaf: leaf[-1], lax.scan(lay, (top.point[0] - far, top.point[0] + far / 4), length=2)[1]
    )


def _finite_mean(likelihood: Likelihood, tails: Tails) -> Array:
    family = likelihood.family
    if family.unit_parameter is None or not likelihood.knows_moments:
        return jnp.asarray(family.support[1] < math.inf)
    return family.has_time_moment(tails, 1.0)


class Grid(NamedTuple):
    """Laws, each with its likelihood times the size of its cell."""

    likelihood: Likelihood
    laws: Family
    log_masses: Float[Array, "row column"]
    rim: Bool[Array, "row column"]
    centre: Family
    status: Array

    def posterior(self, prior: Prior, tolerance: float) -> GridPosterior:
        family = self.likelihood.family
        prior = prior.given(family, self.likelihood.sample)
        tails = prior.tails(self.likelihood.stats)
        log_weights = self.log_masses + prior.log_density(self.laws)
        log_weights, rough = normalised(jnp.where(jnp.isfinite(log_weights), log_weights, -jnp.inf))
        rim_mass = total(jnp.where(self.rim, exp(log_weights), 0))
        inexact = flag(~(rim_mass < tolerance / 100), Status.INEXACT)
        return GridPosterior(
            laws=self.laws,
            log_weights=log_weights,
            rough_log_weights=rough,
            rim=self.rim,
            finite_mean=_finite_mean(self.likelihood, tails),
            status=worst(propriety(self.likelihood, prior), self.status, inexact),
            tolerance=tolerance,
            centre=self.centre,
            tails=tails,
            rim_mass=rim_mass,
            known_tails=self.likelihood.knows_moments,
            known_kind=self.likelihood.kind is not Kind.OTHER,
        )


def _inner_rule(family: type[Family], width: Array, solver: Solver) -> Rule:
    """About the centre line. The density is exponentially light on one side and doubly so on the other."""
    if family.has_edge:
        # Toward the edge it falls only as H(first failure) does, however sharp or flat its peak.
        width = jnp.minimum(width, 1)
        return sinh_rule(real(0), 2 * width, real(-solver.reach), 4 + 4 * width, 3 * solver.inner_nodes)
    depth = solver.reach**2 / 30  # either side may be the light one
    offsets, weights = sinh_rule(
        real(0), real(solver.inner_width), real(-depth), real(0.75 * depth), solver.inner_nodes
    )
    return Rule(width * offsets, width * weights)


def lay_grid(family: type[Family], sample: Sample, prior: Prior, solver: Solver) -> Grid:
    """A grid that suits the posterior under this prior."""
    family = family.for_posterior()
    likelihood, prior = Likelihood.of(family, sample), prior.given(family, sample)
    top = posterior_mode(likelihood, prior, solver)
    line = lay_centre_line(likelihood, prior, top, solver)
    sound = line.height > -jnp.inf
    point: Vector = (jnp.where(sound, line.outer, top.point[0])[:, None],)
    cells = line.weight[:, None]
    if family.dimension() == 2:
        centre, width = jnp.where(sound, line.centre, top.point[1]), jnp.where(sound, line.width, 1)
        offsets, weights = _inner_rule(family, width[:, None], solver)
        point, cells = (*point, centre[:, None] + offsets), cells * weights
    summary = jax.tree.map(lambda leaf: leaf[:, None], jax.vmap(likelihood.summary)(point[0][:, 0]))
    log_masses = likelihood.log_value(point, summary) + family.log_jacobian(point) + log(cells)

    column = jnp.arange(cells.shape[1])
    rim = line.ends[:, None] | ((cells.shape[1] > 1) & ((column == 0) | (column == cells.shape[1] - 1)))
    log_masses = jnp.where(sound[:, None], log_masses, -jnp.inf)
    return Grid(likelihood, likelihood.law(point), log_masses, rim, likelihood.law(top.point), top.status)


def grid_posterior(family: type[Family], sample: Sample, prior: Prior, solver: Solver) -> GridPosterior:
    grid = lay_grid(family, sample, prior, solver)
    found = grid.posterior(prior, solver.tolerance)
    # Field data can leave the likelihood level, and the mass of a flat prior then grows too slowly to fill the rim.
    most = (
        jnp.where(found.tails.matched > 0, 0.02, solver.tolerance / 100)
        if sample.kind in Kind.FIELD
        else 0.02
    )
    unbounded = (found.rim_mass > most) & may_be_improper(grid.likelihood, prior)
    return found.replace(status=worst(found.status, flag(unbounded, Status.IMPROPER_POSTERIOR)))
