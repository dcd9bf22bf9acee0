"""Apply several methods to one sample, doing the work that they share once."""

from collections.abc import Sequence
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxpred.inference.posterior import vaguest
from jaxpred.inference.priors import Prior, stacks
from jaxpred.numerics.results import Interval, Point, settle
from jaxpred.numerics.trees import real, take
from jaxpred.prediction.beliefs import BELIEFS
from jaxpred.prediction.laws import Law, check_probability
from jaxpred.prediction.methods import EVERY_METHOD
from jaxpred.prediction.plug_in import PlugIn
from jaxpred.prediction.request import Problem, Request
from jaxpred.prediction.summaries import Case
from jaxpred.prediction.targets import Target

Waits = Point | Interval


class Column(NamedTuple):
    """A method, with the index of its prior if it has one."""

    method: str
    prior: int | None = None


class Prepared(NamedTuple):
    """The work that depends on a target's counts alone, by method."""

    quantiles: dict[str, Point]  # of G, for the plug-in methods
    own: dict[str, Any]


def columns(methods: Sequence[str], priors: int) -> list[Column]:
    indices = {name: range(priors) if EVERY_METHOD[name].bayesian else [None] for name in methods}
    return [Column(name, index) for name in methods for index in indices[name]]


def prepare(methods: Sequence[str], request: Request, target: Target) -> Prepared:
    plug_in = [name for name in methods if EVERY_METHOD[name].belief == "plug_in"]
    own = {name: EVERY_METHOD[name].prepare(target, real(request.level)) for name in methods}
    return Prepared(_quantiles(plug_in, target, request), own)


def waits(
    methods: Sequence[str], problem: Problem, priors: Sequence[Prior], prepared: Prepared | None = None
) -> list[Waits]:
    """For each of `columns`, the waits from the start of each target."""
    level, status = check_probability(problem.request.level)
    problem = problem.replace(request=problem.request.replace(level=level))
    if prepared is None:
        prepared = lax.map(partial(prepare, methods, problem.request), problem.targets)
    found: dict[Column, Waits] = {}
    for belief in dict.fromkeys(EVERY_METHOD[name].belief for name in methods):
        names = [name for name in methods if EVERY_METHOD[name].belief == belief]
        if not EVERY_METHOD[names[0]].bayesian:
            found |= {Column(name): result for name, result in _apply(names, problem, prepared, None).items()}
            continue
        for indices, stack in stacks(priors):
            anchored = problem.replace(anchor=vaguest(stack, problem.request.effort))
            results = jax.vmap(partial(_apply, names, anchored, prepared), axis_size=len(indices))(stack)
            found |= {
                Column(name, i): take(results[name], place)
                for name in names
                for place, i in enumerate(indices)
            }
    return [settle(found[column], status) for column in columns(methods, len(priors))]


def _apply(names: list[str], problem: Problem, prepared: Prepared, prior: Prior | None) -> dict[str, Waits]:
    """The methods of one belief, at every step."""
    law_of = BELIEFS[EVERY_METHOD[names[0]].belief](problem, prior)

    def at_step(row: tuple[Target, Prepared]) -> dict[str, Waits]:
        target, prepared = row
        law = law_of(target)
        if isinstance(law, PlugIn):
            quantiles = {name: law.carry_point(prepared.quantiles[name]) for name in names}
        else:
            quantiles = _quantiles(names, law, problem.request)
        cases = {name: Case(problem, target, law, quantiles[name], prepared.own[name]) for name in names}
        return {name: settle(EVERY_METHOD[name].wait(case), law.status) for name, case in cases.items()}

    return lax.map(at_step, (problem.targets, prepared))


def _quantiles(names: list[str], law: Law, request: Request) -> dict[str, Point]:
    """The quantiles that each method needs. Compiling a solver is slow, so all share one."""
    odds = [EVERY_METHOD[name].odds(request) for name in names]
    ends = list(accumulate(map(len, odds), initial=0))
    solved = (
        jax.vmap(law.invert)(jnp.concatenate(odds)) if ends[-1] else Point(real([]), jnp.zeros(0, jnp.int32))
    )
    return {name: take(solved, slice(ends[i], ends[i + 1])) for i, name in enumerate(names)}
