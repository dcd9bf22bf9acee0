"""A graph gives its function's values, and does shared work once."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.extend.core import jaxprs_in_params

from jaxpred.numerics.graphs import Graph, pooled, work
from jaxpred.numerics.roots import find_root
from jaxpred.numerics.trees import Lazy, once
from tests.helpers import assert_close


def root(power, goal):
    return find_root(lambda x: x**power - goal, 1.0, 0, 100)


def looped(function, power, steps):
    example = {"power": power, "step": steps[0]}
    graph = Graph(function, example)
    return graph.loop(graph.given(example), {graph.inputs["step"]: steps})


def solvers(function):
    """How many run before the loop, and how many inside it."""

    def loops(jaxpr, inside):
        for equation in jaxpr.eqns:
            if equation.primitive.name in ("while", "call_hi_primitive"):
                yield inside
            for inner in jaxprs_in_params(equation.params):
                yield from loops(inner, inside or equation.primitive.name == "scan")

    traced = jax.make_jaxpr(lambda *arguments: looped(function, *arguments))(3.0, jnp.arange(1.0, 4))
    found = list(loops(traced.jaxpr, False))
    return [found.count(False), found.count(True)]


def test_calls_on_one_problem_share_a_solver_unless_one_needs_the_other():
    def function(case):
        first = pooled(root, case["power"], case["step"][None]).value
        second = pooled(root, case["power"], case["step"] * jnp.array([2.0, 3.0])).value
        return first, second, pooled(root, case["power"], first).value

    steps = np.arange(1.0, 4)[:, None]
    for found, exact in zip(
        looped(function, 3.0, steps[:, 0]), [steps, steps * [2, 3], np.cbrt(steps)], strict=True
    ):
        assert_close(found, np.cbrt(exact), 1e-12)
    assert solvers(function) == [0, 2]


def test_a_root_counts_as_slow_work():
    traced = jax.make_jaxpr(root)(3.0, 8.0)
    assert max(map(work, traced.jaxpr.eqns)) == np.inf


def test_what_does_not_depend_on_the_step_leaves_the_loop_and_what_is_unused_goes():
    def function(case):
        root(case["power"], case["step"])
        return case["step"] * root(case["power"], 8.0).value

    assert_close(looped(function, 3.0, jnp.arange(1.0, 4)), [2, 4, 6], 1e-12)
    assert solvers(function) == [1, 0]


def test_a_property_first_used_in_a_branch_is_computed_once_outside_it():
    calls = []

    class Square(Lazy):
        side: jax.Array

        @once
        def area(self):
            calls.append(1)
            return self.side**2

    @jax.jit
    def twice(side):
        square = Square(side)
        return lax.cond(side > 0, lambda: square.area, lambda: side) + square.area

    assert (twice(3.0), len(calls)) == (18, 1)
