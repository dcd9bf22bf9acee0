"""Lindley's and Tierney and Kadane's approximations to a posterior expectation.

Both change with the parameters that they are taken in. Here those are the family's own, as in the papers.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from jaxpred.families import Family
from jaxpred.inference.grid import propriety
from jaxpred.inference.likelihood import Likelihood
from jaxpred.inference.losses import Approximation, Loss, SquaredError
from jaxpred.inference.mle import Fit
from jaxpred.inference.priors import OrderStatisticPrior, Prior
from jaxpred.inference.quantities import Quantity
from jaxpred.numerics.newton import (
    Matrix,
    Maximum,
    Objective,
    derivatives,
    inverse_root,
    log_volume,
    maximise,
)
from jaxpred.numerics.results import Point, failed, flag, settle, worst
from jaxpred.numerics.trees import real, static
from jaxpred.schemes import Sample
from jaxpred.status import Status

OfLaw = Callable[[Family], Array]

_STEPS = 100  # of Newton's method


def _log_stretch(law: Family) -> Array:
    """log |d prior_logs / d parameters|. Each of the first depends on one of the second."""
    values = law.parameters
    _, slopes = jax.jvp(
        lambda own: law.of(**own).prior_logs, (values,), (jax.tree.map(jnp.ones_like, values),)
    )
    return sum((jnp.log(jnp.abs(slope)) for slope in slopes), real(0))


def _log_prior(prior: Prior, law: Family) -> Array:
    """As a density of the parameters."""
    return prior.log_density(law) + _log_stretch(law)


def _in_parameters(function: OfLaw, law: Family) -> tuple[Callable[[Array], Array], Array]:
    """The function of a vector of parameters, and that of this law."""
    names = list(law.ranges)

    def at(values: Array) -> Array:
        return function(law.of(**dict(zip(names, values, strict=True))))

    return at, real([law.parameters[name] for name in names])


def _hessian(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    return jax.jacfwd(jax.jacfwd(function))


def _matrix(rows: Array) -> Matrix:
    return tuple(map(tuple, rows))


class Undefined(Approximation):
    """Where lifetimes begin at a parameter, the likelihood has no smooth peak to expand about."""

    def estimate(self, quantity: Quantity, loss: Loss) -> Point:
        return Point(real(jnp.nan), flag(True, Status.UNDEFINED))


def _applies(family: type[Family], prior: Prior) -> bool:
    return family.origin_parameter is None and not isinstance(prior, OrderStatisticPrior)


class Expansion(Approximation):
    """E u = u + ∇u · shift + trace(∇²u covariance) / 2, at a law."""

    law: Family
    shift: Array
    covariance: Array
    status: Array

    @classmethod
    def about(cls, peak: Fit, peaked: OfLaw, rest: OfLaw) -> "Expansion":
        """For a log density in two terms, of which the first is highest at the `peak`."""
        function, point = _in_parameters(peaked, peak.law)

        def twice(x: Array) -> tuple[Array, Array]:
            return (hessian := _hessian(function)(x)), hessian

        third, second = jax.jacfwd(twice, has_aux=True)(point)
        root = real(inverse_root(_matrix(second)))
        covariance = (root[:, None] * root).sum(-1)
        pull = (
            jax.jacfwd(_in_parameters(rest, peak.law)[0])(point)
            + (third * covariance[..., None]).sum((0, 1)) / 2
        )
        shift = (covariance * pull).sum(-1)
        singular = flag(~jnp.isfinite(shift).all() & ~failed(peak.status), Status.UNDEFINED)
        return cls(peak.law, shift, covariance, worst(peak.status, singular))

    def mean(self, of: OfLaw) -> Array:
        function, point = _in_parameters(of, self.law)
        slope, curvature = jax.jacfwd(function)(point), _hessian(function)(point)
        return function(point) + (slope * self.shift).sum() + (curvature * self.covariance).sum() / 2

    def estimate(self, quantity: Quantity, loss: Loss) -> Point:
        if isinstance(loss, SquaredError):
            value = self.mean(quantity.of)
        else:
            size = _log_size(quantity, loss)
            ratio = self.mean(lambda law: jnp.exp(size(law) - size(self.law)))
            value = loss.from_log_mean(size(self.law) + jnp.log(ratio))
        return _settled(value, self.status)


def _log_size(quantity: Quantity, loss: Loss) -> OfLaw:
    return lambda law: loss.log_size(loss.values(quantity, law))


def _settled(value: Array, status: Array) -> Point:
    """An expansion can give a positive function a negative mean, which has no logarithm."""
    return settle(Point(value, status), flag(~jnp.isfinite(value) & ~failed(status), Status.UNDEFINED))


def lindley(fit: Fit, sample: Sample, prior: Prior) -> Approximation:
    """Lindley's (1980) approximation to the posterior, for `estimate`.

        E u = u + Σ (u_ij / 2 + u_i p_j) V_ij + Σ L_ijk V_ij V_kl u_l / 2

    All are taken at the fit. Subscripts are derivatives in the family's parameters, L is the log-likelihood, p the log
    prior, and V the inverse of the observed information. With few failures, an estimate can leave its range.

    Args:
        fit: What `mle` gave for this sample.
        sample: One sample.
        prior: A `GammaPrior` or the `MatchingPrior`.

    Returns:
        A pytree to give to `estimate`. Where lifetimes begin at a parameter, estimates are `UNDEFINED`.

    Examples:
        >>> sample = k.Sample.of([1, 2, 3], survivors=2)
        >>> belief = jax.jit(k.lindley)(k.mle(k.Exponential, sample), sample, k.GammaPrior(a=1, b=1))
        >>> print(f"{jax.jit(k.estimate)(belief, k.Parameter('rate'), k.SquaredError()).value:.4f}")  # the mean is 4 / 13
        0.3125
    """
    if not _applies(family := type(fit.law), prior):
        return Undefined()
    prior = prior.given(family, sample)
    peak = fit._replace(status=worst(fit.status, propriety(Likelihood.of(family, sample), prior)))
    return Expansion.about(peak, sample.log_likelihood, lambda law: _log_prior(prior, law))


def _tilted(likelihood: Likelihood, prior: Prior, tilt: OfLaw) -> Objective:
    return likelihood.objective(lambda law, _: _log_prior(prior, law) + tilt(law))


class LaplaceRatio(Approximation):
    """E u is the ratio of two integrals, of the posterior with and without u, each by Laplace's method."""

    likelihood: Likelihood
    prior: Prior
    mode: Maximum
    rescue: bool = static()

    def _log_integral(self, tilt: OfLaw, top: Maximum) -> Array:
        """The search is in coordinates. At a peak, the Hessian in the parameters differs only by the Jacobian."""
        likelihood, (height, _, hessian) = (
            self.likelihood,
            derivatives(_tilted(self.likelihood, self.prior, tilt), top.point),
        )
        jacobian = likelihood.family.log_jacobian(top.point) - _log_stretch(likelihood.law(top.point))
        return height + jacobian + log_volume(inverse_root(hessian))

    def estimate(self, quantity: Quantity, loss: Loss) -> Point:
        likelihood, mode = self.likelihood, self.mode
        if isinstance(loss, SquaredError) and quantity.bounds(likelihood.family)[0] < 0:
            # The slope at 0 of the approximate log E exp(s u), as Tierney, Kass and Kadane (1989) have it.
            def log_posterior(law: Family) -> Array:
                return likelihood.sample.log_likelihood(law) + _log_prior(self.prior, law)

            peak = Fit(likelihood.law(mode.point), mode.status)
            return Expansion.about(peak, log_posterior, _zero).estimate(quantity, loss)
        tilt = _log_size(quantity, loss)
        start = tuple(jnp.where(failed(mode.status), jnp.nan, x) for x in mode.point)
        top = maximise(_tilted(likelihood, self.prior, tilt), start, rescue=self.rescue, max_steps=_STEPS)
        value = loss.from_log_mean(self._log_integral(tilt, top) - self._log_integral(_zero, mode))
        return _settled(value, jnp.where(failed(mode.status), mode.status, _peakless(top.status)))


def _zero(law: Family) -> Array:
    return real(0)


def _peakless(status: Array) -> Array:
    return jnp.where(status == jnp.int32(Status.NO_MLE), jnp.int32(Status.UNDEFINED), status)


def tierney_kadane(
    family: type[Family], sample: Sample, prior: Prior, *, rescue: bool = False
) -> Approximation:
    """Tierney and Kadane's (1986) approximation to the posterior, for `estimate`.

        E u = sqrt(det H / det H*) exp(max l* - max l)

    Here l is the log posterior density of the family's parameters, l* is l + log u, and H and H* are their Hessians
    at their peaks. For the mean of a quantity that can be negative, it is the slope at 0 of log E exp(s u).

    Args:
        family: A subclass of `Family`. Static.
        sample: One sample.
        prior: A `GammaPrior` or the `MatchingPrior`.
        rescue: As for `mle`. Static.

    Returns:
        A pytree to give to `estimate`. An estimate is `UNDEFINED` where l or l* has no smooth peak.

    Examples:
        >>> sample = k.Sample.of([1, 2, 3], survivors=2)
        >>> @jax.jit
        ... def mean(prior):
        ...     return k.estimate(k.tierney_kadane(k.Exponential, sample, prior), k.Parameter("rate"), k.SquaredError())
        >>> print(f"{mean(k.GammaPrior(a=1, b=1)).value:.4f}")  # the mean is 4 / 13
        0.3098
    """
    if not _applies(family, prior):
        return Undefined()
    likelihood, prior = Likelihood.of(family, sample), prior.given(family, sample)
    status, objective = propriety(likelihood, prior), _tilted(likelihood, prior, _zero)
    start = likelihood.start(objective, failed(status), *prior.guesses(family))
    top = maximise(objective, start, rescue=rescue, max_steps=_STEPS)
    return LaplaceRatio(likelihood, prior, top._replace(status=worst(status, _peakless(top.status))), rescue)
