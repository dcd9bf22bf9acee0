"""The matching prior, under which Bayes intervals nearly hold their level in each tail."""

from functools import singledispatch

import jax
import jax.numpy as jnp
from jax import Array

from jaxpred.errors import InputError
from jaxpred.families import Family, SampleStats, Tails
from jaxpred.families.generalized_exponential import GeneralizedExponential
from jaxpred.families.log_location_scale import LogLocationScale
from jaxpred.families.pareto import Pareto
from jaxpred.families.scaled_hazard import ScaledHazard
from jaxpred.inference.priors import Prior
from jaxpred.inference.windows import Window
from jaxpred.numerics.elementary import exp, log
from jaxpred.numerics.newton import Vector, taylor
from jaxpred.numerics.results import flag
from jaxpred.numerics.transforms import log_v
from jaxpred.numerics.trees import Rows, real, static
from jaxpred.schemes import Sample
from jaxpred.schemes.kinds import Kind
from jaxpred.status import Status

POWERS = {1: 0.5, 2: 0.75}
"""By the number of parameters: the share of a failure that a stop by the clock counts as about to happen."""

_NEARLY_EXPONENTIAL = -12.0  # log(rate stop)


class MatchingPrior(Prior):
    """The prior for coverage, for any family of one or two parameters θ. It depends on the stop, so it is no belief.

    With t0 the last time at which any unit was watched, H the cumulative hazard and h the hazard rate, it is

        |det d(H(t0), 1 / h(t0)) / dθ| (Σ m h(c))^(3/4)    for two parameters
        |d log H(t0) / dθ| (Σ m h(c))^(1/2)                for one

    The sum is over the groups, of m units at a time c, that the clock censored. With none, that factor is left out.
    If the last of them left before the median failure, its power is less: the earlier and the fewer they are, the less.

    With delayed entry, H(t0) is less the mean of all units' H at entry. With intervals, h(t0) is the mean rate over the
    span of a typical one.

    Examples:
        >>> sample = k.Sample.of([1, 2, 3], survivors=2, stop_time=4)
        >>> belief = k.posterior(k.Exponential, sample, k.MatchingPrior())
        >>> value, status = jax.jit(k.estimate)(belief, k.Parameter("rate"), k.SquaredError())
        >>> print(f"{value:.4f}")  # (3 + 1/2) / 14
        0.2500
    """

    __public__ = ()

    def given(self, family: type[Family], sample: Sample) -> Prior:
        groups, stats = sample.clock_groups(family.support[0]), jax.lax.stop_gradient(sample.stats())
        latest = sample.last_clocked(family.support[0])
        latest = jnp.where(latest > 0, latest, sample.stop_time)
        # Groups that do not count are moved to where the hazard rate is known to be finite.
        groups = groups._replace(values=jnp.where(groups.counts > 0, groups.values, latest))
        power = pseudo_failures(family, sample)
        # An origin would put a jump into its density at each entry.
        window = Window.of(sample) if sample.kind in Kind.FIELD and not family.origin_parameter else None
        return _Matched(family, stats, sample.stop_time, groups, latest, power, window)

    @property
    def status(self) -> Array:
        return flag(False, Status.INVALID_INPUT)


def check_parameters(family: type[Family]) -> None:
    if len(family.ranges) not in POWERS:
        raise InputError(
            f"The matching prior is for families of one or two parameters, and {family.name} has {len(family.ranges)}. "
            "Give a gamma prior for each, as in a1=2,b1=1,a2=2,b2=1,a3=2,b3=1."
        )


def pseudo_failures(family: type[Family], sample: Sample) -> Array:
    """The power of the prior's second factor, which is 0 if the clock censored no unit."""
    check_parameters(family)
    sample.require(~Kind.OTHER, "The matching prior")
    origin, stats = family.support[0], sample.stats()
    latest, share = sample.last_clocked(origin), sample.clock_groups(origin).counts.sum() / sample.units
    # Part of a failure at an early age drags the shape down by its power times this depth, so that must stay bounded.
    depth = stats.rough_shape * log(stats.stop / jnp.where(latest > 0, latest, stats.stop))
    weight = jnp.maximum(jnp.minimum(2 * _rank(sample, latest), 1) ** 2, share / (1 + depth))
    return jnp.where(latest > 0, POWERS[len(family.ranges)] * weight, 0)


def _rank(sample: Sample, time: Array) -> Array:
    """The probability at which the failures' sample quantile is this time: 0 up to the first, and 1 from the last."""
    failed = sample.counts > 0
    earlier = failed & (sample.times <= time)
    seen = jnp.where(earlier, sample.counts, 0).sum()
    before = jnp.where(earlier, sample.times, 0).max()
    after = jnp.where(failed & ~earlier, sample.times, sample.stop_time).min()
    between = (seen > 0) & (seen < sample.failures)
    place = seen - 1 + (time - before) / jnp.where(between, after - before, 1)
    return jnp.where(between, place / jnp.maximum(sample.failures - 1, 1), real(seen == sample.failures))


class _Matched(MatchingPrior):
    family: type[Family] = static()
    stats: SampleStats
    stop: Array
    groups: Rows  # that the clock censored
    latest: Array  # of their times, or the stop if there is none
    power: Array
    window: Window | None

    @property
    def status(self) -> Array:
        blind = self.window is not None and len(self.family.ranges) > 1 and self.window.blind
        return flag(blind, Status.IMPROPER_POSTERIOR)

    def given(self, family: type[Family], sample: Sample) -> Prior:
        return self

    def log_density(self, law: Family) -> Array:
        intensity = law.log_hazard(self.latest)
        if len(self.groups.values) > 1:
            shares = self.groups.total(lambda time: exp(law.log_hazard(time) - intensity))
            intensity = intensity + log(jnp.where(self.power > 0, shares, 1))
        volume = (
            self.window.log_volume(law, self.stats) if self.window else log_volume(law, self.stop, self.stats)
        )
        return volume + jnp.where(self.power > 0, self.power * intensity, 0)

    def tails(self, stats: SampleStats) -> Tails:
        """Those of the flat prior, had part of one more failure been seen as the clock stopped."""
        zeros = jnp.zeros(len(self.family.ranges))
        return Tails(stats, zeros, zeros, real(1)).with_failures(self.power, self.latest)


@singledispatch
def log_volume(law: Family, stop: Array, stats: SampleStats) -> Array:
    """The logarithm of the prior's first factor, as a density of the law's `prior_logs`, up to a constant."""

    def hazards(point: Vector) -> tuple[Array, Array]:
        own = law.from_coordinates(point, stats)
        return own.cumulative_hazard(stop), own.log_hazard(stop)

    point = law.coordinates(stats)
    (hazard, log_rate), linear = jax.linearize(hazards, point)
    ones, zeros = tuple(map(jnp.ones_like, point)), tuple(map(jnp.zeros_like, point))
    if len(point) == 1:
        volume = log(jnp.abs(linear(ones)[0]) / hazard)
    else:
        (a, b), (c, d) = linear((ones[0], zeros[1])), linear((zeros[0], ones[1]))
        volume = log(jnp.abs(a * d - b * c)) - log_rate
    return volume - law.log_jacobian(point)


@log_volume.register(Pareto)
@log_volume.register(LogLocationScale)
def _(law: Family, stop: Array, stats: SampleStats) -> Array:
    return real(0)  # the right Haar prior


@log_volume.register(GeneralizedExponential)
def _(law: GeneralizedExponential, stop: Array, stats: SampleStats) -> Array:
    _, slope, curvature = taylor(log_v, law.log_rate + log(stop))
    return log(-curvature / slope / slope)


@log_volume.register(ScaledHazard)
def _(law: ScaledHazard, stop: Array, stats: SampleStats) -> Array:
    def steepness(form: Array) -> Array:
        """log(h / H) at the stop, which the factor leaves alone."""
        base = law.replace(log_form=form)
        return base.log_base_rate(stop) - base.log_base(stop)

    # Toward the exponential its slope vanishes like the rate, and would be lost in rounding.
    least = _NEARLY_EXPONENTIAL - log(stop) if law.form_is_rate else -jnp.inf
    form = jnp.where(law.log_form < least, least, law.log_form)
    value, slope = jax.jvp(steepness, (form,), (jnp.ones_like(form),))
    return log(jnp.abs(slope)) - value + (law.log_form - form)
