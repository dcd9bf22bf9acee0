"""A predictive law interpolated from a table of its survival function."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike
from jaxtyping import Float

from jaxpred.fast_paths.gamma_tails import differences
from jaxpred.inference.nodes import Nodes
from jaxpred.numerics.compiling import fold, stored
from jaxpred.numerics.elementary import exp, log, log1mexp, softplus
from jaxpred.numerics.quadrature import asinh, legendre
from jaxpred.numerics.results import Point, flag, settle, worst
from jaxpred.numerics.trees import Tree, real, static
from jaxpred.prediction.laws.base import CUT_ODDS, Predictive
from jaxpred.prediction.laws.node_mixture import NodeMixture
from jaxpred.prediction.targets.base import Target
from jaxpred.status import Status

_WIDTH = 3.0  # in log time, of the evenly spaced middle of the table
_ORDER, _ROUGH_ORDER = 6, 4  # the entries that a piece of each interpolant passes through
_NODES = 4  # of the quadrature between two entries
# A piece's error, over the next difference. It is 1/200 where the curve is smooth and well resolved.
_SMOOTH_ERROR, _KINK_ERROR = 1 / 32, 1 / 8
# Rounding bends the far lower tail, where a highest-density interval may start. Solving that without the table
# would cost a thousand times as much, for a limit that is next to nothing beside the interval's length.
_EARLY_ODDS = -7.0


class Axis(Tree):
    """Waits whose logarithms are centre + _WIDTH sinh(first + spacing j), for j below `size`.

    Where no wait can exceed `longest`, that holds of wait / (1 - wait / longest), which takes the end to infinity.
    """

    centre: Array
    longest: Array | None
    first: float = static()
    spacing: float = static()
    size: int = static()

    @classmethod
    def around(cls, wait: Array, longest: Array | None, reach: float, size: int) -> "Axis":
        first, last = math.asinh(-0.5 * reach / _WIDTH), math.asinh(reach**2 / 9 / _WIDTH)
        return cls(log(wait), longest, first, (last - first) / (size - 1), size)

    def _left(self, wait: Array) -> Array | float:
        return 1 if self.longest is None else jnp.maximum(1 - wait / self.longest, 1e-16)

    def wait(self, position: Array) -> Array:
        grown = jnp.exp(self.first + self.spacing * position)
        free = jnp.exp(self.centre) * jnp.exp(_WIDTH * (grown - 1 / grown) / 2)
        return free if self.longest is None else 1 / (1 / free + 1 / self.longest)

    def stretch(self, position: Array) -> Array:
        """The slope of the log wait."""
        grown = jnp.exp(self.first + self.spacing * position)
        return self.spacing * _WIDTH * (grown + 1 / grown) / 2 * self._left(self.wait(position))

    def position(self, wait: Array) -> Array:
        return (asinh((log(wait / self._left(wait)) - self.centre) / _WIDTH) - self.first) / self.spacing


class ErrorBounds(NamedTuple):
    """For each cell, the most by which interpolation may be out. The last entry pads them to the curve's length.

    Two interpolants of one table can agree and both be wrong, as they are across a jump. Two
    neighbouring differences of the next order cannot both vanish there.
    """

    position: Float[Array, "... cell"]  # in cells
    probability: Float[Array, "... cell"]
    area: Float[Array, "... cell"]  # under the survival function

    @classmethod
    def of(cls, curves: Float[Array, "step time"], waits: Array, smooth: bool) -> "ErrorBounds":
        def rises(x: Array) -> Array:
            return jnp.diff(x, append=x[..., -1:])

        sizes = jnp.pad(
            jnp.abs(jnp.diff(curves, _ORDER)), [(0, 0), (_ORDER // 2, _ORDER // 2 + 1)], mode="edge"
        )
        errors = (_SMOOTH_ERROR if smooth else _KINK_ERROR) * jnp.maximum(sizes[:, :-1], sizes[:, 1:])
        position = stored(jnp.minimum(errors / jnp.maximum(rises(curves), 1e-9), 1))
        probability = -position * rises(exp(-exp(curves)))
        return stored(cls(position, probability, probability * rises(waits)))


def _piece(curve: Array, cell: Array, order: int) -> Callable[[Array], Array]:
    """The polynomial that serves between entries `cell` and `cell + 1`, by Newton's forward differences."""
    first = jnp.clip(cell - (order // 2 - 1), 0, len(curve) - order)
    row = list(lax.dynamic_slice(curve, [first], [order], allow_negative_indices=False))
    leading = [own / math.factorial(k) for k, own in enumerate(differences(row))]

    def polynomial(position: Array) -> Array:
        value = leading[-1]
        for k in reversed(range(order - 1)):
            value = leading[k] + value * (position - real(first) - k)
        return value

    return polynomial


@cache
def _to_nodes(size: int, order: int) -> Sequence[Sequence[float]]:
    """The matrix that takes a curve to its pieces' values at the quadrature nodes of every cell."""

    def weight(entry: int, cell: int, node: float) -> float:
        first = min(max(cell - (order // 2 - 1), 0), size - order)
        used = range(first, first + order)
        return math.prod((cell + node - j) / (entry - j) for j in used if j != entry) if entry in used else 0

    return [
        [weight(entry, cell, node) for cell in range(size) for node in legendre(_NODES)[0]]
        for entry in range(size)
    ]


class Interpolated(Predictive):
    """`curve` holds log(-log P(wait > t)) along the axis. It is smooth, and nearly straight in both tails.

    A figure is `INEXACT` if `rough_curve`, from a rougher quadrature and interpolant, moves it too far.
    It is `NOT_CONVERGED` if the table is too coarse for the curve there, so that it has to be solved without one.
    """

    belief: Nodes
    target: Target
    axis: Axis
    curve: Array
    rough_curve: Array
    errors: ErrorBounds
    least: Array  # below it, the curve is only a guess

    def ceiling(self) -> Array:
        return self.target.longest_wait(self.belief.laws)

    def has_early_moment(self, power: Array) -> Array:
        return NodeMixture(self.belief, self.target).has_early_moment(power)

    def trust_at(self, wait: Array) -> Array:
        return flag(self.odds(wait) < _EARLY_ODDS, Status.NOT_CONVERGED)

    def _cell(self, position: Array) -> Array:
        return jnp.clip(lax.stop_gradient(position), 0, self.axis.size - 2).astype(jnp.int32)

    def _bend(self) -> Array:
        """How far the cdf is, at the table's start, from the power of the wait that continues it.

        That power needs a level hazard rate, which most laws lack near time zero.
        """
        run = log(self.axis.wait(real(1)) / self.axis.wait(real(0)))
        return jnp.abs(self.target.step * run / jnp.maximum(self.curve[1] - self.curve[0], 1e-9) - 1)

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        position = self.axis.position(x)
        inside = jnp.clip(position, 0, self.axis.size - 1)
        # Before the table the cdf is a power of the wait. After it the curve only has to keep rising.
        early = self.target.step * jnp.minimum(log(x / self.axis.wait(real(0))), 0)
        value = _piece(self.curve, self._cell(position), _ORDER)(inside)
        hazard = jnp.exp(value + early + jnp.maximum(position - inside, 0))
        return log1mexp(hazard), -hazard

    def _at(
        self, log_function: Callable[[Array], Array], time: ArrayLike, before: float, never: float
    ) -> Point:
        position = jnp.nan_to_num(self.axis.position(real(time) - self.start))
        beyond = jnp.where(
            (position < 0) & (real(time) > self.start), exp(self.curve[0]) * jnp.minimum(self._bend(), 1), 0
        )
        unresolved = self.errors.probability[self._cell(position)] + beyond > self.belief.tolerance / 4
        return settle(super()._at(log_function, time, before, never), flag(unresolved, Status.NOT_CONVERGED))

    def log_density(self, x: Array) -> Array:
        above, slope = jax.jvp(lambda x: self.log_tails(x)[1], (x,), (jnp.ones_like(x),))
        return above + log(jnp.maximum(-slope, 1e-300))

    def invert(self, odds: Array) -> Point:
        goal = log(softplus(odds))
        inside = jnp.clip(goal, self.curve[0], self.curve[-1])
        cell = stored(self._cell(real(self.curve < inside).sum() - 1))
        piece = _piece(self.curve, cell, _ORDER)

        def newton(_: int, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            value, slope = jax.jvp(piece, state[:1], (real(1),))
            return (
                jnp.clip(state[0] + (inside - value) / jnp.maximum(slope, 1e-9), cell, cell + 1),
                value,
                slope,
            )

        position, value, slope = lax.fori_loop(0, 4, newton, (cell + real(0.5), real(0), real(0)))
        rough = _piece(self.rough_curve, cell, _ROUGH_ORDER)(position)
        stretch, tolerance = self.axis.stretch(position), self.belief.tolerance
        error = (jnp.abs(rough - inside) + jnp.abs(value - inside)) * stretch
        inexact = flag(~(error <= tolerance * slope) | (goal > inside) | (goal < self.least), Status.INEXACT)
        unresolved = (self.errors.position[cell] * stretch > tolerance) & (goal == inside)
        before = jnp.maximum(inside - goal, 0) / self.target.step  # the table's start, in log wait
        lost = (unresolved & (odds >= _EARLY_ODDS)) | (before * self._bend() > tolerance)
        wait = self.axis.wait(position + jnp.maximum(goal - inside, 0)) * jnp.exp(-before)
        return Point(wait, worst(inexact, flag(unresolved, Status.INEXACT), flag(lost, Status.NOT_CONVERGED)))

    def _area(self, curve: Array, order: int, end: Array) -> Array:
        """The integral of the survival function up to a position: over whole cells, and then over part of one."""
        size, cell, (nodes, weights) = self.axis.size, self._cell(end), map(real, legendre(_NODES))
        cells = jnp.repeat(jnp.arange(size), _NODES)
        fixed = real(cells) + jnp.tile(nodes, size)
        widths = stored(
            jnp.where(
                cells < cell, jnp.tile(weights, size) * self.axis.stretch(fixed) * self.axis.wait(fixed), 0
            )
        )
        # As a matrix product this would be a library call, which costs far more at this size.
        values = sum(entry * row for entry, row in zip(curve, real(_to_nodes(size, order)), strict=True))
        whole = fold(jnp.add, widths * exp(-exp(values)))
        last = cell + (end - cell) * nodes
        part = (
            jnp.exp(-jnp.exp(_piece(curve, cell, order)(last)))
            * self.axis.stretch(last)
            * self.axis.wait(last)
        )
        return self.axis.wait(real(0)) + whole + (end - cell) * (weights * part).sum()

    def mean_odds(self) -> Array:
        return real(CUT_ODDS[-1:])

    def mean_wait(self, cuts: Point) -> Point:
        """A finite mean is the area to where the table ends."""
        finite, top, tolerance = self.belief.finite_mean, real(self.axis.size - 1), self.belief.tolerance
        cap = self.axis.position(cuts.value[-1])
        end = stored(jnp.where(finite, top, jnp.clip(cap, 0, top)))
        value, rough = self._area(self.curve, _ORDER, end), self._area(self.rough_curve, _ROUGH_ORDER, end)
        tail_share = self.axis.wait(top) * jnp.exp(-jnp.exp(self.curve[-1])) / value
        beyond = jnp.where(finite, tail_share > tolerance / 200, cap > top)
        inexact = beyond | ~(2 * jnp.abs(rough / value - 1) <= tolerance)
        unresolved = (
            fold(jnp.add, jnp.where(jnp.arange(self.axis.size) < end, self.errors.area, 0))
            > tolerance * value
        )
        statuses = flag(~finite, Status.CAPPED), flag(inexact, Status.INEXACT)
        return Point(value, worst(*statuses, flag(unresolved, Status.NOT_CONVERGED)))
