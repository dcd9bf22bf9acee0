"""What computes a sweep: the versions and the device of a process, checked before it does any work."""

import re
import socket
from importlib import import_module
from typing import Any

from jaxpred.errors import InputError

Provenance = dict[str, Any]  # an entry of `computed_by` in run.json

# As in pyproject.toml, which cannot bind a worker whose JAX was installed by other means.
OLDEST_JAX = "0.10.1"
FAULTY_JAX = "0.10.2"


def _loaded(name: str) -> str:
    """The module's own version, since the installed one may have changed under a worker that still runs."""
    try:
        return import_module(name).__version__
    except (ImportError, RuntimeError) as error:  # JAX raises the second if jaxlib does not match it
        cause = str(error).partition("\n")[0].rstrip(".")
        raise InputError(f"The host {socket.gethostname()} cannot import {name}: {cause}.") from None


VERSION = _loaded("jaxpred")


def provenance(platform: str | None, expected: str = VERSION) -> Provenance:
    """This process's versions and device, if it is fit to compute for the `expected` version of jaxpred."""
    versions = {name: _loaded(name) for name in ("jaxpred", "jax", "jaxlib", "numpy")}
    host = socket.gethostname()
    if versions["jaxpred"] != expected:
        raise InputError(
            f"The host {host} runs jaxpred {versions['jaxpred']}, but the sweep was started with {expected}. "
            "Install the same version everywhere."
        )
    for name in ("jax", "jaxlib"):
        release = _release(versions[name])
        if release < _release(OLDEST_JAX) or release == _release(FAULTY_JAX):
            raise InputError(
                f"The host {host} runs {name} {versions[name]}. Install {OLDEST_JAX} or later there, "
                f"but not {FAULTY_JAX}, which gives wrong figures."
            )
    from jaxpred.runtime.devices import local_devices  # only now, as it may not load under another JAX

    return {"versions": versions, "device": local_devices(platform).describe()}


def _release(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:3]]
