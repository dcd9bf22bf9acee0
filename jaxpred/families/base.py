"""A family: a lifetime law, and optional hints that make it faster to fit and tell which integrals are finite."""

import itertools
import math
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, Self

import jax.numpy as jnp
from jax import Array

from jaxpred.families.law import LifetimeLaw
from jaxpred.numerics.compiling import reversible
from jaxpred.numerics.elementary import log, log_share
from jaxpred.numerics.newton import Vector
from jaxpred.numerics.ranges import bounded, unbounded
from jaxpred.numerics.trees import Rows, real


class SampleStats(NamedTuple):
    """The few numbers of a sample that set the scale of a search, and decide what exists."""

    failures: Array
    first: Array  # the first failure
    stop: Array  # the last time at which any unit was watched
    mean_log_gap: Array  # the mean of log(stop / t) over the failures
    mean_gap: Array  # the mean of stop - t over them
    hazard: Array  # roughly H(stop)
    later_exposure: Array  # the time on test after the first failure

    @property
    def rough_shape(self) -> Array:
        """Roughly the slope of log H against log t."""
        return jnp.where(self.mean_log_gap > 0, (1 + 0.3 * self.hazard**0.5) / self.mean_log_gap, 1)


class Tails(NamedTuple):
    """Data and gamma priors whose posterior has the tails of another's. They decide which integrals are finite."""

    stats: SampleStats
    a: Array
    b: Array
    matched: Array  # 1 for the matching prior, which toward the ends of some families is not flat, and else 0

    def with_failures(self, count: Array | float, time: Array) -> "Tails":
        """Those of the posterior times this power of the hazard rate at this time."""
        own, stop = self.stats, self.stats.stop
        failures = own.failures + count
        log_gap, gap = (
            (own.failures * mean + count * added) / jnp.maximum(failures, 1e-9)
            for mean, added in ((own.mean_log_gap, -log_share(time, stop)), (own.mean_gap, stop - time))
        )
        return self._replace(stats=own._replace(failures=failures, mean_log_gap=log_gap, mean_gap=gap))


class Family(LifetimeLaw):
    """A subclass is a family of lifetime laws, and an instance is one law of that family.

    A law is given by its cumulative hazard H(t) = -log S(t), where S is the survival function. Make one with
    `of`. Fits and posteriors take the class itself. `jaxpred.define_family` makes a subclass of your own.

    Examples:
        >>> law = k.Weibull.of(shape=2, scale=10)
        >>> print(f"{jnp.exp(-law.cumulative_hazard(10.0)):.4f}")  # S(scale) = 1 / e
        0.3679
    """

    __public__ = ("of", "parameters", "cumulative_hazard", "log_hazard", "log_density", "inverse_hazard")

    # A subclass has to define only what `LifetimeLaw` leaves open. Everything here has a default that suits any law.

    smooth: ClassVar[bool] = False
    """Whether the hazard is known to have no kink or jump inside the support, and the support no hidden end."""

    log_concave: ClassVar[bool] = False
    """Whether, given the first coordinate, the posterior of the second is log-concave."""

    cost: ClassVar[int] = 1
    """Of its hazard, against that of one in closed form."""

    # The log-likelihood of the failures comes in three stages, so that each sum is done as seldom as can be.

    sums_densities: ClassVar[bool] = False
    """Whether it has no quicker way than to add up the log densities."""

    @classmethod
    def reduce(cls, failures: Rows) -> Any:
        """The work that needs no parameter."""
        return failures

    def summarise(self, failures: Any) -> Any:
        """The work that needs the first coordinate alone."""
        return ()

    def sum_log_density(self, failures: Any, summary: Any) -> Array:
        """The rest, elementwise in the parameters."""
        return reversible(failures).total(self.log_density)

    def split_log_density(self, failures: Any, summary: Any) -> tuple[Array, Array]:
        """The same, as the first less the second. Where the family `scales_hazard`, the second is the sum of H."""
        return failures.total(self.log_hazard), failures.total(self.cumulative_hazard)

    # Fitting and integration work in unbounded coordinates, free of the time unit, in which the likelihood is
    # close to a round hill.

    scales_hazard: ClassVar[bool] = False
    """Whether the second of two coordinates is log H(stop), and only scales the hazard. It then needs no search."""

    least_form: ClassVar[float] = -math.inf
    """In such a family, the first coordinate below which a fit has run off along a ridge."""

    @classmethod
    def dimension(cls) -> int:
        return len(cls.ranges)

    @classmethod
    def from_coordinates(cls, point: Vector, stats: SampleStats) -> Self:
        return cls.of(
            **{name: bounded(x, *ends) for x, (name, ends) in zip(point, cls.ranges.items(), strict=True)}
        )

    def coordinates(self, stats: SampleStats) -> Vector:
        return self.prior_logs

    @classmethod
    def starts(cls, stats: SampleStats) -> list[Vector]:
        """Points from the best of which a search can set out."""
        # Each parameter may be a pure number, a time, a rate or the logarithm of either.
        zero, scale = real(0), log(stats.stop)
        choices = [
            [zero, scale, -scale, *[stats.stop] * (bounds == (-math.inf, math.inf))]
            for bounds in cls.ranges.values()
        ]
        return list(itertools.product(*choices))

    @classmethod
    def has_mle(cls, stats: SampleStats) -> Array:
        """Whether the likelihood of one failure or more can have a finite maximum."""
        return stats.first < stats.stop if len(cls.ranges) > 1 else stats.stop > 0

    @classmethod
    def for_posterior(cls) -> type["Family"]:
        """The same laws, with coordinates that also span a parameter whose estimate is the first failure."""
        return cls

    has_edge: ClassVar[bool] = False
    """Whether the second of those is log H(first failure), so that it needs a failure."""

    # A gamma prior is put on the exponential of each of `prior_logs`.

    knows_propriety: ClassVar[bool] = False
    """Whether `is_proper` is exact. If not, an improper posterior has to be told from its grid."""

    powers: ClassVar[Mapping[str, tuple[int, int]]] = {}
    """Parameters that are exp(sign * prior_logs[index]), as (index, sign)."""

    unit_parameter: ClassVar[str | None] = None
    """The rate on whose inverse mean the predictive mean hangs. With none, that mean counts as infinite."""

    starts_level: ClassVar[bool] = False
    """Whether every law's hazard rate at time zero is finite and positive."""

    steepens: ClassVar[bool] = False
    """Whether laws that suit any data can have any hazard after the stop, however large."""

    runs_away_at: ClassVar[float] = math.inf
    """The time after which, in such a family, no gamma prior gives a later hazard rate a mean."""

    @property
    def log_unit(self) -> Array:
        """Roughly the log length of a wait, where there is a `unit_parameter`."""
        return -self.prior_logs[self.powers[self.unit_parameter][0] if self.unit_parameter else 0]

    @classmethod
    def has_time_moment(cls, tails: Tails, power: Array | float) -> Array:
        """Whether this positive power of a lifetime is known to have a posterior mean."""
        if cls.unit_parameter is None:
            return jnp.asarray(False)
        return cls.is_proper(tails._replace(a=tails.a.at[cls.powers[cls.unit_parameter][0]].add(-power)))

    @property
    def prior_logs(self) -> Vector:
        return tuple(unbounded(self.parameters[name], *ends) for name, ends in self.ranges.items())

    @classmethod
    def log_jacobian(cls, point: Vector) -> Array | float:
        """log |d prior_logs / d point|."""
        return 0.0

    @classmethod
    def is_proper(cls, tails: Tails) -> Array:
        """Whether the posterior is proper. Negative `a` or `b` stand for moments: in doubt, the grid decides those."""
        return jnp.asarray(True)

    @classmethod
    def is_conjugate(cls, a: Any, b: Any) -> Any:
        """Where it `scales_hazard`: whether gamma priors with these numbers give a factor on the hazard a gamma law."""
        return True

    def factor_prior(self, tails: Tails) -> tuple[Array, Array]:
        """If so, the shape and the log rate of the prior of a factor on this law's hazard."""
        raise NotImplementedError
