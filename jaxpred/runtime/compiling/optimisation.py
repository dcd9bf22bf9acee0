"""How hard the compiler works. A small job is soonest done by a program that is barely optimised."""

from enum import IntEnum
from typing import Any

import jax

SMALL_JOB = 1.0  # seconds


class Optimisation(IntEnum):
    """On a CPU, each takes about twice as long to compile as the one before, and runs several times faster."""

    NONE = 0
    SOME = 1
    FULL = 2


def level(platform: str, seconds: float, vectorised: bool, repaid: bool) -> Optimisation:
    """For a job that would take about so many seconds unoptimised.

    Only `FULL` uses the vector units, which a `vectorised` program lives on. A small job that keeps
    coming back is a large one, once it has `repaid` what compiling it well would cost.
    """
    if platform != "cpu" or repaid:
        return Optimisation.FULL
    if seconds <= SMALL_JOB:
        return Optimisation.NONE
    return Optimisation.SOME if seconds <= 7 * SMALL_JOB and not vectorised else Optimisation.FULL


def options(optimisation: Optimisation, platform: str, one_core: bool = False) -> dict[str, Any]:
    """With `one_core`, XLA splits no loop over threads, which suits a caller that keeps every core busy itself."""
    if platform != "cpu":
        return {}
    # Before 0.12, XLA drops barriers before it fuses, and cannot compile one in a loop that it has hoisted.
    skipped = ["cse_barrier_expander", "small-while-loop-hoisting"] * (jax.__version_info__ < (0, 12))
    skipped += ["cpu-parallel-task-assigner"] * one_core
    chosen: dict[str, Any] = {"xla_disable_hlo_passes": ",".join(skipped)} if skipped else {}
    if optimisation < Optimisation.FULL:
        chosen["xla_backend_optimization_level"] = int(optimisation)
        if jax.__version_info__ < (0, 11):  # the older code generator is far quicker, while it lasts
            chosen["xla_cpu_use_fusion_emitters"] = False
    return chosen | {"xla_cpu_prefer_vector_width": 512}
