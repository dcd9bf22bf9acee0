"""Work starts cheaply, and what its statuses mark as unsettled is done again with more care."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import jax
import numpy as np

from jaxpred.inference.solver import FULL, Solver
from jaxpred.runtime.devices import local_devices

T = TypeVar("T")


def refine(
    solvers: Iterable[Solver], items: np.ndarray, attempt: Callable[[Solver, np.ndarray], tuple[T, Any]]
) -> list[T]:
    """The result of each solver that was needed. Each gets the items that the one before `retries`.

    `attempt` also gives a number for each of its items, with bit s set if status s came up.
    """
    results = []
    for solver in solvers:
        result, statuses = attempt(solver, items)
        results.append(result)
        if not len(items := items[np.asarray(statuses) & bits(solver.retries) != 0]):
            break
    return results


def bits(statuses: Iterable[Any]) -> int:
    return sum(1 << status for status in set(map(int, statuses)))


def with_rescue(compute: Callable[[Solver], T], solver: Solver = FULL) -> T:
    """For one sample, on the host. The rescue is slow to compile, so it comes in only if Newton's method failed."""

    def attempt(solver: Solver, _: np.ndarray) -> tuple[T, list[int]]:
        found = jax.device_get(compute(solver))
        results = jax.tree.leaves(found, is_leaf=lambda leaf: hasattr(leaf, "status"))
        return found, [bits(status for own in results for status in np.unique(own.status))]

    local_devices(None)  # so that a missing device gets a message
    first = solver.replace(retries=FULL.retries)
    with jax.enable_x64(True):
        return refine([first, first.replace(rescue=True)], np.arange(1), attempt)[-1]
