"""The command's persistent cache of compiled programs."""

import hashlib
import os
import platform
from pathlib import Path

from jaxpred.cli.printing import note

_MAX_BYTES = 2**30


def _processor() -> str:
    """Compiled code suits one kind of CPU, and a home folder may be shared by several."""
    try:
        lines = Path("/proc/cpuinfo").read_text().partition("\n\n")[0].splitlines()
    except OSError:
        lines = [f"model name {platform.processor()}"]
    traits = [
        platform.machine(),
        *(line for line in lines if line.startswith(("model name", "flags", "Features"))),
    ]
    return hashlib.sha256("\n".join(traits).encode()).hexdigest()[:12]


def enable_cache() -> None:
    """Point JAX at the cache through the environment, which workers inherit and which needs no import of JAX."""
    choice = os.environ.get("JAXPRED_CACHE")
    if choice == "off" or "JAX_COMPILATION_CACHE_DIR" in os.environ:
        return
    try:
        root = (
            Path(choice)
            if choice
            else Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "jaxpred")
        )
        folder = root / _processor()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        found = folder.lstat()
    except (OSError, RuntimeError):
        return  # a read-only home only costs time
    # The cache holds code that will be run.
    if hasattr(os, "getuid") and (found.st_uid != os.getuid() or found.st_mode & 0o077):
        note(f"The cache {folder} is not private to you, so it is not used. Remove it, or set JAXPRED_CACHE.")
        return
    os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
    os.environ.setdefault(
        "JAX_COMPILATION_CACHE_MAX_SIZE", str(_MAX_BYTES)
    )  # which also makes JAX lock its writes
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.2")
    # On loading a program, XLA logs its own tuning flags as features that the CPU lacks.
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
