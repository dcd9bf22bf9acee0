"""The search by derivatives, which are right for constants and priors."""

from collections.abc import Callable
from typing import cast

import jax
import numpy as np
from jax import Array

from jaxpred.optimization import risks
from jaxpred.optimization.problem import Candidate, Problem
from jaxpred.optimization.ranges import Range
from jaxpred.runtime.compiling.programs import Compiled
from jaxpred.runtime.sweeps import costs
from jaxpred.runtime.sweeps.running import computing

_MOST_TESTS, _STEPS, _HALVINGS = 4096, 60, 10


class NoDerivative(Exception):
    """With the cause."""


def applies(problem: Problem) -> bool:
    """The scores of a count jump, and so have no useful derivative."""
    if problem.goal.constraints or risks.obstacle(problem):
        return False
    return all(table.axis != "horizon" for table in problem.example.design.score_tables)


def descend(problem: Problem, start: Candidate, platform: str | None) -> Candidate:
    """In the logits of the ranges' coordinates, which have no bounds."""
    ranges, count = cast(list[Range], problem.ranges), min(problem.study.count, _MOST_TESTS)
    objective, seconds = risks.objective(problem, count), costs.seconds(problem.example.design, 20 * count)

    def cost(logits: Array) -> Array:
        shares = zip(problem.choices, ranges, jax.nn.sigmoid(logits), strict=True)
        values = {choice.name: own.between(share) for choice, own, share in shares}
        return problem.goal.sign * objective(values, problem.example.seed)

    program = Compiled(jax.value_and_grad(cost), ())
    places = np.clip([own.place(x) for own, x in zip(ranges, start, strict=True)], 0.01, 0.99)
    with computing(platform):
        found = _lbfgs(
            lambda logits: jax.device_get(program(logits, seconds=seconds)), np.log(places / (1 - places))
        )
    return tuple(own.at((1 + np.tanh(x / 2)) / 2) for own, x in zip(ranges, found, strict=True))


def _lbfgs(
    value_and_slope: Callable[[np.ndarray], tuple[float, np.ndarray]], point: np.ndarray
) -> np.ndarray:
    """The line search is on the host. That of optax would compile the simulation a second time."""
    import optax  # slow to import

    try:
        value, slope = value_and_slope(point)
    except Exception as error:
        cause = str(error).partition("\n")[0].rstrip(".")
        raise NoDerivative(f"there is no derivative ({cause:.200})") from None
    if not np.isfinite(value + slope).all() or not slope.any():
        raise NoDerivative("the derivative is zero or not finite")
    solver = optax.scale_by_lbfgs()
    fresh, update = solver.init(point), jax.jit(solver.update)
    state = fresh
    for _ in range(_STEPS):
        direction, state = update(slope, state, point)
        if not direction @ slope > 0:  # it remembers a place where the cost curves down
            direction, state = update(slope, fresh, point)
        for step in np.asarray(direction) * 0.5 ** np.arange(_HALVINGS)[:, None]:
            lower, next_slope = value_and_slope(point - step)
            if lower < value and np.isfinite(next_slope).all():
                break
        else:
            return point
        if value - lower < 1e-9 * abs(value):
            return point - step
        point, value, slope = point - step, lower, next_slope
    return point
