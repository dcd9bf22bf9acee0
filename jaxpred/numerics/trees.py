"""Frozen dataclasses that are pytrees, and the float64 that every kernel needs."""

import dataclasses
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Generic, NamedTuple, Self, TypeVar, dataclass_transform

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.extend.core import find_top_trace, set_current_trace

from jaxpred.curated import Curated

T = TypeVar("T")

_LONG_SUM, _CHUNK = 256, 32


def static(*, default: Any = dataclasses.MISSING, kw_only: bool = False) -> Any:
    """Mark a field as part of the compiled program instead of its input."""
    return dataclasses.field(default=default, kw_only=kw_only, metadata={"static": True})


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(static, dataclasses.field))
class Tree(metaclass=Curated):
    """Subclasses are frozen dataclasses, and pytrees of their fields."""

    def __init_subclass__(cls) -> None:
        jax.tree_util.register_dataclass(dataclasses.dataclass(frozen=True, eq=False)(cls))

    def replace(self, **changes: Any) -> Self:
        return dataclasses.replace(self, **changes)  # type: ignore[type-var]


class Lazy(Tree):
    """A tree with properties that are computed `once`."""

    def __post_init__(self) -> None:
        vars(self).update(_trace=find_top_trace(()), _computed={})

    def remembered(self, key: Hashable, compute: Callable[[], T]) -> T:
        """If it is first asked for inside a loop or a branch, it is still computed outside it."""
        if key not in (computed := vars(self)["_computed"]):
            with set_current_trace(vars(self)["_trace"]):
                computed[key] = compute()
        return computed[key]


class once(Generic[T]):
    """A cached property of a `Lazy`."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self.compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, owner: Any, kind: Any = None) -> T:
        if owner is None:
            return self  # type: ignore[return-value]
        return owner.remembered(self, lambda: self.compute(owner))

    def was_used(self, owner: Any) -> bool:
        return self in owner._computed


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


def stacks(trees: Sequence[T]) -> list[tuple[list[int], T]]:
    """The trees of each structure as one tree for `vmap`, with their indices."""
    kinds: dict[Any, list[int]] = {}
    for index, tree in enumerate(trees):
        kinds.setdefault((type(tree), jax.tree.structure(tree)), []).append(index)
    return [
        (indices, jax.tree.map(lambda *leaves: real(leaves), *(trees[i] for i in indices)))
        for indices in kinds.values()
    ]


def over_stack(function: Callable[..., T], size: int, *stacked: Any) -> T:
    """`vmap`, over so many. For one it is left out, since it would trace every loop again."""
    if size > 1:
        return jax.vmap(function, axis_size=size)(*stacked)
    return jax.tree.map(lambda leaf: jnp.asarray(leaf)[None], function(*take(stacked, 0)))


def map_where(function: Callable[[Any], T], wanted: Array, rows: Any) -> T:
    """`lax.map`, with zeros in place of the work on rows that are only padding."""
    traced_once = jax.jit(function)

    def at(row: tuple[Array, Any]) -> T:
        blank = jax.tree.map(lambda x: jnp.zeros(x.shape, x.dtype), traced_once.eval_shape(row[1]))
        return lax.cond(row[0], lambda: traced_once(row[1]), lambda: blank)

    return lax.map(at, (wanted, rows))


def look_up(tree: T, indices: Array) -> T:
    """`take`, without the checks that would double the cost of indices known to be in range."""
    return jax.tree.map(
        lambda leaf: leaf.at[indices].get(mode="promise_in_bounds", wrap_negative_indices=False), tree
    )


class Rows(NamedTuple):
    """Values with their counts. A count of zero is padding.

    With a `bound`, the counts are ones and then zeros, and no lane has more ones than that. Sums then stop
    there, but have forward derivatives only.
    """

    values: Array
    counts: Array
    bound: Array | None = None

    def map(self, function: Callable[[Array], Array]) -> "Rows":
        """Of an elementwise function. With a bound, the values past it become zero."""
        if (bound := self.bound) is None or len(self.values) > _LONG_SUM:
            return self._replace(values=function(self.values))

        def at(row: tuple[Array, Array]) -> Array:
            return lax.cond(row[0] < bound, function, jnp.zeros_like, row[1])

        return self._replace(values=lax.map(at, (jnp.arange(len(self.values)), self.values)))

    def total(self, term: Callable[[Array], T]) -> T:
        """The sum of `term` over the values, each as often as its count. It may give a pytree.

        Short sums run as a loop. Under `vmap` each pass then works on whole vectors of lanes, where a
        reduction along a short last axis would leave the vector units idle.
        """
        values, counts, bound = self

        def weighted(value: Array, count: Array) -> T:
            return jax.tree.map(lambda x: count * x, term(value))

        def at_once(values: Array, counts: Array) -> T:
            return jax.tree.map(lambda x: x.sum(0), jax.vmap(weighted)(values, counts))

        if len(values) == 1:
            return weighted(values[0], counts[0])
        term, zero = with_zero(term, values[0])
        on_grid = any(x.ndim for x in jax.tree.leaves(zero))
        if len(values) > _LONG_SUM or (len(values) == _LONG_SUM and bound is None and not on_grid):
            return at_once(values, counts)
        if bound is None and len(values) == _LONG_SUM:
            # Data are padded to this length, and mostly fall far short of it. On a grid that repays a branch.
            def add_rows(total: T, rows: tuple[Array, Array]) -> tuple[T, None]:
                return lax.cond(rows[1].any(), lambda: added(total, 1, at_once(*rows)), lambda: total), None

            chunks = values.reshape(-1, _CHUNK, *values.shape[1:]), counts.reshape(-1, _CHUNK)
            return lax.scan(add_rows, zero, chunks)[0]
        if bound is None:
            return lax.scan(
                lambda total, row: (added(total, row[1], term(row[0])), None), zero, (values, counts)
            )[0]

        used = counts.sum()

        def add_row(index: Array, total: T) -> T:
            # Apart, since a loop that reads through an index does not vectorise.
            value = lax.optimization_barrier(lax.dynamic_index_in_dim(values, index, keepdims=False))
            return jax.tree.map(lambda a, b: a + jnp.where(index < used, b, 0), total, term(value))

        return lax.fori_loop(0, bound, add_row, zero)


def added(total: T, count: Any, term: T) -> T:
    return jax.tree.map(lambda a, b: a + count * b, total, term)


def with_zero(term: Callable[[Array], T], example: Array) -> tuple[Callable[[Array], T], T]:
    """The function, so that it is traced only once, and zeros in the shape of its result."""
    traced_once = jax.jit(term)
    return traced_once, jax.tree.map(jnp.zeros_like, traced_once.eval_shape(example))
