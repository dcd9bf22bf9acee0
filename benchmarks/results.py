"""The recorded results, from which the tables of docs/benchmarks.md are made."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

FILE = Path(__file__).with_name("results.json")

Results = dict[str, Any]
"""Records at `precise`, WORKLOAD; at `speed`, the processor's vectors, WORKLOAD; at `start_up`, JAX's minor version,
WORKLOAD; and at `checks`, BENCHMARK.

Each has its `figures`, with times in seconds, and the `machine` that gave them.
"""


def load(file: Path = FILE) -> Results:
    return json.loads(file.read_text(encoding="utf-8"))


def store(place: Sequence[str], figures: Any, machine: str, file: Path = FILE) -> None:
    """Replace one record, and leave the others as they are."""
    section = results = load(file)
    for key in place[:-1]:
        section = section.setdefault(key, {})
    section[place[-1]] = {"machine": machine, "figures": figures}
    text = json.dumps(results, indent=1, ensure_ascii=False, default=lambda scalar: scalar.item())  # NumPy's
    file.write_text(text + "\n", encoding="utf-8")
