"""Several methods on one sample, at every step, prior and level.

A method is written for one of each. `vmap` then shares whatever does not depend on the prior or the
level, and a `Graph` whatever does not depend on the step.
"""

from collections.abc import Callable, Sequence
from functools import singledispatch
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxpred.inference.posterior import Posterior
from jaxpred.inference.priors import Prior
from jaxpred.inference.solver import Solver
from jaxpred.numerics.graphs import Graph
from jaxpred.numerics.trees import over_stack, stacks, take
from jaxpred.prediction.case import Case
from jaxpred.prediction.methods import Method
from jaxpred.prediction.methods.answers import Faults, answer

Methods = tuple[Method, ...]
Known = Sequence[Posterior] | None
Evaluate = Callable[[Methods, Case, Any], list[Any]]
"""The answers of some methods to a case that has one prior and one level, given that level's position."""


class Column(NamedTuple):
    """A method, with the positions of its prior and of its level if it has one of several."""

    method: str
    prior: int | None = None
    level: int | None = None


def columns(methods: Sequence[Method], priors: int, levels: int = 0) -> list[Column]:
    return [
        Column(method.name, prior, level)
        for method in methods
        for prior in (range(priors) if method.bayesian else [None])
        for level in (range(levels) if levels and method.interval else [None])
    ]


def posteriors(case: Case, priors: Sequence[Prior]) -> list[Posterior]:
    """For each of the priors' `stacks`, so that several questions can share them."""
    return [
        over_stack(lambda prior: case.replace(prior=prior).posterior, len(indices), stack)
        for indices, stack in stacks(priors)
    ]


def across(
    evaluate: Evaluate, methods: Sequence[Method], case: Case, priors: Sequence[Prior], known: Known = None
) -> dict[Column, Any]:
    """The answer in each of `columns`. The case's level may be a vector."""
    levels = len(case.level) if jnp.ndim(case.level) else 0

    def at_levels(methods: Methods, case: Case) -> dict[Column, Any]:
        if not levels:
            return {Column(m.name): x for m, x in zip(methods, evaluate(methods, case, 0), strict=True)}
        found = jax.vmap(lambda level, place: evaluate(methods, case.asking(level=level), place))(
            case.level, jnp.arange(levels)
        )
        by_name = {method.name: own for method, own in zip(methods, found, strict=True)}
        return {
            Column(name, None, place): take(by_name[name], place or 0)
            for name, _, place in columns(methods, 1, levels)
        }

    classical, bayesian = (tuple(m for m in methods if m.bayesian == own) for own in (False, True))
    found = at_levels(classical, case) if classical else {}
    for number, (indices, stack) in enumerate(stacks(priors if bayesian else [])):
        keys = [column._replace(prior=None) for column in columns(bayesian, 1, levels)]
        stacked = over_stack(
            lambda prior, own: list(at_levels(bayesian, _under(case, prior, own)).values()),
            len(indices),
            stack,
            known[number] if known else None,
        )
        for key, own in zip(keys, stacked, strict=True):
            found |= {key._replace(prior=index): take(own, place) for place, index in enumerate(indices)}
    return {column: found[column] for column in columns(methods, len(priors), levels)}


def _under(case: Case, prior: Prior, posterior: Posterior | None) -> Case:
    return case.replace(prior=prior, known_posterior=case.known_posterior if posterior is None else posterior)


def estimates(
    methods: Sequence[Method],
    case: Case,
    priors: Sequence[Prior],
    faults: Faults | None = None,
    known: Known = None,
) -> list[Any]:
    """For each of `columns`, the estimates of the case's quantities, by name."""
    found = across(
        lambda own, case, _: [answer(method, case, faults) for method in own], methods, case, priors, known
    )
    return list(found.values())


def predictions(
    methods: Sequence[Method],
    case: Case,
    keys: Array,
    priors: Sequence[Prior],
    axis: str = "step",
    faults: Faults | None = None,
    known: Known = None,
) -> list[Any]:
    """For each of `columns`, the predictions at all the keys, which are steps or horizons. A key of 0 is padding."""

    def evaluate(own: Methods, case: Case, level: Any) -> list[Any]:
        return at_keys(case.solver, own, case, keys, level, faults)

    return list(across(evaluate, methods, case.asking(**{axis: keys[0]}), priors, known).values())


@singledispatch
def at_keys(
    solver: Solver, methods: Methods, case: Case, keys: Array, level: Any, faults: Faults | None
) -> list[Any]:
    """For one prior, and for the level at this position. A solver with shortcuts registers its own way."""
    graph = Graph(lambda case: [answer(method, case, faults) for method in methods], case)
    key = graph.inputs.step if case.horizon is None else graph.inputs.horizon
    return graph.loop(graph.given(case), {key: keys}, keys > 0)
