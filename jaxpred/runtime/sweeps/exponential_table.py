"""The coefficients of a design of exponential lifetimes, with a row for each number of failures.

Under the matching prior, the tests that the clock stopped have a second set of rows.
"""

import threading
from functools import lru_cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpred.engine.design import Design
from jaxpred.engine.scoring import Stack
from jaxpred.fast_paths import coefficients
from jaxpred.fast_paths.exponential_sums import stops, table_length
from jaxpred.numerics.results import Interval, Point
from jaxpred.prediction.methods import Method
from jaxpred.runtime.compiling.programs import compiled

_solving = threading.Lock()


Predictions = tuple[tuple[Method, ...], tuple[int, ...], str]
"""The methods, the steps and the side."""


@compiled("wanted")
def _solve(wanted: Predictions, priors: Any, level: Array, failures: Array, survivors: Array) -> Stack:
    return Stack.of(coefficients.solve(*wanted, priors, level, failures, survivors))


@lru_cache(maxsize=2**14)
def _row(
    wanted: Predictions, numbers: tuple[Any, ...], structure: Any, failures: int, survivors: int, device: Any
) -> Stack:
    priors, level = jax.tree.unflatten(structure, [np.array(x, float) for x in numbers])
    return jax.device_get(_solve(wanted, priors, level, np.int64(failures), np.int64(survivors)))


@lru_cache(maxsize=16)
def _table(
    wanted: Predictions,
    sets: tuple[tuple[Any, ...], ...],
    structure: Any,
    counts: tuple[tuple[int, int], ...],
    device: Any,
) -> Stack:
    """Each `device` solves and holds its own."""
    rows = [_row(wanted, numbers, structure, *pair, device) for numbers in sets for pair in counts]
    return jax.device_put(jax.tree.map(lambda *leaves: np.stack(leaves), *rows))


@compiled()
def _counts(scheme: Any, group: Array) -> tuple[Array, Array]:
    # Numbers of failures that cannot occur repeat the nearest that can, and so cost nothing to solve.
    failures = jnp.clip(jnp.arange(scheme.n + 1), *scheme.failure_range())
    return failures, scheme.group_sizes(group)[failures].astype(int)


def table(design: Design) -> Stack:
    """Coefficients and statuses, by the row, the column and the step."""
    sets = []
    for clocked in stops(design):
        priors = coefficients.conjugate(design.priors, clocked)
        leaves, structure = jax.tree.flatten((priors, design.question.level))
        sets.append(tuple(tuple(x) if np.ndim(x) else x for x in leaves))
    with _solving:
        counts = zip(
            *(np.asarray(x).tolist() for x in _counts(design.scheme, design.question.group)), strict=True
        )
        return _table(
            (design.predictors, design.steps, design.question.side),
            tuple(sets),
            structure,
            tuple(counts),
            jax.default_device.value,
        )


def most_failures(design: Design) -> int:
    return int(np.max(np.asarray(_counts(design.scheme, design.question.group)[0])))


def blank(design: Design) -> Stack:
    """Of the shape of `table`, so that the kernel need not wait for it to compile."""
    score_table, rows = design.score_tables[0], table_length(design)

    def zeros_of(kind: Any, members: tuple[int, ...]) -> Any:
        zeros = np.zeros((rows, len(members), len(score_table.keys)))
        return kind(*[zeros] * (len(kind._fields) - 1), zeros.astype(np.int32))

    return Stack(zeros_of(Point, score_table.points), zeros_of(Interval, score_table.intervals))
