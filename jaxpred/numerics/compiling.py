"""Control over what is compiled, and how hard. No option here reaches beyond one function."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol, TypeVar, cast

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.core import ShapedArray
from jax.extend.core import Primitive
from jax.interpreters import batching, mlir

from jaxpred.numerics.trees import select

T = TypeVar("T")


class Compiler(Protocol):
    """Compiled functions take NumPy values wherever their source takes arrays."""

    def __call__(self, function: Callable[..., T], /) -> Callable[..., T]: ...


def _jit(static: tuple[str, ...], **options: int) -> Compiler:
    return cast(Any, partial(jax.jit, static_argnames=static, compiler_options=options))


def tuned(*static: str) -> Compiler:
    """`jax.jit` for a hot loop: with the widest vectors that the CPU has."""
    return _jit(static, xla_cpu_prefer_vector_width=512)


def hasty(*static: str) -> Compiler:
    """`jax.jit` for a small job done once: it compiles in half the time and runs several times slower."""
    return _jit(static, xla_backend_optimization_level=0)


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


def stored(tree: T, like: Array | None = None) -> T:
    """The same numbers, computed once. They become NaN where they, or `like` if given, are not finite.

    XLA copies a chain of cheap operations into each of its consumers, however long the chain, but
    never copies a division. In JAX 0.10, `lax.optimization_barrier` does not stop it on the CPU.
    """
    return jax.tree.map(lambda x: x / (1 + 0 * (x if like is None else like)), tree)
