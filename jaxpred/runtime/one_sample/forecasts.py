"""A fleet's counts and waits, on a grid that is refined only if it has to be."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import numpy as np

from jaxpred.engine.applying import Column, predictions
from jaxpred.families import Family
from jaxpred.fast_paths.condensed import CondensedSample, condense
from jaxpred.inference.posterior import Posterior, posterior_at
from jaxpred.inference.priors import Prior
from jaxpred.inference.solver import FULL, Solver
from jaxpred.numerics.results import Interval, Point
from jaxpred.numerics.streams import Stream
from jaxpred.prediction.case import Case
from jaxpred.prediction.methods import Method
from jaxpred.prediction.targets.fleets import Fleet
from jaxpred.runtime import numpy_methods, padding
from jaxpred.runtime.compiling.programs import Optimisation, compiled, side_by_side
from jaxpred.runtime.one_sample.fits import Fitted
from jaxpred.schemes import Sample
from jaxpred.status import Status

Question = tuple[str, tuple[Method, ...], Sequence[float]]
"""The axis, which is "horizon" or "step", and the methods to apply at each of its keys."""

Asked = Mapping[str, Sequence[float]]
"""For each axis, the keys that are worth a finer grid. The others are only drawn."""

Answers = dict[Column, Point | Interval]

_FINEST = Solver(outer_nodes=512, inner_nodes=128, rate_nodes=512)
_MOST_PASSES = 2000  # over the finest grid, which would otherwise take minutes

# By the number of parameters. A large count is nearly certain at each node, so it can need more than a prediction does.
_EFFORTS = {
    1: (Solver(outer_nodes=1024, rate_nodes=1024), Solver(outer_nodes=8192, rate_nodes=8192)),
    2: (
        Solver(outer_nodes=64, inner_nodes=32, reach=21.0, rate_nodes=64),
        FULL,
        _FINEST,
    ),
}
_FAITHFUL = 2e-4


def lightened(fit: Fitted, sample: Sample, fleet: Fleet, horizons: Sequence[float]) -> tuple[Sample, Fleet]:
    """With their groups condensed, where those are many and that changes no sum under the fitted law."""
    with jax.enable_x64(True):
        if len(sample.censored_at) > padding.ROWS and fit.exists:
            few, error = jax.device_get(_condensed_sample(fit.law, sample))
            sample = few if error < _FAITHFUL else sample
        if np.size(fleet.ages) > padding.ROWS and fit.exists:
            fewer = jax.device_get(_condensed_fleet(fleet))
            exact, rough = (fit.expected(own, horizons) for own in (fleet, fewer))
            fleet = fewer if np.allclose(rough, exact, rtol=_FAITHFUL, atol=1e-6) else fleet
    return sample, fleet


@compiled()
def _condensed_sample(law: Family, sample: Sample) -> tuple[Sample, jax.Array]:
    few = CondensedSample.of_many(sample, law.support[0])
    return few, abs(few.log_remainder(law) / sample.log_remainder(law) - 1)


@compiled()
def _condensed_fleet(fleet: Fleet) -> Fleet:
    return Fleet(*condense(fleet.groups)[:2])


def answers(
    questions: Sequence[Question], case: Case, fit: Fitted, priors: Sequence[Prior], asked: Asked
) -> list[Answers]:
    """For each question, the results of its columns at its keys."""
    case = case.replace(known_fit=fit.fit)

    def only(bayesian: bool) -> list[Question]:
        return [
            (axis, tuple(m for m in methods if m.bayesian == bayesian and not m.numpy), keys)
            for axis, methods, keys in questions
        ]

    with jax.enable_x64(True):
        jobs = (
            partial(_each, only(False), case, []),
            lambda: [_climb(only(True), case, own, asked) for own in priors],
        )
        classical, bayesian = side_by_side(*jobs)
    return [
        {Column(name): x for name, x in classical[i].items()}
        | {Column(name, place): x for place, own in enumerate(bayesian) for name, x in own[i].items()}
        | numpy_methods.answers(methods, case, priors, 0, keys, axis)
        for i, (axis, methods, keys) in enumerate(questions)
    ]


def _climb(questions: Sequence[Question], case: Case, prior: Prior, asked: Asked) -> list[dict[str, Any]]:
    found: list[dict[str, Any]] = [{} for _ in questions]
    rescue = False
    for solver in _EFFORTS[min(len(case.family.ranges), 2)]:
        if solver is _FINEST:
            questions = [
                (axis, methods if _passes(axis, keys, case) <= _MOST_PASSES else (), keys)
                for axis, methods, keys in questions
            ]
        if not any(methods for _, methods, _ in questions):
            break
        rows = max(
            len(case.sample.times), len(getattr(case.sample, "censored", [case.sample.censored_at])[0])
        )
        posterior = _posterior(
            case.family,
            replace(solver, rescue=rescue),
            case.sample,
            prior,
            optimisation=Optimisation.FULL if rows > 4 * padding.ROWS else Optimisation.NONE,
        )
        better = _each(questions, case.replace(known_posterior=posterior), [prior])
        found = [own | more for own, more in zip(found, better, strict=True)]
        seen = [
            {int(x) for result in own.values() for x in result.status[np.isin(keys, asked[axis])]}
            for own, (axis, _, keys) in zip(better, questions, strict=True)
        ]
        rescue = int(posterior.status) == Status.NOT_CONVERGED
        questions = [
            (axis, methods if statuses & {Status.INEXACT, Status.NOT_CONVERGED} else (), keys)
            for (axis, methods, keys), statuses in zip(questions, seen, strict=True)
        ]
    return found


def _passes(axis: str, keys: Sequence[float], case: Case) -> int:
    """Over the nodes."""
    return int(np.count_nonzero(case.fleet.units)) * len(keys) * (20 if axis == "step" else 1)  # type: ignore[union-attr]


def _each(questions: Sequence[Question], case: Case, priors: list[Prior]) -> list[dict[str, Any]]:
    def one(axis: str, methods: tuple[Method, ...], keys: Sequence[float]) -> dict[str, Any]:
        if not methods:
            return {}
        passes = _passes(axis, keys, case)
        chosen = Optimisation.FULL if passes > (400 if priors else 100_000) else Optimisation.NONE
        found = jax.device_get(_answer(axis, methods, case, padding.keys(keys), priors, optimisation=chosen))
        return {
            m.name: jax.tree.map(lambda x: x[: len(keys)], own) for m, own in zip(methods, found, strict=True)
        }

    return side_by_side(*(partial(one, *question) for question in questions))


@compiled("family", "solver")
def _posterior(family: type[Family], solver: Solver, sample: Sample, prior: Prior) -> Posterior:
    return posterior_at(family, sample, prior, solver)


@compiled("axis", "methods")
def _answer(
    axis: str, methods: tuple[Method, ...], case: Case, keys: jax.Array, priors: Sequence[Prior]
) -> list[Point | Interval]:
    return predictions(methods, case.replace(stream=Stream.of(0)), keys, priors, axis)
