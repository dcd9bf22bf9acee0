"""The result of maximising a likelihood."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxpred.families import Family
from jaxpred.numerics.results import failed


class Fit(NamedTuple):
    """The law that fits best. Its parameters are NaN where the status is a failure."""

    law: Family
    status: Array

    @classmethod
    def settled(cls, law: Family, status: Array) -> "Fit":
        return cls(jax.tree.map(lambda leaf: jnp.where(failed(status), jnp.nan, leaf), law), status)
