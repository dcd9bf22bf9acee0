"""A random number of units."""

from __future__ import annotations

from typing import ClassVar

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxpred.numerics.elementary import log
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.trees import Tree, real


class Size(Tree):
    """A law of the number of units on test, for `size_mixture` and `predict`. Make one with `Size.of`.

    Attributes:
        values: The possible numbers of units, of shape (sizes,).
        log_pmf: Their log probabilities, up to a constant, of shape (sizes,).
        nominal: With None, the data update these probabilities. With a scalar they do not, and the time on test
            is held at its value for that many units, as Abd Ellah and Sultan (2005) have it.
    """

    __public__ = ("values", "log_pmf", "nominal", "of")

    values: Array
    log_pmf: Array
    nominal: Array | None = None

    draws: ClassVar = 1  # the uniform numbers that `draw` takes

    @classmethod
    def of(cls, values: ArrayLike, pmf: ArrayLike, nominal: ArrayLike | None = None) -> Size:
        """The law under which there are `values[i]` units with a probability proportional to `pmf[i]`.

        Args:
            values: Whole numbers, of shape (sizes,).
            pmf: Their weights, of shape (sizes,). They need not sum to one.
            nominal: A scalar number of units at which to hold the time on test, or None to use Bayes' rule.

        Returns:
            The law of the size.

        Examples:
            >>> print(k.Size.of([4, 5], pmf=[0.5, 0.5]).values)
            [4. 5.]
        """
        return cls(real(values), log(real(pmf)), None if nominal is None else real(nominal))

    def draw(self, stream: Stream) -> Array:
        cdf = jnp.cumsum(jnp.exp(self.log_pmf - self.log_pmf.max()))
        return self.values[(cdf[:-1] < stream.uniform(0) * cdf[-1]).sum()]
