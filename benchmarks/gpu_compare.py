"""For someone who has a card: run each workload on it and on the CPU, check the figures, and time both."""

import argparse
import sys
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import jaxpred
from benchmarks import machine, timing, workloads
from benchmarks.rows import Row, duration, markdown

LIMIT = 0.05
"""In standard errors. Both run the same samples, but rounding can send one to another rung, or over a limit."""


def largest_difference(ours: pd.DataFrame, theirs: pd.DataFrame) -> float:
    """In standard errors. A figure that only one of them has is infinitely far out."""
    same = np.isclose(ours["value"], theirs["value"], rtol=1e-9, atol=0, equal_nan=True)
    gaps = ((ours["value"] - theirs["value"]).abs() / ours["mcse"]).fillna(np.inf)
    lost = (ours["used"] - theirs["used"]).abs() > 1e-4 * ours["used"]
    return float(np.where(lost, np.inf, np.where(same, 0, gaps)).max())


def _rows(name: str, study: dict[str, Any], device: str) -> list[Row]:
    found = [jaxpred.sweep(study, device=own, progress=False) for own in ("cpu", device)]
    gap, times = largest_difference(*found), []
    for own in (device, "cpu"):

        def run(count: int, device: str = own) -> None:
            jaxpred.sweep(study | {"replications": count}, device=device, progress=False)

        count = timing.count_for(run, 3)
        run(count)  # its blocks may be of a new size
        times.append(timing.seconds(partial(run, count)) / count)
    return [
        Row(
            name, f"time on the {device.upper()}, over the CPU's", *map(duration, times), times[0] / times[1]
        ),
        Row(
            name,
            "largest difference, in standard errors",
            f"{gap:.1e}",
            "",
            None,
            f"under {LIMIT}",
            gap < LIMIT,
        ),
    ]


def main() -> int:
    studies = workloads.sweeps()
    parser = argparse.ArgumentParser(prog="python -m benchmarks.gpu_compare", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{'; '.join(studies)}. Default: all")
    parser.add_argument("--device", default="gpu", help="cpu tries this command out where there is no card")
    arguments = parser.parse_args()
    for name in set(arguments.names) - set(studies):
        parser.error(f"there is no workload {name!r}")
    try:
        rows = [
            row for name in arguments.names or studies for row in _rows(name, studies[name], arguments.device)
        ]
    except jaxpred.InputError as error:
        parser.exit(2, f"Error: {error}\n")
    print(markdown(rows), machine.describe(), sep="\n\n")
    return int(any(row.missed for row in rows))


if __name__ == "__main__":
    sys.exit(main())
