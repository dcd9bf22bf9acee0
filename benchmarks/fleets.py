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


# Two files of units of the same ages. In the second, each entered at half its age and was inspected ten times since.
WRITE_FIELD = """
import sys
import numpy as np
units, scale, rng = int(sys.argv[3]), float(sys.argv[4]), np.random.default_rng(0)
ages = rng.uniform(1, 5000, units).round(int(sys.argv[5]))
lives = np.sqrt((ages / 2) ** 2 + scale**2 * rng.exponential(size=units))
failed, gap = lives <= ages, ages / 20
from_new = scale * rng.weibull(2, units)
rows = np.column_stack([np.minimum(from_new, ages), from_new <= ages])
np.savetxt(sys.argv[1], rows, "%.7g", ",", header="time,status", comments="")
lower = np.where(failed, lives // gap * gap, ages)
rows = np.column_stack([ages / 2, lower, np.where(failed, lower + gap, np.inf)])
np.savetxt(sys.argv[2], rows, "%.7g", ",", header="entry,lower,upper", comments="")
"""
# The scale of the lifetimes, and the decimals of the ages.
FIELDS = {
    "ages in whole days, 0.4% failed": ("40000", "0"),
    "all ages distinct, a third failed": ("3500", "4"),
}
FIELD_LIMIT = 2


def run(quick: bool) -> list[Row]:
    units = 10**5 if quick else 10**6
    return _growth(units, quick) + [row for name in FIELDS for row in _field(name, units, quick)]


def _field(name: str, units: int, quick: bool) -> list[Row]:
    with TemporaryDirectory() as folder:
        os.environ["JAXPRED_CACHE"] = str(Path(folder, "cache"))
        files = {own: str(Path(folder, f"{own}.csv")) for own in ("plain", "field")}
        _python("-c", WRITE_FIELD, *files.values(), str(units), *FIELDS[name])
        commands = {own: partial(_python, "-m", "jaxpred", "forecast", file) for own, file in files.items()}
        for command in commands.values():
            command()  # compiles
        peaks = {own: command() for own, command in commands.items()}
        times = timing.interleaved(commands, 1 if quick else 3)
    rows = []
    for what, found, shown in (
        ("time", times, duration),
        ("peak memory", peaks, lambda x: f"{x / 1e6:.0f} MB"),
    ):
        ratio, compared = (
            found["field"] / found["plain"],
            f"{what} with intervals and entries, against right censoring",
        )
        figures = shown(found["field"]), shown(found["plain"]), ratio
        rows.append(
            Row(
                f"{units:,} units, {name}",
                compared,
                *figures,
                f"at most {FIELD_LIMIT}x",
                ratio <= FIELD_LIMIT,
            )
        )
    return rows


def _growth(units: int, quick: bool) -> list[Row]:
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
