"""A function traced once, and then run in parts, so that work which several calls share is done once.

XLA moves no solver out of a loop, and merges no two solvers. With this, code can be written for one case
alone, and what does not change from case to case is found by following its inputs.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from itertools import accumulate, pairwise
from typing import Any, Generic, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.core import ShapedArray
from jax.extend import core
from jax.extend.core import JaxprEqn, Literal, Primitive, Var

from jaxpred.numerics.results import Point
from jaxpred.numerics.trees import map_where, take

T = TypeVar("T")
Values = dict[Var, Any]
Solve = Callable[[Any, Array], Point]

_SLOW = {
    "while",
    "scan",
    "jaxpred_pooled",
    "call_hi_primitive",  # a root, from JAX 0.11
    "lgamma",
    "digamma",
    "igamma",
    "igammac",
    "regularized_incomplete_beta",
}

_recording: ContextVar[Any] = ContextVar("the trace of the graph being made", default=None)

_pooled = Primitive("jaxpred_pooled")
_pooled.multiple_results = True
_pooled.def_abstract_eval(
    lambda x, *_, **__: (ShapedArray(x.shape, x.dtype), ShapedArray(x.shape, jnp.int32))
)


def pooled(solve: Solve, problem: Any, goals: Array) -> Point:
    """`solve(problem, goal)` for a vector of goals. In a `Graph`, all calls on one problem share one solver."""
    if _recording.get() is not core.find_top_trace(()):
        return jax.vmap(solve, (None, 0))(problem, goals)
    leaves, structure = jax.tree.flatten(problem)
    return Point(*_pooled.bind(goals, *leaves, solve=solve, structure=structure))


def work(equation: JaxprEqn) -> float:
    """Roughly the number of operations, and infinite for a loop or a special function."""
    if equation.primitive.name in _SLOW:
        return math.inf
    inner = [own for jaxpr in core.jaxprs_in_params(equation.params) for own in jaxpr.eqns]
    return sum(map(work, inner)) or max((size(atom) for atom in equation.invars), default=0)


def size(atom: Any) -> int:
    return math.prod(getattr(atom.aval, "shape", ()))


def _variables(atoms: Iterable[Any]) -> list[Var]:
    return [atom for atom in atoms if not isinstance(atom, Literal)]


def _read(values: Values, atom: Any) -> Any:
    return jnp.asarray(atom.val) if isinstance(atom, Literal) else values[atom]


class Graph(Generic[T]):
    """The operations of `function(example)`. `inputs` is the example, with a variable for each leaf."""

    def __init__(self, function: Callable[[Any], T], example: Any) -> None:
        def record(argument: Any) -> T:
            token = _recording.set(core.find_top_trace(()))
            try:
                return function(argument)
            finally:
                _recording.reset(token)

        closed, shapes = jax.make_jaxpr(record, return_shape=True)(example)
        self._jaxpr, self._structure = closed.jaxpr, jax.tree.structure(shapes)
        self._constants = dict(zip(self._jaxpr.constvars, closed.consts, strict=True))
        self.variables: list[Var] = list(self._jaxpr.invars)
        self.inputs = jax.tree.unflatten(jax.tree.structure(example), self.variables)

    def given(self, argument: Any) -> Values:
        return dict(zip(self.variables, jax.tree.leaves(argument), strict=True))

    def reached(self, sources: Iterable[Var]) -> set[Var]:
        """These variables, and all that depend on them."""
        found = set(sources)
        for equation in self._jaxpr.eqns:
            if found.intersection(_variables(equation.invars)):
                found.update(equation.outvars)
        return found

    def frontier(self, early: Callable[[JaxprEqn], bool], known: Iterable[Var] = ()) -> list[Var]:
        """The results of `early` operations that the other operations need, to get from `known` to the output."""
        needed, found = set(_variables(self._jaxpr.outvars)), list[Var]()
        known = set(known)
        for equation in reversed(self._jaxpr.eqns):
            if wanted := [var for var in equation.outvars if var in needed and var not in known]:
                if early(equation):
                    found += wanted
                else:
                    needed.update(_variables(equation.invars))
        return found

    def run(self, values: Values, wanted: Sequence[Any], effects: bool = False) -> list[Any]:
        """Compute the `wanted` variables, and only what they need that `values` lacks."""
        known, needed, pending = self._constants | values, set(_variables(wanted)), list[JaxprEqn]()
        for equation in reversed(self._jaxpr.eqns):
            if (effects and equation.effects) or any(
                x in needed and x not in known for x in equation.outvars
            ):
                pending.append(equation)
                needed.update(_variables(equation.invars))
        pending.reverse()
        while pending:
            pending = self._advance(pending, known)
        return [_read(known, atom) for atom in wanted]

    def loop(self, values: Values, stacked: Values, wanted: Array | None = None) -> T:
        """The output for each `wanted` row of `stacked`. What does not depend on the row is computed before the loop."""
        varying = self.reached(stacked)

        def fixed(equation: JaxprEqn) -> bool:
            # A broadcast costs nothing in the loop, but takes memory outside it.
            return varying.isdisjoint(equation.outvars) and equation.primitive.name != "broadcast_in_dim"

        shared = self.frontier(fixed, stacked)
        values = values | dict(zip(shared, self.run(values, shared), strict=True))

        def at(row: list[Array]) -> list[Array]:
            return self.run(values | dict(zip(stacked, row, strict=True)), self._jaxpr.outvars, effects=True)

        rows = list(stacked.values())
        return jax.tree.unflatten(
            self._structure, lax.map(at, rows) if wanted is None else map_where(at, wanted, rows)
        )

    def _advance(self, equations: list[JaxprEqn], known: Values) -> list[JaxprEqn]:
        """Run all that need not wait for a pooled solver, and then those solvers. Gives what had to wait."""
        ready, waiting, unsolved = [], [], set[Var]()
        pools: dict[Any, list[JaxprEqn]] = {}
        for equation in equations:
            if unsolved.intersection(_variables(equation.invars)):
                waiting.append(equation)
            elif equation.primitive is _pooled:
                problem = [repr(x.val) if isinstance(x, Literal) else x for x in equation.invars[1:]]
                pools.setdefault((*equation.params.values(), *problem), []).append(equation)
            else:
                ready.append(equation)
                continue
            unsolved.update(equation.outvars)

        made = dict.fromkeys(
            x for equation in ready for x in equation.outvars if not isinstance(x, core.DropVar)
        )
        read = list(
            dict.fromkeys(x for equation in ready for x in _variables(equation.invars) if x not in made)
        )
        part = core.ClosedJaxpr(
            self._jaxpr.replace(constvars=[], invars=read, outvars=list(made), eqns=ready), []
        )
        known.update(zip(made, core.jaxpr_as_fun(part)(*(known[var] for var in read)), strict=True))

        for calls in pools.values():
            solve, structure = calls[0].params["solve"], calls[0].params["structure"]
            problem = jax.tree.unflatten(structure, [_read(known, atom) for atom in calls[0].invars[1:]])
            goals = [_read(known, call.invars[0]) for call in calls]
            solved = jax.vmap(solve, (None, 0))(problem, jnp.concatenate(goals))
            for call, ends in zip(calls, pairwise(accumulate(map(len, goals), initial=0)), strict=True):
                known.update(zip(call.outvars, take(solved, slice(*ends)), strict=True))
        return waiting
