"""The first factor of the matching prior, for units that entered late or were only inspected.

Such data leave the likelihood level toward very small or very large shapes. The usual factor is flat in two hazards
that they cannot see, and would give an improper posterior. This one is flat in two that they can, and tends to the
usual one as the entries and the intervals shrink to nothing.
"""

import jax
import jax.numpy as jnp
from jax import Array

from jaxpred.families import Family, SampleStats
from jaxpred.numerics.elementary import exp, log, log1p
from jaxpred.numerics.newton import Vector
from jaxpred.numerics.trees import Rows, Tree
from jaxpred.schemes import Sample

_SHORTEST = 1e-7  # of the stop


class Window(Tree):
    """What the data can see of a law: its hazard from the entries to the stop, and that of the last span before it."""

    entries: Rows | None  # with the share of the units at each
    since: Array  # the start of that span
    stop: Array
    unbounded: Array  # whether every failure is left-censored
    blind: Array  # to any shape: units were seen at the stop alone, or all that survived are younger than all that failed

    @classmethod
    def of(cls, sample: Sample) -> "Window":
        stop, lower = sample.stop_time, sample.lower_ends
        bounded = jnp.where(lower > 0, sample.counts, 0)
        width = (bounded * (sample.times - lower)).sum() / jnp.maximum(bounded.sum(), 1)
        times = jnp.concatenate([sample.times, sample.censored_at])
        units = jnp.where(times > 0, jnp.concatenate([sample.counts, sample.survivors]), 0)
        typical = exp((units * log(jnp.where(units > 0, times, 1))).sum() / units.sum())
        unbounded = (bounded.sum() == 0) & (sample.failures > 0)
        since = jnp.minimum(jnp.where(unbounded, typical, stop - width), stop * (1 - _SHORTEST))
        times, units = jnp.append(times, lower), jnp.append(units, bounded)
        earlier = (units > 0) & (times > sample.first_entry * (1 + 1e-9)) & (times < stop)
        entries = sample.entry_rows and sample.entry_rows._replace(
            counts=sample.entry_rows.counts / sample.units
        )
        return cls(
            entries,
            since,
            stop,
            unbounded,
            ~earlier.any() | (sample.last_seen_working < sample.first_failure) & (sample.failures > 0),
        )

    def log_volume(self, law: Family, stats: SampleStats) -> Array:
        """As a density of the law's `prior_logs`, up to a constant."""

        def hazards(point: Vector) -> tuple[Array, Array]:
            """The logarithm of the whole, and the part before the span over that within it."""
            own = law.from_coordinates(point, stats)
            before = own.hazard_by(self.since) - (self.entries.total(own.hazard_by) if self.entries else 0)
            within = own.hazard_between(self.since, self.stop)
            return log(before + within), before / within

        point = law.coordinates(stats)
        point = tuple(jnp.broadcast_arrays(*point))
        (_, odds), linear = jax.linearize(hazards, point)
        one, zero = jnp.ones_like(point[0]), jnp.zeros_like(point[0])
        if len(point) == 1:
            return log(jnp.abs(linear((one,))[0])) - law.log_jacobian(point)
        (a, b), (c, d) = linear((one, zero)), linear((zero, one))
        # A failure with a lower end has a factor like this of its own, and one is needed to hold the small shapes.
        held = jnp.where(self.unbounded, log1p(jnp.abs(odds)), 0)
        return log(jnp.abs(a * d - b * c)) - held - law.log_jacobian(point)
