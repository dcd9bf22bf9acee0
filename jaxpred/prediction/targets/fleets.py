"""Units of several ages that are all still running, and what can be asked of them.

Failure number s comes within a wait exactly when the count within it is at least s, so both have one law.
"""

from __future__ import annotations

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxpred.numerics.results import flag, worst
from jaxpred.numerics.trees import Rows, Tree, real
from jaxpred.prediction.targets.base import whole_step
from jaxpred.schemes import Sample
from jaxpred.status import Status


class Fleet(Tree):
    """Units of several ages that are all still running. `count` and `wait` are targets for them.

    Given the law, a unit of age c fails within w with the chance 1 - exp(-(H(c + w) - H(c))), where H is the
    cumulative hazard. So the count within w is a sum of binomials.

    Attributes:
        ages: The age that each group has reached: a scalar, or of shape (groups,).
        units: The units in each group, which broadcast against the ages. A group of none is padding.

    Examples:
        >>> fleet = k.Fleet(ages=[3, 0], units=[2, 8])  # two survivors, and eight new units
        >>> within_four, until_first = fleet.count(horizon=4), fleet.wait(step=1)
    """

    __public__ = ("ages", "units", "of", "count", "wait")

    ages: ArrayLike
    units: ArrayLike

    @classmethod
    def of(cls, sample: Sample) -> Fleet:
        """All the survivors of a sample, at the ages when they were censored.

        Args:
            sample: One sample.

        Returns:
            The fleet, with a group for each of the sample's.

        Examples:
            >>> fleet = k.Fleet.of(k.Sample.of([1, 2, 3], survivors=2))
            >>> print(fleet.ages, fleet.units)
            [3.] [2.]
        """
        return cls(sample.censored_at, sample.survivors)

    @property
    def groups(self) -> Rows:
        return Rows(*jnp.broadcast_arrays(jnp.atleast_1d(real(self.ages)), real(self.units)))

    @property
    def size(self) -> Array:
        return jnp.round(self.groups.counts.sum())

    @property
    def status(self) -> Array:
        numbers = jnp.stack(self.groups[:2])
        return flag(~jnp.all((numbers >= 0) & (numbers < jnp.inf)), Status.INVALID_INPUT)

    def count(self, horizon: ArrayLike) -> Count:
        """The number of units that fail within a time from now.

        Args:
            horizon: That time, positive and finite. Scalar.

        Returns:
            A target for `predictive` or `predict`. Its law is on the whole numbers, and has no `highest_density`.

        Examples:
            >>> sample = k.Sample.of([1, 2, 3], survivors=2)
            >>> fit = k.mle(k.Exponential, sample)  # the rate is 1/4
            >>> target = k.Fleet(ages=[3, 0], units=[2, 8]).count(horizon=4)
            >>> mean = jax.jit(lambda fit: k.predictive(fit, target).mean())(fit)
            >>> print(f"{mean.value:.4f}")  # 10 (1 - exp(-4 / 4))
            6.3212
        """
        sound = (real(horizon) > 0) & (real(horizon) < jnp.inf)
        status = worst(self.status, flag(~sound, Status.INVALID_INPUT))
        return Count(self, status, jnp.where(sound, real(horizon), 1))

    def wait(self, step: ArrayLike) -> Wait:
        """The time from now until a failure in the fleet. It is at most w when the count within w reaches `step`.

        Args:
            step: Which failure, from 1 to the number of units. Scalar.

        Returns:
            A target for `predictive` or `predict`.

        Examples:
            >>> sample = k.Sample.of([1, 2, 3], survivors=2)
            >>> fit = k.mle(k.Exponential, sample)  # the rate is 1/4
            >>> target = k.Fleet(ages=[3, 0], units=[2, 8]).wait(step=1)
            >>> chance = jax.jit(lambda fit: k.predictive(fit, target).sf(0.4))(fit)
            >>> print(f"{chance.value:.4f}")  # exp(-0.4 / 4)^10
            0.3679
        """
        step, status = whole_step(step)
        return Wait(self, worst(self.status, status, flag(~(step <= self.size), Status.NO_SUCH_STEP)), step)


class FleetTarget(Tree):
    fleet: Fleet
    status: Array

    @property
    def start(self) -> Array:
        return real(0)


class Count(FleetTarget):
    horizon: Array


class Wait(FleetTarget):
    step: Array
