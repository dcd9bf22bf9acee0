"""Control over what is compiled, and how hard. No option here reaches beyond one function."""

from collections.abc import Callable
from functools import partial, wraps
from typing import Any, Protocol, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.core import ShapedArray
from jax.extend.core import Primitive
from jax.interpreters import batching, mlir

from jaxpred.numerics.trees import select

T = TypeVar("T")

CPU_OPTIONS: dict[str, Any] = {"xla_cpu_prefer_vector_width": 512}
if jax.__version_info__ < (0, 12):
    # These versions drop barriers before fusing, and cannot compile one in a loop that they have hoisted.
    CPU_OPTIONS["xla_disable_hlo_passes"] = "cse_barrier_expander,small-while-loop-hoisting"


class Compiler(Protocol):
    """Compiled functions take NumPy values wherever their source takes arrays."""

    def __call__(self, function: Callable[..., T], /) -> Callable[..., T]: ...


def _jit(function: Callable[..., T], static: tuple[str, ...], **options: Any) -> Callable[..., T]:
    return jax.jit(function, static_argnames=static, compiler_options=options)


def _on_cpu() -> bool:
    device = jax.default_device.value
    return (getattr(device, "platform", device) or jax.default_backend()) == "cpu"


def tuned(*static: str) -> Compiler:
    """`jax.jit` for a hot loop: on a CPU, with its widest vectors, and with `stored` in force."""

    def compiler(function: Callable[..., T]) -> Callable[..., T]:
        plain, for_cpu = _jit(function, static), _jit(function, static, **CPU_OPTIONS)
        return wraps(function)(lambda *arguments: (for_cpu if _on_cpu() else plain)(*arguments))

    return compiler


def hasty(*static: str) -> Compiler:
    """`jax.jit` for a small job done once: it compiles in half the time and runs several times slower."""
    return partial(_jit, static=static, xla_backend_optimization_level=0)


_any_lane = Primitive("jaxpred_any_lane")
_any_lane.def_impl(jnp.any)
_any_lane.def_abstract_eval(lambda x: ShapedArray((), jnp.bool_))
batching.primitive_batchers[_any_lane] = lambda args, axes: (_any_lane.bind(*args), None)
mlir.register_lowering(_any_lane, mlir.lower_fun(jnp.any, multiple_results=False))


def where_needed(condition: Array, compute: Callable[[], T], otherwise: T) -> T:
    """`compute()` where the condition holds. Unlike `lax.cond` under `vmap`, it is skipped if no lane needs it."""
    return lax.cond(
        _any_lane.bind(condition), lambda: select(condition, compute(), otherwise), lambda: otherwise
    )


def stored(tree: T) -> T:
    """The same numbers, computed once. XLA would copy a chain of cheap operations into each of its consumers."""
    return jax.tree.map(lax.optimization_barrier, tree)
