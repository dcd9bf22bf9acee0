"""Maximum likelihood."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxpred.families import Exponential, Family
from jaxpred.families.weibull import Weibull
from jaxpred.inference.likelihood import Likelihood
from jaxpred.inference.origins import origin_maximum
from jaxpred.inference.own_family_fit import own_family_maximum
from jaxpred.inference.profiles import profile_maximum
from jaxpred.inference.weibull_fit import weibull_maximum
from jaxpred.numerics.newton import Maximum, derivatives, dot, is_level, maximise, solve_negated
from jaxpred.numerics.results import Point, failed, flag, settle, worst
from jaxpred.numerics.trees import take
from jaxpred.schemes import Sample
from jaxpred.schemes.kinds import Kind, with_closed_forms
from jaxpred.status import Status


class Fit(NamedTuple):
    """The law that fits best, as `mle` returns it. It is also a belief for `predictive`.

    Attributes:
        law: One law. Its parameters are NaN where the status is a failure.
        status: The integer of a `Status`.

    Examples:
        >>> law, status = k.mle(k.Exponential, k.Sample.of([1, 2, 3], survivors=2))
        >>> print(law.parameters["rate"], status)
        0.25 0
    """

    law: Family
    status: Array

    @classmethod
    def settled(cls, law: Family, status: Array) -> "Fit":
        return cls(jax.tree.map(lambda leaf: jnp.where(failed(status), jnp.nan, leaf), law), status)


def existence(family: type[Family], sample: Sample) -> Array:
    """Why there is no MLE, or `OK`. Of an unknown kind of sample, only the search can tell."""
    unusable = jnp.asarray(not family.allows_zero) & (sample.first_failure == 0)
    unusable |= sample.stop_time >= family.support[1]
    status = worst(sample.status, flag(unusable, Status.INVALID_INPUT))
    if sample.kind is Kind.OTHER:
        return status
    exists = _is_spread(family, sample) if sample.kind in Kind.FIELD else family.has_mle(sample.stats())
    return worst(status, flag(sample.failures == 0, Status.NO_FAILURES), flag(~exists, Status.NO_MLE))


def _is_spread(family: type[Family], sample: Sample) -> Array:
    """Whether some unit was seen working after another had failed. If not, the best law has all fail at one age."""
    if len(family.ranges) == 1:
        return jnp.asarray(True)
    return sample.last_seen_working > sample.first_failure


@with_closed_forms
def mle(family: type[Family], sample: Sample, *, rescue: bool = False) -> Fit:
    """The maximum likelihood fit: the law that maximises `sample.log_likelihood`.

    For a censored exponential test the rate is the failures over the time on test. Other fits take
    safeguarded Newton steps, and have implicit derivatives.

    Args:
        family: A subclass of `Family`, such as `Weibull`. Static.
        sample: One sample.
        rescue: Whether slower searches finish the lanes where Newton's method fails. Static. It takes longer
            to compile.

    Returns:
        The fit. Its status is `NO_FAILURES` or `NO_MLE` where the likelihood has no maximum.

    Examples:
        >>> fit = k.mle(k.Exponential, k.Sample.of([1, 2, 3], survivors=2))
        >>> print(fit.law.parameters["rate"])  # 3 / 12
        0.25
    """
    likelihood, status = Likelihood.of(family, sample), existence(family, sample)
    if not likelihood.spans_fit:
        law, found = origin_maximum(likelihood)
        return Fit.settled(law, worst(status, found))
    if likelihood.separable:
        point, found = profile_maximum(likelihood, failed(status))
        return Fit.settled(likelihood.law(point), worst(status, found))
    objective = likelihood.objective()

    def climb(hazard: Array) -> Maximum:
        guide = likelihood.replace(stats=likelihood.stats._replace(hazard=hazard))
        start = guide.start(objective, failed(status))
        if (family.smooth and not (rescue and sample.kind in Kind.FIELD)) or len(start) == 1:
            return maximise(objective, start, rescue=rescue)
        return own_family_maximum(likelihood, start, rescue)

    if sample.mixture:
        # Each term peaks at a hazard between one and two times the rough one, and so does each peak of the sum.
        tops = jax.vmap(climb)(likelihood.stats.hazard * 2 ** jnp.linspace(0, 1, 8))
        top = take(
            tops, jnp.argmax(jnp.where(failed(tops.status), -jnp.inf, jax.vmap(objective)(tops.point)))
        )
    else:
        top = climb(likelihood.stats.hazard)
    if sample.kind not in Kind.KNOWN:
        # Until the last attempt, a search that failed may only have stopped in a bad place.
        settled = ~failed(top.status) | (
            rescue and sample.kind in Kind.FIELD and jnp.isfinite(objective(top.point))
        )
        ridge = is_level(top) | sample.is_beyond_reach(likelihood.law(top.point))
        status = worst(status, flag(settled & ridge, Status.NO_MLE))
    return Fit.settled(likelihood.law(top.point), worst(status, top.status))


@mle.register(Exponential, serves=Kind.ADDITIVE)
def _(family: type[Family], sample: Sample, *, rescue: bool = False) -> Fit:
    return Fit.settled(Exponential(sample.failures / sample.time_on_test()), existence(family, sample))


@mle.register(Weibull, serves=Kind.CENSORED)
def _(family: type[Family], sample: Sample, *, rescue: bool = False) -> Fit:
    status = existence(family, sample)
    law, found = weibull_maximum(sample, failed(status))
    return Fit.settled(law, worst(status, found))


def standard_errors(
    fit: Fit, sample: Sample, quantities: Callable[[Family], dict[str, Array]] | None = None
) -> dict[str, Point]:
    """Standard errors of the parameters, or of other quantities, by the delta method.

        variance = g' inverse(I) g

    Here I is the observed information at the fit, and g is the quantity's gradient.

    Args:
        fit: What `mle` gave for this sample.
        sample: One sample.
        quantities: A JAX function from a law to scalars by name. By default it gives the law's `parameters`.

    Returns:
        A scalar `Point` for each name. It is `UNDEFINED` for a parameter whose estimate is the first failure.

    Examples:
        >>> sample = k.Sample.of([1, 2, 3], survivors=2)
        >>> errors = jax.jit(k.standard_errors)(k.mle(k.Exponential, sample), sample)
        >>> print(f"{errors['rate'].value:.4f}")  # rate / sqrt(failures)
        0.1443
    """
    likelihood, of = Likelihood.of(type(fit.law), sample), quantities or (lambda law: law.parameters)
    point = fit.law.coordinates(likelihood.stats)
    hessian = derivatives(likelihood.objective(), point)[2]
    errors = {}
    for name, gradient in jax.jacfwd(lambda point: of(likelihood.law(point)))(point).items():
        solved, definite = solve_negated(hessian, gradient)
        # An estimate that the coordinates do not move, such as a location, has no normal approximation.
        variance = dot(gradient, solved)
        undefined = ~definite | (variance == 0) | (not likelihood.spans_fit)
        errors[name] = settle(Point(jnp.sqrt(variance), flag(undefined, Status.UNDEFINED)), fit.status)
    return errors
