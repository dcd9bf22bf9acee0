"""`jaxpred.risk`: the objective as a function of constants and priors, and the search by its derivative."""

from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxpred.engine.design import Design
from jaxpred.engine.means import Differentiable, Wanted, means
from jaxpred.errors import InputError, unknown
from jaxpred.inference.posterior import prior_kind
from jaxpred.numerics.trees import real
from jaxpred.optimization.problem import Candidate, Problem, problems
from jaxpred.optimization.ranges import Range
from jaxpred.runtime.compiling.programs import Compiled
from jaxpred.runtime.sweeps import accuracy_levels, costs
from jaxpred.runtime.sweeps.running import computing
from jaxpred.runtime.sweeps.tasks import Cell
from jaxpred.specs import constants, models
from jaxpred.studies import results
from jaxpred.studies.study_file import StudySource

_TUNED = ("constants", "prior")
_SOLVER = Differentiable(**accuracy_levels.FINE)
_MOST_TESTS, _STEPS, _HALVINGS = 4096, 60, 10


def risk(study: StudySource) -> Callable[..., Array]:
    """A study's objective as a pure JAX function of its methods' constants, for `jit`, `vmap`, `grad` and optax.

    Each call runs the same simulated tests. Like the kernels, the function needs float64.

    Args:
        study: The path of a study file, or a mapping with the same keys. It has one cell, and an `optimize` table
            with no `subject_to`. Its methods are in JAX.

    Returns:
        A function of a mapping from names to values, and optionally of a `seed` for other tests. The names are
        those of constants, or `prior_a` and so on for the numbers of the study's one prior. Those left out keep
        the study's values. It gives the objective over the replications that have a figure.

    Raises:
        InputError: If the study is not of that form.

    Examples:
        >>> import jax
        >>> def shrunk(case, c):
        ...     return case.start + c * case.sample.time_on_test()
        >>> study = {
        ...     "seed": 1,
        ...     "replications": 4096,
        ...     "steps": [1],
        ...     "methods": [jaxpred.define_method("shrunk", shrunk, constants={"c": 0.1})],
        ...     "family": {"name": "exponential", "rate": 1},
        ...     "scheme": {"name": "type2", "n": 10, "r": 4},
        ...     "optimize": {"minimize": [{"metric": "mspe"}]},
        ... }
        >>> with jax.enable_x64(True):
        ...     slope = jax.grad(jaxpred.risk(study))({"c": 0.1})
        >>> print(f"{slope['c']:.1f}")  # 40 c - 4 / 3
        2.7
    """
    problem, *others = problems(study)
    if others:
        raise InputError(
            f"risk needs a study with one cell, and this has {len(others) + 1:,}. Replace each list by a number."
        )
    if problem.goal.constraints:
        raise InputError("risk gives the objective alone. Leave out subject_to, or use jaxpred.optimize.")
    if obstacle := _obstacle(problem):
        raise InputError(f"risk cannot serve this study: {obstacle}.")
    function = jax.jit(_objective(problem, problem.study.count))
    ranged = {own.key if own.table == "constants" else own.column for own in problem.choices}

    def at(values: Mapping[str, Any], seed: ArrayLike | None = None) -> Array:
        for name in sorted(ranged - values.keys()):
            raise InputError(f"The study has a range for {name}, so give it a value.")
        return function(values, problem.study.seed if seed is None else seed)

    return at


def _first(problem: Problem) -> Cell:
    cell = problem.cell(problem.starts[0])
    assert cell is not None
    return cell


def _obstacle(problem: Problem) -> str | None:
    for choice in problem.choices:
        if choice.table not in _TUNED:
            return f"{choice.column} is a range, and only constants and a prior's numbers have a right derivative"
    design = _first(problem).design
    if costs.has_numpy(design):
        return "a method in NumPy has no derivative"
    return "no constant or prior changes the expected information" if design.needs_information else None


def _objective(problem: Problem, count: int) -> Callable[[Mapping[str, Any], ArrayLike], Array]:
    cell, study = _first(problem), problem.study
    design, settings = cell.design, problem.settings(cell)
    known, prior = constants.defaults(design.methods), {}
    if len(study.named_priors) == 1 and "=" in (label := study.named_priors[0].label):
        prior = {f"prior_{name}": x for name, x in models.fixed_values(label).items()}
    entries = [(table.axis, entry) for table in design.score_tables for entry in results.entries(table)]
    wanted = {
        i: Wanted(entries[i][0], entries[i][1].names["metric"], entries[i][1].place)
        for i in problem.used_rows
    }

    def design_at(values: Mapping[str, Any]) -> Design:
        replaced = dict(design.question.constants or {}) | {
            name: x for name, x in values.items() if name in known
        }
        found = design.replace(question=design.question.replace(constants=replaced))
        if not values.keys() - known:
            return found
        numbers = {name.removeprefix("prior_"): values.get(name, x) for name, x in prior.items()}
        return found.replace(priors=(prior_kind(design.family).unchecked(numbers),))

    def objective(values: Mapping[str, Any], seed: ArrayLike) -> Array:
        for name in values.keys() - known - prior.keys():
            raise unknown("constant", name, [*known, *prior])
        values = {
            name: real(x) if constants.is_number(known.get(name, 0.0)) else x for name, x in values.items()
        }
        seed, chunk = jnp.asarray(seed).astype(jnp.uint64), min(costs.chunk(design), count)
        found = dict(
            zip(
                wanted,
                means(design_at, values, _SOLVER, seed, count, list(wanted.values()), chunk),
                strict=True,
            )
        )
        columns = {study.columns["constants"].get(name, name): x for name, x in values.items()}
        return problem.objective.of(
            settings | columns, lambda i: found[i] ** 0.5 if wanted[i].metric == "rmse" else found[i]
        )

    return objective


class NoDerivative(Exception):
    """With the cause."""


def is_smooth(problem: Problem) -> bool:
    """Whether the derivative along each simulated test is that of the objective, as a proportion's is not."""
    if problem.goal.constraints or _obstacle(problem):
        return False
    tables = _first(problem).design.score_tables
    jumps = any(table.metric(name).proportion for table in tables for name in table.metrics)
    return not jumps and all(table.axis != "horizon" for table in tables)


def descend(problem: Problem, start: Candidate, platform: str | None) -> Candidate:
    """By L-BFGS, in the logits of the ranges' coordinates."""
    import optax  # slow to import

    count, ranges = (
        min(problem.study.count, _MOST_TESTS),
        [own.range for own in problem.choices if isinstance(own.range, Range)],
    )
    names = [own.key if own.table == "constants" else own.column for own in problem.choices]
    objective, solver = _objective(problem, count), optax.scale_by_lbfgs()

    def cost(logits: Array) -> Array:
        shares = zip(names, ranges, jax.nn.sigmoid(logits), strict=True)
        values = {name: own.between(share) for name, own, share in shares}
        return problem.goal.sign * objective(values, np.uint64(problem.study.seed))

    program, update = Compiled(jax.value_and_grad(cost), ()), jax.jit(solver.update)
    seconds = costs.seconds(_first(problem).design, 20 * count)
    places = np.clip([own.place(x) for own, x in zip(ranges, start, strict=True)], 0.01, 0.99)
    point = np.log(places / (1 - places))
    with computing(platform):
        try:
            value, slope = jax.device_get(program(point, seconds=seconds))
        except Exception as error:
            raise NoDerivative(
                f"JAX cannot differentiate the methods ({str(error).partition(chr(10))[0]:.200})"
            ) from None
        if not np.isfinite(value + slope).all() or not slope.any():
            raise NoDerivative("the derivative is zero or not finite")
        state = solver.init(point)
        for _ in range(_STEPS):
            direction, state = update(slope, state, point)
            for step in np.asarray(direction) * 0.5 ** np.arange(_HALVINGS)[:, None]:
                lower, next_slope = jax.device_get(program(point - step, seconds=seconds))
                if lower < value and np.isfinite(next_slope).all():
                    break
            else:
                break
            point, gain, value, slope = point - step, value - lower, lower, next_slope
            if gain < 1e-9 * abs(value):
                break
        return tuple(own.at(float(share)) for own, share in zip(ranges, jax.nn.sigmoid(point), strict=True))
