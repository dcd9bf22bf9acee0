"""Thousands of censored groups as about a hundred, over which any smooth function of the age has the same sum.

The ages are cut into narrow bins, and each is replaced by the two-point Gauss rule of its units, which is exact
for cubics. It applies where a sum over the groups is taken at every node of a grid. A hazard with a kink can
defeat it, so compare both sums at the fit.
"""

import jax
import jax.numpy as jnp
from jax import Array

from jaxpred.families import Family
from jaxpred.numerics.elementary import log
from jaxpred.numerics.trees import Rows, real
from jaxpred.schemes import Sample
from jaxpred.schemes.kinds import Kind

_BINS = 64


def condense(groups: Rows) -> Rows:
    """The ages must increase. The counts that come back are not whole."""
    ages, units, _ = groups
    aged = (units > 0) & (ages > 0)
    youngest, oldest = jnp.where(aged, ages, jnp.inf).min(), jnp.where(aged, ages, 0).max()
    # A bin is narrow in age, in its logarithm, and in rank. The first holds age zero alone.
    span = log(oldest / youngest)
    shares = (ages - youngest) / (oldest - youngest) + log(ages / youngest) / span
    position = (jnp.where(span > 0, shares, 0) + jnp.cumsum(real(aged)) / real(aged).sum()) / 3
    bins = jnp.where(aged, 1 + jnp.clip(position * (_BINS - 1), 0, _BINS - 2), 0).astype(int)

    def mean(values: Array) -> Array:
        return jax.ops.segment_sum(units * values, bins, _BINS) / jnp.where(sizes > 0, sizes, 1)

    sizes = jax.ops.segment_sum(units, bins, _BINS)
    centre = mean(ages)
    gaps = jnp.where(aged, ages / centre[bins] - 1, 0)
    variance = jnp.maximum(mean(gaps**2), 1e-60)
    lean = mean(gaps**3) / (2 * variance)
    reach = jnp.sqrt(variance + lean**2)
    signs = real([-1, 1])[:, None]
    values, counts = centre * (1 + lean + signs * reach), sizes * (1 - signs * lean / reach) / 2
    return Rows(jnp.where(counts > 0, values, ages.max()).T.ravel(), counts.T.ravel())


class CondensedSample(Sample):
    """The same sample. Only its likelihood and the matching prior go by the condensed groups."""

    censored: Rows
    clocked: Rows
    latest: Array  # of their times, before they were condensed

    _kind = Kind.CENSORED

    @classmethod
    def of_many(cls, sample: Sample, origin: float) -> Sample:
        if sample.kind not in Kind.CENSORED | Kind.FIELD:
            return sample
        if sample.entries is not None:
            ages, units, _ = condense(sample.entries)
            sample = sample.replace(entered_at=ages, entrants=units)
        groups = Rows(sample.censored_at, sample.survivors), sample.clock_groups(origin)
        censored, clocked = map(condense, groups)
        return cls(**vars(sample), censored=censored, clocked=clocked, latest=sample.last_clocked(origin))

    def log_survival(self, law: Family) -> Array:
        return -self.censored.total(law.hazard_by)

    def clock_groups(self, origin: float = 0.0) -> Rows:
        return self.clocked

    def last_clocked(self, origin: float = 0.0) -> Array:
        return self.latest
