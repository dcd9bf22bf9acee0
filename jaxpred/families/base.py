"""What the rest of the library needs to know of a lifetime law."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import jax.numpy as jnp
from jax import Array

from jaxpred.numerics.trees import Tree, total


class Family(Tree):
    """A subclass is a family of lifetime laws, and an instance is one law of that family.

    Everything is said through the cumulative hazard H(t) = -log S(t), which keeps both tails exact.
    """

    name: ClassVar[str]
    ranges: ClassVar[Mapping[str, tuple[float, float]]]
    """The open range of each parameter, by name."""

    allows_zero: ClassVar[bool] = False
    """Whether a failure at time zero has a finite density."""

    @classmethod
    def of(cls, **parameters: Any) -> Self:
        """The law with these parameters."""
        raise NotImplementedError

    @property
    def parameters(self) -> dict[str, Array]:
        raise NotImplementedError

    def cumulative_hazard(self, time: Array) -> Array:
        raise NotImplementedError

    def log_hazard(self, time: Array) -> Array:
        raise NotImplementedError

    def inverse_hazard(self, hazard: Array) -> Array:
        """The time at which the cumulative hazard reaches `hazard`."""
        raise NotImplementedError

    def log_density(self, time: Array) -> Array:
        return self.log_hazard(time) - self.cumulative_hazard(time)

    def sum_log_density(self, times: Array, counts: Array) -> Array:
        """The log-likelihood of failures. Families override it to keep work out of the sum."""
        return total(lambda time, count: count * self.log_density(time), times, counts)

    def hazard_by(self, time: Array) -> Array:
        """H(time), where the time may also be zero or infinite."""
        inside = (time > 0) & (time < jnp.inf)
        return jnp.where(inside, self.cumulative_hazard(jnp.where(inside, time, 1)), time)

    def accrued(self, start: Array, elapsed: Array) -> Array:
        """H(start + elapsed) - H(start)."""
        return self.cumulative_hazard(start + elapsed) - self.hazard_by(start)

    def elapsed(self, start: Array, accrued: Array) -> Array:
        """The inverse of `accrued`."""
        return jnp.maximum(self.inverse_hazard(self.hazard_by(start) + accrued) - start, 0)
