"""The table of prediction methods, which the kernels, the API, the command and sweeps all read."""

from collections.abc import Callable
from typing import Any, NamedTuple

from jax import Array

from jaxpred.inference.effort import Effort
from jaxpred.numerics.results import Interval, Point
from jaxpred.numerics.trees import real, take
from jaxpred.prediction.beliefs import Problem
from jaxpred.prediction.laws import CUT_ODDS, central_odds, span
from jaxpred.prediction.likeliest import likeliest_wait
from jaxpred.prediction.plug_in import mean_rule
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

    `odds(level, effort)` names the quantiles that it needs, so that one solver serves all methods.
    `prepare(target, level)` is the part of the work that depends on the counts alone. A sweep does it
    once for each number of survivors instead of once for each replication.
    """

    belief: str
    interval: bool
    wait: Callable[[Case], Point | Interval]
    odds: Callable[[Array, Effort], Array] = lambda level, effort: real([])
    prepare: Callable[[Target, Array], Any] = lambda target, level: ()

    @property
    def bayesian(self) -> bool:
        return self.belief == "posterior"


def _median(case: Case) -> Point:
    return take(case.quantiles, 0)


def _tails(level: Array, effort: Effort) -> Array:
    return central_odds(level)


def _likeliest(case: Case) -> Point:
    problem = case.problem
    return likeliest_wait(problem.family, problem.sample, case.target, case.law.fit, problem.effort.rescue)[0]


def _limits(case: Case) -> Interval:
    return span(case.quantiles)


def _mean(case: Case) -> Point:
    return case.law.mean_wait(case.quantiles)


METHODS: dict[str, Method] = {
    "mlp": Method("fit", False, _likeliest),
    "bup": Method("fit", False, _mean, lambda level, effort: mean_rule(effort.mean_nodes).nodes),
    "cmp": Method("fit", False, _median, lambda level, effort: real([0])),
    "pivotal": Method("fit", True, _limits, _tails),
    "hcd": Method(
        "fit",
        True,
        lambda case: case.law.carry_interval(case.prepared),
        prepare=lambda target, level: target.conditional_densest(level),
    ),
    "bayes_mean": Method("posterior", False, _mean, lambda level, effort: real(CUT_ODDS)),
    "bayes_median": Method("posterior", False, _median, lambda level, effort: real([0])),
    "bayes_interval": Method("posterior", True, _limits, _tails),
}
