"""For someone who has a card: run each sweep on it and on the CPU, check the figures, and time both.

It needs only jaxpred and JAX's plugin for the card. Each result is printed as it comes.
"""

import argparse
import logging
import math
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor, as_completed
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd

import jaxpred
from benchmarks import machine, timing, workloads
from benchmarks.rows import duration, factor, table
from jaxpred.runtime.devices import local_devices
from jaxpred.runtime.sweeps.running import block_size
from jaxpred.studies.study import MAX_REPLICATIONS, PRECISE, read_study

LIMIT = 0.05
"""In standard errors. Both run the same samples, but rounding can send one to another solver, or over a limit."""

_TURN = 2  # seconds

Study = dict[str, Any]


def largest_difference(ours: pd.DataFrame, theirs: pd.DataFrame) -> float:
    """In standard errors. A figure that only one of them has is infinitely far out."""
    same = np.isclose(ours["value"], theirs["value"], rtol=1e-9, atol=0, equal_nan=True)
    gaps = ((ours["value"] - theirs["value"]).abs() / ours["mcse"]).fillna(np.inf)
    lost = (ours["used"] - theirs["used"]).abs() > 1e-4 * ours["used"]
    return float(np.where(lost, np.inf, np.where(same, 0, gaps)).max())


def studies() -> dict[str, Study]:
    plain = workloads.sweeps()
    return plain | {f"{name}_precise": study | PRECISE for name, study in plain.items()}


@timing.compiled_in_full
def sweep(study: Study, device: str, count: int) -> pd.DataFrame:
    """In the blocks of a long run, so that every count has the same programs."""
    logging.getLogger("jaxpred").setLevel(logging.ERROR)  # its caveats would break up the table
    block = block_size(read_study(study).cells[0].design, local_devices(device), MAX_REPLICATIONS)
    return jaxpred.sweep(study | {"replications": count}, device=device, block=block, progress=False)


def _compared(study: Study, device: str) -> tuple[float, float]:
    """The largest difference, and the seconds of the first run on the device."""
    count, started = study["replications"], time.perf_counter()
    found = sweep(study, device, count)
    first = time.perf_counter() - started
    return largest_difference(sweep(study, "cpu", count), found), first


def _seconds_each(study: Study, device: str) -> float:
    """In a run so long that it fills the device, and that starting it counts for little."""
    run, count = partial(sweep, study, device), study["replications"]
    run(count)  # which loads the programs
    while (taken := timing.seconds(partial(run, count))) < _TURN:
        count <<= min(math.ceil(math.log2(_TURN / taken)), 4)
    # A solver that few replications need may have been compiled only now.
    return min(taken, timing.seconds(partial(run, count))) / count


def _line(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def _agreeing(chosen: dict[str, Study], device: str) -> list[str]:
    """Compiling is most of the wait, so each sweep has a process. They leave their programs in the cache."""
    print(table(["workload", "largest difference, in standard errors", "first run"], []), flush=True)
    os.environ["XLA_PYTHON_CLIENT_ALLOCATOR"] = "platform"  # with which they give memory back
    agreeing = set()
    with ProcessPoolExecutor(machine.cores(), get_context("spawn"), max_tasks_per_child=1) as pool:
        names = {pool.submit(_compared, study, device): name for name, study in chosen.items()}
        for future in as_completed(names):
            if error := future.exception():
                _line(names[future], f"**failed**: {error!r:.500}", "")
                continue
            gap, first = future.result()
            _line(names[future], f"{gap:.1e}" + f", **over {LIMIT}**" * (gap > LIMIT), duration(first))
            if gap <= LIMIT:
                agreeing.add(names[future])
    return [name for name in chosen if name in agreeing]


def main() -> int:
    known = studies()
    parser = argparse.ArgumentParser(prog="python -m benchmarks.gpu_compare", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{'; '.join(known)}. Default: all")
    parser.add_argument("--device", default="gpu", help="cpu tries this command out where there is no card")
    arguments = parser.parse_args()
    for name in set(arguments.names) - set(known):
        parser.error(f"there is no workload {name!r}")
    os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"] = "false"  # the processes share the card
    try:
        local_devices(arguments.device)
    except jaxpred.InputError as error:
        parser.exit(2, f"Error: {error}\n")
    print(machine.describe(), end="\n\n", flush=True)
    chosen = {name: known[name] for name in arguments.names or known}
    agreeing = _agreeing(chosen, arguments.device)
    print("", table(["workload", "a replication", "on the CPU", "times as fast"], []), sep="\n", flush=True)
    for name in agreeing:
        ours, cpu = (_seconds_each(chosen[name], device) for device in (arguments.device, "cpu"))
        _line(name, duration(ours), duration(cpu), factor(cpu / ours))
    return int(len(agreeing) < len(chosen))


if __name__ == "__main__":
    sys.exit(main())
