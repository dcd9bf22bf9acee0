"""Run the benchmarks, each in a process of its own, and print or record their figures."""

import argparse
import logging
import os
import sys
import traceback
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from multiprocessing import get_context
from typing import Any

from benchmarks import machine, page, results, workloads
from benchmarks.rows import duration, markdown

# Each is a module of this package with a function `measure(workload: str, quick: bool)`.
BY_WORKLOAD = {"precise": tuple(workloads.sweeps()), "speed": workloads.RACED, "start_up": workloads.STARTED}
CHECKS = tuple(name for own in page.CHECKS.values() for name in own)
BENCHMARKS = *BY_WORKLOAD, *CHECKS


def _measure(name: str, workload: str | None, quick: bool) -> tuple[Any, str]:
    # A compilation cache on disk would make a figure depend on what ran before.
    os.environ["JAXPRED_CACHE"] = "off"
    os.environ.pop("JAX_COMPILATION_CACHE_DIR", None)
    logging.getLogger("jaxpred").setLevel(logging.ERROR)  # or every turn would repeat its caveats
    module = import_module(f"benchmarks.{name}")
    return module.measure(workload, quick) if workload else module.run(quick), machine.describe()


def _report(name: str, workload: str | None, found: Any, hardware: str) -> tuple[str, list[Any], Any]:
    """What to print, the place of the record, and its figures."""
    if name == "precise":
        return f"{workload}: {' | '.join(page.precise(found))}", [name, workload], found
    if name == "speed":
        ours, peer, verdict = page.race(found["seconds"])
        text = f"{workload}: {ours} against {peer}: {verdict}. Agreement: {found['agreement']}."
        return text, [name, page.vectors(hardware), workload], found
    if name == "start_up":
        text = f"{workload}: {duration(found['empty'])} with an empty cache, {duration(found['warm'])} warm."
        return text, [name, page.jax_version(hardware), workload], found
    return markdown(found), ["checks", name], [row._asdict() for row in found]


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(BENCHMARKS)}; default: all")
    parser.add_argument(
        "--only",
        action="append",
        choices=workloads.STARTED,
        metavar="WORKLOAD",
        help=f"for precise, speed and start_up, and repeatable: {', '.join(workloads.STARTED)}",
    )
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--quick", action="store_true", help="small sizes; a missed limit is not a failure")
    mode.add_argument("--write", action="store_true", help="record each result at once, and update the page")
    arguments = parser.parse_args()
    for name in arguments.names:
        if name not in BENCHMARKS:
            parser.error(f"there is no benchmark {name!r}; choose from {', '.join(BENCHMARKS)}")
        if arguments.only and not _workloads(name, arguments.only):
            parser.error(f"{name} has no workload {' or '.join(arguments.only)}")
    return arguments


def _workloads(name: str, only: list[str] | None) -> list[str | None]:
    """A check runs whole, which None stands for."""
    return [own for own in BY_WORKLOAD.get(name, [None]) if not only or own in only]


def _run(name: str, arguments: argparse.Namespace) -> list[str]:
    """Returns what went wrong."""
    failures, hardware = [], ""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        for workload in _workloads(name, arguments.only):
            try:
                found, hardware = process.submit(_measure, name, workload, arguments.quick).result()
            except Exception:  # One broken benchmark should not cost the figures of the others.
                traceback.print_exc()
                failures.append(f"{name} failed on {workload}." if workload else f"{name} failed.")
                continue
            text, place, figures = _report(name, workload, found, hardware)
            print(text, flush=True)
            if arguments.write:
                results.store(place, figures, hardware)
                page.update(results.load())
            if name in CHECKS and not arguments.quick:
                failures += [f"{name} missed a limit: {row.compared}." for row in found if row.missed]
    print(f"\n{hardware}\n", flush=True)
    return failures


def main() -> int:
    arguments = _arguments()
    failures = []
    for name in arguments.names or BENCHMARKS:
        if _workloads(name, arguments.only):
            print(f"## {name}\n", flush=True)
            failures += _run(name, arguments)
    for failure in failures:
        print(failure, file=sys.stderr)
    return 1 if failures else 0
