"""The built-in estimators and confidence intervals, written as a user would write them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxpred.inference.approximations import lindley, tierney_kadane
from jaxpred.inference.bootstrap import broken_rule, quantiles
from jaxpred.inference.confidence import free_errors, profile_interval, wald, wald_linear
from jaxpred.inference.credible import Marginal
from jaxpred.inference.losses import Loss, SquaredError, estimate
from jaxpred.inference.mle import Fit
from jaxpred.inference.quantities import Quantity, each, tails
from jaxpred.inference.spacings import mps
from jaxpred.numerics.results import Interval, Point, flag, settle
from jaxpred.numerics.trees import real
from jaxpred.prediction.case import Case
from jaxpred.prediction.methods.definition import Method, define_method
from jaxpred.status import Status


def at_fit(fit: Fit, case: Case) -> dict[str, Point]:
    values = {name: quantity.of(fit.law) for name, quantity in case.quantities.items()}
    return {
        name: settle(Point(x, flag(jnp.isinf(x), Status.OVERFLOW)), fit.status) for name, x in values.items()
    }


def balanced(case: Case, loss: Loss, bayes: Callable[[Quantity, Loss], Point]) -> dict[str, Point]:
    found = each(lambda quantity: bayes(quantity, loss), case.quantities)
    if case.balance is None:
        return found
    return {name: loss.balanced(found[name], x, case.balance) for name, x in at_fit(case.fit, case).items()}


def approximate_means(case: Case, belief: Any) -> dict[str, Point]:
    return balanced(case, SquaredError(), partial(estimate, belief))


def studentised(case: Case) -> dict[str, tuple[Array, Point]]:
    """Each estimate with its standard error, on the scale that `wald` uses."""
    errors = free_errors(case.fit, case.sample, case.quantities)
    return {name: (quantity.free(case.fit.law), errors[name]) for name, quantity in case.quantities.items()}


def bootstrap(limits: Callable[..., Point], case: Case) -> dict[str, Interval]:
    """`limits` takes the tails' probabilities, a `studentised` estimate, and those of the bootstrap samples."""
    p, own, drawn = tails(case.level, case.side), studentised(case), case.resample(studentised)
    # Neither holds for an estimate that has no standard error, such as the first failure.
    return {
        name: settle(
            quantity.interval(case.family, limits(p, own[name], drawn[name]), case.side),
            own[name][1].status,
            broken_rule(drawn[name][1].status),
        )
        for name, quantity in case.quantities.items()
    }


def percentile_limits(p: Array, own: tuple[Array, Point], drawn: tuple[Array, Point]) -> Point:
    return quantiles(drawn[0], p)


def t_limits(p: Array, own: tuple[Array, Point], drawn: tuple[Array, Point]) -> Point:
    (value, error), (values, errors) = own, drawn
    t = quantiles((values - value) / errors.value, 1 - p)
    return Point(value - t.value * error.value, t.status)


def confidence(name: str, interval: Callable[[Case, Quantity], Interval], bayesian: bool = False) -> None:
    define_method(
        name, lambda case: each(partial(interval, case), case.quantities), "confidence", bayesian=bayesian
    )


_estimator = partial(define_method, kind="estimator")
_estimator("mle", lambda case: at_fit(case.fit, case))
_estimator("mps", lambda case: at_fit(mps(case.family, case.sample, rescue=case.rescue), case))

_bayesian = partial(_estimator, bayesian=True)
_bayesian("bayes_mean", lambda case: balanced(case, SquaredError(), case.estimate))
_bayesian("bayes_linex", lambda case: balanced(case, case.loss("linex"), case.estimate))
_bayesian("bayes_entropy", lambda case: balanced(case, case.loss("entropy"), case.estimate))
_bayesian("lindley", lambda case: approximate_means(case, lindley(case.fit, case.sample, case.prior)))
_bayesian(
    "tierney_kadane",
    lambda case: approximate_means(
        case, tierney_kadane(case.family, case.sample, case.prior, rescue=case.rescue)
    ),
)

confidence("wald", lambda case, x: wald(case.fit, case.sample, x, case.level, case.side))
confidence("wald_linear", lambda case, x: wald_linear(case.fit, case.sample, x, case.level, case.side))
confidence(
    "likelihood_ratio",
    lambda case, x: profile_interval(case.fit, case.sample, x, case.level, case.side, case.rescue),
)
confidence(
    "bayes_interval", lambda case, x: Marginal.of(case.posterior, x).equal_tails(case.level, case.side), True
)
confidence("bayes_hpd", lambda case, x: Marginal.of(case.posterior, x).shortest(case.level), True)
define_method("bootstrap_percentile", partial(bootstrap, percentile_limits), "confidence", bootstrap=True)
define_method("bootstrap_t", partial(bootstrap, t_limits), "confidence", bootstrap=True)


def _dropped(case: Case) -> dict[str, Point]:
    drawn = case.resample(studentised).items()
    return {
        name: Point(real(jnp.isnan(values).sum()), broken_rule(errors.status))
        for name, (values, errors) in drawn
    }


DROPPED = Method("bootstrap_dropped", _dropped, "estimator", bootstrap=True)
"""The bootstrap samples that have no fit, which `fit` reports beside its methods."""
