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
from jaxpred.inference.mle import Fit, mle
from jaxpred.numerics.results import Point, failed, flag, worst
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.trees import real
from jaxpred.prediction.laws.base import Predictive
from jaxpred.prediction.laws.plug_in import PlugIn
from jaxpred.prediction.targets.base import Target
from jaxpred.schemes import Scheme
from jaxpred.status import Status

_NUMBERS_AT_ONCE = 2**14
_BEYOND = 1e250  # the log odds of a value that the fitted law rules out


class Calibrated(Predictive):
    """Only its quantiles are defined."""

    belief: PlugIn
    target: Target
    pivots: Array  # the bootstrap's log odds in order, with NaN last for tests that gave none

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
        count = self.count
        # A new draw falls below the j-th smallest of `count` with probability j / (count + 1).
        rank = jax.nn.sigmoid(odds) * (count + 1) - 1
        inside = jnp.clip(rank, 0, count - 1)
        below, above = self.pivots[jnp.floor(inside).astype(int)], self.pivots[jnp.ceil(inside).astype(int)]
        # No plug-in quantile lies before a fitted location, however small its probability.
        unreachable = (count == 0) | (below <= -_BEYOND)
        wait, status = self.belief.invert(below + (above - below) * (inside % 1))
        return Point(
            wait,
            worst(
                status,
                flag(jnp.abs(rank - inside) > 1e-9, Status.INEXACT),
                flag(unreachable, Status.UNDEFINED),
            ),
        )


class Refit(NamedTuple):
    """A test simulated from the fitted law."""

    fit: Fit
    group: tuple[Array, Array]  # the censoring time and the size of the group to predict
    stream: Stream  # for its future


def bootstrap(law: Family, scheme: Scheme, group: Array | int, stream: Stream, draws: int) -> Refit:
    def refit(stream: Stream) -> Refit:
        sample = scheme.simulate(lax.stop_gradient(law), stream.child(0))
        return Refit(mle(type(law), sample), sample.group(group), stream.child(1))

    # Equal batches of a multiple of eight, so that no remainder needs a program of its own.
    most = max(1, min(draws, _NUMBERS_AT_ONCE // scheme.n))
    batch = next((size for size in range(most, most // 2, -1) if draws % size == 0 and size % 8 == 0), most)
    return lax.map(refit, stream.child(jnp.arange(draws)), batch_size=batch)


def calibrate(plug_in: PlugIn, refits: Refit) -> Calibrated:
    source = lax.stop_gradient(plug_in.belief.law)

    def pivot(refit: Refit) -> Array:
        (law, status), own = refit.fit, plug_in.target.moved(*refit.group)
        hazard = own.view(law).accrued(own.start, own.view(source).elapsed(own.start, own.draw(refit.stream)))
        odds = jnp.where(hazard > 0, jnp.clip(own.odds(hazard), -_BEYOND, _BEYOND), -_BEYOND)
        return jnp.where(failed(worst(status, own.status)), jnp.nan, odds)

    return Calibrated(plug_in, plug_in.target, jnp.sort(jax.vmap(pivot)(refits)))
