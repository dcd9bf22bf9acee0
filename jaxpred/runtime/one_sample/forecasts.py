"""A fleet's counts and waits, on a grid that is refined only if it has to be."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import jax
import numpy as np

from jaxpred.engine.applying import Column
from jaxpred.families import Family
from jaxpred.fast_paths.condensed import CondensedSample, condense
from jaxpred.inference.posterior import Posterior, posterior_at
from jaxpred.inference.priors import Prior
from jaxpred.inference.solver import Solver
from jaxpred.numerics.results import Interval, Point
from jaxpred.prediction.case import Case
from jaxpred.prediction.methods import Method
from jaxpred.prediction.targets.fleets import Fleet
from jaxpred.runtime import numpy_methods, padding
from jaxpred.runtime.compiling.optimisation import MANY_ROWS
from jaxpred.runtime.compiling.programs import compiled, side_by_side
from jaxpred.runtime.one_sample.answers import over_many_rows
from jaxpred.runtime.one_sample.fits import Fitted
from jaxpred.runtime.refinement import bits, refine, with_rescue
from jaxpred.schemes import Sample
from jaxpred.status import Status

Request = tuple[str, tuple[Method, ...], Sequence[float]]
"""The axis, which is "horizon" or "step", and the methods to apply at each of its keys."""

Asked = Mapping[str, Sequence[float]]
"""For each axis, the keys that are worth a finer grid. The others are only drawn."""

Answers = dict[Column, Point | Interval]

_GRID = Solver(retries=(Status.INEXACT, Status.NOT_CONVERGED))
_FINEST = _GRID.replace(outer_nodes=512, inner_nodes=128, rate_nodes=512)
_MOST_PASSES = 2000  # over the finest grid, which would otherwise take minutes

# By the number of parameters. A large count is nearly certain at each node, so it can need more than a prediction does.
_LEVELS = {
    1: [_GRID.replace(outer_nodes=nodes, rate_nodes=nodes) for nodes in (1024, 8192)],
    2: [_GRID.replace(outer_nodes=64, inner_nodes=32, reach=21.0, rate_nodes=64), _GRID, _FINEST],
}
_FAITHFUL = 2e-4


def lightened(fit: Fitted, sample: Sample, fleet: Fleet, horizons: Sequence[float]) -> tuple[Sample, Fleet]:
    """With their groups condensed, where those are many and that changes no sum under the fitted law."""
    with jax.enable_x64(True):
        summed = (sample.censored_at, sample.entered_at, sample.last_working)
        if max(len(own) for own in summed if own is not None) > padding.ROWS and fit.exists:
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
    # Apart, since the intervals' terms are large, and would hide the others' error.
    rough, exact = (own.replace(last_working=None).log_remainder(law) for own in (few, sample))
    if sample.last_working is None:
        return few, abs(rough / exact - 1)
    gap = abs(rough - exact) + abs(few.log_intervals(law) - sample.log_intervals(law))
    return few, gap / sample.failures


@compiled()
def _condensed_fleet(fleet: Fleet) -> Fleet:
    return Fleet(*condense(fleet.groups)[:2])


def answers(
    requests: Sequence[Request], case: Case, fit: Fitted, priors: Sequence[Prior], asked: Asked
) -> list[Answers]:
    """For each request, the results of its columns at its keys."""
    case = case.replace(known_fit=fit.fit)

    def only(bayesian: bool) -> list[Request]:
        return [
            (axis, tuple(m for m in methods if m.bayesian == bayesian and not m.numpy), keys)
            for axis, methods, keys in requests
        ]

    with jax.enable_x64(True):
        jobs = (
            partial(_each, only(False), case, []),
            lambda: [_refined(only(True), case, own, asked) for own in priors],
        )
        classical, bayesian = side_by_side(*jobs)
    return [
        {Column(name): x for name, x in classical[i].items()}
        | {Column(name, place): x for place, own in enumerate(bayesian) for name, x in own[i].items()}
        | numpy_methods.answers(methods, case, priors, 0, keys, axis)
        for i, (axis, methods, keys) in enumerate(requests)
    ]


def _refined(requests: Sequence[Request], case: Case, prior: Prior, asked: Asked) -> list[dict[str, Any]]:
    rows = max(len(case.sample.times), len(getattr(case.sample, "censored", [case.sample.censored_at])[0]))
    found: list[dict[str, Any]] = [{} for _ in requests]

    def attempt(solver: Solver, places: np.ndarray) -> tuple[None, list[int]]:
        chosen = [_affordable(requests[place], case, solver) for place in places]
        if not any(methods for _, methods, _ in chosen):
            return None, [0] * len(places)
        solve = partial(_posterior, case.family, case.sample, prior, seconds=rows / (4 * padding.ROWS))
        better, statuses = (
            _each(chosen, case.replace(known_posterior=with_rescue(solve, solver)), [prior]),
            [],
        )
        for place, own, (axis, _, keys) in zip(places, better, chosen, strict=True):
            found[place] |= own
            wanted = np.isin(keys, asked[axis])
            statuses.append(bits(status for result in own.values() for status in result.status[wanted]))
        return None, statuses

    refine(_LEVELS[min(len(case.family.ranges), 2)], np.arange(len(requests)), attempt)
    return found


def _affordable(request: Request, case: Case, solver: Solver) -> Request:
    axis, _, keys = request
    return (axis, (), keys) if solver is _FINEST and _passes(axis, keys, case) > _MOST_PASSES else request


def _passes(axis: str, keys: Sequence[float], case: Case) -> int:
    """Over the nodes."""
    return int(np.count_nonzero(case.fleet.units)) * len(keys) * (20 if axis == "step" else 1)


def _each(requests: Sequence[Request], case: Case, priors: list[Prior]) -> list[dict[str, Any]]:
    def one(axis: str, methods: tuple[Method, ...], keys: Sequence[float]) -> dict[str, Any]:
        if not methods:
            return {}
        seconds = _passes(axis, keys, case) / (400 if priors else 100_000)
        found = jax.device_get(
            over_many_rows(methods, axis, case, priors, padding.keys(keys), np.uint64(0), seconds=seconds)
        )
        return {
            m.name: jax.tree.map(lambda x: x[: len(keys)], own) for m, own in zip(methods, found, strict=True)
        }

    return side_by_side(*(partial(one, *request) for request in requests))


@compiled("family", limits=MANY_ROWS)
def _posterior(family: type[Family], sample: Sample, prior: Prior, solver: Solver) -> Posterior:
    return posterior_at(family, sample, prior, solver)
