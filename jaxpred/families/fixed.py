"""A family with some of its parameters held at known values."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any, ClassVar, Self

import jax.numpy as jnp
from jax import Array

from jaxpred.families.base import Family, SampleStats
from jaxpred.numerics.elementary import exp, log
from jaxpred.numerics.newton import Vector, taylor
from jaxpred.numerics.ranges import unbounded
from jaxpred.numerics.trees import Rows, real

_ROUNDING = 1e-12  # of a logarithm


class Fixed(Family):
    """Its parameters are the others of the `whole` family, and take the priors that they have there."""

    values: Vector

    whole: ClassVar[type[Family]]
    known: ClassVar[Mapping[str, float]]

    @classmethod
    def of(cls, **parameters: Any) -> Self:
        return cls(tuple(real(parameters[name]) for name in cls.ranges))

    @property
    def parameters(self) -> dict[str, Array]:
        return dict(zip(self.ranges, self.values, strict=True))

    @property
    def law(self) -> Family:
        """The same law, in the whole family."""
        return self.whole.of(**self.parameters, **{name: real(x) for name, x in self.known.items()})

    def cumulative_hazard(self, time: Array) -> Array:
        return self.law.cumulative_hazard(time)

    def log_hazard(self, time: Array) -> Array:
        return self.law.log_hazard(time)

    def inverse_hazard(self, hazard: Array) -> Array:
        return self.law.inverse_hazard(hazard)

    @property
    def origin(self) -> Array | float:
        return self.law.origin

    @property
    def tail_index(self) -> Array | float:
        return self.law.tail_index

    @classmethod
    def reduce(cls, failures: Rows) -> Any:
        return cls.whole.reduce(failures)

    def summarise(self, failures: Any) -> Any:
        return self.law.summarise(failures)

    def sum_log_density(self, failures: Any, summary: Any) -> Array:
        return self.law.sum_log_density(failures, summary)

    @classmethod
    def starts(cls, stats: SampleStats) -> list[Vector]:
        starts = super().starts(stats)
        if cls.dimension() > 1:
            return starts

        def gap(x: Array) -> Array:
            return log(cls.from_coordinates((x,), stats).cumulative_hazard(stats.stop) / stats.hazard)

        # One step toward the hazard that was seen, which in some units of time is hundreds of logarithms away.
        steps = [taylor(gap, real(x))[:2] for (x,) in starts]
        return starts + [(x - value / slope,) for (x,), (value, slope) in zip(starts, steps, strict=True)]

    def coordinates(self, stats: SampleStats) -> Vector:
        return tuple(unbounded(x, *self.ranges[name]) for name, x in self.parameters.items())

    @property
    def prior_logs(self) -> Vector:
        if self.whole.may_be_zero:  # a location is flat as it stands
            return tuple(x if name in self.may_be_zero else log(x) for name, x in self.parameters.items())
        logs = self.law.prior_logs
        return tuple(logs[place] for name, place in _places(self.whole).items() if name in self.ranges)

    @classmethod
    def label(cls) -> str:
        return f"{cls.name} ({', '.join(f'{name} = {x:.15g}' for name, x in cls.known.items())})"

    @classmethod
    def fingerprint(cls) -> str:
        return f"{cls.whole.fingerprint()} with {dict(cls.known)}"


class FixedButOrigin(Fixed):
    """Its one parameter is where lifetimes begin, whose estimate is the first failure. Its coordinate peaks there."""

    @classmethod
    def from_coordinates(cls, point: Vector, stats: SampleStats) -> Self:
        return cls((stats.first * exp(-(point[0] ** 2)),))

    def coordinates(self, stats: SampleStats) -> Vector:
        depth = log(stats.first / self.values[0])
        return (jnp.where(depth > _ROUNDING, jnp.sqrt(jnp.maximum(depth, _ROUNDING)), 0),)

    @classmethod
    def starts(cls, stats: SampleStats) -> list[Vector]:
        return [(real(0),)]

    @classmethod
    def for_posterior(cls) -> type[Family]:
        return _made(FixedBeforeFirst, cls.whole, tuple(cls.known.items()))


class FixedBeforeFirst(Fixed):
    """The same laws, with a coordinate that takes the first failure to minus infinity."""

    has_edge: ClassVar = True

    @classmethod
    def from_coordinates(cls, point: Vector, stats: SampleStats) -> Self:
        return cls((stats.first * exp(-exp(point[0])),))

    def coordinates(self, stats: SampleStats) -> Vector:
        return (log(log(stats.first / self.values[0])),)

    @classmethod
    def starts(cls, stats: SampleStats) -> list[Vector]:
        return [(real(x),) for x in range(-20, 4, 4)]

    @classmethod
    def log_jacobian(cls, point: Vector) -> Array:
        return point[0] - exp(point[0]) * bool(cls.may_be_zero)


def _places(family: type[Family]) -> dict[str, int]:
    """Of each parameter in the family's `prior_logs`."""
    named = {name: place for name, (place, _) in family.powers.items()}
    others = iter(sorted(set(range(len(family.ranges))) - set(named.values())))
    return {name: named[name] if name in named else next(others) for name in family.ranges}


def fixed(family: type[Family], known: Mapping[str, float]) -> type[Family]:
    """One class for the same values, so that it is compiled once."""
    if not known:
        return family
    kind = FixedButOrigin if family.origin_parameter not in (None, *known) else Fixed
    return _made(kind, family, tuple((name, known[name]) for name in family.ranges if name in known))


@cache
def _made(kind: type[Fixed], family: type[Family], pairs: tuple[tuple[str, float], ...]) -> type[Family]:
    known = dict(pairs)
    members = {
        key: getattr(family, key)
        for key in ("name", "support", "allows_zero", "smooth", "cost", "sums_densities")
    }
    if origin := known.get(family.origin_parameter or ""):
        members["support"] = math.nextafter(origin, 0), math.inf  # a unit can fail right there
    members |= {
        "whole": family,
        "known": known,
        "ranges": {name: ends for name, ends in family.ranges.items() if name not in known},
        "may_be_zero": tuple(name for name in family.may_be_zero if name not in known),
        "origin_parameter": None if family.origin_parameter in known else family.origin_parameter,
    }
    return type(family.__name__, (kind,), members)


def whole(family: type[Family]) -> type[Family]:
    """The family with none of its parameters held."""
    return family.whole if issubclass(family, Fixed) else family


def known(family: type[Family]) -> dict[str, float]:
    return dict(family.known) if issubclass(family, Fixed) else {}
