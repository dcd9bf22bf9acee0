"""Scrambled Sobol' points, as streams: each draw is uniform, and those of many replications are evenly spread.

Replication i is point i // 16 of scrambling i % 16. So any first few replications are the first points of each
scrambling, and a sweep can be cut up, stopped and extended anywhere.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxpred.numerics.streams import Stream, as_uniform
from jaxpred.numerics.trees import look_up, static

# Results depend on these numbers, so none can change.
SCRAMBLINGS = 16
DIMENSION = 256
"""Draws beyond it are pseudo-random."""
_DIGITS = 20  # of a point's number. After that many points, a scrambling goes on with a new set.

Place = tuple[int, ...]
"""The children that lead to a stream."""


class SobolStream(Stream):
    """Its first draws, and those of some descendants, are coordinates of one point. The others come from `state`."""

    scrambling: Array  # a state that all the points of the set share
    point: Array
    coordinates: tuple[tuple[Place, int, int], ...] = static()  # each stream's first, and how many it has

    @classmethod
    def numbered(cls, root: Stream, index: ArrayLike, draws: Mapping[Place, int]) -> "SobolStream":
        """That of a replication. `draws` says how many coordinates each stream wants, from the most important."""
        coordinates, taken = [], 0
        for place, wanted in draws.items():
            if count := min(wanted, DIMENSION - taken):
                coordinates.append((place, taken, count))
                taken += count
        index = jnp.asarray(index).astype(jnp.uint64)
        point, scrambling = index // SCRAMBLINGS, index % SCRAMBLINGS
        shared = root.child(2**62).child((point >> _DIGITS) * SCRAMBLINGS + scrambling)
        return cls(root.child(index).state, shared.state, point.astype(jnp.uint32), tuple(coordinates))

    def child(self, position: ArrayLike) -> Stream:
        plain = super().child(position)
        own = [
            (place[1:], *rest)
            for place, *rest in self.coordinates
            if isinstance(position, int) and place[:1] == (position,)
        ]
        shared = Stream(self.scrambling).child(position)
        return (
            self.replace(state=plain.state, scrambling=shared.state, coordinates=tuple(own)) if own else plain
        )

    def uniform(self, position: ArrayLike) -> Array:
        first, count = next((rest for place, *rest in self.coordinates if not place), (0, 0))
        if not count:
            return super().uniform(position)
        # A scrambling that no other point shares makes a draw independent, whatever its coordinate.
        key = Stream(jnp.where(jnp.less(position, count), self.scrambling, self.state)).bits(position)
        table = jnp.asarray(directions()[first : first + count], jnp.uint32)
        own = look_up(table, jnp.minimum(position, count - 1))
        digits = jnp.zeros((), jnp.uint32)
        for bit in range(_DIGITS):
            digits ^= jnp.where(self.point & (1 << bit) != 0, own[..., bit], 0)
        leading = _reversed(_scrambled(digits, key.astype(jnp.uint32)))
        # The key's high half is a digital shift, which makes the point exactly uniform, and its low half fills it out.
        return as_uniform(key ^ (leading.astype(jnp.uint64) << 32))


@cache
def directions() -> list[list[int]]:
    """For each coordinate, Sobol's direction numbers, with the leading binary digit in the lowest bit."""
    found = []
    for line in Path(__file__).with_name("sobol_directions.txt").read_text(encoding="ascii").splitlines():
        if line.startswith("#"):
            continue
        polynomial, *numbers = map(int, line.split())
        degree = len(numbers)
        while len(numbers) < _DIGITS:
            following = numbers[-degree] if degree else 1
            for back in range(1, degree + 1):
                following ^= (polynomial >> (degree - back) & 1) * numbers[-back] << back
            numbers.append(following)
        found.append([int(f"{number:0{place}b}"[::-1], 2) for place, number in enumerate(numbers, 1)])
    return found


def _scrambled(digits: Array, key: Array) -> Array:
    """Owen's (1995) scrambling, by a hash as Laine and Karras (2011) have it.

    Sums and products flip each bit by a function of the lower ones alone, which are the digits before it.
    """
    for even in (0x7F4A7C16, 0x1CE4E5BA, 0x133111EC):
        digits = (digits + key) * (key >> 15 | 1)
        digits ^= digits * even
        key = (key ^ key >> 13) * (even + 1)
    return digits


def _reversed(bits: Array) -> Array:
    for width, mask in ((1, 0x55555555), (2, 0x33333333), (4, 0x0F0F0F0F), (8, 0x00FF00FF), (16, 0x0000FFFF)):
        bits = (bits >> width & mask) | (bits & mask) << width
    return bits
