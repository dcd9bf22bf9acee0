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
from jaxpred.inference.nodes import Nodes
from jaxpred.inference.quantities import Quantity, Stacks, tails
from jaxpred.inference.spacings import mps
from jaxpred.numerics.results import Interval, Point, flag, settle
from jaxpred.numerics.trees import real
from jaxpred.prediction.case import Case
from jaxpred.prediction.methods.definition import Method, define_method
from jaxpred.status import Status


def fitted(fit: Fit, quantity: Quantity) -> Point:
    value = quantity.of(fit.law)
    return settle(Point(value, flag(jnp.isinf(value), Status.OVERFLOW)), fit.status)


def at_fit(fit: Fit, case: Case) -> dict[str, Point]:
    return {name: fitted(fit, quantity) for name, quantity in case.quantities.items()}


def balanced(case: Case, loss: Loss, bayes: Callable[[Quantity, Loss], Point], quantity: Quantity) -> Point:
    found = bayes(quantity, loss)
    return found if case.balance is None else loss.balanced(found, fitted(case.fit, quantity), case.balance)


def of_posterior(case: Case, function: Callable[[Quantity], Any]) -> Stacks:
    """For each quantity. On a posterior's nodes, quantities of all kinds are just other numbers."""
    return Stacks.of(function, case.quantities, mixed=isinstance(case.posterior, Nodes))


def bayes_estimates(case: Case, loss: Loss) -> dict[str, Point]:
    return of_posterior(case, partial(balanced, case, loss, case.estimate)).by_name()


def approximate_means(case: Case, belief: Any) -> dict[str, Point]:
    return Stacks.of(
        partial(balanced, case, SquaredError(), partial(estimate, belief)), case.quantities
    ).by_name()


def marginals(case: Case) -> Stacks:
    return of_posterior(case, case.marginal)


def studentised(case: Case) -> dict[str, tuple[Array, Point]]:
    """Each estimate with its standard error, on the scale that `wald` uses."""
    errors = free_errors(case.fit, case.sample, case.quantities)
    return {name: (quantity.free(case.fit.law), errors[name]) for name, quantity in case.quantities.items()}


def bootstrap(limits: Callable[..., Point], case: Case) -> dict[str, Interval]:
    """`limits` takes the tails' probabilities, a `studentised` estimate, and those of the bootstrap samples."""
    p, own, drawn = tails(case.level, case.side), case.shared(studentised), case.resample(studentised)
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


def confidence(name: str, interval: Callable[[Case, Quantity], Interval]) -> None:
    define_method(
        name, lambda case: Stacks.of(partial(interval, case), case.quantities).by_name(), "confidence"
    )


def credible(name: str, interval: Callable[[Case, Marginal], Interval]) -> None:
    def intervals(case: Case) -> dict[str, Interval]:
        return case.shared(marginals).map(partial(interval, case)).by_name()

    define_method(name, intervals, "confidence", bayesian=True)


_estimator = partial(define_method, kind="estimator")
_estimator("mle", lambda case: at_fit(case.fit, case))
_estimator("mps", lambda case: at_fit(mps(case.family, case.sample, rescue=case.rescue), case))

_bayesian = partial(_estimator, bayesian=True)
_bayesian("bayes_mean", lambda case: bayes_estimates(case, SquaredError()))
_bayesian("bayes_linex", lambda case: bayes_estimates(case, case.loss("linex")))
_bayesian("bayes_entropy", lambda case: bayes_estimates(case, case.loss("entropy")))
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
credible("bayes_interval", lambda case, marginal: marginal.equal_tails(case.level, case.side))
credible("bayes_hpd", lambda case, marginal: marginal.highest_density(case.level))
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
