"""The mean scores of many replications, as one function that can be differentiated."""

from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxpred.engine.applying import Methods, at_keys
from jaxpred.engine.design import Design
from jaxpred.engine.replication import Scores, replicate
from jaxpred.engine.scoring import Stack
from jaxpred.errors import InputError
from jaxpred.inference.solver import Solver
from jaxpred.numerics.results import failed, map_figures
from jaxpred.prediction.case import Case
from jaxpred.prediction.methods.answers import Faults


class Wanted(NamedTuple):
    """One mean: of a metric, at a place among the columns or the pairs and among the keys of a score table."""

    axis: str
    metric: str
    place: tuple[int, int]
    depends_on: Collection[str]  # among the numbers


class Differentiable(Solver):
    """It asks no method for a step that does not exist, whose NaN would spoil the derivatives of the other steps."""


@at_keys.register
def _(
    solver: Differentiable, methods: Methods, case: Case, keys: Array, level: Any, faults: Faults | None
) -> list[Any]:
    if case.question.future == "failure" and case.size is None:
        keys = jnp.where(keys <= case.survivors, keys, 1)
    return at_keys.dispatch(Solver)(solver, methods, case, keys, level, faults)


def means(
    design_at: Callable[[dict[str, Any]], Design],
    numbers: dict[str, Any],
    solver: Differentiable,
    seed: ArrayLike,
    count: int,
    wanted: Sequence[Wanted],
    chunk: int,
) -> Array:
    """For the design at these `numbers`, over those of its first `count` replications that give a figure."""

    def scored(numbers: Any, seed: Array, index: Array) -> tuple[Array, Array]:
        design = design_at(numbers)
        return _picked(replicate(design, solver, design.draws(seed, index)), wanted)

    def forward(numbers: Any, seed: Array, index: Array) -> tuple[Any, Any]:
        _check_smooth(design_at(numbers), wanted)
        values, pull_back, used = jax.vjp(lambda own: scored(own, seed, index), numbers, has_aux=True)
        answered = {
            name: (used & jnp.asarray([name in own.depends_on for own in wanted])).any() for name in numbers
        }
        return (values, used), (pull_back, answered)

    def backward(kept: Any, weights: tuple[Array, Any]) -> tuple[Any, None, None]:
        # Where a number's methods gave no figure, zero times their NaN would be NaN.
        pull_back, answered = kept
        (slopes,) = pull_back(weights[0])
        return jax.tree.map(_or_zero, answered, slopes), None, None

    one = jax.custom_vjp(scored)
    one.defvjp(forward, backward)

    @jax.checkpoint  # so that memory does not grow with the count
    def summed(indices: Array) -> tuple[Array, Array]:
        values, used = jax.vmap(one, (None, None, 0))(numbers, seed, indices)
        used &= (indices < count)[:, None]
        return jnp.where(used, values, 0).sum(0), used.sum(0)

    totals, used = lax.map(summed, jnp.arange(count + -count % chunk).reshape(-1, chunk))
    return totals.sum(0) / used.sum(0)


def _or_zero(kept: Array, slopes: Any) -> Any:
    return jax.tree.map(lambda x: jnp.where(kept, x, 0), slopes)


def _check_smooth(design: Design, wanted: Sequence[Wanted]) -> None:
    tables = {table.axis: table for table in design.score_tables}
    for own in wanted:
        if own.depends_on and tables[own.axis].metric(own.metric).proportion:
            raise InputError(f"Here each test scores {own.metric} as 0 or 1, so its slope is always zero.")


def _picked(scores: Scores, wanted: Sequence[Wanted]) -> tuple[Array, Array]:
    """The wanted scores of one replication, and whether each has a figure."""
    for (method, _), text in scores.faults:
        raise InputError(f"The method {method} cannot be used.\n{text}")

    def finite(own: Any) -> Any:
        return map_figures(lambda x: jnp.where(failed(own.status), 1, x), own)

    outcomes = [own._replace(results=Stack(*map(finite, own.results))) for own in scores.outcomes]
    scores, values, used = scores.replace(outcomes=outcomes), [], []
    by_axis = {table.axis: (table, own) for table, own in zip(scores.score_tables, outcomes, strict=True)}
    found = {pair: scores.of(*pair) for pair in {(own.metric, own.axis): None for own in wanted}}
    for axis, metric, (row, key), _ in wanted:
        table, outcome = by_axis[axis]
        kind = table.metric(metric).of if table.has_methods else "point"
        columns = table.pairs[kind][row] if kind in table.pairs else [table.members(kind)[row]]
        values.append(found[metric, axis][row, key])
        used.append(~failed(outcome.results.statuses(table)[jnp.asarray(columns), key]).any())
    return jnp.stack(values), jnp.stack(used)
