"""Functions of a lifetime law that can be estimated."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxpred.errors import unknown
from jaxpred.families import Family
from jaxpred.numerics.elementary import log, log1mexp, log1p
from jaxpred.numerics.ranges import bounded, unbounded
from jaxpred.numerics.results import Interval, Point, flag, settle
from jaxpred.numerics.trees import Tree, over_stack, real, stacks, static, take
from jaxpred.status import Status

T = TypeVar("T")

SIDES = ("both", "lower", "upper")

_LINE = (-math.inf, math.inf)


def tails(level: Array, side: str) -> Array:
    """The chance that lies below each limit which an interval has to find."""
    if side not in SIDES:
        raise unknown("side", side, SIDES)
    return jnp.stack(
        {"both": [(1 - level) / 2, (1 + level) / 2], "lower": [1 - level], "upper": [level]}[side]
    )


class Quantity(Tree):
    def apply(self, function: Callable[[Quantity], T]) -> T:
        """A function that may look at the kind of its quantity."""
        return function(self)

    def of(self, law: Family) -> Array:
        raise NotImplementedError

    def log_of(self, law: Family) -> Array:
        return log(self.of(law))

    def bounds(self, family: type[Family]) -> tuple[float, float]:
        """The open range of its values. The matching prior lets a location pass zero."""
        raise NotImplementedError

    def free(self, law: Family) -> Array:
        """Mapped onto the whole line: the logarithm of a positive quantity, and the logit of a probability."""
        return unbounded(self.of(law), *self.bounds(type(law)))

    def interval(self, family: type[Family], free: Point, side: str) -> Interval:
        """From the limits at `tails`, on the free scale."""
        bounds = self.bounds(family)
        limits = bounded(free.value, *bounds)
        lower = real(bounds[0]) if side == "upper" else limits[0]
        upper = real(bounds[1]) if side == "lower" else limits[-1]
        overflow = flag(jnp.any(jnp.isinf(limits) & jnp.isfinite(free.value)), Status.OVERFLOW)
        return settle(Interval(lower, upper, jnp.max(free.status)), overflow)


class Parameter(Quantity):
    """A parameter of the family, as a quantity for `estimate`.

    Attributes:
        name: Its key in a law's `parameters`. Static.

    Examples:
        >>> sample = k.Sample.of([1, 2, 3], survivors=2)
        >>> belief = k.posterior(k.Exponential, sample, k.GammaPrior(a=0, b=0))  # the rate is Gamma(3, 12)
        >>> value, status = jax.jit(k.estimate)(belief, k.Parameter("rate"), k.SquaredError())
        >>> print(f"{value:.4f}")  # 3 / 12
        0.2500
    """

    __public__ = ("name",)

    name: str = static()

    def of(self, law: Family) -> Array:
        return law.parameters[self.name]

    def bounds(self, family: type[Family]) -> tuple[float, float]:
        return _LINE if self.name in family.may_be_zero else family.ranges[self.name]

    def free(self, law: Family) -> Array:
        if self.name not in law.powers:
            return super().free(law)
        index, sign = law.powers[self.name]
        return sign * law.prior_logs[index]  # which cannot overflow


class Reliability(Quantity):
    """S(time), the chance of outlasting a time, as a quantity for `estimate`.

    Attributes:
        time: Scalar.

    Examples:
        >>> belief = k.from_draws(k.Exponential.of(rate=jnp.array([0.25, 0.5])))
        >>> value, status = jax.jit(k.estimate)(belief, k.Reliability(4), k.SquaredError())
        >>> print(f"{value:.4f}")  # (exp(-1) + exp(-2)) / 2
        0.2516
    """

    __public__ = ("time",)

    time: ArrayLike

    def of(self, law: Family) -> Array:
        return jnp.exp(self.log_of(law))

    def log_of(self, law: Family) -> Array:
        return -law.hazard_by(real(self.time))

    def bounds(self, family: type[Family]) -> tuple[float, float]:
        return 0.0, 1.0

    def free(self, law: Family) -> Array:
        return self.log_of(law) - log1mexp(-self.log_of(law))


class Hazard(Quantity):
    """h(time), the hazard rate at a time, as a quantity for `estimate`.

    Attributes:
        time: Scalar.

    Examples:
        >>> belief = k.from_draws(k.Weibull.of(shape=2, scale=jnp.array([1.0, 2.0])))
        >>> value, status = jax.jit(k.estimate)(belief, k.Hazard(1), k.SquaredError())
        >>> print(f"{value:.4f}")  # the mean of 2 t / scale^2
        1.2500
    """

    __public__ = ("time",)

    time: ArrayLike

    def of(self, law: Family) -> Array:
        return jnp.exp(self.log_of(law))

    def log_of(self, law: Family) -> Array:
        return law.log_hazard(real(self.time))

    def bounds(self, family: type[Family]) -> tuple[float, float]:
        return 0.0, math.inf

    def free(self, law: Family) -> Array:
        return self.log_of(law)


class Quantile(Quantity):
    """The time by which a fraction of the units has failed, as a quantity for `estimate`.

    Attributes:
        probability: That fraction, between 0 and 1. Scalar.

    Examples:
        >>> belief = k.from_draws(k.Exponential.of(rate=jnp.array([0.25, 0.5])))
        >>> value, status = jax.jit(k.estimate)(belief, k.Quantile(0.5), k.SquaredError())
        >>> print(f"{value:.4f}")  # log(2) (4 + 2) / 2
        2.0794
    """

    __public__ = ("probability",)

    probability: ArrayLike

    def of(self, law: Family) -> Array:
        return law.inverse_hazard(-log1p(-real(self.probability)))

    def bounds(self, family: type[Family]) -> tuple[float, float]:
        return _LINE if family.may_be_zero else family.support


class OneOf(Quantity):
    """The quantity at a traced position, so that those of different kinds can go through one `vmap`."""

    quantities: tuple[Quantity, ...]
    position: Array

    def apply(self, function: Callable[[Quantity], T]) -> T:
        def chosen(*leaves: Array) -> Array:
            return lax.select_n(self.position, *jnp.broadcast_arrays(*leaves))

        return jax.tree.map(chosen, *map(function, self.quantities))

    def of(self, law: Family) -> Array:
        return self.apply(lambda own: own.of(law))

    def log_of(self, law: Family) -> Array:
        return self.apply(lambda own: own.log_of(law))

    def free(self, law: Family) -> Array:
        return self.apply(lambda own: own.free(law))

    def interval(self, family: type[Family], free: Point, side: str) -> Interval:
        return self.apply(lambda own: own.interval(family, free, side))


class Stacks(NamedTuple):
    """A result for each quantity, stacked so that it is compiled once for each kind, however long the lists."""

    names: list[str]
    members: list[tuple[list[int], Any]]  # positions among the names, and their results

    @classmethod
    def of(
        cls, function: Callable[[Any], Any], quantities: Mapping[str, Quantity], mixed: bool = False
    ) -> Stacks:
        """With `mixed`, the function takes a `OneOf` of those that are alone of their kind."""
        listed = list(quantities.values())
        kinds = stacks(listed)
        alone = [indices[0] for indices, _ in kinds if len(indices) == 1]
        if not mixed or len(alone) < 2:
            return cls(list(quantities), kinds).map(function)
        choices = tuple(listed[index] for index in alone)
        together = jax.vmap(lambda position: function(OneOf(choices, position)))(jnp.arange(len(alone)))
        names, others = cls(list(quantities), [own for own in kinds if len(own[0]) > 1]).map(function)
        return cls(names, [*others, (alone, together)])

    def map(self, function: Callable[[Any], Any]) -> Stacks:
        return self._replace(members=[(own, over_stack(function, len(own), x)) for own, x in self.members])

    def by_name(self) -> dict[str, Any]:
        found = {index: take(x, place) for own, x in self.members for place, index in enumerate(own)}
        return {name: found[index] for index, name in enumerate(self.names)}
