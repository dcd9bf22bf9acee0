"""The table of prediction methods, which the kernels, the API, the command and sweeps all read."""

from collections.abc import Callable
from typing import Any, NamedTuple

from jax import Array

from jaxpred.numerics.results import Interval, Point
from jaxpred.numerics.trees import real, take
from jaxpred.prediction.beliefs import Problem
from jaxpred.prediction.laws import CUT_ODDS, central_odds, span
from jaxpred.prediction.likeliest import likeliest_wait
from jaxpred.prediction.targets import Target


class Case(NamedTuple):
    """What a method may use to predict one step."""

    problem: Problem
    target: Target
    level: Array
    law: Any  # the predictive law of the method's belief
    quantiles: Point  # its waits at the method's odds
    prepared: Any


class Method(NamedTuple):
    """`wait` gives the time from the target's start, as an `Interval` if `interval` and else as a `Point`.

    `odds(level)` names the quantiles that it needs, so that one solver serves all methods.
    `prepare(target, level)` is the part of the work that depends on the counts alone. A sweep does it
    once for each number of survivors instead of once for each replication.
    """

    belief: str
    interval: bool
    wait: Callable[[Case], Point | Interval]
    odds: Callable[[Array], Array] = lambda level: real([])
    prepare: Callable[[Target, Array], Any] = lambda target, level: ()

    @property
    def bayesian(self) -> bool:
        return self.belief == "posterior"


def _median(case: Case) -> Point:
    return take(case.quantiles, 0)


def _limits(case: Case) -> Interval:
    return span(case.quantiles)


def _mean(case: Case) -> Point:
    return case.law.mean_wait(case.quantiles)


METHODS: dict[str, Method] = {
    "mlp": Method(
        "fit", False, lambda case: likeliest_wait(case.problem.family, case.problem.sample, case.target)[0]
    ),
    "bup": Method("fit", False, _mean),
    "cmp": Method("fit", False, _median, lambda level: real([0])),
    "pivotal": Method("fit", True, _limits, central_odds),
    "hcd": Method(
        "fit",
        True,
        lambda case: case.law.carry_interval(case.prepared),
        prepare=lambda target, level: target.conditional_densest(level),
    ),
    "bayes_mean": Method("posterior", False, _mean, lambda level: real(CUT_ODDS)),
    "bayes_median": Method("posterior", False, _median, lambda level: real([0])),
    "bayes_interval": Method("posterior", True, _limits, central_odds),
}
