"""Following a long, curved ridge, along which Newton's method only creeps.

The coordinate that it moved most is pinned at values ever farther out, and the others are maximised at each.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpred.numerics.newton import Objective, Vector, newton, solve_negated
from jaxpred.numerics.trees import real, select
from jaxpred.status import Status

_STAGES = 200
_STEPS = 14  # of Newton's method in a stage
_LEVEL = 0.6  # the steepest slope of a ridge that has levelled off
_VALLEY = 4.0  # the deepest fall from a peak that a search for a higher one crosses
_ONWARD = 2.0  # how far a ridge is taken to rise on, where it can be followed no further
_CLEAR = 0.02  # how far below the peak it must then be, since the last steps are the least exact
_HIGHER = 1e-6  # than that peak, by more than the error of a fit


class _Walk(NamedTuple):
    point: Array
    height: Array
    heading: Array  # the change in the point, for a unit change in the pinned coordinate
    slope: Array  # of the last rise
    stride: Array
    turned: Array  # whether the ridge has been seen to fall


def joined(axis: Array, outer: Array, inner: Vector) -> Vector:
    """The point that has `outer` at this place."""
    before, after = (*inner, outer), (outer, *inner)
    return tuple(
        jnp.where(i < axis, before[i], jnp.where(i > axis, after[i], outer)) for i in range(len(before))
    )


def split(axis: Array, point: Vector) -> tuple[Array, Vector]:
    """The inverse of `joined`."""
    return real(point)[axis], tuple(
        jnp.where(i < axis, point[i], point[i + 1]) for i in range(len(point) - 1)
    )


def _crest(objective: Objective, guess: Array, pinned: Array, steps: Any) -> tuple[Array, Array, Array]:
    """The best point with the guess's `pinned` coordinate, its height, and whether it was found."""
    outer, inner = split(pinned, tuple(guess))
    across = objective.through(lambda inner: joined(pinned, outer, inner))
    crest, _, found = newton(across, inner, steps)
    return real(joined(pinned, outer, crest)), across(crest), found == Status.OK


def follow_ridge(objective: Objective, start: Vector) -> tuple[Vector, Array]:
    """A better start, and whether the function has levelled off there, far from the old one.

    That is its peak, or else as far as it can be computed. Where Newton's method settles the matter, the start stays.
    """
    end, _, status = newton(objective, start, 40)
    origin = real(start)
    moved = real(end) - origin
    lead = jnp.argmax(jnp.abs(moved))

    def advance(carry: tuple[int, _Walk]) -> tuple[int, _Walk]:
        count, walk = carry
        guess = walk.point + jnp.where(count > 0, walk.stride, 0) * walk.heading

        point, height, sound = _crest(objective, guess, lead, jnp.where(count > 0, _STEPS, 40))
        fell = sound & (height <= walk.height)
        onward = _Walk(
            point,
            height,
            jnp.where(count > 0, (point - walk.point) / walk.stride, walk.heading),
            (height - walk.height) / jnp.abs(walk.stride),
            walk.stride * jnp.where(walk.turned, 1, 1.5),
            walk.turned,
        )
        back = walk._replace(stride=walk.stride * jnp.where(fell, -0.4, 0.4), turned=walk.turned | fell)
        return count + 1, select(sound & (height > walk.height), onward, back)

    def distance(walk: _Walk) -> Array:
        return jnp.abs(walk.point - origin)[lead]

    def running(carry: tuple[int, _Walk]) -> Array:
        count, walk = carry
        return (count < _STAGES) & (jnp.abs(walk.stride) > 1e-3 * (1 + distance(walk)))

    stride = jnp.where(status == Status.NOT_CONVERGED, jnp.sign(moved[lead]) / 4, 0)
    walk = _Walk(
        origin,
        real(-jnp.inf),
        real(jnp.arange(len(start)) == lead),
        real(jnp.inf),
        stride,
        jnp.asarray(False),
    )
    walk = lax.while_loop(running, advance, (0, walk))[1]
    level = (distance(walk) > 1) & (walk.slope < jnp.minimum(_LEVEL, 1.5 / distance(walk)))
    return tuple(walk.point), level


def past_lesser_peak(objective: Objective, start: Vector) -> tuple[Vector, Array, Array]:
    """The peak above this start, or a higher point if the peak's ridge has one either way.

    With it, whether it is such a point; and whether one may lie just past where the function can be computed.
    """
    peak, hessian, status = newton(objective, start, 40)
    origin, summit = jnp.where(status == Status.OK, real(peak), real(start)), objective(peak)
    covariance = real([solve_negated(hessian, tuple(row))[0] for row in jnp.eye(len(peak))])
    flattest = covariance[jnp.argmax(jnp.diag(covariance))]

    def advance(carry: tuple[int, _Walk]) -> tuple[int, _Walk]:
        count, walk = carry
        pinned = jnp.argmax(jnp.abs(walk.heading))
        point, height, sound = _crest(objective, walk.point + walk.stride * walk.heading, pinned, _STEPS)
        step = point - walk.point
        length = jnp.abs(step).max()
        rise = height - walk.height
        # Where the ridge has become level, the walk would go on until rounding stopped it.
        stride = jnp.where((jnp.abs(rise) < _HIGHER) & (length > 4), 0, 1.5 * length)
        onward = _Walk(point, height, step / length, rise / length, stride, walk.turned)
        return count + 1, select(sound, onward, walk._replace(stride=0.4 * walk.stride))

    def running(carry: tuple[int, _Walk]) -> Array:
        count, walk = carry
        rise = walk.height - summit
        return (count < _STAGES // 4) & (walk.stride > 0.02) & (rise > -_VALLEY) & (rise <= _HIGHER)

    def walk_from_the_peak(sign: Array) -> _Walk:
        stride, heading = jnp.where(status == Status.OK, 0.5, 0), sign * flattest / jnp.abs(flattest).max()
        walk = _Walk(origin, summit, heading, real(0), stride, jnp.asarray(False))
        return lax.while_loop(running, advance, (0, walk))[1]

    ends = jax.vmap(walk_from_the_peak)(real([-1, 1]))
    best = jnp.argmax(ends.height)
    higher = ends.height[best] - summit > _HIGHER
    unsure = (status == Status.OK) & jnp.any(
        ends.height + _ONWARD * jnp.maximum(ends.slope, 0) >= summit - _CLEAR
    )
    return tuple(jnp.where(higher, ends.point[best], origin)), higher, unsure
