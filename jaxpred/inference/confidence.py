"""Confidence intervals for a quantity: Wald's, and the likelihood ratio's."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import ndtri

from jaxpred.families import Family
from jaxpred.inference.likelihood import Likelihood
from jaxpred.inference.mle import Fit, standard_errors
from jaxpred.inference.no_failures import bound
from jaxpred.inference.quantities import Parameter, Quantity, tails
from jaxpred.numerics.compiling import where_needed
from jaxpred.numerics.newton import Objective, Vector, maximise
from jaxpred.numerics.quadrature import asinh
from jaxpred.numerics.results import Interval, Point, failed, flag, settle, worst
from jaxpred.numerics.roots import follow_root
from jaxpred.numerics.trees import Tree, real
from jaxpred.schemes import Sample
from jaxpred.schemes.kinds import Kind
from jaxpred.status import Status

_STIFFNESS, _STIFFEST = 10.0, 1e8  # of the penalty, in units of the information
_REACH = 14.0  # in asinh of standard errors, beyond which a limit counts as the end of the range

_SHORT_STEP = 0.1
_OVERFLOWING = 250.0  # a change in a logarithm, whose second derivative would soon overflow


class Constrained(NamedTuple):
    """A law's coordinates, and the Lagrange multiplier and the penalty that hold the quantity there."""

    point: Vector
    multiplier: Array
    stiffness: Array

    @classmethod
    def free(cls, point: Vector) -> "Constrained":
        return cls(point, real(0), real(_STIFFNESS))


def _is_regular(family: type[Family], quantity: Quantity) -> bool:
    """An estimate that is the first failure itself obeys neither approximation, nor does what depends on it."""
    return family.origin_parameter is None or (
        isinstance(quantity, Parameter) and quantity.name not in family.may_be_zero
    )


def free_errors(fit: Fit, sample: Sample, quantities: Mapping[str, Quantity]) -> dict[str, Point]:
    """The standard errors on the quantities' free scales."""
    errors = standard_errors(fit, sample, lambda law: {name: x.free(law) for name, x in quantities.items()})
    return {
        name: settle(errors[name], flag(not _is_regular(type(fit.law), x), Status.UNDEFINED))
        for name, x in quantities.items()
    }


def _standard_error(fit: Fit, sample: Sample, quantity: Quantity) -> Point:
    return free_errors(fit, sample, {"": quantity})[""]


def wald(fit: Fit, sample: Sample, quantity: Quantity, level: Array, side: str) -> Interval:
    """The estimate plus and minus so many standard errors, on the quantity's free scale."""
    error, status = _standard_error(fit, sample, quantity)
    limits = quantity.free(fit.law) + ndtri(tails(level, side)) * error
    return quantity.interval(type(fit.law), Point(limits, status), side)


def wald_linear(fit: Fit, sample: Sample, quantity: Quantity, level: Array, side: str) -> Interval:
    """The same on the quantity's own scale, where a limit can leave its range."""
    (error,) = standard_errors(fit, sample, lambda law: {"": quantity.of(law)}).values()
    limits = quantity.of(fit.law) + ndtri(tails(level, side)) * error.value
    lowest, highest = quantity.bounds(family := type(fit.law))
    lower, upper = (
        real(lowest if side == "upper" else limits[0]),
        real(highest if side == "lower" else limits[-1]),
    )
    return settle(
        Interval(lower, upper, error.status), flag(not _is_regular(family, quantity), Status.UNDEFINED)
    )


class _Profile(Tree):
    """The likelihood's maximum with the quantity held at a `place`, by the augmented Lagrangian."""

    likelihood: Likelihood
    quantity: Quantity
    estimate: Array
    error: Array
    height: Array  # of the free maximum
    goal: Array  # the signed root that is sought

    def place(self, law: Family) -> Array:
        # Where the profile is flat, limits lie thousands of standard errors out.
        return asinh((self.quantity.free(law) - self.estimate) / self.error)

    def objective(self, place: Array, held: Constrained) -> Objective:
        def penalty(law: Family, _: Vector) -> Array:
            gap = self.place(law) - place
            return -gap * (held.multiplier + held.stiffness * gap / 2)

        return self.likelihood.objective(penalty)

    def excess(self, place: Array, held: Constrained) -> Array:
        fall = self.height - self.objective(place, held)(held.point)
        return jnp.sign(place) * jnp.sqrt(2 * jnp.maximum(fall, 1e-30)) - self.goal

    def refit(self, place: Array, held: Constrained, rescue: bool) -> Constrained:
        def tighten(state: tuple[int, Array, Constrained]) -> tuple[int, Array, Constrained]:
            count, before, held = state
            start = self.likelihood.resumed(held.point)
            top = maximise(self.objective(place, held), start, rescue=rescue, max_steps=200)
            lost = top.status == jnp.int32(Status.NOT_CONVERGED)  # on a ridge, its height serves
            gap = jnp.where(lost, jnp.nan, self.place(self.likelihood.law(top.point)) - place)
            # The profile can be far steeper here than at its peak, and the gap then hardly closes.
            stiffness = held.stiffness * jnp.where(jnp.abs(gap) > 0.5 * jnp.abs(before), 4, 1)
            return count + 1, gap, Constrained(top.point, held.multiplier + held.stiffness * gap, stiffness)

        def loose(state: tuple[int, Array, Constrained]) -> Array:
            return (state[0] < 60) & (jnp.abs(state[1]) > 1e-5) & (state[2].stiffness < _STIFFEST)

        _, gap, held = lax.while_loop(
            loose, tighten, (0, real(jnp.inf), held._replace(stiffness=real(_STIFFNESS)))
        )
        return held._replace(multiplier=jnp.where(jnp.abs(gap) > 1e-3, jnp.nan, held.multiplier))

    def walk(self, point: Vector) -> tuple[Array, Constrained, Array]:
        """In short steps to just past the goal, and whether it levelled off first, as it can after late entries."""
        way = jnp.sign(self.goal)

        def advance(state: tuple[Array, Constrained]) -> tuple[Array, Constrained]:
            place = state[0] + way * _SHORT_STEP
            return place, self.refit(place, state[1], rescue=False)

        def above(state: tuple[Array, Constrained]) -> Array:
            return way * self.excess(*state) < 0

        def running(state: tuple[Array, Constrained]) -> Array:
            beyond = self.likelihood.sample.is_beyond_reach(self.likelihood.law(state[1].point))
            beyond |= jnp.abs(self.error * jnp.sinh(state[0])) > _OVERFLOWING
            return above(state) & ~beyond & (jnp.abs(state[0]) < _REACH)

        end = lax.while_loop(running, advance, (real(0), Constrained.free(point)))
        return *end, above(end)


def profile_interval(
    fit: Fit, sample: Sample, quantity: Quantity, level: Array, side: str, rescue: bool = False
) -> Interval:
    """The values at which the signed root of twice the fall in the profile log-likelihood is within normal limits.

    With no failure there is no fit, and it is the one-sided `bound`.
    """
    family = type(fit.law)
    likelihood, (error, status) = Likelihood.of(family, sample), _standard_error(fit, sample, quantity)
    point = tuple(map(real, fit.law.coordinates(likelihood.stats)))
    estimate, error = lax.stop_gradient((quantity.free(fit.law), error))

    def limit(goal: Array) -> Point:
        goal = jnp.where(goal == 0, 1e-9, goal)
        profile = _Profile(likelihood, quantity, estimate, error, likelihood.objective()(point), goal)
        first, held, level = asinh(goal) / 2, Constrained.free(point), jnp.asarray(False)
        if rescue and sample.entry_rows is not None:
            first, held, level = _Profile.walk(*lax.stop_gradient((profile, point)))
        place, solved = follow_root(
            _Profile.excess,
            lambda profile, place, held: profile.refit(place, held, rescue),
            profile,
            (jnp.where(failed(status) | level, jnp.nan, first), held),
            -_REACH,
            _REACH,
            tolerance=1e-5,
        )
        endless = level | (solved == jnp.int32(Status.BOUNDARY))
        value = jnp.where(endless, goal * jnp.inf, estimate + error * jnp.sinh(place))
        return Point(value, worst(status, jnp.where(endless, jnp.int32(Status.ONE_SIDED), solved)))

    found = quantity.interval(family, jax.vmap(limit)(ndtri(tails(level, side))), side)
    if sample.kind is Kind.OTHER:
        return found
    return where_needed(
        fit.status == jnp.int32(Status.NO_FAILURES),
        lambda: bound(family, sample, quantity, level, side),
        found,
    )
