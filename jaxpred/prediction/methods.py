"""The table of prediction methods, which the kernels, the API, the command and sweeps all read."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxpred.numerics.elementary import logit
from jaxpred.numerics.results import Interval, Point
from jaxpred.numerics.trees import real, take
from jaxpred.prediction.beliefs import BELIEFS
from jaxpred.prediction.laws import CUT_ODDS, central_odds, span
from jaxpred.prediction.likeliest import likeliest_wait
from jaxpred.prediction.plug_in import mean_rule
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

    @property
    def bayesian(self) -> bool:
        return self.belief == "bayes"

    @property
    def heavy(self) -> bool:
        """Whether it integrates, resamples, or solves for one sample what `prepare` cannot."""
        return self.belief != "plug_in" or (self.kind == "densest" and self.prepare is _nothing)


def _likeliest(case: Case) -> Point:
    problem = case.problem
    return likeliest_wait(
        problem.family, problem.sample, case.target, case.law.belief, problem.request.effort.rescue
    )[0]


def _mean(belief: str, odds: Callable[[Request], Array]) -> Method:
    return Method(belief, "point", lambda case: case.law.mean_wait(case.quantiles), odds, total=_ON_TEST)


def _median(belief: str) -> Method:
    return Method(
        belief, "point", lambda case: take(case.quantiles, 0), lambda request: real([0]), total=_ON_TEST
    )


def _tails(belief: str, total: str | None = _ON_TEST) -> Method:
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

    return Method(belief, "tails", limits, odds, total=total)


def _densest(belief: str) -> Method:
    return Method(
        belief, "densest", lambda case: case.law.densest(real(case.problem.request.level)), total=_ON_TEST
    )


METHODS: dict[str, Method] = {
    "mlp": Method("plug_in", "point", _likeliest, total=_ON_TEST),
    "bup": _mean("plug_in", lambda request: mean_rule(request.effort.mean_nodes).nodes),
    "cmp": _median("plug_in"),
    "bayes_mean": _mean("bayes", lambda request: real(CUT_ODDS)),
    "bayes_median": _median("bayes"),
    "pivotal": _tails("plug_in"),
    "hcd": Method(
        "plug_in",
        "densest",
        lambda case: case.law.carry_interval(case.prepared),
        prepare=lambda target, level: target.conditional_densest(level),
        total=_ON_TEST,
    ),
    "shortest": _densest("plug_in"),
    "calibrated": _tails("calibrated", None),
    "lawless": _tails("lawless"),
    "lingappaiah": _tails("lingappaiah", "last_failure"),
    "bayes_interval": _tails("bayes"),
    "bayes_hpd": _densest("bayes"),
}

# The percentage points of each predictive law, as a method with a value for each probability.
QUANTILES = {
    f"{belief}_quantile": Method(
        belief, "point", lambda case: case.quantiles, lambda r: logit(real(r.probabilities))
    )
    for belief in BELIEFS
}

EVERY_METHOD = METHODS | QUANTILES
