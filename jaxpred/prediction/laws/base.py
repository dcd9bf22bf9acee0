"""A law on the positive numbers, and the quantiles and intervals that follow from its tails."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxpred.errors import unknown
from jaxpred.inference.losses import CAP
from jaxpred.inference.quantities import SIDES, Quantile
from jaxpred.numerics.elementary import log, log1p, logit, softplus
from jaxpred.numerics.graphs import pooled
from jaxpred.numerics.quadrature import legendre_rule
from jaxpred.numerics.results import (
    Interval,
    Point,
    Result,
    check_probability,
    failed,
    flag,
    settle,
    shift,
    worst,
)
from jaxpred.numerics.roots import find_root
from jaxpred.numerics.trees import Tree, real
from jaxpred.status import Status

CUT_ODDS = (-20.0, 0.0, math.log(CAP / (1 - CAP)))
"""Where the integral of a capped mean is cut into pieces."""

LOG_RANGE = 690.0
_SPLIT_RANGE = 20.0


def _tame(odds: Array) -> Array:
    # An exponential tail is then straight against log x, where Newton's method needs it straight.
    return jnp.where(odds > 0, log1p(jnp.maximum(odds, 0)), odds)


class Law(Tree):
    """The law of a positive variable. Probabilities travel as log odds, which keep both tails exact."""

    last_stride: ClassVar[float] = 1e-9
    """A quantile's search ends with a relative step this short, which leaves an error near its square."""

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        """log P(X <= x) and log P(X > x), for one x."""
        raise NotImplementedError

    def log_density(self, x: Array) -> Array:
        raise NotImplementedError

    def guess(self, odds: Array) -> Array:
        """A rough `invert`."""
        raise NotImplementedError

    def floor(self) -> Array:
        """The least value that the variable can take."""
        return real(0)

    def ceiling(self) -> Array:
        """The largest."""
        return real(jnp.inf)

    def odds(self, x: Array) -> Array:
        below, above = self.log_tails(x)
        return below - above

    def invert(self, odds: Array) -> Point:
        """The x at which the log odds of X <= x are `odds`."""
        start = log(self.guess(odds))
        root = find_root(
            lambda u: _tame(self.odds(jnp.exp(u))) - _tame(odds),
            start,
            -LOG_RANGE,
            LOG_RANGE,
            tolerance=self.last_stride,
        )
        overflow = flag(root.value >= LOG_RANGE, Status.OVERFLOW)
        return Point(jnp.exp(root.value), worst(flag(failed(root.status), Status.NOT_CONVERGED), overflow))

    def inverses(self, odds: Array) -> Point:
        """`invert`, for a vector of odds."""
        return pooled(type(self).invert, self, odds)

    def densest(self, level: Array) -> Interval:
        """The interval of probability `level` with the same density at both limits.

        If the density is highest at the least or the largest possible value, it ends there and is `ONE_SIDED`.
        """
        height = jax.vmap(self.log_density)

        def limits(split: Array) -> Point:
            log_tails = log1p(-level) - softplus(split * real([-1, 1]))
            return jax.vmap(self.invert)((log_tails - log1p(-jnp.exp(log_tails))) * real([1, -1]))

        def imbalance(split: Array) -> Array:
            at_lower, at_upper = height(limits(split).value)
            return at_lower - at_upper

        # The unknown is the log ratio of the probabilities left out below and above.
        split, status = find_root(imbalance, -1.0, -_SPLIT_RANGE, _SPLIT_RANGE, tolerance=1e-6)
        (lower, upper), statuses = limits(split)
        ends = jnp.stack([split <= -_SPLIT_RANGE, upper >= (1 - 1e-7) * self.ceiling()])
        lower, upper = jnp.where(ends, jnp.stack([self.floor(), self.ceiling()]), jnp.stack([lower, upper]))
        lost = flag((status > 0) & ~ends.any(), Status.NOT_CONVERGED)
        return Interval(lower, upper, worst(lost, *jnp.where(ends, jnp.int32(Status.ONE_SIDED), statuses)))

    def area(self, lower: Array, upper: Array, size: int) -> Array:
        """The integral of P(X > x) from `lower` to `upper`."""
        nodes, weights = legendre_rule(log(lower), log(upper), size)
        return jnp.sum(weights * jnp.exp(nodes + jax.vmap(self.log_tails)(jnp.exp(nodes))[1]))

    def capped_mean(self, cuts: Point, size: int = 40) -> Point:
        """E min(X, q) with q the `CAP` quantile, from the quantiles at `CUT_ODDS`."""
        pieces = jax.vmap(lambda lower, upper: self.area(lower, upper, size))(cuts.value[:-1], cuts.value[1:])
        return Point(cuts.value[0] + pieces.sum(), worst(cuts.status.max(), Status.CAPPED))


class Predictive(Law):
    """The law of a future value Y, as `predictive` and `size_mixture` return it.

    Y is a time on the test's clock. For a fleet it is a count, or a wait from now.

    Examples:
        >>> sample = k.Sample.of([1, 2, 3], survivors=2)
        >>> law = k.predictive(k.mle(k.Exponential, sample), k.next_failure(sample, step=1))
        >>> print(f"{law.sf(5).value:.4f}")  # Y is 3 plus an exponential wait of mean 2
        0.3679
    """

    __public__ = ("pdf", "cdf", "sf", "quantile", "mean", "equal_tails", "highest_density")

    # The methods of `Law` speak of the wait from `start`, which stays precise however late that is.

    belief: Any  # what is known of the parameters
    target: Any

    @property
    def start(self) -> Array:
        return self.target.start

    @property
    def status(self) -> Array:
        return worst(self.belief.status, self.target.status)

    def mean_odds(self) -> Array:
        """The log odds of the quantiles that `mean_wait` needs."""
        return real(CUT_ODDS)

    def mean_wait(self, cuts: Point) -> Point:
        raise NotImplementedError

    def has_moment(self, power: Array | float, exponent: Array | float) -> Array:
        """Whether E Y^power exp(exponent Y) is known to be finite."""
        early = (real(power) >= 0) | (self.start > 0) | self.has_early_moment(real(power))
        shrinks = (real(power) <= 0) & (real(exponent) <= 0)
        return early & (shrinks | (self.ceiling() < jnp.inf) | self.has_late_moment(power, exponent))

    def has_early_moment(self, power: Array) -> Array:
        """Near zero, for a negative power."""
        raise NotImplementedError

    def has_late_moment(self, power: Array | float, exponent: Array | float) -> Array:
        return self.belief.has_moment(Quantile(0.5), power, exponent)

    def trust_at(self, wait: Array) -> Array:
        """The status of a figure that hangs on the density near this wait."""
        return jnp.int32(Status.OK)

    def _at(
        self, log_function: Callable[[Array], Array], time: ArrayLike, before: float, never: float
    ) -> Point:
        wait = real(time) - self.start
        inside = (wait >= 0) & (wait < self.ceiling())
        value = jnp.exp(jnp.vectorize(log_function)(jnp.where(inside, jnp.maximum(wait, 1e-300), 1)))
        value = jnp.where(inside, value, jnp.where(wait < 0, before, never))
        return settle(Point(value, flag(jnp.isnan(real(time)), Status.INVALID_INPUT)), self.status)

    def pdf(self, time: ArrayLike) -> Point:
        """The density of Y. For a count it is the chance of each whole number.

        Args:
            time: Values of Y, of any shape.

        Returns:
            A `Point` of that shape.

        Examples:
            >>> sample = k.Sample.of([1, 2, 3], survivors=2)
            >>> law = k.predictive(k.mle(k.Exponential, sample), k.next_failure(sample, step=1))
            >>> print(f"{law.pdf(5).value:.4f}")  # exp(-1) / 2
            0.1839
        """
        return self._at(self.log_density, time, 0, 0)

    def cdf(self, time: ArrayLike) -> Point:
        """P(Y ≤ time).

        Args:
            time: Values of Y, of any shape.

        Returns:
            A `Point` of that shape.

        Examples:
            >>> sample = k.Sample.of([1, 2, 3], survivors=2)
            >>> law = k.predictive(k.mle(k.Exponential, sample), k.next_failure(sample, step=1))
            >>> print(f"{law.cdf(5).value:.4f}")  # 1 - exp(-1)
            0.6321
        """
        return self._at(lambda wait: self.log_tails(wait)[0], time, 0, 1)

    def sf(self, time: ArrayLike) -> Point:
        """P(Y > time). Except for a fleet, it is computed directly, and so is precise far into the tail.

        Args:
            time: Values of Y, of any shape.

        Returns:
            A `Point` of that shape.

        Examples:
            >>> sample = k.Sample.of([1, 2, 3], survivors=2)
            >>> law = k.predictive(k.mle(k.Exponential, sample), k.next_failure(sample, step=1))
            >>> print(f"{law.sf(203).value:.4g}")  # exp(-100)
            3.72e-44
        """
        return self._at(lambda wait: self.log_tails(wait)[1], time, 1, 0)

    def quantile(self, probability: ArrayLike) -> Point:
        """The least y at which P(Y ≤ y) reaches a probability.

        Args:
            probability: Strictly between 0 and 1, of any shape.

        Returns:
            A `Point` of that shape.

        Examples:
            >>> sample = k.Sample.of([1, 2, 3], survivors=2)
            >>> law = k.predictive(k.mle(k.Exponential, sample), k.next_failure(sample, step=1))
            >>> print(f"{jax.jit(law.quantile)(0.5).value:.4f}")  # 3 + 2 log(2)
            4.3863
        """
        p, status = check_probability(probability)
        waits = jax.tree.map(lambda x: x.reshape(p.shape), self.inverses(logit(p).ravel()))
        return self.on_clock(waits, status)

    def mean(self) -> Point:
        """E[Y].

        Where a posterior predictive mean is infinite, or not known to be finite, it is E[min(Y, q)] with q the
        0.999 quantile, and the status is `CAPPED`. An infinite plug-in mean is `UNDEFINED`.

        Returns:
            A scalar `Point`.

        Examples:
            >>> sample = k.Sample.of([1, 2, 3], survivors=2)
            >>> law = k.predictive(k.mle(k.Exponential, sample), k.next_failure(sample, step=1))
            >>> print(f"{jax.jit(law.mean)().value:.4f}")  # 3 + 2
            5.0000
        """
        return self.on_clock(self.mean_wait(self.inverses(self.mean_odds())))

    def equal_tails(self, level: ArrayLike = 0.95, side: str = "both") -> Interval:
        """The interval between the quantiles at (1 - level) / 2 and (1 + level) / 2, or a one-sided bound.

        Args:
            level: Its probability, strictly between 0 and 1. Scalar.
            side: "both"; "lower", from the quantile at 1 - level to the largest possible value; or "upper", from
                the least possible value to the quantile at the level. Static.

        Returns:
            The interval.

        Examples:
            >>> sample = k.Sample.of([1, 2, 3], survivors=2)
            >>> law = k.predictive(k.mle(k.Exponential, sample), k.next_failure(sample, step=1))
            >>> lower, upper, status = jax.jit(law.equal_tails)(0.9)
            >>> print(f"{lower:.4f} {upper:.4f}")  # 3 - 2 log(0.95), 3 - 2 log(0.05)
            3.1026 8.9915
        """
        if side not in SIDES:
            raise unknown("side", side, SIDES)
        level, status = check_probability(level)
        if side == "both":
            (lower, upper), solved = self.inverses(log((1 + level) / (1 - level)) * real([-1, 1]))
        elif side == "lower":
            ((lower,), solved), upper = self.inverses(-logit(level)[None]), self.ceiling()
        else:
            lower, ((upper,), solved) = self.floor(), self.inverses(logit(level)[None])
        return self.on_clock(Interval(lower, upper, worst(*solved)), status)

    def highest_density(self, level: ArrayLike = 0.95) -> Interval:
        """The shortest interval of a probability: the one with the same density at both limits.

        That presumes a law with one peak. If the density is highest at the least or the largest possible value,
        the interval ends there and is `ONE_SIDED`.

        Args:
            level: Its probability, strictly between 0 and 1. Scalar.

        Returns:
            The interval.

        Examples:
            >>> sample = k.Sample.of([1, 2, 3], survivors=2)
            >>> law = k.predictive(k.mle(k.Exponential, sample), k.next_failure(sample, step=1))
            >>> lower, upper, status = jax.jit(law.highest_density)(0.9)
            >>> print(f"{lower:.4f} {upper:.4f}", jaxpred.Status(int(status)).name)  # 3, 3 - 2 log(0.1)
            3.0000 7.6052 ONE_SIDED
        """
        level, status = check_probability(level)
        return self.on_clock(self.densest(level), status)

    def on_clock(self, waits: Result, *statuses: Array) -> Result:
        """Waits from the start as times on the test's clock, with this law's status."""
        return settle(shift(waits, self.start), self.status, *statuses)
