"""Faults of a method in JAX that would show only in a whole block of replications, and stop all of them."""

from collections.abc import Callable, Iterator
from typing import Any

import jax
from jax.extend import core

_CAN_RAISE = {"pure_callback", "io_callback", "debug_callback", "check"}


def check_batches(function: Callable[[], Any]) -> None:
    """Raise now what `vmap` would raise later, and refuse code that can raise while it runs."""
    closed = jax.make_jaxpr(function)()
    for name in _CAN_RAISE.intersection(_operations(closed.jaxpr)):
        raise TypeError(
            f"A sweep cannot compile a method with a {name}, since an exception there would stop every "
            "replication. Define the method with numpy=True, or return NaN or a status where it should fail."
        )

    def one_lane(traced: list[Any]) -> Any:
        given = iter(traced)
        constants = [next(given) if isinstance(x, jax.core.Tracer) else x for x in closed.consts]
        return core.jaxpr_as_fun(core.ClosedJaxpr(closed.jaxpr, constants))()

    lanes = [
        jax.ShapeDtypeStruct((2, *x.shape), x.dtype) for x in closed.consts if isinstance(x, jax.core.Tracer)
    ]
    jax.eval_shape(jax.vmap(one_lane, axis_size=2), lanes)


def _operations(jaxpr: core.Jaxpr) -> Iterator[str]:
    for equation in jaxpr.eqns:
        yield equation.primitive.name
        for inner in core.jaxprs_in_params(equation.params):
            yield from _operations(inner)
