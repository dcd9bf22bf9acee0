"""Life tests that stop early. One rule covers them all:

    stop = max(X_k, clip(X_r, earliest, latest)),   where X_j is the j-th failure,

with units perhaps withdrawn at the failures before the r-th. A scheme is a choice of those settings.
They are traced, so changing them compiles nothing.
"""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxpred.families import Exponential, Family
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.trees import Tree, real, static
from jaxpred.schemes.samples import Sample


class Censoring(Tree):
    """A life test that stops early, as `type1`, `hybrid1`, `progressive` and their kin return it.

    X(j) is the time of failure j. Whatever its rule, a test also ends when no unit is left.
    """

    __public__ = ("observe", "simulate")

    n: int = static()
    r: ArrayLike
    earliest: ArrayLike = 0.0
    latest: ArrayLike = math.inf
    k: ArrayLike = 0
    withdrawn: ArrayLike | tuple[int, ...] | None = None  # in all, by the time of 0, 1, ..., n failures
    units: ArrayLike | None = None  # if given, these are on test, and n only bounds the failures
    withdraws_until: ArrayLike | None = None  # if given, no unit is withdrawn at a later failure
    members: int = static(default=1)  # of a unit, which ends when the first of them fails

    def at_risk(self, failures: Array) -> Array:
        """The units still on test after that many failures."""
        left = real(self.n if self.units is None else self.units) - real(failures)
        if self.withdrawn is not None:
            left = left - real(self.withdrawn)[failures.astype(int)]
        return jnp.maximum(left, 0)

    def deadline(self, number: Array) -> Array:
        """The last time at which the test would see failure `number`. It never rises with the number."""
        limit = jnp.where(number <= self.k, jnp.inf, jnp.where(number <= self.r, self.latest, self.earliest))
        return jnp.where(self.at_risk(number - 1) > 0, limit, -jnp.inf)

    def stop_time(self, failures: Array, last_failure: Array) -> Array:
        limit = jnp.where(failures >= self.r, self.earliest, self.latest)
        return jnp.maximum(last_failure, jnp.where(self.at_risk(failures) > 0, limit, 0))

    def stretched(self, factor: Array) -> "Censoring":
        """The scheme with its time limits multiplied."""
        return self._with_limits(lambda time: time * factor)

    def adapted(self, times: Array) -> "Censoring":
        """With the withdrawals that are made, given the failure times up to `withdraws_until`."""
        if self.withdraws_until is None:
            return self
        withdrawn = real(self.withdrawn)
        made = withdrawn[(times <= self.withdraws_until).sum()]
        return self.replace(withdrawn=jnp.minimum(withdrawn, made), withdraws_until=None)

    def observe(self, times: ArrayLike) -> Sample:
        """What the test sees of units that fail at `times`. Other units are withdrawn, or outlast it.

        A failure at the very time limit is seen. Of failures tied with the r-th, only r are.

        Args:
            times: Failure times in any order, of shape (rows,) with at most n rows. They must include every
                failure up to the stop. Later ones count as survivors.

        Returns:
            A sample with that many rows. If a time is negative or NaN, or there are over n, whatever is computed
            from it has the status `INVALID_INPUT`.

        Examples:
            >>> sample = k.type1(n=5, T=2.5).observe([1, 2, 3, 4, 5])
            >>> print(sample.counts, sample.censored_at, sample.survivors)
            [1. 1. 0. 0. 0.] [2.5] [3.]
        """
        times = jnp.sort(real(times))
        rule = self.adapted(times)
        sample = rule._sample(times, times <= rule.deadline(jnp.arange(1, len(times) + 1)))
        # Hiding a bad time behind the stop would pass it off as a survivor.
        sound = jnp.all(times >= 0) & (len(times) <= self.n) & (real(self.r) <= self.n)
        return sample.replace(censored_at=jnp.where(sound, sample.censored_at, jnp.nan))

    def simulate(self, law: Family, key: Stream | ArrayLike) -> Sample:
        """One random test.

        H(X(j)) is H(X(j - 1)) plus a unit exponential over the number at risk, so nothing is sorted.

        Args:
            law: One law of the lifetimes, with cumulative hazard H.
            key: A JAX key, or a whole number as a seed.

        Returns:
            A sample with n rows, of which those after the stop are padding.

        Examples:
            >>> sample = jax.jit(k.type2(n=5, r=3).simulate)(k.Exponential.of(rate=0.25), 0)
            >>> print(sample.counts, sample.survivors)
            [1. 1. 1. 0. 0.] [2.]
        """
        stream, rule = Stream.of(key), self.on_hazard_scale(law)
        if self.withdraws_until is None:
            return self._sample(*self._failures(law, rule, stream))
        # Up to that time, the test is the one that was planned.
        hazards, seen = self._failures(Exponential(real(1)), rule, stream)
        rule = rule.adapted(jnp.where(seen, hazards, jnp.inf))
        own = self.replace(withdrawn=rule.withdrawn)
        return own._sample(*own._failures(law, rule, stream))

    def _failures(self, law: Family, rule: "Censoring", stream: Stream) -> tuple[Array, Array]:
        """Their times, and whether each is seen. `rule` is this scheme on the hazard scale."""

        def next_failure(hazard: Array, index: Array) -> tuple[Array, tuple[Array, Array]]:
            hazard = hazard + stream.exponential(index) / (self.members * jnp.maximum(self.at_risk(index), 1))
            return hazard, (law.inverse_hazard(hazard), hazard <= rule.deadline(index + 1))

        def if_possible(hazard: Array, index: Array) -> tuple[Array, tuple[Array, Array]]:
            return lax.cond(
                index < most, lambda: next_failure(hazard, index), lambda: (hazard, (hazard, False))
            )

        most = self.failure_range()[1]
        return lax.scan(if_possible, real(0), jnp.arange(self.n))[1]

    def failure_range(self) -> tuple[Array, Array]:
        """The fewest and the most failures that the test can see."""
        fewest = jnp.where(real(self.latest) < jnp.inf, self.k, self.r)
        return fewest.astype(int), jnp.where(
            real(self.earliest) > 0, jnp.minimum(self.n, self.at_risk(real(0))), self.r
        ).astype(int)

    def group_sizes(self, group: ArrayLike) -> Array:
        """The size of a censored group after 0, 1, ..., n failures, in a scheme where those settle it."""
        if self.withdrawn is None:
            return jnp.where(real(group) <= 1, self.at_risk(jnp.arange(self.n + 1)), 0)
        times, index = real(jnp.arange(1, self.n + 1)), jnp.arange(self.n)
        late = self.replace(earliest=self.n + 1, latest=self.n + 1)  # so that no failure ties with the stop
        return lax.map(lambda d: late._sample(times, index < d).group(group)[1], jnp.arange(self.n + 1))

    def on_hazard_scale(self, law: Family) -> "Censoring":
        return self._with_limits(lambda time: law.hazard_by(real(time)))

    def _with_limits(self, change: Callable[[Any], Array]) -> "Censoring":
        names = ("earliest", "latest", "withdraws_until")
        return self.replace(**jax.tree.map(change, {name: getattr(self, name) for name in names}))

    def _sample(self, times: Array, seen: Array) -> Sample:
        failures = real(seen).sum()
        stop = self.stop_time(failures, jnp.where(seen, times, 0).max(initial=0))
        times, censored_at, survivors = jnp.where(seen, times, stop), stop[None], self.at_risk(failures)[None]
        if self.withdrawn is not None:
            # The other members of a unit that has failed leave with it.
            leaving = jnp.where(
                seen, self.members * (jnp.diff(real(self.withdrawn))[: len(times)] + 1) - 1, 0
            )
            # Those that leave at the stop are of the last group, whatever was planned for them.
            removals = jnp.where(times < stop, leaving, 0)
            survivors = jnp.append(removals, self.members * survivors + (leaving - removals).sum())
            censored_at = jnp.append(times, censored_at)
        return Sample(times, real(seen), censored_at, survivors, members=self.members)


def type1(n: int, T: ArrayLike) -> Censoring:
    """Type-I censoring: stop at time T.

    Args:
        n: The units on test. Static.
        T: The time limit. Scalar.

    Returns:
        The scheme, with `observe` and `simulate`.

    Examples:
        >>> sample = k.type1(n=5, T=2.5).observe([1, 2, 3, 4, 5])
        >>> print(sample.failures, sample.stop_time)
        2.0 2.5
    """
    return Censoring(n, r=n, latest=T)


def type2(n: int, r: ArrayLike) -> Censoring:
    """Type-II censoring: stop at X(r), the r-th failure.

    Args:
        n: The units on test. Static.
        r: The failure at which to stop, at most n. Scalar.

    Returns:
        The scheme, with `observe` and `simulate`.

    Examples:
        >>> sample = k.type2(n=5, r=3).observe([1, 2, 3, 4, 5])
        >>> print(sample.failures, sample.stop_time)
        3.0 3.0
    """
    return Censoring(n, r)


def hybrid1(n: int, r: ArrayLike, T: ArrayLike) -> Censoring:
    """Type-I hybrid censoring: stop at the r-th failure or at time T, whichever comes first.

        stop = min(X(r), T)

    Args:
        n: The units on test. Static.
        r: The number of failures to wait for, at most n. Scalar.
        T: The time limit. Scalar.

    Returns:
        The scheme, with `observe` and `simulate`.

    Examples:
        >>> sample = k.hybrid1(n=5, r=3, T=2.5).observe([1, 2, 3, 4, 5])
        >>> print(sample.failures, sample.stop_time)
        2.0 2.5
    """
    return Censoring(n, r, latest=T)


def hybrid2(n: int, r: ArrayLike, T: ArrayLike) -> Censoring:
    """Type-II hybrid censoring: stop at the r-th failure or at time T, whichever comes last.

        stop = max(X(r), T)

    Args:
        n: The units on test. Static.
        r: The number of failures to wait for, at most n. Scalar.
        T: The earliest stop. Scalar.

    Returns:
        The scheme, with `observe` and `simulate`.

    Examples:
        >>> sample = k.hybrid2(n=5, r=3, T=4.5).observe([1, 2, 3, 4, 5])
        >>> print(sample.failures, sample.stop_time)
        4.0 4.5
    """
    return Censoring(n, r, earliest=T)


def generalized_hybrid1(n: int, k: ArrayLike, r: ArrayLike, T: ArrayLike) -> Censoring:
    """As `hybrid1`, but never stop before the k-th failure.

        stop = max(X(k), min(X(r), T))

    Args:
        n: The units on test. Static.
        k: The fewest failures to see, at most r. Scalar.
        r: The number of failures to wait for, at most n. Scalar.
        T: The time limit. Scalar.

    Returns:
        The scheme, with `observe` and `simulate`.

    Examples:
        >>> sample = k.generalized_hybrid1(n=5, k=2, r=4, T=1.5).observe([1, 2, 3, 4, 5])
        >>> print(sample.failures, sample.stop_time)
        2.0 2.0
    """
    return Censoring(n, r, latest=T, k=k)


def generalized_hybrid2(n: int, r: ArrayLike, T1: ArrayLike, T2: ArrayLike) -> Censoring:
    """Stop at the r-th failure, but not before T1 and not after T2.

        stop = min(max(X(r), T1), T2)

    Args:
        n: The units on test. Static.
        r: The number of failures to wait for, at most n. Scalar.
        T1: The earliest stop. Scalar.
        T2: The latest stop, not before T1. Scalar.

    Returns:
        The scheme, with `observe` and `simulate`.

    Examples:
        >>> sample = k.generalized_hybrid2(n=5, r=4, T1=1.5, T2=3.5).observe([1, 2, 3, 4, 5])
        >>> print(sample.failures, sample.stop_time)
        3.0 3.5
    """
    return Censoring(n, r, earliest=T1, latest=T2)


def unified_hybrid(n: int, k: ArrayLike, r: ArrayLike, T1: ArrayLike, T2: ArrayLike) -> Censoring:
    """As `generalized_hybrid2`, but never stop before the k-th failure.

        stop = max(X(k), min(max(X(r), T1), T2))

    Args:
        n: The units on test. Static.
        k: The fewest failures to see, at most r. Scalar.
        r: The number of failures to wait for, at most n. Scalar.
        T1: The earliest stop. Scalar.
        T2: The latest stop once k units have failed, not before T1. Scalar.

    Returns:
        The scheme, with `observe` and `simulate`.

    Examples:
        >>> sample = k.unified_hybrid(n=5, k=3, r=4, T1=1.5, T2=2.5).observe([1, 2, 3, 4, 5])
        >>> print(sample.failures, sample.stop_time)
        3.0 3.0
    """
    return Censoring(n, r, earliest=T1, latest=T2, k=k)
