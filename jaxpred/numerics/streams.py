"""Counter-based random numbers: any draw of any replication, in any order, on any device.

This is SplitMix64 (Steele, Lea and Flood, 2014), whose j-th output is a hash of state + j gamma.
A child stream takes an output of its parent as its state. It costs two multiplications a draw,
a fraction of Threefry, and a sweep spends most of its time drawing.
"""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxpred.numerics.compiling import stored
from jaxpred.numerics.elementary import log_finite
from jaxpred.numerics.trees import Tree, real


def as_uniform(bits: Array) -> Array:
    return (real((bits >> jnp.uint64(12)).astype(jnp.int64)) + 0.5) * 2.0**-52


class Stream(Tree):
    """A sequence of random numbers, addressed by position."""

    state: Array

    @classmethod
    def of(cls, source: "Stream | ArrayLike") -> "Stream":
        """The stream of a JAX key or of a whole-number seed."""
        real(0)
        if isinstance(source, Stream):
            return source
        seed = jnp.asarray(source)
        if jnp.issubdtype(seed.dtype, jax.dtypes.prng_key) or seed.shape == (2,):
            return cls(jax.random.bits(seed, dtype=jnp.uint64))
        return cls(seed.astype(jnp.uint64)).child(0)

    def bits(self, position: ArrayLike) -> Array:
        u = jnp.uint64
        z = self.state + (jnp.asarray(position).astype(u) + u(1)) * u(0x9E3779B97F4A7C15)
        z = (z ^ (z >> u(30))) * u(0xBF58476D1CE4E5B9)
        z = (z ^ (z >> u(27))) * u(0x94D049BB133111EB)
        return z ^ (z >> u(31))

    def child(self, position: ArrayLike) -> "Stream":
        return Stream(self.bits(position))

    def key(self) -> Array:
        """A JAX key, whose numbers are independent of this stream's."""
        bits = self.bits(2**62)
        words = jnp.stack([bits >> jnp.uint64(32), bits]).astype(jnp.uint32)
        return jax.random.wrap_key_data(words, impl="threefry2x32")

    def uniform(self, position: ArrayLike) -> Array:
        """Uniform on (0, 1), never either end."""
        return as_uniform(self.bits(position))

    def exponential(self, position: ArrayLike) -> Array:
        return -log_finite(self.uniform(position))

    def exponentials(self, positions: Array) -> Array:
        """The draws at each of `positions`, along a new first axis, for a stream or an array of streams."""
        return stored(self.exponential(positions.reshape(-1, *[1] * self.state.ndim)))
