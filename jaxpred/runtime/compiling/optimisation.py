"""How hard the compiler works. A small job is soonest done by a program that is barely optimised."""

from enum import IntEnum
from typing import Any, NamedTuple

import jax

SMALL_JOB = 1.0  # seconds


class Optimisation(IntEnum):
    """On a CPU, each takes about twice as long to compile as the one before."""

    NONE = 0
    SOME = 1  # a sweep runs about six times as fast
    FULL = 2  # and then a fifth faster still


class Limits(NamedTuple):
    """The longest jobs, in units of `SMALL_JOB`, that the next optimisation would not repay."""

    none: float
    some: float


ONE_SAMPLE = Limits(1, 7)
MANY_ROWS = Limits(1, 1)  # sums along one long array vectorise only in full


def level(platform: str, seconds: float, limits: Limits) -> Optimisation:
    """For a job that would take about so many seconds unoptimised."""
    if platform != "cpu":
        return Optimisation.FULL
    return Optimisation(sum(seconds > limit * SMALL_JOB for limit in limits))


def following(reached: int, limits: Limits) -> Optimisation:
    """The next that is of use to such a program."""
    return (
        Optimisation.SOME if reached < Optimisation.SOME and limits.some > limits.none else Optimisation.FULL
    )


def is_repaid(reached: int, spent: float, compiling: float, seconds: float) -> bool:
    """Whether a program has run so long that it should be compiled better, as for a small job that keeps coming back.

    One job alone must have been badly misjudged, or it would pay near its end for what it cannot earn back.
    """
    return spent > max((20 if reached == Optimisation.SOME else 3) * compiling, 2, 10 * seconds)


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
