"""Maximising a smooth function of a few variables: safeguarded Newton, and L-BFGS behind it.

A point is a tuple of scalars, and the linear algebra is written out. Under `vmap` every operation
then runs along whole vectors of lanes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpred.numerics.compiling import stored
from jaxpred.numerics.elementary import log
from jaxpred.numerics.trees import real, select
from jaxpred.status import Status

Vector = tuple[Array, ...]
Matrix = tuple[Vector, ...]

# As floats, since custom_root cannot give an integer output a tangent.
_OK, _UNFINISHED, _RIDGE = map(float, (Status.OK, Status.NOT_CONVERGED, Status.NO_MLE))


@dataclass(frozen=True)
class Objective:
    """The function `value(x, costly(x[0]))`. Its costly part is differentiated in one variable only.

    If it is a long sum, `by_terms(operation)` may add up what the operation makes of each term. Its derivatives then
    take one pass over the terms, where differentiating the loop itself would take one for each coordinate, and back.
    """

    value: Callable[[Vector, Any], Array]
    costly: Callable[[Array], Any] = lambda first: ()
    by_terms: Callable[[Callable[["Objective"], Any]], Any] | None = None

    def through(self, point: Callable[[Vector], Vector]) -> "Objective":
        """As a function of other variables, from which `point` gives its own."""

        def by_terms(operation: Callable[[Objective], Any]) -> Any:
            return self.by_terms and self.by_terms(lambda term: operation(term.through(point)))

        return Objective(lambda x, _: self(point(x)), by_terms=self.by_terms and by_terms)

    def __call__(self, x: Vector) -> Array:
        return self.value(x, self.costly(x[0]))


class Maximum(NamedTuple):
    point: Vector
    hessian: Matrix
    status: Array


class _Climb(NamedTuple):
    best: Vector
    height: Array
    step: Vector
    hessian: Matrix
    radius: Array
    status: Array


def taylor(function: Callable[[Array], Any], x: Array) -> tuple[Any, Any, Any]:
    """A function of one variable with its first two derivatives."""
    one = (jnp.ones_like(x),)
    (value, slope), (_, curvature) = jax.jvp(lambda x: jax.jvp(function, (x,), one), (x,), one)
    return value, slope, curvature


def rough_peak(
    function: Callable[[Array], Array], start: Array, stride: Array, steps: int
) -> tuple[Array, Array, Array]:
    """The rough place, height and width of a peak in one variable, after a fixed number of Newton's steps."""

    def climb(_: int, state: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
        place, stride = state[:2]
        height, slope, curvature = stored(taylor(function, place))
        step = slope / jnp.abs(curvature)
        # A step that is cut short lets the next one be longer, unless it turns back.
        stride = jnp.where(step * stride > 0, 2 * stride, -stride / 2)
        step = jnp.clip(step, -jnp.abs(stride), jnp.abs(stride))
        # On a long straight slope, the parabola would promise any height and any width.
        gain, width = jnp.minimum(slope * step / 2, 5), jnp.minimum(lax.rsqrt(jnp.abs(curvature)), 300)
        return place + step, stride, height + gain, width

    place, _, height, width = lax.fori_loop(0, steps, climb, (start, stride, real(0), real(0)))
    return place, height, width


def _basis(size: int) -> list[Vector]:
    return [tuple(real(i == j) for j in range(size)) for i in range(size)]


def gradient(objective: Objective, x: Vector) -> Vector:
    if objective.by_terms:
        return objective.by_terms(lambda term: gradient(term, x))
    summary, slope = jax.jvp(objective.costly, x[:1], (jnp.ones_like(x[0]),))
    along, through = jax.grad(objective.value, (0, 1))(x, summary)
    return along[0] + dot(tuple(jax.tree.leaves(through)), tuple(jax.tree.leaves(slope))), *along[1:]


def derivatives(objective: Objective, x: Vector) -> tuple[Array, Vector, Matrix]:
    """The value, the gradient and the Hessian."""
    if objective.by_terms:
        return objective.by_terms(lambda term: derivatives(term, x))
    expansion = stored(taylor(objective.costly, x[0]))

    def local(y: Vector) -> Array:
        shift = y[0] - x[0]
        return objective.value(y, jax.tree.map(lambda a, b, c: a + shift * (b + shift * c / 2), *expansion))

    (value, slopes), linear = jax.linearize(jax.value_and_grad(local), x)
    rows = [linear(direction)[1] for direction in _basis(len(x))]
    return (
        value,
        slopes,
        tuple(tuple(rows[min(i, j)][max(i, j)] for j in range(len(x))) for i in range(len(x))),
    )


def solve_negated(hessian: Matrix, b: Vector) -> tuple[Vector, Array]:
    """Solve -hessian x = b, and tell whether the Hessian is negative definite.

    Where it is not, each pivot's sign is corrected, so that a gradient still gives a way uphill.
    """
    if not b:
        return (), jnp.asarray(True)
    (corner, *row), rest = hessian[0], range(1, len(b))
    pivot = jnp.maximum(jnp.abs(corner), 1e-300)
    reduced = tuple(tuple(hessian[i][j] + row[i - 1] * row[j - 1] / pivot for j in rest) for i in rest)
    tail, definite = solve_negated(reduced, tuple(b[i] + row[i - 1] * b[0] / pivot for i in rest))
    return ((b[0] + dot(tuple(row), tail)) / pivot, *tail), definite & (corner < 0)


def inverse_root(hessian: Matrix) -> Matrix:
    """The upper triangular R for which R Rᵀ is the inverse of -hessian. It is NaN unless that is positive definite."""
    if not hessian:
        return ()
    (corner, *row), rest = hessian[0], range(1, len(hessian))
    reduced = tuple(tuple(hessian[i][j] - row[i - 1] * row[j - 1] / corner for j in rest) for i in rest)
    others = inverse_root(reduced)
    first = (-dot(tuple(row), column) / corner for column in zip(*others, strict=True))
    return (lax.rsqrt(-corner), *first), *((jnp.zeros_like(corner), *own) for own in others)


def log_volume(root: Matrix) -> Array:
    """The log determinant of a triangular matrix."""
    return sum((log(row[i]) for i, row in enumerate(root)), real(0))


def is_level(top: Maximum) -> Array:
    """Whether this maximum is one of a whole ridge of them: a coordinate's standard error is beyond all reason."""
    x, hessian = lax.stop_gradient((top.point, top.hessian))
    variances = real([solve_negated(hessian, unit)[0][i] for i, unit in enumerate(_basis(len(x)))])
    return ~(variances < 1e7 * (1 + real(x) ** 2)).all()


def dot(a: Vector, b: Vector) -> Array:
    return sum((x * y for x, y in zip(a, b, strict=True)), real(0))


def _norm(x: Vector) -> Array:
    return reduce(jnp.maximum, map(jnp.abs, x))


def newton(objective: Objective, start: Vector, max_steps: int | Array) -> tuple[Vector, Matrix, Array]:
    """Where the climb ends, the Hessian there, and the status as a float. It has no derivatives."""

    def advance(carry: tuple[int, _Climb]) -> tuple[int, _Climb]:
        count, state = carry
        x = tuple(a + b for a, b in zip(state.best, state.step, strict=True))
        height, slopes, hessian = stored(derivatives(objective, x))
        step, definite = stored(solve_negated(hessian, slopes))
        gain, length = dot(slopes, step), _norm(step)
        near = definite & (gain < 1e-6)  # here rounding can hide a real rise
        accepted = jnp.isfinite(height + gain) & (height >= state.height - jnp.where(near, 1e-6, 0))
        arrived = near & (gain < 1e-10) & (length < 1e-4 * (1 + _norm(x)))
        # Toward a maximum the steps shrink with the gain. Along a ridge they stay long while it vanishes.
        on_ridge = near & (gain < 1e-9) & (length > 1e-3 * (1 + _norm(x)))
        status = jnp.where(arrived, _OK, jnp.where(on_ridge, _RIDGE, _UNFINISHED))
        shortened = tuple(part * jnp.minimum(1, state.radius / length) for part in step)
        radius = jnp.where(length > state.radius, 3 * state.radius, state.radius)
        onward = _Climb(x, height, shortened, hessian, radius, status)
        back = state._replace(step=tuple(part / 3 for part in state.step), radius=_norm(state.step) / 2)
        return count + 1, select(accepted, onward, back)

    def running(carry: tuple[int, _Climb]) -> Array:
        return (carry[0] < max_steps) & (carry[1].status == _UNFINISHED) & (carry[1].radius > 1e-14)

    zero = tuple(jnp.zeros_like(part) for part in start)
    state = _Climb(start, real(-jnp.inf), zero, (zero,) * len(zero), real(1.5), real(_UNFINISHED))
    end = lax.while_loop(running, advance, (0, state))[1]
    last = tuple(a + jnp.where(end.status == _OK, b, 0) for a, b in zip(end.best, end.step, strict=True))
    return last, end.hessian, end.status


def _lbfgs(objective: Objective, start: Vector, wanted: Array) -> Vector:
    import optax  # slow to import, and seldom needed

    def loss(x: Array) -> Array:
        value = -objective(tuple(x))
        return jnp.where(jnp.isfinite(value), value, jnp.inf)

    solver = optax.lbfgs(memory_size=5)

    def advance(carry: tuple[int, Array, Any, Array]) -> tuple[int, Array, Any, Array]:
        count, x, state, _ = carry
        value, slopes = jax.value_and_grad(loss)(x)
        update, state = solver.update(slopes, state, x, value=value, grad=slopes, value_fn=loss)
        moving = jnp.isfinite(update).all() & (jnp.abs(slopes).max() > 1e-7)
        return count + 1, jnp.where(moving, x + update, x), state, moving

    x = jnp.stack(start)
    return tuple(lax.while_loop(lambda c: (c[0] < 300) & c[3], advance, (0, x, solver.init(x), wanted))[1])


def maximise(
    objective: Objective, start: Vector, *, rescue: bool | Array = False, max_steps: int = 40
) -> Maximum:
    """The local maximum uphill from `start`, with implicit derivatives. A start of NaN costs one step.

    A climb that levels off along a ridge has the status `NO_MLE`, and ends where the ridge's height is reached.

    With `rescue`, a lane that Newton's method leaves unfinished goes to L-BFGS, and then back to
    Newton's, which alone decides whether a point is a maximum.
    """

    def attempt(carry: tuple[int, Vector, Matrix, Array]) -> tuple[int, Vector, Matrix, Array]:
        count, x, _, _ = carry
        return count + 1, *newton(objective, _lbfgs(objective, x, jnp.asarray(count > 0)), max_steps)

    def solve(_: Any, x: Vector) -> tuple[Vector, tuple[Matrix, Array]]:
        if rescue is not False:
            unsolved = 0, x, (x,) * len(x), real(_UNFINISHED)
            x, hessian, status = lax.while_loop(
                lambda c: (c[0] <= rescue) & (c[3] == _UNFINISHED), attempt, unsolved
            )[1:]
        else:
            x, hessian, status = newton(objective, x, max_steps)
        return x, (hessian, status)

    def divide(linear: Callable[[Vector], Vector], b: Vector) -> Vector:
        return tuple(-part for part in solve_negated(tuple(map(linear, _basis(len(b)))), b)[0])

    start = lax.stop_gradient(tuple(map(real, start)))
    point, (hessian, status) = lax.custom_root(
        lambda x: gradient(objective, x), start, solve, divide, has_aux=True
    )
    return Maximum(point, hessian, lax.stop_gradient(status).astype(jnp.int32))
