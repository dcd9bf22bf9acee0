"""A random number of units."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxpred.numerics.elementary import log
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.trees import Tree, real


class Size(Tree):
    """The number of units is `values[i]` with a probability proportional to exp(`log_pmf[i]`).

    With no `nominal`, the data update these probabilities. With one, they do not, and the time on
    test is held at its value for that many units, as Abd Ellah and Sultan (2005) have it.
    """

    values: Array
    log_pmf: Array
    nominal: Array | None = None

    @classmethod
    def of(cls, values: ArrayLike, pmf: ArrayLike, nominal: ArrayLike | None = None) -> "Size":
        return cls(real(values), log(real(pmf)), None if nominal is None else real(nominal))

    def draw(self, stream: Stream) -> Array:
        cdf = jnp.cumsum(jnp.exp(self.log_pmf - self.log_pmf.max()))
        return self.values[(cdf[:-1] < stream.uniform(0) * cdf[-1]).sum()]
