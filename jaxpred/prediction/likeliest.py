"""Maximum likelihood prediction: the future value and the parameters that are likeliest together."""

import jax.numpy as jnp
from jax import Array, lax

from jaxpred.families import Exponential, Family, by_family
from jaxpred.inference.likelihood import Likelihood
from jaxpred.inference.mle import Fit, mle
from jaxpred.numerics.newton import Vector, maximise
from jaxpred.numerics.results import Point, flag, worst
from jaxpred.prediction.targets import Target
from jaxpred.schemes import Sample
from jaxpred.status import Status


@by_family
def likeliest_wait(
    family: type[Family], sample: Sample, target: Target, fit: Fit, rescue: bool
) -> tuple[Point, Family]:
    """The likeliest wait, and the law with the predictive MLEs.

    The wait is unit root^2. A maximum at no wait, which is usual for the first step, is then a smooth
    one at root = 0, and needs no case of its own.
    """
    likelihood = Likelihood.of(family, sample)
    floor = jnp.maximum(fit.law.origin - target.start, 0)
    unit = lax.stop_gradient(fit.law.elapsed(target.start, target.rough_mean) - floor)

    def future(law: Family, point: Vector) -> Array:
        wait = floor + unit * point[-1] ** 2
        return target.log_density(law.accrued(target.start, wait)) + law.log_hazard(target.start + wait)

    root = jnp.sqrt(jnp.maximum(target.mode() / target.rough_mean, 0.01))
    top = maximise(likelihood.objective(future), (*fit.law.chart(likelihood.outline), root), rescue=rescue)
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
