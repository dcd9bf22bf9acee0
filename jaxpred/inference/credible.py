"""Credible intervals for a quantity, from the nodes of any posterior.

Adding up the nodes below a value would give a staircase. But the weights sample a smooth density, so along each
line of the grid it is integrated up to the very point where the quantity crosses that value. The lines run the
way in which the quantity changes faster, which leaves a smooth sum across them. Scattered nodes are smoothed by a kernel.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike
from jaxtyping import Float

from jaxpred.families import Family
from jaxpred.inference.importance import SampledPosterior
from jaxpred.inference.quantities import Quantity, tails
from jaxpred.numerics.compiling import fold
from jaxpred.numerics.elementary import log, logit
from jaxpred.numerics.quadrature import asinh, total
from jaxpred.numerics.ranges import bounded
from jaxpred.numerics.results import Interval, Point, check_probability, failed, flag, settle, worst
from jaxpred.numerics.roots import find_root
from jaxpred.numerics.trees import Tree, real, select, static, take
from jaxpred.status import Status

OnGrid = Float[Array, "row column"]

# The integral between two nodes from the pairs of nodes around them, nearest first. These are exact to degree 7 and 5.
_FINE = [x / 120960 for x in (68323, -9531, 1879, -191)]
_ROUGH = [x / 1440 for x in (802, -93, 11)]
_REACH = 40.0
_SPLIT_RANGE = 9.0


def _ahead(x: OnGrid, axis: int, by: int, mode: str = "constant") -> OnGrid:
    padded = jnp.pad(x, [(4, 4) if own == axis else (0, 0) for own in range(2)], mode)
    return lax.slice_in_dim(padded, 4 + by, 4 + by + x.shape[axis], axis=axis)


def _span(places: OnGrid, counted: OnGrid, margin: Array) -> tuple[Array, Array]:
    """The least and the largest place within the margin of a node that counts."""
    lower, upper = (
        fold(jnp.maximum, jnp.where(counted, x + jnp.abs(margin), -_REACH)) for x in (-places, places)
    )
    return -lower, upper


class _Cells(NamedTuple):
    """The stretch from each node to the next on its line."""

    place: OnGrid  # of the quantity, at its beginning
    rise: OnGrid
    bend: OnGrid
    mass: OnGrid
    densities: tuple[OnGrid, OnGrid]  # at its two ends

    @classmethod
    def along(cls, axis: int, places: OnGrid, weights: OnGrid, rule: list[float]) -> "_Cells":
        before, after, beyond = (_ahead(places, axis, by, "edge") for by in (-1, 1, 2))
        rise = jnp.where(jnp.abs(after - places) > 1e-12, after - places, 1e-12)
        bend = jnp.clip((beyond - after - places + before) / (4 * rise), -0.9, 0.9)
        mass = sum(x * (_ahead(weights, axis, -j) + _ahead(weights, axis, j + 1)) for j, x in enumerate(rule))
        whole = total(real(mass))
        return cls(places, rise, bend, mass / whole, (weights / whole, _ahead(weights, axis, 1) / whole))

    def cdf(self, place: Array) -> Array:
        straight = jnp.clip((place - self.place) / self.rise, 0, 1)
        t = 2 * straight / (1 - self.bend + jnp.sqrt((1 - self.bend) ** 2 + 4 * self.bend * straight))
        first, last = self.densities
        passed = self.mass * t * t * (3 - 2 * t) + t * (1 - t) * (first * (1 - t) - last * t)
        return total(jnp.where(self.rise > 0, passed, self.mass - passed))

    def span(self, least: float) -> tuple[Array, Array]:
        return _span(self.place, self.densities[0] > least, self.rise)


class _Smoothed(NamedTuple):
    """By a kernel of the fourth order, so that it does not widen the law."""

    place: OnGrid
    mass: OnGrid
    width: Array

    def cdf(self, place: Array) -> Array:
        t = jnp.clip((place - self.place) / self.width, -1, 1)
        square = t * t
        return total(self.mass * (0.5 + t * (105 - square * (175 - square * (147 - 45 * square))) / 64))

    def span(self, least: float) -> tuple[Array, Array]:
        return _span(self.place, self.mass > least, self.width)


class Marginal(Tree):
    """The posterior law of one quantity, as a case's `marginal` returns it.

    Its intervals are `INEXACT` where the posterior's nodes are too few to place a limit.
    """

    __public__ = ("equal_tails", "highest_density")

    # It is solved for places: the free scale, standardised and with its tails drawn in.

    family: type[Family] = static()
    quantity: Quantity
    centre: Array
    width: Array  # about two standard deviations
    cells: _Cells | _Smoothed
    rough_cells: _Cells | _Smoothed  # by a rougher rule, on half of the nodes
    status: Array
    tolerance: float = static()

    @classmethod
    def of(cls, posterior: Any, quantity: Quantity) -> "Marginal":
        nodes = posterior.nodes(quantity, linear=False)
        weights = jnp.exp(nodes.log_weights)
        free = jnp.broadcast_to(quantity.free(nodes.laws), weights.shape)
        free = jnp.clip(jnp.where(jnp.isnan(free), 0, free), -1e100, 1e100)
        # Geometric means, over the nodes at which the quantity has not reached an end of its range.
        usual = jnp.where(jnp.abs(free) < 1e100, weights, 0)
        centre = free.ravel()[jnp.argmax(usual)]
        if scattered := isinstance(nodes, SampledPosterior):
            at_mode = quantity.free(nodes.heaviest())
            centre = jnp.where(jnp.isfinite(at_mode), at_mode, centre)
        usual = jnp.where(free != centre, usual, 0)
        width = 4 * jnp.exp(total(usual * log(jnp.abs(free - centre) + 1e-300)) / total(usual))
        centre, width = lax.stop_gradient((centre, width))
        places = jnp.clip(asinh((free - centre) / width), -_REACH + 1, _REACH - 1)

        def cells(axis: int) -> tuple[Array, tuple[_Cells, _Cells]]:
            lines = jnp.indices(weights.shape, sparse=True)[1 - axis]
            fine = _Cells.along(axis, places, weights, _FINE)
            rough = _Cells.along(axis, places, jnp.where(lines % 2, 0, weights), _ROUGH)
            return total(weights * jnp.minimum(jnp.abs(fine.rise), 1)), (fine, rough)

        fine: _Cells | _Smoothed
        rough: _Cells | _Smoothed
        if scattered:
            kernel = real(0.9 * weights.size ** (-1 / 7))
            fine, rough = (
                _Smoothed(places, weights, kernel),
                _Smoothed(places, jnp.exp(nodes.rough_log_weights), 1.2 * kernel),
            )
        elif weights.shape[1] > 1:
            (pace, along), (other_pace, across) = cells(0), cells(1)
            fine, rough = select(other_pace > pace, across, along)
        else:
            fine, rough = cells(0)[1]
        # Few scattered nodes lie near a limit, so it is less sure than a mean.
        tolerance = nodes.tolerance * (2 if scattered else 1)
        return cls(type(nodes.laws), quantity, centre, width, fine, rough, nodes.status, tolerance)

    def free(self, place: Array) -> Array:
        return self.centre + self.width * jnp.sinh(place)

    def _value(self, place: Array) -> Array:
        return self.quantity.apply(lambda own: bounded(self.free(place), *own.bounds(self.family)))

    def solve(self, p: Array) -> tuple[Point, Array]:
        """The place of a quantile, and the density there."""
        guess = jnp.where(failed(self.status), jnp.nan, asinh(logit(p) / 3.6))
        root = find_root(lambda place: self.cells.cdf(place) - p, guess, -_REACH, _REACH, tolerance=1e-6)
        density = jax.jvp(self.cells.cdf, (root.value,), (real(1),))[1]
        return Point(root.value, flag(root.status > 0, Status.NOT_CONVERGED)), density

    def density_status(self, p: Array) -> Array:
        """Of the densities that `solve` gives."""
        return jnp.int32(Status.OK)

    def _quantiles(self, p: Array) -> Point:
        """On the free scale."""

        def one(p: Array) -> Point:
            (place, status), density = self.solve(p)
            error = jnp.abs(self.rough_cells.cdf(place) - p)
            inexact = ~(error <= self.tolerance * density) & (jnp.abs(place) < _REACH - 2)
            return Point(self.free(place), worst(self.status, status, flag(inexact, Status.INEXACT)))

        return jax.vmap(one)(p)

    def equal_tails(self, level: ArrayLike = 0.95, side: str = "both") -> Interval:
        """The interval between the quantiles at (1 - level) / 2 and (1 + level) / 2, or a one-sided bound.

        Args:
            level: Its probability, strictly between 0 and 1. Scalar.
            side: "both", "lower" or "upper". Static.

        Examples:
            >>> def limits(case):
            ...     return {name: case.marginal(x).equal_tails(0.9) for name, x in case.quantities.items()}
            >>> method = jaxpred.define_method("limits", limits, "confidence", bayesian=True)
            >>> jaxpred.fit([1], n=5, methods=method)["upper"].round(3).tolist()  # -log(0.05) / 5
            [0.599]
        """
        level, status = check_probability(level)
        return settle(self.quantity.interval(self.family, self._quantiles(tails(level, side)), side), status)

    def highest_density(self, level: ArrayLike = 0.95) -> Interval:
        """The interval with the same density at both limits, or a shorter one from an end, which is `ONE_SIDED`.

        Args:
            level: Its probability, strictly between 0 and 1. Scalar.

        Examples:
            >>> def limits(case):
            ...     return {name: case.marginal(x).highest_density(0.9) for name, x in case.quantities.items()}
            >>> method = jaxpred.define_method("limits", limits, "confidence", bayesian=True)
            >>> jaxpred.fit([1], n=5, methods=method)["upper"].round(3).tolist()  # -log(0.1) / 5
            [0.461]
        """
        level, status = check_probability(level)
        return settle(self._shortest(level), status)

    def _shortest(self, level: Array) -> Interval:
        def chances(split: Array) -> Array:
            return (1 - level) * jax.nn.sigmoid(split) + level * real([0, 1])

        def log_height(p: Array) -> Array:
            (place, _), density = self.solve(p)
            stretch = jax.jvp(self._value, (place,), (jnp.ones_like(place),))[1]
            return log(jnp.maximum(density, 1e-300)) - log(jnp.maximum(stretch, 1e-300))

        def imbalance(split: Array) -> Array:
            at_lower, at_upper = jax.vmap(log_height)(chances(split))
            return at_lower - at_upper

        split, status = find_root(imbalance, -0.5, -_SPLIT_RANGE, _SPLIT_RANGE, tolerance=1e-4)
        limits = self._quantiles(jnp.append(chances(split), jnp.stack([level, 1 - level])))
        at_end, ends = status == jnp.int32(Status.BOUNDARY), flag(True, Status.ONE_SIDED)
        best = self.quantity.interval(self.family, take(limits, slice(2)), "both")
        # A limit that is as good as at an end has no density to judge its error by.
        best = best._replace(
            status=jnp.where(
                at_end,
                worst(ends, limits.status[(split < 0) * 1]),
                worst(best.status, self.density_status(chances(split))),
            )
        )
        for place, side in ((2, "upper"), (3, "lower")):
            rival = self.quantity.interval(self.family, take(limits, slice(place, place + 1)), side)
            length = rival.upper - rival.lower
            shorter = (length < jnp.inf) & ~(length > (best.upper - best.lower) * jnp.where(at_end, 1.01, 1))
            best = select(shorter, settle(rival, ends), best)
        return settle(best, self.status)
