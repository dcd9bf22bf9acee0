"""For exponential lifetimes, every wait is a coefficient times a total, such as the time on test.

The coefficient depends on the counts alone. So the methods run once for each number of failures, on a
stand-in sample, and no replication solves anything. It applies to failures, under gamma priors and the
matching one, and to the built-in methods that do not resample.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from jaxpred.engine.applying import Column, columns, predictions
from jaxpred.families import Exponential
from jaxpred.fast_paths.solver import FastSolver
from jaxpred.fast_paths.spacings import Totals
from jaxpred.inference.matching import POWERS, MatchingPrior
from jaxpred.inference.priors import GammaPrior, Prior
from jaxpred.numerics.results import Interval, Point, map_figures
from jaxpred.numerics.trees import real
from jaxpred.prediction.case import Case
from jaxpred.prediction.methods import Method
from jaxpred.prediction.question import Question
from jaxpred.schemes import Sample

_ON_TEST = {"mlp", "bup", "cmp", "pivotal", "hcd", "shortest", "likelihood_ratio", "lawless"}
_ON_TEST |= {"bayes_mean", "bayes_median", "bayes_interval", "bayes_hpd"}
_LAST_FAILURE = {"lingappaiah"}


def applies(methods: Sequence[Method], priors: Sequence[Prior]) -> bool:
    scale = all(method.name in _ON_TEST | _LAST_FAILURE for method in methods)
    return scale and all(type(prior) in (GammaPrior, MatchingPrior) for prior in priors)


def conjugate(priors: Sequence[Prior], clocked: bool = False) -> tuple[Prior, ...]:
    """The gamma priors that these equal, in a test that the clock stopped or that it did not."""
    matched = GammaPrior(POWERS[1] * clocked, 0.0)
    return tuple(matched if isinstance(prior, MatchingPrior) else prior for prior in priors)


def multipliers(
    members: Sequence[Column], priors: Sequence[Any], totals: Totals
) -> Float[Array, "column test"]:
    """The total to which each column's wait is proportional."""
    gammas: Any = conjugate(priors)
    added = real([0 if column.prior is None else gammas[column.prior].arrays()[1][0] for column in members])
    total = totals.time_on_test + added[:, None]
    if any(last := [column.method in _LAST_FAILURE for column in members]):
        return jnp.where(jnp.asarray(last)[:, None], totals.last_failure, total)
    return total


def solve(
    methods: tuple[Method, ...],
    steps: tuple[int, ...],
    side: str,
    priors: Sequence[Prior],
    level: Array,
    failures: Array,
    survivors: Array,
) -> list[Point | Interval]:
    """The coefficients of each column, from a sample in which everything happens at time 1."""
    sample = Sample(real([1]), real(failures)[None], real([1]), real(survivors)[None])
    # From a start of zero, times are waits.
    question = Question(start=real(0), survivors=survivors, level=level, side=side)
    case = Case(Exponential, sample, question, FastSolver(last_step=steps[-1]))
    members = columns(methods, len(priors), level.size * level.ndim)
    totals = multipliers(members, priors, Totals(failures, real([1]), sample.time_on_test()[None]))
    waits = predictions(methods, case, jnp.asarray(steps), priors)
    return [map_figures(partial(jnp.multiply, 1 / x), own) for own, x in zip(waits, totals, strict=True)]
