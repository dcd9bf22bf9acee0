"""The source files that programs are compiled from. An edit to any other leaves the kept programs valid."""

import hashlib
import os
from functools import cache

_ROOT = os.path.dirname(__file__)

TRACED = ("numerics", "families", "schemes", "inference", "prediction", "engine", "fast_paths", "runtime")
"""With the modules at the top of the package, these hold all the code that is compiled."""


def _stamps() -> dict[str, tuple[int, int, int]]:
    folders = [
        next(os.walk(_ROOT)),
        *(own for layer in TRACED for own in os.walk(os.path.join(_ROOT, layer))),
    ]
    paths = (
        os.path.join(folder, name) for folder, _, names in folders for name in names if name.endswith(".py")
    )
    try:
        return {path: ((own := os.stat(path)).st_mtime_ns, own.st_ctime_ns, own.st_size) for path in paths}
    except OSError:  # they are being replaced
        return {}


_AT_IMPORT = _stamps()


def digest() -> str | None:
    """None if a file has changed since jaxpred was imported, as the code that is running is then unknown."""
    try:
        found = _digest()
    except OSError:
        return None
    return found if _AT_IMPORT and _stamps() == _AT_IMPORT else None


@cache
def _digest() -> str:
    total = hashlib.sha256()
    for path in sorted(_AT_IMPORT):
        with open(path, "rb") as file:
            total.update(os.path.relpath(path, _ROOT).encode() + hashlib.sha256(file.read()).digest())
    return total.hexdigest()
