"""What the command costs: the memory of a sweep, and reading a long file."""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

from benchmarks import workloads
from benchmarks.rows import Row, duration

WORKLOAD = "exponential"
MEMORY_LIMIT, GROWTH_LIMIT = 1e9, 1.1


def _python(*arguments: str) -> int:
    """Run a new interpreter to its end, and return its peak resident memory in bytes."""
    # A child's peak starts from its parent's, so this module must not import anything large.
    with TemporaryFile() as output:
        process = subprocess.Popen([sys.executable, *arguments], stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            output.seek(0)
            raise RuntimeError(f"python {' '.join(arguments)} failed:\n{output.read().decode()}")
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def sweep_peak(workload: str, replications: int) -> int:
    """The peak resident bytes of `jaxpred sweep`, in a new process."""
    with TemporaryDirectory() as folder:
        study = Path(folder, "study.toml")
        study.write_text(workloads.text(workload, replications), encoding="utf-8")
        return _python("-m", "jaxpred", "sweep", str(study), "--out", str(Path(folder, "out")))


def _memory(count: int) -> list[Row]:
    small, large = sweep_peak(WORKLOAD, count), sweep_peak(WORKLOAD, 10 * count)
    peak, growth = max(small, large), large / small
    return [
        Row(
            WORKLOAD,
            f"peak memory at {10 * count:,} replications, against {count:,}",
            f"{large / 1e6:.0f} MB",
            f"{small / 1e6:.0f} MB",
            growth,
            f"under {GROWTH_LIMIT:g}x and {MEMORY_LIMIT / 1e9:g} GB",
            growth < GROWTH_LIMIT and peak < MEMORY_LIMIT,
        ),
    ]


def _reading(rows: int) -> list[Row]:
    measured = []
    with TemporaryDirectory() as folder:
        for size in (rows, rows // 10):
            with Path(folder, "data.csv").open("w") as file:
                file.write("unit,hours,status\n")
                file.writelines(f"{i},{i * 0.37 % 997:.3f},{'FS'[i % 3 == 0]}\n" for i in range(size))
            started = time.perf_counter()
            peak = _python("-c", f"import jaxpred; assert len(jaxpred.read({file.name!r}).times) == {size}")
            measured.append((time.perf_counter() - started, peak))
    (slow, large), (fast, small) = measured
    workload, against = f"reading {rows:,} rows of CSV", "against a tenth as many"
    return [
        Row(
            workload,
            f"time, {against}",
            duration(slow),
            duration(fast),
            slow / fast,
            "at most 11x",
            slow <= 11 * fast,
        ),
        Row(
            workload,
            f"peak memory, {against}",
            f"{large / 1e6:.0f} MB",
            f"{small / 1e6:.0f} MB",
            large / small,
            "at most 11x",
            large <= 11 * small,
        ),
    ]


def run(quick: bool) -> list[Row]:
    count = workloads.study(WORKLOAD)["replications"] // (20 if quick else 1)
    return [*_memory(count), *_reading(10**5 if quick else 10**6)]
