"""The shifted exponential's posterior on a grid, for intervals and entries, under which its prior is not conjugate."""

from typing import Any, ClassVar, Self

import jax.numpy as jnp
from jax import Array

from jaxpred.families import Family, SampleStats, Tails
from jaxpred.families.shifted_exponential import ShiftedExponential
from jaxpred.inference.grid import GridPosterior, grid_posterior
from jaxpred.inference.matching import MatchingPrior, pseudo_failures
from jaxpred.inference.priors import Prior, ShiftedPrior
from jaxpred.inference.quantities import Parameter, Quantile, Quantity
from jaxpred.inference.solver import Solver
from jaxpred.numerics.elementary import exp, log
from jaxpred.numerics.newton import Vector
from jaxpred.numerics.results import flag, worst
from jaxpred.numerics.trees import real
from jaxpred.schemes import Sample
from jaxpred.status import Status


class _FreeLocation(ShiftedExponential):
    """The coordinates are the log rate and log H(first failure), so the location ranges down to minus infinity."""

    has_edge: ClassVar = True
    powers: ClassVar = {"rate": (0, 1)}
    unit_parameter: ClassVar = "rate"

    @classmethod
    def dimension(cls) -> int:
        return 2

    @classmethod
    def from_coordinates(cls, point: Vector, stats: SampleStats) -> Self:
        return cls(stats.first * (1 - exp(point[1] - point[0])), exp(point[0]) / stats.first)

    @property
    def prior_logs(self) -> Vector:
        return log(self.rate), self.location

    @classmethod
    def log_jacobian(cls, point: Vector) -> Array:
        return point[1] - point[0]

    @classmethod
    def starts(cls, stats: SampleStats) -> list[Vector]:
        rate = log(stats.hazard * stats.first / stats.stop)
        return [(rate, rate - depth) for depth in (1, 3, 6)]


class _PositiveLocation(_FreeLocation):
    """Near the first failure its coordinates are the same, but the location ends at zero."""

    @classmethod
    def from_coordinates(cls, point: Vector, stats: SampleStats) -> Self:
        return cls(stats.first * exp(-exp(point[1] - point[0])), exp(point[0]) / stats.first)

    @classmethod
    def log_jacobian(cls, point: Vector) -> Array:
        return point[1] - point[0] - exp(point[1] - point[0])


class _Density(Prior):
    """rate^power exp(-rate (level - slope location)), for the location and the log rate."""

    power: Array
    level: Array
    slope: Array
    checked: Array

    @property
    def status(self) -> Array:
        return self.checked

    def log_density(self, law: Any) -> Array:
        return self.power * log(law.rate) - law.rate * (self.level - self.slope * law.location)

    def tails(self, stats: SampleStats) -> Tails:
        return Tails(stats, jnp.zeros(2), jnp.zeros(2), real(0))


class _Posterior(GridPosterior):
    def has_moment(self, quantity: Quantity, power: Array | float, exponent: Array | float) -> Array:
        """Only those that are plainly finite."""
        timed = isinstance(quantity, Quantile) or (
            isinstance(quantity, Parameter) and quantity.name == "location"
        )
        if timed:
            return (real(power) == 1) & (real(exponent) == 0) & self.finite_mean
        return (real(power) >= 0) & (real(exponent) <= 0)


def shifted_grid_posterior(
    sample: Sample, prior: ShiftedPrior | MatchingPrior, solver: Solver
) -> GridPosterior:
    family: type[Family]
    if isinstance(prior, MatchingPrior):
        # Before the first entry nothing holds a location that is flat on the whole line.
        status = flag(sample.first_entry > 0, Status.IMPROPER_POSTERIOR)
        family, density = (
            _FreeLocation,
            _Density(pseudo_failures(ShiftedExponential, sample), real(0), real(0), status),
        )
    else:
        g, h, c, b = map(real, (prior.g, prior.h, prior.c, prior.b))
        status = worst(prior.status, flag(b < sample.first_failure, Status.NOT_COVERED))
        family, density = _PositiveLocation, _Density(g + 1, h + c * jnp.where(c > 0, b, 0), c, status)
    grid = grid_posterior(family, sample, density, solver)
    # Small rates are no heavier than this many failures leave them, less one for the location's range.
    order = sample.failures + density.power - (family is _FreeLocation)
    return _Posterior(**vars(grid)).replace(finite_mean=order > 1)
