"""A compiled program as bytes, and back."""

import os
import pickle
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import jax
from jax.experimental import serialize_executable

_SILENT = os.environ.get("TF_CPP_MIN_LOG_LEVEL") == "3"

_diverting = threading.Lock()


@dataclass(frozen=True)
class Executable:
    call: Any
    seconds: float  # that it took to compile

    @cached_property
    def memory(self) -> int:
        """The bytes that a call takes on each device, by the compiler's own account. 0 if it gives none."""
        found = self.call.memory_analysis()
        kinds = ("argument", "output", "temp")
        return sum(getattr(found, f"{kind}_size_in_bytes", 0) for kind in kinds)

    def dumps(self) -> bytes | None:
        try:
            code, _, results = serialize_executable.serialize(self.call)
            return pickle.dumps((code, results, self.seconds))
        except Exception:  # not every back end or program allows it, and each has its own error
            return None

    @classmethod
    def loads(cls, content: bytes, arguments: tuple[Any, ...], devices: Sequence[Any]) -> "Executable | None":
        try:
            code, results, seconds = pickle.loads(content)
            with nullcontext() if _SILENT else _without_false_alarms():
                structure = jax.tree.structure((arguments, {}))
                call = serialize_executable.deserialize_and_load(
                    code, structure, results, devices[0].client, devices
                )
        except Exception:  # it is then compiled again, and replaced
            return None
        return cls(call, seconds)


@contextmanager
def _without_false_alarms() -> Iterator[None]:
    """On loading a program, XLA logs its own tuning flags as features that the CPU lacks. All else gets through."""
    with _diverting, tempfile.TemporaryFile() as log, open(os.dup(2), "wb") as standard_error:
        os.dup2(log.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(standard_error.fileno(), 2)
            log.seek(0)
            standard_error.writelines(
                line for line in log if b"Target machine feature +prefer-no-" not in line
            )
