"""The time and memory of a generalized exponential sweep, against Numba and SciPy."""

import os
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import AbstractContextManager
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import jaxpred
from benchmarks import agreement, parallel, resources, timing, workloads
from benchmarks.generalized_exponential_peers import layout, numba_kernel, pivots, scipy_loop
from benchmarks.machine import cores
from benchmarks.rows import Row, duration, speedup

WORKLOAD = "generalized_exponential"
MEMORY_LIMIT = 2e9
TURN = 2  # seconds; a sweep much shorter than this is given more replications
LEAST = 4096  # replications in a turn, so that a sweep has chunks for more than one core

# Under a vague prior, rare samples swamp these means, and their standard errors mean nothing.
VAGUE = [label for label, prior in zip(layout.LABELS, layout.PRIORS, strict=True) if prior["a2"] < 1]
UNBOUNDED = ["bias", "mspe", "length"]


def _memory(count: int) -> list[Row]:
    # The first run fills the cache, so it alone compiles.
    counts = {"compiling": count, "from the cache": 10 * count}
    peaks = [resources.sweep_peak(WORKLOAD, size) for size in counts.values()]
    return [
        Row(
            "whole",
            f"peak memory at {size:,} replications, {how}",
            f"{peak / 1e6:,.0f} MB",
            target=f"under {MEMORY_LIMIT / 1e9:g} GB",
            met=peak < MEMORY_LIMIT,
        )
        for (how, size), peak in zip(counts.items(), peaks, strict=True)
    ]


def _race(
    study: dict[str, Any],
    name: str,
    simulate: parallel.Simulation,
    workers: Callable[[parallel.Simulation], AbstractContextManager[Executor]],
    share: int,
    target: float,
    rounds: int,
) -> list[Row]:
    bayesian = "priors" in study
    workload, results, count = "whole" if bayesian else "classical", [], LEAST

    def sweep() -> None:
        results.append(jaxpred.sweep(study | {"replications": count}, progress=False))

    # Loading JAX and pandas is not compiling, and `jaxpred.sweep` does it when first looked up.
    _ = jaxpred.sweep
    first_call, second_call = timing.seconds(sweep), timing.seconds(sweep)
    count *= max(1, round(TURN / second_call))
    with workers(simulate) as pool:
        peer = parallel.Peer(pool, simulate, share, seed=0)
        times = timing.interleaved({"jaxpred": sweep, name: peer}, rounds)

    ours = results[-1][~(results[-1]["prior"].isin(VAGUE) & results[-1]["metric"].isin(UNBOUNDED))]
    theirs = {
        key: value
        for key, value in layout.figures(peer.means, bayesian).items()
        if not (key[3] in VAGUE and key[0] in UNBOUNDED)
    }
    start = "tracing, and loading from the cache" if bayesian else "compilation"
    each = times["jaxpred"] / count
    return [
        speedup(workload, f"a replication, against {name}", each, times[name] / peer.count, target),
        agreement.check(workload, ours, {name: agreement.Figures(theirs, peer.replications)}),
        Row(workload, f"{start}: first call minus second", duration(first_call - second_call)),
    ]


def _measure(quick: bool) -> list[Row]:
    whole = workloads.study(WORKLOAD)
    # First, because a child's peak starts from its parent's, which is small until JAX is loaded.
    memory = _memory(whole["replications"] // (25 if quick else 5))

    classical = {key: value for key, value in whole.items() if key != "priors"}
    classical["methods"] = [name for name in whole["methods"] if not name.startswith("bayes")]
    table, rounds = pivots.table(), 1 if quick else 3
    compiled, loop = partial(numba_kernel.simulate, table), partial(scipy_loop.simulate, table)
    return [
        *_race(classical, "Numba", compiled, parallel.threads, 100_000 * cores(), 1, rounds),
        *_race(whole, "a SciPy loop", loop, parallel.processes, 200 * cores(), 200, rounds),
        *memory,
    ]


def run(quick: bool) -> list[Row]:
    # Compiling the whole workload takes longer than measuring it, so three processes share one new cache.
    with TemporaryDirectory() as cache:
        settings = {"JAX_COMPILATION_CACHE_DIR": cache, "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}
        with patch.dict(os.environ, settings):
            return _measure(quick)
