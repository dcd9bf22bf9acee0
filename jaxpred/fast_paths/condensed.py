"""Thousands of censored groups as about a hundred, over which any smooth function of the age has the same sum.

The ages are cut into narrow bins, and each is replaced by the two-point Gauss rule of its units, which is exact
for cubics. It applies where a sum over the groups is taken at every node of a grid. A hazard with a kink can
defeat it, so compare both sums at the fit. Entries and intervals are condensed likewise.
"""

import jax
import jax.numpy as jnp
from jax import Array

from jaxpred.numerics.elementary import exp, log
from jaxpred.numerics.quadrature import asinh
from jaxpred.numerics.trees import Rows, real
from jaxpred.schemes import Sample
from jaxpred.schemes.kinds import Kind

_BINS, _WIDTHS = 64, 16
INTERVALS = 4 * _BINS * _WIDTHS
"""So many are left."""


def _bins(ages: Array, units: Array) -> Array:
    aged = (units > 0) & (ages > 0)
    youngest, oldest = jnp.where(aged, ages, jnp.inf).min(), jnp.where(aged, ages, 0).max()
    # A bin is narrow in age, in its logarithm, and in rank. The first holds age zero alone.
    span = log(oldest / youngest)
    shares = (ages - youngest) / (oldest - youngest) + log(ages / youngest) / span
    position = (jnp.where(span > 0, shares, 0) + jnp.cumsum(real(aged)) / real(aged).sum()) / 3
    return jnp.where(aged, 1 + jnp.clip(position * (_BINS - 1), 0, _BINS - 2), 0).astype(int)


def condense(groups: Rows) -> Rows:
    """The ages must increase. The counts that come back are not whole."""
    ages, units, _ = groups
    bins = _bins(ages, units)

    def mean(values: Array) -> Array:
        return jax.ops.segment_sum(units * values, bins, _BINS) / jnp.where(sizes > 0, sizes, 1)

    sizes = jax.ops.segment_sum(units, bins, _BINS)
    centre = mean(ages)
    gaps = jnp.where(bins > 0, ages / centre[bins] - 1, 0)
    variance = jnp.maximum(mean(gaps**2), 1e-60)
    lean = mean(gaps**3) / (2 * variance)
    reach = jnp.sqrt(variance + lean**2)
    signs = real([-1, 1])[:, None]
    values, counts = centre * (1 + lean + signs * reach), sizes * (1 - signs * lean / reach) / 2
    return Rows(jnp.where(counts > 0, values, ages.max()).T.ravel(), counts.T.ravel())


def _condense_intervals(lower: Array, upper: Array, counts: Array) -> tuple[Array, Array, Array]:
    """The bins are narrow in the upper end and in the relative width. Four points have each one's means and covariances."""
    bounded = (counts > 0) & (lower > 0)
    x, y = log(upper), jnp.where(bounded, log(lower / (upper - lower)), 0)
    place = asinh(y)
    least, most = jnp.where(bounded, place, jnp.inf).min(), jnp.where(bounded, place, -jnp.inf).max()
    share = jnp.where(most > least, (place - least) / (most - least), 0)
    widths = jnp.where(bounded, 1 + jnp.minimum(share * (_WIDTHS - 1), _WIDTHS - 2), 0).astype(int)
    bins = _bins(upper, counts) * _WIDTHS + widths
    sizes = jax.ops.segment_sum(counts, bins, _BINS * _WIDTHS)

    def mean(values: Array) -> Array:
        return jax.ops.segment_sum(counts * values, bins, len(sizes)) / jnp.where(sizes > 0, sizes, 1)

    dx, dy = x - mean(x)[bins], y - mean(y)[bins]
    spread = jnp.sqrt(jnp.maximum(mean(dx**2), 1e-24))
    along = mean(dx * dy) / spread
    across = jnp.sqrt(jnp.maximum(mean(dy**2) - along**2, 0))
    first, second = real([-1, -1, 1, 1])[:, None], real([-1, 1, -1, 1])[:, None]
    ends = jnp.where(sizes > 0, exp(mean(x) + first * spread), upper.max())
    shares = jax.nn.sigmoid(mean(y) + first * along + second * across) * (
        jnp.arange(len(sizes)) % _WIDTHS > 0
    )
    return (ends * shares).ravel(), ends.ravel(), jnp.tile(sizes / 4, 4)


class CondensedSample(Sample):
    """The same sample. Only its likelihood and the matching prior go by the condensed groups."""

    censored: Rows
    clocked: Rows
    latest: Array  # of their times, before they were condensed
    untimed: tuple[Array, Array, Array] | None

    _kind = Kind.CENSORED

    @classmethod
    def of_many(cls, sample: Sample, origin: float) -> Sample:
        if sample.kind not in Kind.CENSORED | Kind.FIELD:
            return sample
        if sample.entry_rows is not None:
            ages, units, _ = condense(sample.entry_rows)
            sample = sample.replace(entered_at=ages, entrants=units)
        groups = sample.censored_rows, sample.clock_groups(origin)
        censored, clocked = map(condense, groups)
        many = sample.last_working is not None and len(sample.times) > INTERVALS
        untimed = _condense_intervals(*sample.interval_rows()) if many else None
        latest = sample.last_clocked(origin)
        return cls(**vars(sample), censored=censored, clocked=clocked, latest=latest, untimed=untimed)

    def interval_rows(self) -> tuple[Array, Array, Array]:
        return self.untimed or super().interval_rows()

    @property
    def censored_rows(self) -> Rows:
        return self.censored

    def clock_groups(self, origin: float = 0.0) -> Rows:
        return self.clocked

    def last_clocked(self, origin: float = 0.0) -> Array:
        return self.latest
