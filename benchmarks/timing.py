"""Time contenders on a noisy machine."""

import statistics
import time
from collections.abc import Callable, Mapping
from functools import partial
from unittest import mock

Clock = Callable[[], float]

compiled_in_full = mock.patch("jaxpred.runtime.compiling.optimisation.SMALL_JOB", 1e-9)
"""So that a short sweep gives the speed of a long one."""


def seconds(call: Callable[[], object], clock: Clock = time.perf_counter) -> float:
    start = clock()
    call()
    return clock() - start


def interleaved(contenders: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """The median seconds of each contender. They take turns, so that a slow spell falls on all of them."""
    names = list(contenders)
    times: dict[str, list[float]] = {name: [] for name in names}
    for number in range(rounds):
        first = number % len(names)
        for name in names[first:] + names[:first]:
            times[name].append(seconds(contenders[name]))
    return {name: statistics.median(own) for name, own in times.items()}


def count_for(call: Callable[[int], object], turn: float) -> int:
    """The count at which `call` takes about `turn` seconds, by short trials that also compile it."""
    count = 16
    while True:
        trial = partial(call, count)
        # A slow trial is repeated, since it may have compiled something.
        if (first := seconds(trial)) > turn / 4 and (taken := min(first, seconds(trial))) > turn / 4:
            # So short a trial may have kept only one core busy.
            count = max(1, round(count * turn / taken))
            return max(1, round(count * turn / seconds(partial(call, count))))
        count *= 4
