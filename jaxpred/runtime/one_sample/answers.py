"""Methods in JAX and in NumPy, applied to one sample."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import numpy as np

from jaxpred.engine import applying
from jaxpred.engine.applying import Column, columns
from jaxpred.fast_paths.bounded import bounded_scheme
from jaxpred.inference.priors import Prior
from jaxpred.numerics.results import Interval, Point
from jaxpred.numerics.streams import Stream
from jaxpred.prediction.case import Case
from jaxpred.prediction.methods import Method
from jaxpred.runtime import numpy_methods, padding
from jaxpred.runtime.compiling import traces
from jaxpred.runtime.compiling.optimisation import MANY_ROWS
from jaxpred.runtime.compiling.programs import compiled, side_by_side
from jaxpred.runtime.refinement import with_rescue


@compiled("methods", "axis")
def in_jax(
    methods: tuple[Method, ...], axis: str, case: Case, priors: Sequence[Prior], keys: Any, seed: jax.Array
) -> list[Any]:
    """For each of `columns`. The axis "quantity" takes no keys."""
    case = case.replace(scheme=bounded_scheme(case.scheme, methods), stream=Stream.of(seed))
    if axis == "quantity":
        return applying.estimates(methods, case, priors)
    return applying.predictions(methods, case, keys, priors, axis)


over_many_rows = compiled("methods", "axis", limits=MANY_ROWS)(in_jax.function)
"""The same, for a job that is large because of its sums over the data or a fleet, and not of its many roots."""


def predictions(
    methods: Sequence[Method], case: Case, priors: Sequence[Prior], steps: Sequence[int], seed: np.uint64
) -> dict[Column, Point | Interval]:
    """In the order of `columns`, each by step."""
    on_grid = case.family.for_posterior().dimension() > 1 and any(m.bayesian and not m.numpy for m in methods)
    laws = (len(steps) + max(steps) // 100) * len(priors)  # the tails of a late step take many terms
    laws *= 1 + np.size(case.question.probabilities) // 8  # type: ignore[arg-type]
    laws *= 1 if case.size is None else 1 + len(case.size.values) // 16
    seconds = ((laws + _rows(case)) * (16 if on_grid else 1) + _simulated(case)) / 48
    keys = padding.keys(steps)
    found = _answers(methods, "step", case.asking(step=keys[0]), priors, keys, seed, seconds)
    found |= numpy_methods.answers(methods, case, priors, int(seed), steps)
    return {column: found[column] for column in columns(methods, len(priors))}


def estimates(
    methods: Sequence[Method], case: Case, priors: Sequence[Prior], seed: np.uint64
) -> dict[Column, dict[str, Point | Interval]]:
    """Each by quantity."""
    found = {
        column: dict(zip(case.quantities, map(type(own), *own), strict=True))
        for column, own in numpy_methods.answers(methods, case, priors, int(seed)).items()
    }
    seconds = len(priors) * max(_rows(case) / 4, len(case.quantities) / 16) + _simulated(case) / 48
    halves = [[method for method in methods if method.bayesian == own] for own in (False, True)]
    jobs = (partial(_answers, own, "quantity", case, priors, None, seed, seconds) for own in halves)
    classical, bayesian = side_by_side(*jobs)
    return found | classical | bayesian


def _simulated(case: Case) -> float:
    return 0 if case.scheme is None else case.bootstrap * case.scheme.n / 4096


def _rows(case: Case) -> float:
    """As a multiple of those of the smallest program."""
    return max(len(case.sample.times), len(case.sample.censored_at)) / padding.ROWS


def _answers(
    methods: Sequence[Method],
    axis: str,
    case: Case,
    priors: Sequence[Prior],
    keys: Any,
    seed: np.uint64,
    seconds: float,
) -> dict[Column, Any]:
    if not (chosen := traces.as_traced([method for method in methods if not method.numpy], case, priors)):
        return {}
    run = in_jax if axis == "step" else over_many_rows
    results = with_rescue(
        lambda solver: run(chosen, axis, case.replace(solver=solver), priors, keys, seed, seconds=seconds)
    )
    return dict(zip(columns(chosen, len(priors)), results, strict=True))
