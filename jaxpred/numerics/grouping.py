"""Bringing together the lanes that share a small whole number."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
from jax import Array, lax

from jaxpred.numerics.compiling import stored
from jaxpred.numerics.trees import look_up

T = TypeVar("T")


class Blocks(NamedTuple):
    """The places of some keys, cut into blocks that each hold one key. The last block of a key is padded."""

    order: Array
    counts: Array  # of each key
    size: int

    @classmethod
    def of(cls, keys: Array, groups: int, size: int) -> "Blocks":
        """Keys lie below `groups`. One that equals it is left out."""
        order, counts = grouped(keys, groups + 1)
        return cls(jnp.pad(order, (0, size)), counts[:-1].astype(int), size)

    def loop(self, add: Callable[[T, Array, Array, Array], T], total: T) -> T:
        """Fold `add(total, key, places, live)` over the blocks. `live` is false on the padding."""
        blocks = -(-self.counts // self.size)
        ends, last_blocks = jnp.cumsum(self.counts), jnp.cumsum(blocks)
        origins = ends - self.counts - self.size * (last_blocks - blocks)

        def add_block(number: Array, total: T) -> T:
            key = jnp.searchsorted(last_blocks, number, "right", method="compare_all")
            start = origins[key] + self.size * number
            places = stored(lax.dynamic_slice(self.order, [start], [self.size]))
            return add(total, key, places, start + jnp.arange(self.size) < ends[key])

        return lax.fori_loop(0, last_blocks[-1], add_block, total)


def grouped(keys: Array, groups: int) -> tuple[Array, Array]:
    """An order that sorts `keys`, which lie below `groups`, and how many there are of each."""
    return lax.platform_dependent(
        keys, cpu=lambda x: by_counting(x, groups), default=lambda x: by_sorting(x, groups)
    )


def by_sorting(keys: Array, groups: int) -> tuple[Array, Array]:
    return jnp.argsort(keys).astype(keys.dtype), jnp.zeros(groups, keys.dtype).at[keys].add(1)


def by_counting(keys: Array, groups: int) -> tuple[Array, Array]:
    """A counting sort, many times faster on a CPU than XLA's own. Each lane counts its own share of the keys."""
    lanes = math.gcd(len(keys), 256)
    bins = keys.reshape(-1, lanes) * lanes + jnp.arange(lanes, dtype=keys.dtype)

    def count(counts: Array, own: Array) -> tuple[Array, Array]:
        before = stored(look_up(counts, own))
        return _put(counts, own, before + 1), before

    counts, ranks = lax.scan(count, jnp.zeros(groups * lanes, keys.dtype), bins)
    places = look_up(jnp.cumsum(counts, dtype=keys.dtype) - counts, bins) + ranks
    order = _put(jnp.zeros_like(keys), places.ravel(), jnp.arange(len(keys), dtype=keys.dtype))
    return order, counts.reshape(groups, lanes).sum(1, dtype=keys.dtype)


def _put(array: Array, places: Array, values: Array) -> Array:
    return array.at[places].set(
        values, mode="promise_in_bounds", unique_indices=True, wrap_negative_indices=False
    )
