"""Priors. Their numbers are traced, so a stack of priors goes through `vmap`."""

import math
from collections.abc import Mapping
from typing import Any, Self

import jax.numpy as jnp
from jax import Array

from jaxpred.families import Family, SampleStats, Tails
from jaxpred.numerics.elementary import exp
from jaxpred.numerics.results import flag
from jaxpred.numerics.trees import Tree, real
from jaxpred.schemes import Sample
from jaxpred.schemes.kinds import Kind
from jaxpred.status import Status


class Prior(Tree):
    @classmethod
    def defaults(cls, family: type[Family]) -> dict[str, float]:
        """The numbers of the non-informative prior, under the names that users write."""
        raise NotImplementedError

    @classmethod
    def from_numbers(cls, numbers: Mapping[str, float]) -> Self:
        """The prior with these numbers, in the order of `defaults`. Raises ValueError if there is none."""
        raise NotImplementedError

    @classmethod
    def unchecked(cls, numbers: Mapping[str, Any]) -> Self:
        """The same, from numbers that may be traced."""
        return cls(**numbers)

    @property
    def status(self) -> Array:
        raise NotImplementedError

    # A prior that has no closed form needs these, for a grid or a sampler.

    def given(self, family: type[Family], sample: Sample) -> "Prior":
        """With all that it takes from the sample."""
        return self

    def log_density(self, law: Family) -> Array:
        """The log density of the law's `prior_logs`, up to a constant."""
        raise NotImplementedError

    def tails(self, stats: SampleStats) -> Tails:
        raise NotImplementedError

    def guesses(self, family: type[Family]) -> list[Family]:
        """Laws that it favours. The data's own best can lie so far out that a search from there only creeps."""
        return []

    @property
    def is_proper(self) -> Array:
        return jnp.asarray(False)


class GammaPrior(Prior):
    """Independent gamma laws, one for each parameter. Zeros are flat in the logarithm.

        density of x ∝ x^(a - 1) exp(-b x)

    Each family says what its x are, and in which order. For the Weibull they are the shape and 1 / scale.

    Attributes:
        a: The shapes, not negative: a scalar for a family of one parameter, or of shape (parameters,).
        b: The rates, likewise.

    Examples:
        >>> belief = k.posterior(k.Exponential, k.Sample.of([1, 2, 3], survivors=2), k.GammaPrior(a=3, b=8))
        >>> value, status = jax.jit(k.estimate)(belief, k.Parameter("rate"), k.SquaredError())
        >>> print(f"{value:.4f}")  # (3 + 3) / (8 + 12)
        0.3000
        >>> for_weibull = k.GammaPrior(a=(2, 1), b=(1, 100))
    """

    __public__ = ("a", "b")

    a: Any
    b: Any

    @classmethod
    def defaults(cls, family: type[Family]) -> dict[str, float]:
        suffixes = [""] if len(family.ranges) == 1 else [str(i + 1) for i in range(len(family.ranges))]
        return {letter + suffix: 0.0 for suffix in suffixes for letter in "ab"}

    @classmethod
    def from_numbers(cls, numbers: Mapping[str, float]) -> Self:
        for name, number in numbers.items():
            if not 0 <= number < math.inf:
                raise ValueError(f"{name} must be finite and not negative")
        return cls.unchecked(numbers)

    @classmethod
    def unchecked(cls, numbers: Mapping[str, Any]) -> Self:
        values = tuple(numbers.values())
        return cls(*values) if len(values) == 2 else cls(values[::2], values[1::2])

    def arrays(self) -> tuple[Array, Array]:
        """`a` and `b`, with one entry for each parameter."""
        return jnp.atleast_1d(real(self.a)), jnp.atleast_1d(real(self.b))

    def log_density(self, law: Family) -> Array:
        def term(a: Array, b: Array, x: Array) -> Array:
            # With b = 0 an overflowing exp(x) must add nothing. With any other, a x must never outgrow it.
            capped = jnp.minimum(x, 700)
            return a * jnp.where(b > 0, capped, x) - b * exp(capped)

        return sum(map(term, *self.arrays(), law.prior_logs), real(0))

    def tails(self, stats: SampleStats) -> Tails:
        return Tails(stats, *self.arrays(), real(0))

    def guesses(self, family: type[Family]) -> list[Family]:
        if family.powers.keys() != family.ranges.keys():
            return []
        a, b = self.arrays()
        means = jnp.where(b > 0, jnp.maximum(a, 1) / b, 1)
        return [family.of(**{name: means[place] ** sign for name, (place, sign) in family.powers.items()})]

    @property
    def is_proper(self) -> Array:
        return (jnp.stack(self.arrays()) > 0).all()

    @property
    def status(self) -> Array:
        numbers = jnp.stack([real(self.a), real(self.b)])
        return flag(~jnp.all((numbers >= 0) & (numbers < jnp.inf)), Status.INVALID_INPUT)


class OrderStatisticPrior(Prior):
    """For an exponential rate: the density of the last failure time seen, read as a function of the rate.

    With d failures, the last at x, m survivors and the time on test S, the posterior is proportional to

        rate^(d + 1) (1 - exp(-rate x))^(d - 1) exp(-rate (S + (m + 1) x))

    This is Statistic-2 of Abd Ellah and Sultan (2005). It uses the data twice, so its intervals are too short.

    Examples:
        >>> sample = k.Sample.of([1, 2, 3], survivors=2)
        >>> @jax.jit
        ... def outlasts(time):
        ...     belief = k.posterior(k.Exponential, sample, k.OrderStatisticPrior())
        ...     return k.predictive(belief, k.next_failure(sample, step=1)).sf(time)
        >>> print(f"{outlasts(4.0).value:.4f}")  # the posterior mean of exp(-2 rate)
        0.5648
    """

    __public__ = ()

    def given(self, family: type[Family], sample: Sample) -> Prior:
        sample.require(Kind.KNOWN, "The order-statistic prior")
        return self


class ShiftedPrior(Prior):
    """The shifted exponential's conjugate prior. The defaults are flat in the location and the log rate.

        density ∝ rate^g exp(-rate (h + c (b - location))),  for a location in (0, b)

    Attributes:
        g: Scalar, at least -1.
        h: Scalar, not negative.
        c: Scalar, not negative. It must be 0 if b is infinite.
        b: Scalar, positive.

    Examples:
        >>> sample = k.Sample.of([1, 2, 3], survivors=2)
        >>> @jax.jit
        ... def outlasts(time):
        ...     belief = k.posterior(k.ShiftedExponential, sample, k.ShiftedPrior())
        ...     return k.predictive(belief, k.next_failure(sample, step=1)).sf(time)
        >>> print(f"{outlasts(4.0).value:.4f}")  # (9^-2 - 14^-2) / (7^-2 - 12^-2)
        0.5380
    """

    __public__ = ("g", "h", "c", "b")

    g: Any = -1.0
    h: Any = 0.0
    c: Any = 0.0
    b: Any = math.inf

    @classmethod
    def defaults(cls, family: type[Family]) -> dict[str, float]:
        return dict(vars(cls()))

    @classmethod
    def from_numbers(cls, numbers: Mapping[str, float]) -> Self:
        prior = cls(**numbers)
        for rule, holds in prior._rules().items():
            if not holds:
                raise ValueError(rule)
        return prior

    def _rules(self) -> dict[str, Any]:
        return {
            "g must be finite and at least -1": (self.g >= -1) & (self.g < math.inf),
            "h must be finite and not negative": (self.h >= 0) & (self.h < math.inf),
            "c must be finite and not negative": (self.c >= 0) & (self.c < math.inf),
            "b must be above 0": self.b > 0,
            "c must be 0 where b is infinite": (self.b < math.inf) | (self.c == 0),
        }

    @property
    def status(self) -> Array:
        return flag(~jnp.asarray(list(self._rules().values())).all(), Status.INVALID_INPUT)
