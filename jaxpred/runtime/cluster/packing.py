"""A user's methods as bytes, for a worker that has never seen their file or notebook.

Such a function travels as bytecode, which crashes another version of Python. jaxpred's own travel by name.
"""

import functools
import io
import pickle
import socket
import sys
from collections.abc import Callable
from types import CodeType
from typing import Any

import jax

from jaxpred.errors import InputError
from jaxpred.prediction.methods import ESTIMATORS, PREDICTORS, Method

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"

_CACHED = type(functools.cache(len))


def pack(value: Any) -> bytes:
    import cloudpickle  # type: ignore[import-untyped]  # it comes with Dask

    class Pickler(cloudpickle.Pickler):
        has_bytecode = False

        def reducer_override(self, own: Any) -> Any:
            self.has_bytecode |= isinstance(own, CodeType)
            if isinstance(own, Method) and not own.own and own == _built_in(own.name, own.estimates):
                return _built_in, (own.name, own.estimates)
            # A cached function would go by its name alone.
            if type(own) is _CACHED and not _importable(own):
                return _cached, (own.__wrapped__, own.cache_parameters())
            return super().reducer_override(own)

    try:
        (pickler := Pickler(file := io.BytesIO())).dump(value)
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"A method cannot be sent to the workers: {error}. Make that object inside the method, "
            "or in a module that the workers can import."
        ) from None
    return pickle.dumps(_Bytecode(file.getvalue())) if pickler.has_bytecode else file.getvalue()


def unpack(packed: bytes) -> Any:
    with jax.enable_x64(True):  # or the JAX arrays that a method holds would arrive as float32
        return pickle.loads(packed)


class _Bytecode:
    """Unpickling this checks the version of Python, and only then unpickles what it holds."""

    def __init__(self, packed: bytes) -> None:
        self.packed = packed

    def __reduce__(self) -> tuple[Any, ...]:
        return _on_the_same_python, (PYTHON, self.packed)


def _on_the_same_python(python: str, packed: bytes) -> Any:
    if python != PYTHON:
        raise InputError(
            f"The host {socket.gethostname()} runs Python {PYTHON}, but the study's own code comes from {python}. "
            f"Run the workers on Python {python}. A method, but not a family, can instead be in a module that they import."
        )
    return pickle.loads(packed)


def _built_in(name: str, estimates: bool) -> Method | None:
    return (ESTIMATORS if estimates else PREDICTORS).get(name)


def _importable(function: Any) -> bool:
    module = None if function.__module__ == "__main__" else sys.modules.get(function.__module__)
    return getattr(module, function.__qualname__, None) is function


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
