"""Apply several methods to one sample, doing the work that they share once."""

from collections.abc import Sequence
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpred.inference.effort import Effort
from jaxpred.inference.posterior import vaguest
from jaxpred.inference.priors import Prior, stacks
from jaxpred.numerics.results import Interval, Point, settle
from jaxpred.numerics.trees import real, take
from jaxpred.prediction.beliefs import BELIEFS, Problem
from jaxpred.prediction.laws import Law, check_probability
from jaxpred.prediction.methods import METHODS, Case
from jaxpred.prediction.plug_in import PlugIn
from jaxpred.prediction.targets import Target


class Column(NamedTuple):
    """A method, with the index of its prior if it has one."""

    method: str
    prior: int | None = None


class Prepared(NamedTuple):
    """The work that depends on a target's counts alone, by method."""

    quantiles: dict[str, Point]  # of G, for the plug-in methods
    own: dict[str, Any]


def columns(methods: Sequence[str], priors: int) -> list[Column]:
    return [
        Column(name, i) for name in methods for i in (range(priors) if METHODS[name].bayesian else [None])
    ]


def prepare(methods: Sequence[str], target: Target, level: Array, effort: Effort) -> Prepared:
    level = check_probability(level)[0]
    plug_in = [name for name in methods if METHODS[name].belief == "fit"]
    return Prepared(
        _quantiles(plug_in, target, level, effort),
        {name: METHODS[name].prepare(target, level) for name in methods},
    )


def waits(
    methods: Sequence[str], problem: Problem, priors: Sequence[Prior], prepared: Prepared | None = None
) -> list[Point | Interval]:
    """For each of `columns`, the waits from the start of each target."""
    found: dict[Column, Point | Interval] = {}
    if prepared is None:
        prepared = lax.map(
            lambda target: prepare(methods, target, problem.level, problem.effort), problem.targets
        )
    for belief in dict.fromkeys(METHODS[name].belief for name in methods):
        names = [name for name in methods if METHODS[name].belief == belief]
        if not METHODS[names[0]].bayesian:
            found |= {Column(name): result for name, result in _apply(names, problem, prepared, None).items()}
            continue
        for indices, stack in stacks(priors):
            anchored = problem.replace(anchor=vaguest(stack, problem.effort))
            for name, results in jax.vmap(partial(_apply, names, anchored, prepared), axis_size=len(indices))(
                stack
            ).items():
                found |= {Column(name, index): take(results, place) for place, index in enumerate(indices)}
    return [found[column] for column in columns(methods, len(priors))]


def _apply(
    names: list[str], problem: Problem, prepared: Prepared, prior: Prior | None
) -> dict[str, Point | Interval]:
    """The methods of one belief, at every step."""
    level, level_status = check_probability(problem.level)
    law_of = BELIEFS[METHODS[names[0]].belief](problem, prior)

    def at_step(row: tuple[Target, Prepared]) -> dict[str, Point | Interval]:
        target, prepared = row
        law = law_of(target)
        if isinstance(law, PlugIn):
            quantiles = {name: law.carry_point(prepared.quantiles[name]) for name in names}
        else:
            quantiles = _quantiles(names, law, level, problem.effort)
        cases = {
            name: Case(problem, target, level, law, quantiles[name], prepared.own[name]) for name in names
        }
        return {
            name: settle(METHODS[name].wait(case), law.status, level_status) for name, case in cases.items()
        }

    return lax.map(at_step, (problem.targets, prepared))


def _quantiles(names: list[str], law: Law, level: Array, effort: Effort) -> dict[str, Point]:
    """The quantiles that each method needs. Compiling a solver is slow, so all share one."""
    odds = [METHODS[name].odds(level, effort) for name in names]
    ends = list(accumulate(map(len, odds), initial=0))
    solved = (
        jax.vmap(law.invert)(jnp.concatenate(odds)) if ends[-1] else Point(real([]), jnp.zeros(0, jnp.int32))
    )
    return {name: take(solved, slice(ends[i], ends[i + 1])) for i, name in enumerate(names)}
