"""Families with H(t) = factor G(t; form). One parameter only scales the hazard, and the other gives its form."""

from typing import Any, ClassVar, Self

import jax.numpy as jnp
from jax import Array

from jaxpred.families.base import Family, SampleStats, Tails
from jaxpred.numerics.elementary import exp, log
from jaxpred.numerics.newton import Vector
from jaxpred.numerics.trees import real

_STEEPEST = 1e12  # log G, past which rounding would leave nothing of log H


class ScaledHazard(Family):
    """The coordinates are the log form, in units of the stop if it is a rate, and log H(stop)."""

    log_form: Array
    log_factor: Array

    smooth: ClassVar = True
    scales_hazard: ClassVar = True
    knows_propriety: ClassVar = True

    factor_place: ClassVar[int]
    """Which of the two parameters is the factor."""

    form_is_rate: ClassVar[bool]

    def log_base(self, time: Array) -> Array:
        """log G(time)."""
        raise NotImplementedError

    def log_base_rate(self, time: Array) -> Array:
        """log G'(time)."""
        raise NotImplementedError

    def time_at(self, log_base: Array) -> Array:
        raise NotImplementedError

    @classmethod
    def _apart(cls, pair: Any) -> tuple[Array, Array]:
        """The form's and the factor's, of two things in the order of the parameters."""
        return pair[1 - cls.factor_place], pair[cls.factor_place]

    @classmethod
    def of(cls, **parameters: Any) -> Self:
        return cls(*cls._apart([sign * log(parameters[name]) for name, (_, sign) in cls.powers.items()]))

    @property
    def parameters(self) -> dict[str, Array]:
        return {name: exp(sign * self.prior_logs[place]) for name, (place, sign) in self.powers.items()}

    def cumulative_hazard(self, time: Array) -> Array:
        return exp(self.log_factor + self.log_base(time))

    def log_hazard(self, time: Array) -> Array:
        return self.log_factor + self.log_base_rate(time)

    def inverse_hazard(self, hazard: Array) -> Array:
        return self.time_at(log(hazard) - self.log_factor)

    @classmethod
    def from_coordinates(cls, point: Vector, stats: SampleStats) -> Self:
        base = cls(point[0] - cls.form_is_rate * log(stats.stop), real(0))
        log_base = base.log_base(stats.stop)
        return base.replace(log_factor=point[1] - jnp.where(jnp.abs(log_base) < _STEEPEST, log_base, jnp.nan))

    def coordinates(self, stats: SampleStats) -> Vector:
        form = self.log_form + self.form_is_rate * log(stats.stop)
        return form, self.log_factor + self.log_base(stats.stop)

    @property
    def prior_logs(self) -> Vector:
        return (self.log_form, self.log_factor) if self.factor_place else (self.log_factor, self.log_form)

    def factor_prior(self, tails: Tails) -> tuple[Array, Array]:
        return tails.a[self.factor_place], log(tails.b[self.factor_place]) + self.log_factor


class OfScaledTime(ScaledHazard):
    """G is a function of rate t. As the rate nears zero and the factor grows, the law tends to the exponential."""

    factor_place: ClassVar = 0
    form_is_rate: ClassVar = True
    starts_level: ClassVar = True
    least_form: ClassVar = -16.0  # the hazard rate is then constant to seven digits

    @classmethod
    def is_proper(cls, tails: Tails) -> Array:
        (a, a_factor), (_, b_factor), failures = (
            cls._apart(tails.a),
            cls._apart(tails.b),
            tails.stats.failures,
        )
        # Only the prior can end the ridge. The matching one vanishes along it like the rate.
        ridge = jnp.where(b_factor > 0, a + failures > 0, (b_factor == 0) & (a + tails.matched > a_factor))
        return ridge & (failures + a_factor > 0) & cls.holds_large_forms(tails)

    @classmethod
    def holds_large_forms(cls, tails: Tails) -> Array:
        raise NotImplementedError


class OfPoweredTime(ScaledHazard):
    """G is a function of t^form. With no scale, such a law is tied to the time unit. Before time 1 it is like a Weibull."""

    factor_place: ClassVar = 1
    form_is_rate: ClassVar = False

    @classmethod
    def starts(cls, stats: SampleStats) -> list[Vector]:
        return [(log(stats.rough_shape), log(stats.hazard))]

    @classmethod
    def is_proper(cls, tails: Tails) -> Array:
        stats, (a_factor, b_factor) = tails.stats, (tails.a[1], tails.b[1])
        failures, log_stop = stats.failures, log(stats.stop)
        lost = jnp.where(b_factor > 0, -failures, a_factor) * log_stop
        early = (b_factor >= 0) & (tails.b[0] + failures * stats.mean_log_gap + lost > 0)
        large = jnp.where(log_stop > 0, cls.holds_large_forms(tails), early)
        return large & (failures + a_factor > 0) & cls.holds_small_forms(tails)

    @classmethod
    def holds_small_forms(cls, tails: Tails) -> Array:
        # The matching prior grows there like 1 / form.
        return tails.stats.failures + tails.a[0] > tails.matched

    @classmethod
    def holds_large_forms(cls, tails: Tails) -> Array:
        """For a test that went on past time 1."""
        return (tails.stats.first < tails.stats.stop) | (tails.a[1] > 0)
