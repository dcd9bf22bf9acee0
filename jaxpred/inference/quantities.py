"""Functions of a lifetime law that can be estimated."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxpred.families import Family
from jaxpred.numerics.elementary import log, log1p
from jaxpred.numerics.trees import Tree, real, static


class Quantity(Tree):
    def of(self, law: Family) -> Array:
        raise NotImplementedError

    def log_of(self, law: Family) -> Array:
        return log(self.of(law))


class Parameter(Quantity):
    name: str = static()

    def of(self, law: Family) -> Array:
        return law.parameters[self.name]


class Reliability(Quantity):
    """The chance of outlasting `time`."""

    time: ArrayLike

    def of(self, law: Family) -> Array:
        return jnp.exp(self.log_of(law))

    def log_of(self, law: Family) -> Array:
        return -law.hazard_by(real(self.time))


class Quantile(Quantity):
    """The time by which a fraction `probability` of the units has failed."""

    probability: ArrayLike

    def of(self, law: Family) -> Array:
        return law.inverse_hazard(-log1p(-real(self.probability)))
