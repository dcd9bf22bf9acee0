"""What a method is, and the summaries of a predictive law from which the methods are made."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxpred.numerics.elementary import logit
from jaxpred.numerics.results import Interval, Point
from jaxpred.numerics.trees import real, take
from jaxpred.prediction.laws import central_odds, span
from jaxpred.prediction.likeliest import likeliest_wait
from jaxpred.prediction.request import Problem, Request
from jaxpred.prediction.targets import Target

_ON_TEST = "time_on_test"


class Case(NamedTuple):
    """What a method may use to predict one step."""

    problem: Problem
    target: Target
    law: Any  # the predictive law of the method's belief
    quantiles: Point  # its waits at the method's odds
    prepared: Any


def _nothing(target: Target, level: Array) -> Any:
    return ()


class Method(NamedTuple):
    """`wait` gives the time from the target's start: a `Point` if the kind is "point", and else an `Interval`.

    `odds(request)` names the quantiles that it needs, so that one solver serves all methods.
    `prepare(target, level)` is the part of the work that depends on the counts alone. A sweep does it
    once for each number of survivors instead of once for each replication.
    `total` is the field of `Totals` to which the wait is proportional for exponential lifetimes, if there is one.
    A sweep then solves the method once for each number of failures.
    """

    belief: str
    kind: str  # "point", "tails" or "densest"
    wait: Callable[[Case], Point | Interval]
    odds: Callable[[Request], Array] = lambda request: real([])
    prepare: Callable[[Target, Array], Any] = _nothing
    total: str | None = None
    exact_under: tuple[str, ...] = ()  # if any, it needs exponential lifetimes and one of these schemes

    @property
    def bayesian(self) -> bool:
        return self.belief == "bayes"

    @property
    def heavy(self) -> bool:
        """Whether it integrates, resamples, or solves for one sample what `prepare` cannot."""
        return self.belief != "plug_in" or (self.kind == "densest" and self.prepare is _nothing)


def likeliest() -> Method:
    def wait(case: Case) -> Point:
        problem = case.problem
        return likeliest_wait(
            problem.family, problem.sample, case.target, case.law.belief, problem.request.effort.rescue
        )[0]

    return Method("plug_in", "point", wait, total=_ON_TEST)


def mean(belief: str, odds: Callable[[Request], Array]) -> Method:
    return Method(belief, "point", lambda case: case.law.mean_wait(case.quantiles), odds, total=_ON_TEST)


def median(belief: str) -> Method:
    return Method(
        belief, "point", lambda case: take(case.quantiles, 0), lambda request: real([0]), total=_ON_TEST
    )


def tails(belief: str, total: str | None = _ON_TEST, exact_under: tuple[str, ...] = ()) -> Method:
    def odds(request: Request) -> Array:
        level = real(request.level)
        return {"both": central_odds(level), "lower": -logit(level)[None], "upper": logit(level)[None]}[
            request.side
        ]

    def limits(case: Case) -> Interval:
        side, (bound, status) = case.problem.request.side, take(case.quantiles, 0)
        if side == "both":
            return span(case.quantiles)
        return (
            Interval(bound, real(jnp.inf), status)
            if side == "lower"
            else Interval(case.law.floor(), bound, status)
        )

    return Method(belief, "tails", limits, odds, total=total, exact_under=exact_under)


def densest(belief: str) -> Method:
    return Method(
        belief, "densest", lambda case: case.law.densest(real(case.problem.request.level)), total=_ON_TEST
    )


def conditional_densest() -> Method:
    def prepare(target: Target, level: Array) -> Interval:
        return target.conditional_densest(level)

    return Method(
        "plug_in",
        "densest",
        lambda case: case.law.carry_interval(case.prepared),
        prepare=prepare,
        total=_ON_TEST,
    )


def quantiles(belief: str) -> Method:
    """The percentage points of a predictive law, as a method with a value for each probability."""
    return Method(
        belief, "point", lambda case: case.quantiles, lambda request: logit(real(request.probabilities))
    )
