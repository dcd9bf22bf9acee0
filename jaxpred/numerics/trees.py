"""Frozen dataclasses that are pytrees, and the float64 that every kernel needs."""

import dataclasses
from collections.abc import Callable
from typing import Any, Self, TypeVar, dataclass_transform

import jax
import jax.numpy as jnp
from jax import Array, lax

T = TypeVar("T")

_LONG_SUM = 256


def static(*, default: Any = dataclasses.MISSING) -> Any:
    """Mark a field as part of the compiled program instead of its input."""
    return dataclasses.field(default=default, metadata={"static": True})


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(static,))
class Tree:
    """Subclasses are frozen dataclasses, and pytrees of their fields."""

    def __init_subclass__(cls) -> None:
        jax.tree_util.register_dataclass(dataclasses.dataclass(frozen=True, eq=False)(cls))

    def replace(self, **changes: Any) -> Self:
        return dataclasses.replace(self, **changes)  # type: ignore[type-var]


def real(x: Any) -> Array:
    """`x` as a float64 array."""
    if not jax.config.read("jax_enable_x64"):
        raise RuntimeError(
            "jaxpred's kernels need float64. Call jax.config.update('jax_enable_x64', True) at "
            "start-up, or work inside `with jax.enable_x64(True):`."
        )
    return jnp.asarray(x, jnp.float64)


def select(condition: Array, chosen: T, otherwise: T) -> T:
    """`jnp.where` over two pytrees."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), chosen, otherwise)


def take(tree: T, index: Any) -> T:
    """Index the leading axis of every leaf."""
    return jax.tree.map(lambda leaf: jnp.asarray(leaf)[index], tree)


def look_up(tree: T, indices: Array) -> T:
    """`take`, without the checks that would double the cost of indices known to be in range."""
    return jax.tree.map(
        lambda leaf: leaf.at[indices].get(mode="promise_in_bounds", wrap_negative_indices=False), tree
    )


def total(term: Callable[..., T], *columns: Array) -> T:
    """The sum of `term` over the rows of `columns`.

    Short sums run as a loop. Under `vmap` each pass then works on whole vectors of lanes, where a
    reduction along a short last axis would leave the vector units idle.
    """
    if len(columns[0]) == 1:
        return term(*(column[0] for column in columns))
    if len(columns[0]) > _LONG_SUM:
        return jax.tree.map(lambda x: x.sum(0), jax.vmap(term)(*columns))
    shapes = jax.eval_shape(term, *(column[0] for column in columns))
    zero = jax.tree.map(jnp.zeros_like, shapes)
    return lax.scan(lambda sums, row: (jax.tree.map(jnp.add, sums, term(*row)), None), zero, columns)[0]
