"""Compile each workload for an A100 with no card at hand, and say what the programs would ask of one.

Nothing is run, so this tells nothing of speed. It uses private parts of JAX, and needs the version in the Makefile.
"""

import os
import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

os.environ["JAX_PLATFORMS"] = "cpu"

import jax
import numpy as np
from jax._src import xla_bridge

from benchmarks import workloads
from benchmarks.rows import table
from jaxpred.fast_paths import exponential_sums
from jaxpred.runtime import padding
from jaxpred.runtime.compiling.executables import Executable
from jaxpred.runtime.devices import Devices
from jaxpred.runtime.sweeps import block_sizes, blocks, costs, exponential, exponential_table
from jaxpred.runtime.sweeps.accuracy_levels import QUICK, for_design
from jaxpred.runtime.sweeps.running import block_size
from jaxpred.runtime.sweeps.tasks import Cell
from jaxpred.studies.study import MAX_REPLICATIONS, read_study

TARGET = Path(__file__).with_name("a100.txtpb").read_text()
MEMORY = 0.75 * int(re.findall(r"device_memory_size: (\d+)", TARGET)[0])  # which JAX takes


@dataclass(frozen=True)
class _Card:
    platform: str = "gpu"

    def memory_stats(self) -> dict[str, float]:
        return {"bytes_limit": MEMORY}


CARD = Devices((_Card(),))


def _compiled(device: Any, kernel: Any, *inputs: Any) -> Executable:
    sharding = jax.sharding.make_single_device_sharding(device)
    placed = jax.tree.map(
        lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=sharding),
        jax.eval_shape(lambda *own: own, *inputs),
    )
    made = Executable(jax.jit(kernel).lower(*placed).compile(), 0)
    CARD.admit(made)
    return made


def _programs(device: Any, cell: Cell, size: int) -> tuple[int, list[Executable]]:
    """Those that every replication goes through."""
    design, seed = cell.design, cell.seed
    if exponential.applies(design):
        most = padding.failures(exponential_table.most_failures(design))
        kernel = partial(exponential_sums.block_sums, size, most)
        shared = design, seed, exponential_table.blank(design)
        return size, [_compiled(device, kernel, shared, np.array([0, size]))]
    parts, kernel = costs.parts(design), partial(blocks.replicated, size)
    made = [
        _compiled(device, kernel, (part, for_design(part, QUICK), seed, ()), np.arange(size))
        for part in parts
    ]
    found = [
        jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype), own.call.out_info[0][0])
        for own in made
    ]
    lanes = found[0].indices, found[0].failures, [own.outcomes for own in found]
    tables = design.score_tables, [part.score_tables for part in parts]
    summed = partial(blocks.summed, *tables, design.groups, design.question.level)
    return size, [*made, _compiled(device, summed, lanes)]


def _row(device: Any, name: str, study: dict[str, Any]) -> list[str]:
    cell = read_study(study).cells[0]
    wanted = block_size(cell.design, CARD, MAX_REPLICATIONS)
    size, programs = block_sizes.shrinking(name, wanted, partial(_programs, device, cell))
    lines = [line for own in programs for line in own.call.as_text().splitlines()]
    kernels = sum(bool(re.search(r" (fusion|custom-call|sort)\(", line)) for line in lines)
    loops = sum(" while(" in line and "known_trip_count" not in line for line in lines)
    branches = sum(" conditional(" in line for line in lines)
    scatters = sum(" scatter(" in line for line in lines)
    memory = f"{max(own.memory for own in programs) / 2**30:.2f} GiB"
    return [name, f"{size:,}", memory, *(f"{x:,}" for x in (kernels, loops, branches, scatters))]


def main() -> None:
    jax.config.update("jax_enable_x64", True)
    jax.devices()  # which finds the plugin
    topology = xla_bridge._topology_factories["cuda"]("a100", target_config=TARGET, topology="1x1x1")
    device = topology._make_compile_only_devices()[0]
    studies = {name: own for name, own in workloads.sweeps().items() if "classical" not in name}
    studies["exponential, 100 steps and 20 priors"] = studies["exponential"] | {
        "steps": "1-100",
        "priors": [{"a": a, "b": 1} for a in range(1, 21)],
        "scheme": {"name": "type2", "n": 150, "r": 30},
    }
    heads = "workload", "largest block", "memory", "kernels", "host-driven loops", "branches", "scatters"
    print(table(heads, []))
    for name, study in studies.items():
        print(f"| {' | '.join(_row(device, name, study))} |", flush=True)


if __name__ == "__main__":
    main()
