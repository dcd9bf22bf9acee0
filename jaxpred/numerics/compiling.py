"""What is written for the sake of XLA alone. None of it changes a figure."""

from collections.abc import Callable
from functools import reduce
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.extend.core import Primitive
from jax.interpreters import batching, mlir

from jaxpred.numerics.trees import Rows, added, select, with_zero

T = TypeVar("T")

_most = Primitive("jaxpred_most_in_any_lane")
_most.def_impl(lambda x: x)
_most.def_abstract_eval(lambda x: x)
batching.primitive_batchers[_most] = lambda args, axes: (_most.bind(args[0].max(axes[0])), None)
mlir.register_lowering(_most, lambda _, x: [x])


def in_any_lane(x: Array) -> Array:
    """Truth values or whole numbers as they are, but under `vmap` the largest in any lane, which all lanes then share."""
    return _most.bind(jnp.asarray(x))


def where_needed(condition: Array, compute: Callable[[], T], otherwise: T) -> T:
    """`compute()` where the condition holds. Unlike `lax.cond` under `vmap`, it is skipped if no lane needs it."""
    return lax.cond(
        in_any_lane(jnp.any(condition)), lambda: select(condition, compute(), otherwise), lambda: otherwise
    )


class SparseRows(Rows):
    """Its sums skip each row whose count is zero in every lane."""

    @property
    def _used(self) -> Array:
        return stored(in_any_lane(self.counts > 0))

    def map(self, function: Callable[[Array], Array]) -> Rows:
        values = lax.map(
            lambda row: lax.cond(row[0], function, jnp.zeros_like, row[1]), (self._used, self.values)
        )
        return self._replace(values=values)

    def total(self, term: Callable[[Array], T]) -> T:
        def add(total: T, row: tuple[Array, Array, Array]) -> tuple[T, None]:
            used, value, count = row
            return lax.cond(used, lambda: added(total, count, term(value)), lambda: total), None

        term, zero = with_zero(term, self.values[0])
        return lax.scan(add, zero, (self._used, self.values, self.counts))[0]


def reversible(rows: Rows) -> Rows:
    """A bounded sum has no reverse derivative, and these have."""
    return rows if rows.bound is None else SparseRows(*rows)


def stored(tree: T) -> T:
    """The same numbers, computed once. XLA would copy a chain of cheap operations into each of its consumers."""
    return jax.tree.map(lax.optimization_barrier, tree)


def fold(operation: Any, x: Array) -> Array:
    """`operation.reduce` over all of x. XLA reduces one element at a time, so eight vectors are combined first."""
    if x.size % 8:
        return operation.reduce(x, None)
    return operation.reduce(stored(reduce(operation, jnp.split(stored(x).ravel(), 8))))


def in_order(x: Array) -> Array:
    """`jnp.sort`, with NaNs last. XLA sorts whole numbers four times as fast, and a float's bits can be made to count up."""

    def flipped(bits: Array) -> Array:
        return bits ^ (bits >> 63 & 2**63 - 1)

    bits = lax.bitcast_convert_type(jnp.where(jnp.isnan(x), jnp.nan, lax.stop_gradient(x)), jnp.int64)
    return lax.bitcast_convert_type(flipped(lax.sort(flipped(bits), is_stable=False)), jnp.float64)


def constant(tree: T) -> T:
    """The same numbers, computed once and without derivatives."""
    return stored(lax.stop_gradient(tree))
