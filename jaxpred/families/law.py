"""A lifetime law: its hazards, the ranges of its parameters, and its support."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import jax.numpy as jnp
from jax import Array

from jaxpred.numerics.compiling import where_needed
from jaxpred.numerics.elementary import exp
from jaxpred.numerics.trees import Tree

_NARROW = (
    1e-5  # of an interval's upper end. There a difference and the midpoint rule both have eleven digits.
)


class LifetimeLaw(Tree):
    """Everything is said through the cumulative hazard H(t) = -log S(t), which keeps both tails exact."""

    name: ClassVar[str]
    ranges: ClassVar[Mapping[str, tuple[float, float]]]
    """The open range of each parameter, by name."""

    may_be_zero: ClassVar[tuple[str, ...]] = ()
    """Parameters whose range also takes in zero."""

    origin_parameter: ClassVar[str | None] = None
    """The parameter at which lifetimes begin. Its estimate is the first failure."""

    support: ClassVar[tuple[float, float]] = (0.0, math.inf)
    """The open range of the lifetimes, whatever the parameters."""

    allows_zero: ClassVar[bool] = False
    """Whether the support also takes in zero."""

    memoryless: ClassVar[bool] = False
    """Whether waits are proportional to the hazard accrued."""

    @classmethod
    def of(cls, **parameters: Any) -> Self:
        """The law with these parameters. Their ranges are not checked.

        Args:
            **parameters: Every parameter of the family, by name. Scalars give one law, and arrays that broadcast
                together give a law for each entry.

        Returns:
            The law, which is a pytree.

        Examples:
            >>> laws = k.Exponential.of(rate=jnp.array([0.25, 0.5]))
            >>> print(laws.cumulative_hazard(2.0))
            [0.5 1. ]
        """
        raise NotImplementedError

    @property
    def parameters(self) -> dict[str, Array]:
        """The parameters by name, as `of` takes them.

        Examples:
            >>> print(k.Exponential.of(rate=0.25).parameters["rate"])
            0.25
        """
        raise NotImplementedError

    def cumulative_hazard(self, time: Array) -> Array:
        """H(t) = -log S(t), where S is the survival function.

        Args:
            time: Positive and finite. Any shape that broadcasts against the parameters.

        Returns:
            H at each time, in the broadcast shape.

        Examples:
            >>> print(k.Exponential.of(rate=0.25).cumulative_hazard(2.0))
            0.5
        """
        raise NotImplementedError

    def log_hazard(self, time: Array) -> Array:
        """log h(t), where the hazard rate h is the derivative of H.

        Args:
            time: Inside the support. Any shape that broadcasts against the parameters.

        Returns:
            log h at each time, in the broadcast shape.

        Examples:
            >>> print(f"{k.Exponential.of(rate=0.25).log_hazard(2.0):.4f}")  # log(0.25)
            -1.3863
        """
        raise NotImplementedError

    def inverse_hazard(self, hazard: Array) -> Array:
        """The time t at which H(t) reaches `hazard`. The quantile at p is that of -log(1 - p).

        Args:
            hazard: Positive. Any shape that broadcasts against the parameters.

        Returns:
            The times, in the broadcast shape.

        Examples:
            >>> print(k.Exponential.of(rate=0.25).inverse_hazard(0.5))
            2.0
        """
        raise NotImplementedError

    # The rest follows from those.

    @property
    def origin(self) -> Array | float:
        """The earliest time at which a unit can fail."""
        return self.support[0]

    @property
    def tail_index(self) -> Array | float:
        """The power of time with which the survival function falls in the end. Infinite if it falls faster."""
        return math.inf

    def log_density(self, time: Array) -> Array:
        """log f(t) = log h(t) - H(t).

        Args:
            time: Inside the support. Any shape that broadcasts against the parameters.

        Returns:
            log f at each time, in the broadcast shape.

        Examples:
            >>> print(f"{k.Exponential.of(rate=0.25).log_density(2.0):.4f}")  # log(0.25) - 0.5
            -1.8863
        """
        return self.log_hazard(time) - self.cumulative_hazard(time)

    def hazard_by(self, time: Array) -> Array:
        """H(time), where the time may also be zero or infinite."""
        inside = (time > 0) & (time < jnp.inf)
        return jnp.where(inside, self.cumulative_hazard(jnp.where(inside, time, 1)), time)

    def accrued(self, start: Array, elapsed: Array) -> Array:
        """H(start + elapsed) - H(start)."""
        return self.cumulative_hazard(start + elapsed) - self.hazard_by(start)

    def hazard_between(self, lower: Array, upper: Array) -> Array:
        """H(upper) - H(lower) for one interval, which keeps its digits however narrow that is."""
        width = upper - lower
        narrow = width < _NARROW * upper

        def by_midpoint() -> Array:
            return width * exp(self.log_hazard(upper - jnp.where(narrow, width / 2, 0)))

        return where_needed(narrow, by_midpoint, self.cumulative_hazard(upper) - self.hazard_by(lower))

    def elapsed(self, start: Array, accrued: Array) -> Array:
        """The inverse of `accrued`."""
        return jnp.maximum(self.inverse_hazard(self.hazard_by(start) + accrued) - start, 0)

    @classmethod
    def label(cls) -> str:
        """What notes call the family."""
        return cls.name

    @classmethod
    def fingerprint(cls) -> str:
        """Text that tells this family from any other, in any process."""
        return cls.name
