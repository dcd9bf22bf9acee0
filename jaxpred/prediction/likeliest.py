"""Maximum likelihood prediction: the future value and the parameters that are likeliest together."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpred.families import Exponential, Family, by_family
from jaxpred.families.generalized_exponential import GeneralizedExponential, log_v, v
from jaxpred.inference.likelihood import Likelihood
from jaxpred.inference.mle import Fit, mle
from jaxpred.numerics.compiling import stored
from jaxpred.numerics.elementary import exp, log1mexp, log1p
from jaxpred.numerics.newton import Objective, Vector, maximise
from jaxpred.numerics.results import Point, flag, worst
from jaxpred.numerics.trees import real
from jaxpred.prediction.targets import NextFailure, Target
from jaxpred.schemes import Sample
from jaxpred.schemes.samples import Bounded
from jaxpred.status import Status


@by_family
def joint_likelihood(
    family: type[Family], likelihood: Likelihood, target: Target, wait: Callable[[Array], Array]
) -> Objective:
    """The log density of the data and the future value. The point's last coordinate gives the `wait`."""

    def future(law: Family, point: Vector) -> Array:
        own = wait(point[-1])
        return target.log_density(law.accrued(target.start, own)) + law.log_hazard(target.start + own)

    return likelihood.objective(future)


@joint_likelihood.register(GeneralizedExponential)
def _(
    family: type[Family], likelihood: Likelihood, target: Target, wait: Callable[[Array], Array]
) -> Objective:
    """For a sweep's test whose survivors all wait from its stop, most terms cancel, and the Hessian costs half."""
    sample = likelihood.sample
    if not (isinstance(sample, Bounded) and len(sample.survivors) == 1 and isinstance(target, NextFailure)):
        return joint_likelihood.general(family, likelihood, target, wait)

    def of_rate(u: Array) -> tuple[Array, Array, Array]:
        """At w = 0: the terms without w, the factor of -exp(w), and the log shape."""
        law: Any = likelihood.law((u, real(0)))
        own, factor = law.split_log_density(likelihood.failures, law.summarise(likelihood.failures))
        return own + law.log_shape + u, factor, law.log_shape

    def value(point: Vector, parts: Any) -> Array:
        (u, w, root), (own, factor, log_shape) = point, parts
        z = u + log1p(wait(root) / target.start)
        log_depth = w + log_shape + log_v(z)
        before, after = exp(w), exp(log_depth)  # -log F, at the stop and at the future failure
        gap = jnp.where(target.step > 1, before - after, 1)
        future = v(z) - exp(z) - target.step * after - (target.survivors - target.step) * v(log_depth)
        return own + (sample.failures + 1) * w - before * factor + future + (target.step - 1) * log1mexp(gap)

    return Objective(value, of_rate)


@by_family
def likeliest_wait(
    family: type[Family], sample: Sample, target: Target, fit: Fit, rescue: bool
) -> tuple[Point, Family]:
    """The likeliest wait, and the law with the predictive MLEs.

    The wait is unit root^2. A maximum at no wait, which is usual for the first step, is then a smooth
    one at root = 0, and needs no case of its own.
    """
    likelihood, law = Likelihood.of(family, sample), lax.stop_gradient(fit.law)
    floor = jnp.maximum(fit.law.origin - target.start, 0)
    unit = stored(lax.stop_gradient(law.elapsed(target.start, target.rough_mean) - floor))
    # Where the plug-in density clearly falls from the start, the search begins there. From afar it would crawl.
    log_hazard, slope = jax.jvp(law.log_hazard, (target.start + floor,), (real(1),))
    falling = (target.step == 1) & (slope < 0.5 * target.spacing_rate(real(0)) * exp(log_hazard))
    root = jnp.where(falling, 1e-7, jnp.sqrt(jnp.maximum(target.mode() / target.rough_mean, 0.01)))
    objective = joint_likelihood(family, likelihood, target, lambda root: floor + unit * root**2)
    top = maximise(objective, (*fit.law.chart(likelihood.outline), root), rescue=rescue)
    boundary = jnp.abs(top.point[-1]) < 1e-6
    wait = floor + jnp.where(boundary, 0, unit * top.point[-1] ** 2)
    return Point(wait, worst(top.status, flag(boundary, Status.BOUNDARY))), likelihood.law(top.point)


@likeliest_wait.register(Exponential)
def _(family: type[Family], sample: Sample, target: Target, fit: Fit, rescue: bool) -> tuple[Point, Family]:
    if sample.mixture:
        return likeliest_wait.general(family, sample, target, fit, rescue)
    law = Exponential((sample.failures + 1) / sample.time_on_test())
    return Point(target.mode() / law.rate, flag(target.step == 1, Status.BOUNDARY)), law


def predictive_mle(family: type[Family], sample: Sample, target: Target, *, rescue: bool = False) -> Fit:
    """The parameters that go with the `mlp` prediction."""
    fit = mle(family, sample, rescue=rescue)
    wait, law = likeliest_wait(family, sample, target, fit, rescue)
    return Fit.settled(law, worst(fit.status, target.status, wait.status))
