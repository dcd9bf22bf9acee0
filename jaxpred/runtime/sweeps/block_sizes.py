"""The size of a block on a GPU: small for a short run, and no larger than the memory allows."""

import math
from collections.abc import Callable, Hashable
from typing import TypeVar

import jax

from jaxpred.errors import InputError

T = TypeVar("T")

_ceilings: dict[Hashable, int] = {}


class OutOfMemory(Exception):
    """A compiled program would need `excess` times its share of the device's memory."""

    def __init__(self, excess: float) -> None:
        super().__init__(f"it needs {excess:.3g} times its share")
        self.excess = excess


def for_work(replications: int, devices: int, most: int) -> int:
    """One of two sizes. Each is a program to compile, which takes as long as a hundred blocks of padding."""
    small = max(most // 16, 1)
    return small if replications <= small * devices else most


def _lacks_memory(error: Exception) -> bool:
    """JAX raises a ValueError once a program has run before, and says INTERNAL if an input's program failed."""
    if isinstance(error, jax.errors.JaxRuntimeError | ValueError):
        return "RESOURCE_EXHAUSTED" in str(error) or "out of memory" in str(error).lower()
    return isinstance(error, OutOfMemory | MemoryError)


def shrinking(program: Hashable, size: int, attempt: Callable[[int], T]) -> T:
    """`attempt(size)`, with the size halved until it fits in memory. The program's later blocks start from there."""
    while True:
        size = min(size, _ceilings.get(program, size))
        try:
            return attempt(size)
        except Exception as error:
            if not _lacks_memory(error):
                raise
            if size == 1:
                _ceilings.pop(program, None)
                cause = str(error).partition("\n")[0].rstrip(".") or type(error).__name__
                raise InputError(
                    f"The device has no memory for even one replication: {cause}. "
                    "Free some, or use fewer steps or priors."
                ) from None
            halvings = math.ceil(math.log2(error.excess)) if isinstance(error, OutOfMemory) else 1
            _ceilings[program] = min(max(size >> halvings, 1), _ceilings.get(program, size))
