"""Exponential prediction when the number of units is random: a mixture over that number."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.nn import logsumexp

from jaxpred.inference.priors import OrderStatisticPrior, Prior
from jaxpred.inference.rate_posteriors import order_statistic_posterior, rate_posterior
from jaxpred.inference.rates import RateLaw
from jaxpred.inference.solver import FULL, Solver
from jaxpred.numerics.compiling import where_needed
from jaxpred.numerics.elementary import log
from jaxpred.numerics.results import Point, flag, worst
from jaxpred.numerics.special import log_rising
from jaxpred.numerics.trees import take
from jaxpred.prediction.laws.base import Predictive
from jaxpred.prediction.laws.scale_mixture import ScaleMixture
from jaxpred.prediction.targets.base import NextFailure, Target
from jaxpred.schemes import Sample
from jaxpred.schemes.kinds import Kind
from jaxpred.schemes.sizes import Size
from jaxpred.status import Status


class _Sizes(NamedTuple):
    log_weights: Array
    status: Array


class SizeMixture(Predictive):
    belief: _Sizes
    target: Target  # for its start alone: its survivors are not known
    parts: ScaleMixture  # one for each number of units

    @property
    def status(self) -> Array:
        return self.belief.status

    def has_moment(self, power: Array | float, exponent: Array | float) -> Array:
        return take(self.parts, 0).has_moment(power, exponent)

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        below, above = jax.vmap(lambda part: part.log_tails(x))(self.parts)
        return logsumexp(self.belief.log_weights + below), logsumexp(self.belief.log_weights + above)

    def log_density(self, x: Array) -> Array:
        return logsumexp(self.belief.log_weights + jax.vmap(lambda part: part.log_density(x))(self.parts))

    def guess(self, odds: Array) -> Array:
        return take(self.parts, jnp.argmax(self.belief.log_weights)).guess(odds)

    def mean_wait(self, cuts: Point) -> Point:
        lives = jax.vmap(lambda part: part.belief.mean_life())(self.parts)
        infinite = lives[0] == jnp.inf
        means = jax.vmap(lambda part: part.target.mean())(self.parts) * jnp.where(infinite, 0, lives)
        return where_needed(
            infinite,
            lambda: self.capped_mean(cuts),
            Point(jnp.exp(self.belief.log_weights) @ means, self.status),
        )


def size_mixture(sample: Sample, prior: Prior, size: Size, target: NextFailure) -> Predictive:
    """The posterior predictive law of a failure, for exponential lifetimes and a random number of units.

    It is a mixture over the sizes N that are enough to reach the step. With d failures, the size's pmf p, a
    `GammaPrior(a, b)` and S(N) the time on test of N units, N has a weight proportional to

        p(N) N! / (N - d)! (S(N) + b)^-(d + a)

    If the size has a `nominal`, the weight is p(N) and the time on test is S(nominal), as in Abd Ellah and
    Sultan (2005).

    Args:
        sample: One sample with one censored group, whose size is ignored.
        prior: A `GammaPrior` or the `MatchingPrior`; or, if the size has a `nominal`, the `OrderStatisticPrior`.
        size: The law of the number of units.
        target: What `next_failure` gave.

    Returns:
        The predictive law.

    Examples:
        >>> sample, size = k.Sample.of([1, 2, 3], survivors=2), k.Size.of([4, 5], pmf=[0.5, 0.5])
        >>> @jax.jit
        ... def outlasts(time):
        ...     return k.size_mixture(sample, k.GammaPrior(a=0, b=0), size, k.next_failure(sample, 1)).sf(time)
        >>> print(f"{outlasts(6.0).value:.4f}")  # (3/4)^3 and (2/3)^3, weighted as 24 / 9^3 to 60 / 12^3
        0.3574
    """
    return size_mixture_at(FULL, sample, prior, size, target)


def size_mixture_at(solver: Solver, sample: Sample, prior: Prior, size: Size, target: Target) -> Predictive:
    sample.require(Kind.KNOWN, "The mixture over the number of units")
    failures, step = sample.failures, target.step
    reaches = size.values - failures >= step
    survivors = jnp.maximum(size.values - failures, step)
    held = survivors if size.nominal is None else jnp.full_like(survivors, size.nominal - failures)

    def part(survivors: Array, held: Array) -> ScaleMixture:
        own = sample.replace(censored_at=sample.censored_at[-1:], survivors=held[None])
        rate: RateLaw
        if isinstance(prior, OrderStatisticPrior):
            rate = order_statistic_posterior(own, survivors, solver.rate_nodes)
        else:
            rate = rate_posterior(own, prior, solver.rate_nodes)
        return ScaleMixture(rate, target.moved(target.start, survivors))

    parts = jax.vmap(part)(survivors, held)
    log_weights = size.log_pmf
    if size.nominal is None:
        log_weights = (
            log_weights
            + log_rising(survivors + 1, failures)
            - parts.belief.shape * log(parts.belief.exposure)
        )
    log_weights = jnp.where(reaches, log_weights, -jnp.inf)
    incoherent = size.nominal is None and isinstance(prior, OrderStatisticPrior)
    unreachable = ~jnp.any(reaches & (size.log_pmf > -jnp.inf))
    status = worst(
        parts.status.max(), flag(unreachable, Status.NO_SUCH_STEP), flag(incoherent, Status.UNDEFINED)
    )
    return SizeMixture(_Sizes(log_weights - logsumexp(log_weights), status), target, parts)
