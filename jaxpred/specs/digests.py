"""A digest of a user's source, for where a trace cannot tell whether it has changed. Run folders store it.

It covers the function's code and all that the code names: defaults, closures, globals and the user's
other functions. Libraries count by name. Comments, docstrings and line numbers do not count.
"""

import copyreg
import dis
import hashlib
import importlib
import importlib.util
import inspect
import os
import random
import site
import sys
import sysconfig
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import jax
import numpy as np

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, slice, Path, np.generic, np.dtype)
_RANDOM = (random.Random, np.random.RandomState, np.random.Generator)  # whose state is mostly chance
_FOLDERS = (*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib"))
_LIBRARIES = tuple(os.path.join(folder, "") for folder in (*_FOLDERS, str(Path(__file__).parents[1])))


def digest(function: Any) -> str:
    return hashlib.sha256("\0".join(_texts(function)).encode(errors="replace")).hexdigest()[:16]


def _texts(root: Any) -> Iterator[str]:
    # With each value go the names in the code that holds it, which are all that it can take from a module.
    pending: list[tuple[Any, tuple[str, ...]]] = [(root, ())]
    seen: dict[Any, tuple[int, Any]] = {}  # it keeps each value alive, so that no other gets its id
    while pending:
        value, names = pending.pop()
        key = id(value), names if isinstance(value, ModuleType) else ()
        if (text := _text(value)) is not None:
            yield text
        elif key in seen:
            yield f"again {seen[key][0]}"
        else:
            if not isinstance(value, tuple | frozenset):  # equal ones may or may not be one object
                seen[key] = len(seen), value
            if isinstance(value, FunctionType):
                names = tuple(name for code in _codes(value.__code__) for name in code.co_names)
            parts = _parts(value, names)
            yield f"{type(value).__name__} of {len(parts)}"
            pending += [(part, names) for part in parts]


def _text(value: Any) -> str | None:
    """For a value that has no parts."""
    if isinstance(value, _PLAIN):
        return repr(value)
    if isinstance(value, _RANDOM):
        return type(value).__name__
    if isinstance(value, jax.Array):
        is_key = jax.dtypes.issubdtype(value.dtype, jax.dtypes.prng_key)
        value = np.asarray(jax.random.key_data(value) if is_key else value)
    if type(value) in (np.ndarray, np.memmap) and not value.dtype.hasobject:
        return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    return _library_name(value) if callable(value) else None


def _in_library(module: str | None) -> bool:
    file = getattr(sys.modules.get(module or ""), "__file__", None)
    return module in sys.builtin_module_names or (module != "__main__" and str(file).startswith(_LIBRARIES))


def _library_name(value: Any) -> str | None:
    """That of a library's function or class, but not of a wrapper that has borrowed the name."""
    with suppress(Exception):
        if _in_library(value.__module__) and getattr(sys.modules[value.__module__], value.__name__) is value:
            return f"{value.__module__.partition('.')[0]}.{value.__name__}"
    return None


def _parts(value: Any, names: Sequence[str]) -> Sequence[Any]:
    if type(value) in (list, tuple):
        return value
    if isinstance(value, Mapping) and _in_library(type(value).__module__):
        return [part for pair in value.items() for part in pair]
    if isinstance(value, set | frozenset):
        return sorted(map(digest, value))
    if isinstance(value, CodeType):
        return _instructions(value)
    if isinstance(value, FunctionType):
        return _function(value)
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, ModuleType):
        own = {} if _in_library(value.__name__) else vars(value)
        return [value.__name__, *(own[name] for name in names if name in own)]
    if isinstance(value, type):
        members = {key: x for key, x in vars(value).items() if not key.startswith("__") or callable(x)}
        return [value.__name__, members, *value.__bases__]
    return _instance(value)


def _instance(value: Any) -> Sequence[Any]:
    fields = getattr(value, "__dict__", {})
    if _in_library(type(value).__module__) and inspect.getattr_static(value, "__wrapped__", None):
        # A compiled or cached function. A `custom_jvp` holds its rule too.
        return [value.__wrapped__, *(x for key, x in fields.items() if callable(x) and key[0] != "_")]
    try:
        reduce = copyreg.dispatch_table.get(type(value))
        recipe = reduce(value) if reduce else value.__reduce_ex__(4)  # all that a pickle of it would hold
    except Exception:
        return [type(value), getattr(value, "__name__", None), fields]
    if isinstance(recipe, str):
        return [recipe]
    return [list(part) if isinstance(part, Iterator) else part for part in recipe]


def _codes(code: CodeType) -> list[CodeType]:
    return [code, *(inner for own in code.co_consts if isinstance(own, CodeType) for inner in _codes(own))]


def _instructions(code: CodeType) -> list[Any]:
    """With values in place of their positions in the code's tables, which a docstring shifts."""
    bytecode: Any = dis.Bytecode(code)
    steps = [step for step in bytecode if step.opname not in ("NOP", "EXTENDED_ARG")]
    offsets = [step.offset for step in steps]

    def argument(step: dis.Instruction) -> Any:
        if step.opcode in dis.hasconst:
            return code.co_consts[step.arg or 0]
        return bisect_left(offsets, step.argval) if step.opcode in dis.hasjrel else step.argval

    handlers = [bisect_left(offsets, offset) for entry in bytecode.exception_entries for offset in entry[:3]]
    return [code.co_varnames, *handlers, *((step.opname, argument(step)) for step in steps)]


def _function(function: FunctionType) -> Sequence[Any]:
    code, scope, closure = function.__code__, function.__globals__, []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # it is not set yet
            closure.append(cell.cell_contents)
    if _in_library(scope.get("__name__")):
        return [code.co_name, *closure]  # it may wrap a user's function, as `jax.vmap` does
    steps = [step for own in _codes(code) for step in dis.get_instructions(own)]
    read = [scope.get(step.argval) for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
    imported = [_own_module(step.argval) for step in steps if step.opname == "IMPORT_NAME"]
    return [code, function.__defaults__, function.__kwdefaults__, vars(function), *closure, *read, *imported]


def _own_module(name: str) -> ModuleType | None:
    """A module that a function imports when it is called, unless it is a library's."""
    with suppress(Exception):  # the function will meet the same error, and be counted for it
        spec = importlib.util.find_spec(name.partition(".")[0])
        if spec and not str(spec.origin).startswith(_LIBRARIES):
            return importlib.import_module(name)
    return None
