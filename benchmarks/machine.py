"""The hardware and the libraries behind a figure."""

import os
import platform
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

LIBRARIES = ("jaxpred", "jax", "jaxlib", "numpy", "pandas", "scipy", "numba")


def cores() -> int:
    """The cores that this process may use, which is how many a sweep takes."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _processor() -> str:
    with suppress(OSError):
        text = Path("/proc/cpuinfo").read_text()
        # One name covers processors with and without AVX-512, on which jaxpred's times differ twofold.
        wide = "avx512f" in text and "xla_cpu_max_isa=AVX2" not in os.environ.get("XLA_FLAGS", "")
        vectors = " with AVX-512" if wide else " with AVX2" if "avx2" in text else ""
        for line in text.splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip() + vectors
    return platform.processor() or platform.machine()


def describe() -> str:
    import jax  # late, so that the harness itself never loads it

    versions = [f"Python {platform.python_version()}"]
    for name in LIBRARIES:
        with suppress(PackageNotFoundError):
            versions.append(f"{name} {version(name)}")
    device = jax.devices()[0].device_kind
    used = "1 core" if cores() == 1 else f"{cores()} cores"
    return f"{_processor()}, {used}, JAX device `{device}`, {', '.join(versions)}"
