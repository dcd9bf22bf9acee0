"""Bootstrap calibration of the plug-in law (Beran, 1990).

Were the fit exact, the plug-in cdf at the future value would be uniform. The bootstrap simulates the
whole test under the fitted law, fits again, and sees how that cdf is really distributed. A quantile
of the calibrated law is the plug-in quantile at the probability that the bootstrap says it takes.
Those probabilities can be within 1e-100 of an end, so they are held as log odds throughout.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpred.families import Family
from jaxpred.inference.bootstrap import broken_rule, neighbours, over_tests
from jaxpred.inference.mle import Fit, mle
from jaxpred.numerics.results import Point, failed, flag, worst
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.trees import real
from jaxpred.prediction.laws.base import Predictive
from jaxpred.prediction.laws.plug_in import PlugIn
from jaxpred.prediction.targets.base import Target
from jaxpred.schemes import Sample, Scheme
from jaxpred.status import Status

_BEYOND = 1e250  # the log odds of a value that the fitted law rules out


class Calibrated(Predictive):
    """Only its quantiles are defined."""

    belief: PlugIn
    target: Target
    pivots: Array  # the bootstrap's log odds in order, with NaN last for tests that gave none
    fault: Array  # of the scheme's rule

    def floor(self) -> Array:
        return self.belief.floor()

    def ceiling(self) -> Array:
        return self.belief.ceiling()

    @property
    def count(self) -> Array:
        return (~jnp.isnan(self.pivots)).sum()

    def monte_carlo_error(self, probabilities: Array) -> Point:
        """The standard error of these quantiles: that of a share of the draws, times the quantiles' slope nearby."""
        p, edge = probabilities, 1 / (self.count + 1)
        error = jnp.sqrt(p * (1 - p) / self.count)
        ends = jnp.clip(p + 2 * error * real([[-1], [1]]), edge, 1 - edge)
        (lower, upper), statuses = self.quantile(ends)
        return Point(error * (upper - lower) / (ends[1] - ends[0]), statuses.max(0))

    def invert(self, odds: Array) -> Point:
        below, above, share, rough = neighbours(self.pivots, jax.nn.sigmoid(odds))
        wait, status = self.belief.invert(below + (above - below) * share)
        # No plug-in quantile lies before a fitted location, however small its probability.
        return Point(wait, worst(status, rough, self.fault, flag(below <= -_BEYOND, Status.UNDEFINED)))


class Refit(NamedTuple):
    """A test simulated from the fitted law."""

    fit: Fit
    group: tuple[Array, Array]  # the censoring time and the size of the group to predict
    stream: Stream  # for its future


def bootstrap(law: Family, scheme: Scheme, group: Array | int, stream: Stream, draws: int) -> Refit:
    def refit(sample: Sample, stream: Stream) -> Refit:
        return Refit(mle(type(law), sample), sample.group(group), stream.child(1))

    return over_tests(refit, law, scheme, stream, draws)


def calibrate(plug_in: PlugIn, refits: Refit) -> Calibrated:
    source = lax.stop_gradient(plug_in.belief.law)

    def pivot(refit: Refit) -> Array:
        (law, status), own = refit.fit, plug_in.target.moved(*refit.group)
        hazard = own.view(law).accrued(own.start, own.view(source).elapsed(own.start, own.draw(refit.stream)))
        odds = jnp.where(hazard > 0, jnp.clip(own.odds(hazard), -_BEYOND, _BEYOND), -_BEYOND)
        return jnp.where(failed(worst(status, own.status)), jnp.nan, odds)

    return Calibrated(
        plug_in, plug_in.target, jnp.sort(jax.vmap(pivot)(refits)), broken_rule(refits.fit.status)
    )
