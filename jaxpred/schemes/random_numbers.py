"""A time limit or a true parameter that is drawn afresh for each test, independently of the lifetimes."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import ndtri

from jaxpred.numerics.elementary import log, log1p
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.trees import Tree, static

_LEAST = 1e-280  # a vague law's draws can underflow, and a lifetime at a rate of zero is no number


def _bounded(x: Array) -> Array:
    return jnp.clip(x, _LEAST, 1 / _LEAST)


def _gamma(stream: Stream, shape: Array, rate: Array) -> Array:
    """Marsaglia and Tsang's (2000) rejection method for shape + 1, and a power of a uniform to take it back."""
    d = shape + 2 / 3

    def propose(state: tuple[int, Array]) -> tuple[int, Array]:
        count, found = state
        z = ndtri(stream.uniform(2 * count + 1))
        v = jnp.maximum(1 + z / jnp.sqrt(9 * d), 0) ** 3
        accepted = -stream.exponential(2 * count + 2) < z * z / 2 + d * (1 - v + log(v))
        return count + 1, jnp.where(accepted & (found == 0), d * v, found)

    def pending(state: tuple[int, Array]) -> Array:
        return (state[0] < 40) & jnp.any(state[1] == 0)  # over 95% are accepted each time

    found = lax.while_loop(pending, propose, (0, jnp.zeros(stream.state.shape)))[1]
    return _bounded(found * jnp.exp(-stream.exponential(0) / shape) / rate)


# A law's numbers, as users write them, are the arguments after the first.
LAWS: dict[str, Callable[..., Array]] = {
    "uniform": lambda stream, lower, upper: lower + (upper - lower) * stream.uniform(0),
    "exponential": lambda stream, mean: -mean * log1p(-stream.uniform(0)),
    "lognormal": lambda stream, mu, sigma: _bounded(jnp.exp(mu + sigma * ndtri(stream.uniform(0)))),
    "gamma": _gamma,
    "inverse_gamma": lambda stream, shape, scale: 1 / _gamma(stream, shape, scale),
}


class RandomNumber(Tree):
    law: str = static()
    numbers: tuple[Any, ...]

    @property
    def draws(self) -> int:
        """The uniform numbers that nearly always settle it."""
        return 2 if "gamma" in self.law else 1

    def draw(self, stream: Stream) -> Array:
        return LAWS[self.law](stream, *self.numbers)
