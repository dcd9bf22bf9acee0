"""The devices of this process, and kernels spread over them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxpred.runtime.compiling.executables import Executable
from jaxpred.runtime.compiling.optimisation import Limits
from jaxpred.runtime.compiling.programs import Compiled, cores
from jaxpred.runtime.placing import devices_of
from jaxpred.runtime.sweeps.block_sizes import OutOfMemory

GPU_THREADS = 2  # tasks at a time: one computes while the other's results are read

_SPECS = PartitionSpec(), PartitionSpec("lanes")  # of what all devices share, and of what each has its own


@dataclass(frozen=True)
class Devices:
    members: tuple[Any, ...]

    @property
    def accelerated(self) -> bool:
        return self.members[0].platform != "cpu"

    @property
    def block_scale(self) -> int:
        """How many times more replications a task has than on a CPU."""
        return 256 if self.accelerated else 1

    @property
    def threads(self) -> int:
        """XLA runs a block's small loops on one core, so a CPU needs a thread for each."""
        return GPU_THREADS if self.accelerated else max(2, cores() // len(self.members))

    @cached_property
    def free_memory(self) -> float:
        """The bytes that one program may take on each device. Every thread runs two side by side."""
        limits = [(device.memory_stats() or {}).get("bytes_limit", math.inf) for device in self.members]
        return min(limits) / (2 * self.threads)

    def admit(self, executable: Executable) -> None:
        if self.free_memory < math.inf and (needed := executable.memory) > self.free_memory:
            raise OutOfMemory(needed / self.free_memory)

    @property
    def mesh(self) -> Mesh:
        return Mesh(np.array(self.members), ["lanes"])

    def describe(self) -> dict[str, Any]:
        first = self.members[0]
        return {
            "platform": first.platform,
            "kind": first.device_kind,
            "count": len(self.members),
            "block_scale": self.block_scale,
        }


def local_devices(platform: str | None) -> Devices:
    return Devices(devices_of(platform))


def _on_devices(
    kernel: Callable[..., Any], static: tuple[Any, ...], devices: Devices, shared: Any, own: Any
) -> Any:
    """`kernel(*static, shared, own)` on every device.

    `own` and the results have a leading axis with one entry for each device. The devices exchange
    nothing, so none waits for another's slowest lane.
    """

    def on_device(shared: Any, own: Any) -> Any:
        return jax.tree.map(
            lambda leaf: leaf[None], kernel(*static, shared, jax.tree.map(lambda leaf: leaf[0], own))
        )

    if len(devices.members) == 1:
        return on_device(shared, own)
    return jax.shard_map(on_device, mesh=devices.mesh, in_specs=_SPECS, out_specs=_SPECS[1], check_vma=False)(
        shared, own
    )


class _Spread(Compiled[Any]):
    def devices(self, static: tuple[Any, ...]) -> tuple[Any, ...]:
        return static[-1].members

    def admit(self, static: tuple[Any, ...], executable: Executable) -> None:
        static[-1].admit(executable)

    def traced(self, arguments: tuple[Any, ...]) -> tuple[Any, ...]:
        *_, devices, shared, own = arguments
        if len(devices.members) == 1:
            return shared, own
        # An empty result is not split over the devices, and so would not suit the next kernel.
        return shared, jax.tree.map(lambda x: x if np.size(x) else np.zeros(x.shape, x.dtype), own)

    def jit(self, static: tuple[Any, ...], **shardings: Any) -> Any:
        if len(self.devices(static)) > 1:
            shardings = {"in_shardings": tuple(NamedSharding(static[-1].mesh, spec) for spec in _SPECS)}
        return super().jit(static, **shardings)


# A sweep runs on every core, and compiles on about one.
spread = _Spread(
    _on_devices, ["kernel", "static", "devices"], Limits(2 * cores(), 50 * cores()), one_core=True
)
