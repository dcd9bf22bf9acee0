"""Life tests that stop early. One rule covers them all:

    stop = max(X_k, clip(X_r, earliest, latest)),   where X_j is the j-th failure.

A scheme is a choice of those settings. They are traced, so no scheme compiles a program of its own.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxpred.families import Family
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.trees import Tree, real, static
from jaxpred.schemes.samples import Sample


class Totals(NamedTuple):
    """A test of unit exponential lifetimes, reduced to what inference on their rate needs."""

    failures: Array
    last_failure: Array
    time_on_test: Array


class Censoring(Tree):
    """A test of `n` units that stops at max(X_k, clip(X_r, earliest, latest))."""

    n: int = static()
    r: ArrayLike
    earliest: ArrayLike = 0.0
    latest: ArrayLike = math.inf
    k: ArrayLike = 0

    def at_risk(self, failures: Array) -> Array:
        """The units still on test after that many failures."""
        return self.n - real(failures)

    def sees(self, number: Array, time: Array) -> Array:
        """Whether the test still runs when failure `number` comes at `time`."""
        return time <= jnp.where(
            number <= self.k, jnp.inf, jnp.where(number <= self.r, self.latest, self.earliest)
        )

    def stop_time(self, failures: Array, last_failure: Array) -> Array:
        return jnp.maximum(last_failure, jnp.where(failures >= self.r, self.earliest, self.latest))

    def observe(self, times: ArrayLike) -> Sample:
        """What the test sees of units that fail at `times`. Units beyond those outlast it.

        A failure at the very time limit is seen. Of failures tied with the r-th, only r are.
        """
        times = jnp.sort(real(times))
        sample = self._sample(times, self.sees(jnp.arange(1, len(times) + 1), times))
        # Hiding a bad time behind the stop would pass it off as a survivor.
        sound = jnp.all(times >= 0) & (len(times) <= self.n) & (real(self.r) <= self.n)
        return sample.replace(censored_at=jnp.where(sound, sample.censored_at, jnp.nan))

    def simulate(self, law: Family, source: Stream | ArrayLike) -> Sample:
        """One random test. Order statistics are sums of exponential spacings, so nothing is sorted."""
        stream, rule = Stream.of(source), self._on_hazard_scale(law)

        def next_failure(hazard: Array, index: Array) -> tuple[Array, tuple[Array, Array]]:
            hazard = hazard + stream.exponential(index) / self.at_risk(index)
            return hazard, (law.inverse_hazard(hazard), rule.sees(index + 1, hazard))

        return self._sample(*lax.scan(next_failure, real(0), jnp.arange(self.n))[1])

    def simulate_totals(self, law: Family, stream: Stream) -> Totals:
        """The totals of `simulate` on the cumulative-hazard scale, from as few draws as can matter."""
        rule = self._on_hazard_scale(law)

        def next_failure(index: Array, state: tuple[Array, Totals]) -> tuple[Array, Totals]:
            hazard, (failures, last, exposure) = state
            at_risk = self.at_risk(index)
            hazard = hazard + stream.exponential(index) / at_risk
            seen = rule.sees(index + 1, hazard)
            exposure = exposure + jnp.where(seen, at_risk * (hazard - last), 0)
            return hazard, Totals(failures + real(seen), jnp.where(seen, hazard, last), exposure)

        zero = real(0)
        _, (failures, last, exposure) = lax.fori_loop(
            0, self.failure_range()[1], next_failure, (zero, Totals(zero, zero, zero))
        )
        return Totals(
            failures, last, exposure + self.at_risk(failures) * (rule.stop_time(failures, last) - last)
        )

    def failure_range(self) -> tuple[Array, Array]:
        """The fewest and the most failures that the test can see."""
        fewest = jnp.where(real(self.latest) < jnp.inf, self.k, self.r)
        return fewest.astype(int), jnp.where(real(self.earliest) > 0, self.n, self.r).astype(int)

    def _on_hazard_scale(self, law: Family) -> "Censoring":
        return self.replace(
            earliest=law.hazard_by(real(self.earliest)), latest=law.hazard_by(real(self.latest))
        )

    def _sample(self, times: Array, seen: Array) -> Sample:
        failures = real(seen).sum()
        stop = self.stop_time(failures, jnp.where(seen, times, 0).max())
        return Sample(jnp.where(seen, times, stop), real(seen), stop[None], self.at_risk(failures)[None])


def type1(n: int, T: ArrayLike) -> Censoring:
    """Stop at time T."""
    return Censoring(n, r=n, latest=T)


def type2(n: int, r: ArrayLike) -> Censoring:
    """Stop at the r-th failure."""
    return Censoring(n, r)


def hybrid1(n: int, r: ArrayLike, T: ArrayLike) -> Censoring:
    """Stop at the r-th failure or at time T, whichever comes first."""
    return Censoring(n, r, latest=T)


def hybrid2(n: int, r: ArrayLike, T: ArrayLike) -> Censoring:
    """Stop at the r-th failure or at time T, whichever comes last."""
    return Censoring(n, r, earliest=T)
