"""Prediction by the likelihood ratio (Tian, Nordman and Meeker, 2021).

A future value is plausible if the data and it fit one law nearly as well as they fit a larger model, in which the
future has a parameter of its own. Here that is a factor on its hazard, which for the exponential and the Weibull
is the scale. The signed root of twice the log ratio is taken to be standard normal, so that a two-sided interval
has the chi-squared threshold with one degree of freedom.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import ndtri

from jaxpred.families import Family
from jaxpred.inference.likelihood import Likelihood
from jaxpred.numerics.elementary import exp, log
from jaxpred.numerics.newton import Objective, Vector, maximise
from jaxpred.numerics.results import Point, failed, flag, worst
from jaxpred.numerics.roots import find_root, follow_root
from jaxpred.numerics.trees import real, static
from jaxpred.prediction.laws.base import LOG_RANGE, Predictive
from jaxpred.prediction.laws.plug_in import PlugIn
from jaxpred.prediction.targets.base import Target
from jaxpred.status import Status

Fits = tuple[Vector, Vector]
"""Coordinates: for the one law, and for the larger model."""


class LikelihoodRatio(Predictive):
    """Only its quantiles are defined."""

    belief: PlugIn
    target: Target
    likelihood: Likelihood
    log_mode: Array  # the mode of log G, to which a free factor on the hazard takes any value
    rescue: bool = static()

    @classmethod
    def of(cls, plug_in: PlugIn, likelihood: Likelihood, rescue: bool) -> "LikelihoodRatio":
        target = plug_in.target
        slope = jax.grad(lambda u: -u - target.log_density(exp(u)))
        return cls(
            plug_in, target, likelihood, find_root(slope, log(target.rough_mean), -60, 60).value, rescue
        )

    @property
    def status(self) -> Array:
        # Where the future can come before a fitted location, the likelihood is not regular.
        law = self.belief.belief.law
        irregular = (law.origin > jnp.maximum(self.start, law.support[0])) | (not self.likelihood.spans_fit)
        return worst(super().status, flag(irregular, Status.UNDEFINED))

    def floor(self) -> Array:
        return self.belief.floor()

    def ceiling(self) -> Array:
        return self.belief.ceiling()

    def _wait(self, u: Array) -> Array:
        return self.floor() + 1 / (jnp.exp(-u) + 1 / (self.belief.ceiling() - self.floor()))

    def _objectives(self, u: Array) -> list[Objective]:
        """The joint log-likelihoods of the two models. The larger one's factor is at its best."""
        wait, peak = self._wait(u), self.log_mode + self.target.log_density(jnp.exp(self.log_mode))

        def joint(log_density: Callable[[Array], Array]) -> Objective:
            def future(law: Family, _: Vector) -> Array:
                own = self.target.view(law)
                return log_density(own.accrued(self.start, wait)) + own.log_hazard(self.start + wait)

            return self.likelihood.objective(future)

        return [joint(self.target.log_density), joint(lambda hazard: peak - log(hazard))]

    def _signed_root(self, u: Array, fits: Fits) -> Array:
        """At the maxima, its derivatives need none of theirs."""
        common, larger = (own(fit) for own, fit in zip(self._objectives(u), fits, strict=True))
        late = (
            log(self.target.view(self.likelihood.law(fits[1])).accrued(self.start, self._wait(u)))
            > self.log_mode
        )
        return jnp.where(late, 1, -1) * jnp.sqrt(2 * jnp.maximum(larger - common, 1e-30))

    def _refit(self, u: Array, fits: Fits) -> Fits:
        pairs = zip(self._objectives(u), map(self.likelihood.resumed, fits), strict=True)
        common, larger = (maximise(own, fit, rescue=self.rescue, max_steps=80) for own, fit in pairs)
        # On a ridge, its height serves.
        lost = jnp.any(jnp.stack([common.status, larger.status]) == jnp.int32(Status.NOT_CONVERGED))
        return jax.tree.map(lambda x: jnp.where(lost, jnp.nan, x), (common.point, larger.point))

    def invert(self, odds: Array) -> Point:
        law, goal = self.belief.belief.law, jnp.sign(odds) * -ndtri(jax.nn.sigmoid(-jnp.abs(odds)))
        guess = log(self.belief.wait(self.target.guess(odds)) - self.floor())
        fit = tuple(map(real, law.coordinates(self.likelihood.stats)))
        u, status = follow_root(
            lambda own, u, fits: own[0]._signed_root(u, fits) - own[1],
            lambda own, u, fits: own[0]._refit(u, fits),
            (self, goal),
            (jnp.where(failed(self.status), jnp.nan, guess), (fit, fit)),
            -LOG_RANGE,
            LOG_RANGE,
            tolerance=1e-5,
        )
        overflow = flag(u >= LOG_RANGE, Status.OVERFLOW)
        return Point(self._wait(u), worst(flag(failed(status), Status.NOT_CONVERGED), overflow))
