"""The Weibull's fit from its one equation, written out. It applies to censored lifetimes, and not to records.

With x the logarithm of each unit's time, the shape is 1 / (the mean of x weighted by exp(shape x) over all units, less its
plain mean over the failures). In logarithms that equation is nearly straight, so Newton's method takes three steps.
"""

import jax
import jax.numpy as jnp
from jax import Array

from jaxpred.families.weibull import Weibull
from jaxpred.numerics.elementary import exp, log, log_share
from jaxpred.numerics.results import flag, worst
from jaxpred.numerics.roots import find_root
from jaxpred.numerics.trees import Rows
from jaxpred.schemes import Sample
from jaxpred.status import Status


def weibull_maximum(sample: Sample, skipped: Array) -> tuple[Weibull, Array]:
    """The fit, and its status."""
    stop, count = sample.stop_time, sample.failures

    def logs(rows: Rows) -> Rows:
        """Against the stop no power can overflow."""
        return rows.map(lambda time: log_share(jnp.where((time > 0) & (time < stop), time, stop), stop))

    # A unit censored at zero adds nothing.
    groups = sample.censored_rows
    failures, survivors = logs(sample.rows), logs(groups._replace(counts=groups.counts * (groups.values > 0)))
    depth = -failures.total(lambda x: x) / count

    def exposure(shape: Array) -> Array:
        return failures.total(lambda x: exp(shape * x)) + survivors.total(lambda x: exp(shape * x))

    def excess(u: Array) -> Array:
        total, slope = jax.jvp(exposure, (exp(u),), (jnp.ones_like(u),))
        # Nearer the logarithm's pole, Newton's step would be short enough to pass for convergence.
        return log(jnp.maximum(exp(u) * (depth + slope / total), 1e-2))

    guess = jnp.where(skipped, jnp.nan, 0.2 - log(depth))
    u, solved = find_root(excess, guess, -700, 60, tolerance=1e-6)
    law = Weibull(u, log(count / exposure(exp(u))) * exp(-u) - log(stop))
    return law, worst(solved, flag(solved == jnp.int32(Status.BOUNDARY), Status.NO_MLE))
