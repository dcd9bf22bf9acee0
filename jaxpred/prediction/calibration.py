"""Bootstrap calibration of the plug-in law (Beran, 1990).

Were the fit exact, the plug-in cdf at the future value would be uniform. The bootstrap simulates the
whole test under the fitted law, fits again, and sees how that cdf is really distributed. A quantile
of the calibrated law is the plug-in quantile at the probability that the bootstrap says it takes.
Those probabilities can be within 1e-100 of an end, so they are held as log odds throughout.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpred.inference.mle import mle
from jaxpred.numerics.results import Point, failed, flag, worst
from jaxpred.numerics.streams import Stream
from jaxpred.prediction.laws import Predictive
from jaxpred.prediction.plug_in import PlugIn
from jaxpred.prediction.request import Problem
from jaxpred.prediction.targets import Target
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

    def invert(self, odds: Array) -> Point:
        count = (~jnp.isnan(self.pivots)).sum()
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


def calibrated_laws(problem: Problem) -> Callable[[Target], Predictive]:
    """The calibrated law of each target. All steps share the bootstrap's fits."""
    if problem.scheme is None or problem.stream is None:
        raise ValueError("The calibrated interval simulates the test, so it needs the scheme and a key.")
    request, scheme = problem.request, problem.scheme
    fit = mle(problem.family, problem.sample, rescue=request.effort.rescue)
    source = lax.stop_gradient(fit.law)

    def refit(stream: Stream) -> tuple:
        sample = scheme.bounded(scheme.simulate(source, stream.child(0)))
        return mle(problem.family, sample), sample.group(problem.group), stream.child(1)

    streams = problem.stream.child(jnp.arange(request.bootstrap))
    # Equal batches of a multiple of eight, so that no remainder needs a program of its own.
    batch = max(1, min(request.bootstrap, _NUMBERS_AT_ONCE // scheme.n))
    batch = next(
        (size for size in range(batch, batch // 2, -1) if request.bootstrap % size == 0 and size % 8 == 0),
        batch,
    )
    refits = lax.map(refit, streams, batch_size=batch)

    def law(target: Target) -> Predictive:
        def pivot(refit: tuple) -> Array:
            (law, status), group, stream = refit
            own = target.moved(*group)
            wait = source.elapsed(own.start, own.draw_last(stream))
            hazard = law.accrued(own.start, wait)
            odds = jnp.where(hazard > 0, jnp.clip(own.odds(hazard), -_BEYOND, _BEYOND), -_BEYOND)
            return jnp.where(failed(worst(status, own.status)), jnp.nan, odds)

        return Calibrated(PlugIn(fit, target), target, jnp.sort(jax.vmap(pivot)(refits)))

    return law
