"""The work that depends on the step, the survivors and the level alone, done once for each and not for every sample.

The quantiles of a plug-in law are such work, and so is whatever a user's method makes of the counts. It is
found in the traced methods, so that none has to declare it. It applies to any method in JAX.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.extend.core import JaxprEqn
from jaxtyping import Shaped

from jaxpred.numerics.graphs import Graph, size, work
from jaxpred.numerics.trees import look_up
from jaxpred.prediction.case import Case
from jaxpred.prediction.methods import Method
from jaxpred.prediction.methods.answers import Faults, answer

_WORTH_A_LOOK_UP = 24  # operations
_MAX_ENTRY = 256  # numbers

StepTable = list[Shaped[Array, "level survivors step ..."]]


class TracedMethods:
    """Some methods, traced for cases of one shape."""

    def __init__(self, methods: Sequence[Method], example: Case) -> None:
        self.faults: Faults = {}
        self.graph = graph = Graph(
            lambda case: [answer(method, case, self.faults) for method in methods], example
        )
        self.counts = graph.inputs.level, graph.inputs.survivors, graph.inputs.step
        stepped, sampled = (
            graph.reached(self.counts[-1:]),
            graph.reached(set(graph.variables) - set(self.counts)),
        )

        def repays(equation: JaxprEqn) -> bool:
            results = equation.outvars
            counted = not stepped.isdisjoint(results) and sampled.isdisjoint(results)
            return counted and max(map(size, results)) <= _MAX_ENTRY and work(equation) >= _WORTH_A_LOOK_UP

        self.entries = graph.frontier(repays)
        self.levelled = graph.reached(self.counts[:1])

    def table(self, levels: Array, most: int, steps: Array) -> StepTable:
        """For up to `most` survivors."""

        def entry(*counts: Array) -> list[Array]:
            return self.graph.run(dict(zip(self.counts, counts, strict=True)), self.entries)

        for axes in [(None, None, 0), (None, 0, None), (0, None, None)]:
            entry = jax.vmap(entry, axes)
        return entry(levels, jnp.arange(most + 1), steps)

    def answers(self, case: Case, steps: Array, table: StepTable | None, place: Any) -> list[Any]:
        """At all the steps. `place` is that of the case's level in the table."""
        rows = {
            var: look_up(own[place if var in self.levelled else 0], case.survivors)
            for var, own in zip(self.entries, table or [], strict=table is not None)
        }
        return self.graph.loop(self.graph.given(case), rows | {self.graph.inputs.step: steps})


def traced(methods: tuple[Method, ...], case: Case) -> TracedMethods:
    """A table and the replications that use it are separate programs, and have to be cut from one trace."""
    leaves, structure = jax.tree.flatten(case)
    shapes = tuple(jax.ShapeDtypeStruct(jnp.shape(x), jnp.result_type(x)) for x in leaves)
    return _traced(methods, structure, shapes)


@lru_cache(maxsize=32)
def _traced(methods: tuple[Method, ...], structure: Any, shapes: tuple[Any, ...]) -> TracedMethods:
    return TracedMethods(methods, jax.tree.unflatten(structure, shapes))
