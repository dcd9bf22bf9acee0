"""Run the benchmarks, each in a process of its own, and print or record their rows."""

import argparse
import logging
import os
import sys
import traceback
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module, metadata
from multiprocessing import get_context

from benchmarks import machine, page
from benchmarks.rows import Row, markdown

# Each is a module of this package with a function `run(quick: bool) -> list[Row]`.
BENCHMARKS = {
    "speed": "benchmarks.speed",
    "yardsticks": "benchmarks.yardsticks",
    "own_methods": "benchmarks.own_methods",
    "matching": "benchmarks.matching",
    "growth": "benchmarks.growth",
    "start_up": "benchmarks.start_up",
    "fleets": "benchmarks.fleets",
    "resources": "benchmarks.resources",
    "scaling": "benchmarks.scaling",
    "reference_files": "benchmarks.reference_files",
}
FOR_EACH_JAX_LINE = {"start_up"}


def _measure(name: str, quick: bool) -> tuple[list[Row], str]:
    # A compilation cache on disk would make a figure depend on what ran before.
    os.environ["JAXPRED_CACHE"] = "off"
    os.environ.pop("JAX_COMPILATION_CACHE_DIR", None)
    logging.getLogger("jaxpred").setLevel(logging.ERROR)  # or every turn would repeat its caveats
    return import_module(BENCHMARKS[name]).run(quick), machine.describe()


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(BENCHMARKS)}; default: all")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--quick", action="store_true", help="small sizes; a missed target is not a failure")
    mode.add_argument("--write", action="store_true", help="record the figures in docs/benchmarks.md")
    arguments = parser.parse_args()
    for name in arguments.names:
        if name not in BENCHMARKS:
            parser.error(f"there is no benchmark {name!r}; choose from {', '.join(BENCHMARKS)}")
    return arguments


def main() -> int:
    arguments = _arguments()
    failures = []
    for name in arguments.names or BENCHMARKS:
        print(f"## {name}\n", flush=True)
        try:
            with ProcessPoolExecutor(1, get_context("spawn")) as process:
                rows, hardware = process.submit(_measure, name, arguments.quick).result()
        except Exception:  # One broken benchmark should not cost the figures of the others.
            traceback.print_exc()
            failures.append(f"{name} failed.")
            continue
        table = markdown(rows)
        print(table, hardware, sep="\n\n", end="\n\n", flush=True)
        if arguments.write:
            line = ".".join(metadata.version("jax").split(".")[:2])
            page.record(f"{name} on JAX {line}" if name in FOR_EACH_JAX_LINE else name, table, hardware)
        if not arguments.quick:
            failures += [f"{name} missed a target: {row.compared}." for row in rows if row.met is False]
    for failure in failures:
        print(failure, file=sys.stderr)
    return 1 if failures else 0
