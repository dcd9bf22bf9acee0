"""Simulated tests whose sums stop at the most failures that the scheme can see, and skip the groups that are empty.

It applies to a censoring scheme, where no reverse derivative is taken: so not with L-BFGS.
"""

from collections.abc import Callable, Sequence
from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxpred.families import Family
from jaxpred.families.generalized_exponential import GeneralizedExponential
from jaxpred.inference.likelihood import Likelihood
from jaxpred.numerics.compiling import SparseRows, in_any_lane
from jaxpred.numerics.elementary import exp, log1mexp, log1p
from jaxpred.numerics.newton import Objective, Vector
from jaxpred.numerics.results import flag
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.transforms import log_v, v
from jaxpred.numerics.trees import Rows, real, static
from jaxpred.prediction.methods import Method
from jaxpred.prediction.methods.mlp import joint_likelihood
from jaxpred.prediction.targets.base import NextFailure, Target
from jaxpred.schemes import Censoring, RuleScheme, Sample
from jaxpred.schemes.kinds import Kind
from jaxpred.schemes.rules import RuleSample
from jaxpred.status import Status


class BoundedSample(Sample):
    """Its failures come first, one to an entry, and there are at most `bound`."""

    bound: Array
    # If no user's method can have changed it, its failures are in order and its last group is the stop's.
    as_drawn: bool = static(default=False, kw_only=True)

    _kind = Kind.CENSORED

    @property
    def first_failure(self) -> Array:
        return (
            jnp.where(self.counts[0] > 0, self.times[0], jnp.inf) if self.as_drawn else super().first_failure
        )

    @property
    def stop_time(self) -> Array:
        return self.censored_at[-1] if self.as_drawn else super().stop_time

    @property
    def status(self) -> Array:
        if not self.as_drawn:
            return super().status
        return flag(~((self.times[0] >= 0) & (self.stop_time < jnp.inf)), Status.INVALID_INPUT)

    @property
    def rows(self) -> Rows:
        return Rows(self.times, self.counts, self.bound)

    @property
    def censored_rows(self) -> Rows:
        return (SparseRows if len(self.survivors) > 1 else Rows)(self.censored_at, self.survivors)

    def clock_groups(self, origin: float = 0.0) -> Rows:
        # All but the last were withdrawn at failures.
        return Sample(self.times, self.counts, self.censored_at[-1:], self.survivors[-1:]).clock_groups(
            origin
        )

    def log_likelihood(self, law: Family) -> Array:
        # A user's method may take its gradient.
        return Sample(self.times, self.counts, self.censored_at, self.survivors).log_likelihood(law)


class _BoundedCensoring(Censoring):
    bound: Array | None = None  # of the scheme before any random draw, and so the same in every lane
    as_drawn: bool = static(default=False)

    def simulate(self, law: Family, key: Stream | ArrayLike) -> Sample:
        assert self.bound is not None
        return BoundedSample(**vars(super().simulate(law, key)), bound=self.bound, as_drawn=self.as_drawn)


class _BoundedRuleSample(RuleSample, BoundedSample):
    _kind = Kind.CENSORED

    clock_groups = Sample.clock_groups


class _BoundedRuleScheme(RuleScheme):
    as_drawn: bool = static(default=False)

    def simulate(self, law: Family, key: Stream | ArrayLike) -> Sample:
        sample = super().simulate(law, key)
        return _BoundedRuleSample(
            **vars(sample), bound=in_any_lane(sample.failures.astype(int)), as_drawn=self.as_drawn
        )


def bounded_scheme(scheme: Any, methods: Sequence[Method]) -> Any:
    """The same scheme, with bounded samples for these methods."""
    as_drawn = not any(method.own and not method.numpy for method in methods)
    if type(scheme) is RuleScheme:
        return _BoundedRuleScheme(**vars(scheme), as_drawn=as_drawn)
    if type(scheme) is not Censoring:
        return scheme
    return _BoundedCensoring(**vars(scheme), bound=scheme.failure_range()[1], as_drawn=as_drawn)


@joint_likelihood.register(GeneralizedExponential, serves=Kind.CENSORED)
def _(
    family: type[Family], likelihood: Likelihood, target: Target, wait: Callable[[Array], Array]
) -> Objective:
    """For a test whose survivors all wait from its stop, most terms cancel, and the Hessian costs half."""
    sample = likelihood.sample
    one_group = isinstance(sample, BoundedSample) and len(sample.survivors) == 1
    if not (one_group and isinstance(target, NextFailure) and not target.new):
        return joint_likelihood.general(family, likelihood, target, wait)

    def of_rate(u: Array) -> tuple[Array, Array, Array]:
        """At w = 0: the terms without w, the factor of -exp(w), and the log shape."""
        law: Any = likelihood.law((u, real(0)))
        own, factor = law.split_log_density(likelihood.failures, law.summarise(likelihood.failures))
        return own + law.log_shape + u, factor, law.log_shape

    def value(point: Vector, parts: Any) -> Array:
        (u, w, root), (own, factor, log_shape) = point, parts
        z = u + log1p(wait(root) / target.start)
        log_depth = w + log_shape + log_v(z)
        before, after = exp(w), exp(log_depth)  # -log F, at the stop and at the future failure
        gap = jnp.where(target.step > 1, before - after, 1)
        future = v(z) - exp(z) - target.step * after - (target.survivors - target.step) * v(log_depth)
        return own + (sample.failures + 1) * w - before * factor + future + (target.step - 1) * log1mexp(gap)

    return Objective(value, of_rate)
