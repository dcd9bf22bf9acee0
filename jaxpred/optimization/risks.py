"""`jaxpred.risk`: the objective as a function of constants and priors."""

from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxpred.engine.design import Design
from jaxpred.engine.means import Differentiable, Wanted, means
from jaxpred.errors import InputError, unknown
from jaxpred.inference.posterior import prior_kind
from jaxpred.numerics.trees import real
from jaxpred.optimization.problem import Problem, problems
from jaxpred.runtime.sweeps import accuracy_levels, costs
from jaxpred.specs import constants, models
from jaxpred.studies import results
from jaxpred.studies.results import Row
from jaxpred.studies.study_file import StudySource

_SOLVER = Differentiable(**accuracy_levels.FINE)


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
    if cause := obstacle(problem):
        raise InputError(f"risk cannot serve this study: {cause}.")
    function = jax.jit(objective(problem, problem.study.count))
    ranged = {own.name for own in problem.choices}

    def at(values: Mapping[str, Any], seed: ArrayLike | None = None) -> Array:
        for name in sorted(ranged - values.keys()):
            raise InputError(f"The study has a range for {name}, so give it a value.")
        return function(values, problem.study.seed if seed is None else seed)

    return at


def obstacle(problem: Problem) -> str | None:
    """Why its objective is no function that JAX can differentiate, if it is not."""
    for choice in problem.choices:
        if choice.table not in ("constants", "prior"):
            return f"{choice.column} is a range, and only constants and a prior's numbers have a right derivative"
    design = problem.example.design
    if costs.has_numpy(design):
        return "a method in NumPy has no derivative"
    return "no constant or prior changes the expected information" if design.needs_information else None


def objective(problem: Problem, count: int) -> Callable[[Mapping[str, Any], ArrayLike], Array]:
    """A function of some constants and numbers of the prior, and of a seed."""
    cell, study = problem.example, problem.study
    design, known, prior = cell.design, constants.defaults(cell.design.methods), _prior_numbers(problem)

    def depends_on(names: Row) -> list[str]:
        used = [own for own in design.methods if own.name in (names.get("method"), names.get("versus"))]
        bayesian = names.get("prior") is not None or names.get("versus_prior") is not None
        return [*constants.defaults(used), *(prior if bayesian else ())]

    rows = [
        Wanted(table.axis, own.names["metric"], own.place, depends_on(own.names))
        for table in design.score_tables
        for own in results.entries(table)
    ]
    wanted, chunk = [rows[i] for i in problem.used_rows], min(costs.chunk(design), count)

    def design_at(values: Mapping[str, Any]) -> Design:
        replaced = {name: x for name, x in values.items() if name in known}
        question = design.question.replace(constants={**(design.question.constants or {}), **replaced})
        if len(replaced) == len(values):
            return design.replace(question=question)
        numbers = {name.removeprefix("prior_"): values.get(name, x) for name, x in prior.items()}
        return design.replace(question=question, priors=(prior_kind(design.family).unchecked(numbers),))

    def at(values: Mapping[str, Any], seed: ArrayLike) -> Array:
        for name in values.keys() - known - prior.keys():
            raise unknown("constant", name, [*known, *prior])
        values = {
            name: real(x) if name in prior or constants.is_number(known[name]) else x
            for name, x in values.items()
        }
        found = means(design_at, values, _SOLVER, jnp.asarray(seed).astype(jnp.uint64), count, wanted, chunk)
        figures = {
            i: x**0.5 if rows[i].metric == "rmse" else x
            for i, x in zip(problem.used_rows, found, strict=True)
        }
        columns = {study.columns["constants"].get(name, name): x for name, x in values.items()}
        return problem.objective.of(problem.settings(cell) | columns, figures.__getitem__)

    return at


def _prior_numbers(problem: Problem) -> dict[str, float]:
    """Those of the study's one prior, by their columns."""
    (label, _), *others = problem.study.named_priors
    if others or "=" not in label:
        return {}
    return {f"prior_{name}": x for name, x in models.fixed_values(label).items()}
