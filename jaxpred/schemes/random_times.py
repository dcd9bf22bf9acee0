"""A stopping time that is drawn afresh for each test, independently of the lifetimes."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import ndtri

from jaxpred.numerics.elementary import log1p
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.trees import Tree, static

# Quantile functions. A law's numbers, as users write them, are the arguments after the first.
TIME_LAWS: dict[str, Callable[..., Array]] = {
    "uniform": lambda p, lower, upper: lower + (upper - lower) * p,
    "exponential": lambda p, mean: -mean * log1p(-p),
    "lognormal": lambda p, mu, sigma: jnp.exp(mu + sigma * ndtri(p)),
}


class RandomTime(Tree):
    law: str = static()
    numbers: tuple[Any, ...]

    def draw(self, stream: Stream) -> Array:
        return TIME_LAWS[self.law](stream.uniform(0), *self.numbers)
