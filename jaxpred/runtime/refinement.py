"""A second attempt, with slower searches, for one sample."""

from collections.abc import Callable
from typing import TypeVar

import jax
import numpy as np

from jaxpred.inference.solver import FULL, FULL_RESCUE, Solver
from jaxpred.runtime.devices import local_devices
from jaxpred.status import Status

T = TypeVar("T")


def with_rescue(compute: Callable[[Solver], T]) -> T:
    """Results on the host. The rescue is slow to compile, so it is brought in only if Newton's method failed."""
    local_devices(None)  # so that a missing device gets a message
    with jax.enable_x64(True):
        results = jax.device_get(compute(FULL))
        leaves = jax.tree.leaves(results, is_leaf=lambda leaf: hasattr(leaf, "status"))
        if any(np.any(leaf.status == Status.NOT_CONVERGED) for leaf in leaves):
            return jax.device_get(compute(FULL_RESCUE))
    return results
