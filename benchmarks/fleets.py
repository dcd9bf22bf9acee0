"""Forecasting a large fleet, as a whole command with a warm cache."""

import os
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import timing
from benchmarks.resources import _python
from benchmarks.rows import Row, duration

MEMORY_LIMIT = 2e9

# It runs in a process of its own, since a child's peak memory starts from its parent's.
WRITE = """
import sys
import numpy as np
units = int(sys.argv[2])
ages = np.repeat(np.linspace(1, 5000, units // 100), 100)
lives = 40_000 * np.random.default_rng(0).weibull(2, units)
rows = np.column_stack([np.minimum(lives, ages), lives <= ages])
np.savetxt(sys.argv[1], rows, "%.7g", ",", header="time,status", comments="")
"""


def run(quick: bool) -> list[Row]:
    units = 10**5 if quick else 10**6
    with TemporaryDirectory() as folder:
        os.environ["JAXPRED_CACHE"] = str(Path(folder, "cache"))
        commands = {}
        for name, size in {"large": units, "small": units // 10}.items():
            _python("-c", WRITE, file := str(Path(folder, f"{name}.csv")), str(size))
            commands[name] = partial(_python, "-m", "jaxpred", "forecast", file)
        first, _ = commands["large"](), commands["small"]()
        large, small = commands["large"](), commands["small"]()
        times = timing.interleaved(commands, 1 if quick else 3)
    workload, ours = f"{units:,} units of {units // 100:,} ages", duration(times["large"])
    growth = times["large"] / times["small"]
    peaks = [f"{peak / 1e6:.0f} MB" for peak in (large, small, first)]
    return [
        Row(workload, "time, against a tenth of both", ours, duration(times["small"]), growth),
        Row(
            workload,
            "peak memory, against a tenth of both",
            *peaks[:2],
            large / small,
            "under 2 GB",
            large < MEMORY_LIMIT,
        ),
        Row(workload, "peak memory while compiling", peaks[2], target="under 2 GB", met=first < MEMORY_LIMIT),
    ]
