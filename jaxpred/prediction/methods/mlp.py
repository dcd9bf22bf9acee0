"""Maximum likelihood prediction: the future value and the parameters that are likeliest together."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpred.families import Exponential, Family
from jaxpred.inference.likelihood import Likelihood
from jaxpred.inference.mle import Fit, mle
from jaxpred.numerics.compiling import constant
from jaxpred.numerics.elementary import exp, log
from jaxpred.numerics.newton import Objective, Vector, maximise
from jaxpred.numerics.results import Point, failed, flag, worst
from jaxpred.numerics.trees import real
from jaxpred.prediction.targets.base import Target
from jaxpred.schemes import Sample
from jaxpred.schemes.kinds import Kind, with_closed_forms
from jaxpred.status import Status


@with_closed_forms
def joint_likelihood(
    family: type[Family], likelihood: Likelihood, target: Target, wait: Callable[[Array], Array]
) -> Objective:
    """The log density of the data and the future value. The point's last coordinate gives the `wait`."""

    def future(law: Family, point: Vector) -> Array:
        return target.log_density_under(law, wait(point[-1]))

    return likelihood.objective(future)


@with_closed_forms
def mlp_wait(
    family: type[Family], sample: Sample, target: Target, fit: Fit, rescue: bool
) -> tuple[Point, Family]:
    """The likeliest wait, and the law with the predictive MLEs.

    The wait is unit root^2. A maximum at no wait, which is usual for the first step, is then a smooth
    one at root = 0, and needs no case of its own.
    """
    likelihood, law = Likelihood.of(family, sample), lax.stop_gradient(fit.law)
    if target.lower:
        return _lower_record(likelihood, target, fit, rescue)
    floor = jnp.maximum(fit.law.origin - target.start, 0)
    unit = constant(law.elapsed(target.start, target.rough_mean) - floor)
    # Where the plug-in density clearly falls from the start, the search begins there. From afar it would crawl.
    log_hazard, slope = jax.jvp(law.log_hazard, (target.start + floor,), (real(1),))
    falling = (target.step == 1) & (slope < 0.5 * target.spacing_rate(real(0)) * exp(log_hazard))
    root = jnp.where(falling, 1e-7, jnp.sqrt(jnp.maximum(target.mode() / target.rough_mean, 0.01)))
    objective = joint_likelihood(family, likelihood, target, lambda root: floor + unit * root**2)
    top = maximise(objective, (*fit.law.coordinates(likelihood.stats), root), rescue=rescue)
    boundary = jnp.abs(top.point[-1]) < 1e-6
    wait = floor + jnp.where(boundary, 0, unit * top.point[-1] ** 2)
    # At the first possible time the density of many laws is infinite, and a search that nears it finds no top.
    endless = failed(top.status) & (target.start <= family.support[0]) & (jnp.abs(top.point[-1]) < 1e-2)
    undefined = endless | (not likelihood.spans_fit)
    status = worst(top.status, flag(boundary, Status.BOUNDARY), flag(undefined, Status.UNDEFINED))
    return Point(wait, status), likelihood.law(top.point)


def _lower_record(likelihood: Likelihood, target: Target, fit: Fit, rescue: bool) -> tuple[Point, Family]:
    """The next of the same sequence is end exp(-root^2), so that a maximum at the last record is a smooth one."""
    likely = constant(target.view(fit.law).elapsed(target.start, target.rough_mean))
    end = likely if target.new else target.longest_wait(fit.law)

    def record(root: Array) -> Array:
        return end * exp(root if target.new else -(root**2))

    objective = joint_likelihood.general(likelihood.family, likelihood, target, record)
    top = maximise(
        objective, (*fit.law.coordinates(likelihood.stats), jnp.sqrt(log(end / likely))), rescue=rescue
    )
    boundary = (jnp.abs(top.point[-1]) < 1e-6) & (not target.new)
    value = jnp.where(boundary, end, record(top.point[-1]))
    endless = failed(top.status) & (value - fit.law.origin < 1e-4 * likely)
    status = jnp.where(
        endless, jnp.int32(Status.UNDEFINED), worst(top.status, flag(boundary, Status.BOUNDARY))
    )
    return Point(value, status), likelihood.law(top.point)


@mlp_wait.register(Exponential, serves=Kind.ADDITIVE)
def _(family: type[Family], sample: Sample, target: Target, fit: Fit, rescue: bool) -> tuple[Point, Family]:
    if target.lower:
        return mlp_wait.general(family, sample, target, fit, rescue)
    law = Exponential((sample.failures + 1) / sample.time_on_test())
    return Point(target.mode() / law.rate, flag(target.step == 1, Status.BOUNDARY)), law


def predictive_mle(family: type[Family], sample: Sample, target: Target, *, rescue: bool = False) -> Fit:
    """The parameters behind the `mlp` prediction: those that, with Y, maximise the joint density of the data and Y.

    For a censored exponential test the rate is (failures + 1) / time on test.

    Args:
        family: A subclass of `Family`, such as `Weibull`. Static.
        sample: One sample.
        target: Y, from `next_failure`, `new_failure`, `next_record` or `new_record`.
        rescue: Whether slower searches finish the lanes where Newton's method fails. Static. It takes longer
            to compile.

    Returns:
        A fit. Its status is `BOUNDARY` where the likeliest Y is the earliest possible.

    Examples:
        >>> sample = k.Sample.of([1, 2, 3], survivors=2)
        >>> fit = k.predictive_mle(k.Exponential, sample, k.next_failure(sample, step=2))
        >>> print(f"{fit.law.parameters['rate']:.4f}")  # (3 + 1) / 12
        0.3333
    """
    fit = mle(family, sample, rescue=rescue)
    wait, law = mlp_wait(family, sample, target, fit, rescue)
    return Fit.settled(law, worst(fit.status, target.status, wait.status))
