"""What a kept program is filed under: everything that its machine code depends on."""

import dataclasses
import hashlib
import os
import re
import sys
from collections.abc import Iterator, Sequence
from enum import Enum
from functools import cache
from importlib import metadata
from typing import Any

import jax
import jaxlib
import numpy as np
from jax.extend import core

from jaxpred import sources
from jaxpred.families.custom import Custom
from jaxpred.families.fixed import Fixed
from jaxpred.runtime.compiling.cache_folder import processor

_TRACED = tuple(f"jaxpred.{layer}." for layer in sources.TRACED)
_NO_EFFECT = ("cache", "log", "explain", "dump", "traceback", "pallas", "jax_platform", "jax_default_device")
# As JAX is imported, since some of its parts add settings of their own later.
_SETTINGS = sorted(name for name in jax.config.values if not any(word in name for word in _NO_EFFECT))
OWN_FAMILY = "a user's family:"

_DERIVATIVES = 4  # the most that a method takes of a log survival: Lindley's, of the density
_NAME = re.compile(r'@("[^"]*"|[\w$.]+)')
_FUNCTION = re.compile(rf"\w+ {_NAME.pattern}(.*)", re.DOTALL)


class Foreign(Exception):
    """Raised for what is not in the traced layers, and so cannot be known by its name."""


def described(value: Any) -> str:
    """Text that is the same for equal values, in any process that runs the same source."""
    if value is None or type(value) in (bool, int, float, str) or isinstance(value, Enum | np.generic):
        return repr(value)
    if isinstance(value, jax.core.ShapedArray):
        return f"{value.dtype}{value.shape}{value.weak_type}"
    if isinstance(value, jax.Device):
        return f"{value.platform} {value.id}"
    if isinstance(value, jax.tree_util.PyTreeDef):
        return described((value.node_data(), value.children()))
    if isinstance(value, tuple | list):
        return f"{_name(type(value))}({', '.join(map(described, value))})"
    if isinstance(value, type) and issubclass(value, Fixed) and hasattr(value, "whole"):
        return described((value.__base__, value.whole, list(value.known.items())))
    if isinstance(value, type) and issubclass(value, Custom) and value.is_as_defined():
        return f"{OWN_FAMILY} {dict(value.ranges)} {value.support} {_computed_by(value)}"
    if isinstance(value, type) or not dataclasses.is_dataclass(value):
        return _name(value)
    if getattr(value, "own", False):  # a user's method
        raise Foreign
    fields = [getattr(value, field.name) for field in dataclasses.fields(value) if field.compare]
    return _name(type(value)) + described(fields)


def _computed_by(family: type[Custom]) -> str:
    """All that a program can take from a user's family, so that the program itself need not be traced to be found."""

    def value(time: Any, parameters: dict[str, Any]) -> Any:
        return family.log_survival(time, **parameters)

    def with_slope(function: Any) -> Any:
        return lambda *point: jax.jvp(function, point, point)

    time, number = (jax.ShapeDtypeStruct(shape, "float64") for shape in [(3,), (2, 1)])
    example = time, dict.fromkeys(family.ranges, number)
    try:
        traced = jax.jit(value, keep_unused=True).trace(*example)
        # With these, its derivatives do not follow from its value.
        if re.search("custom_|stop_gradient", str(traced.jaxpr)):
            for _ in range(_DERIVATIVES):
                value = with_slope(value)
            traced = jax.jit(value, keep_unused=True).trace(*example)
        text = written_out(traced, traced.lower())
    except Exception as error:  # each JAX primitive has its own way to say that it has no derivative
        raise Foreign from error
    if calls_python(text) or not _is_fresh(traced.jaxpr):
        raise Foreign
    return text


def _is_fresh(jaxpr: Any) -> bool:
    """Whether none of a user's code in it can be an earlier trace. JAX keeps those of jitted functions and of loops."""
    for equation in jaxpr.eqns:
        for inner in core.jaxprs_in_params(equation.params):
            kind, source = equation.primitive.name, inner.debug_info.func_src_info
            is_jaxs = kind == "jit" and f" at {os.path.dirname(jax.__file__)}{os.sep}" in source
            if not ((is_jaxs or kind == "custom_jvp_call") and _is_fresh(inner)):
                return False
    return True


def _name(value: Any) -> str:
    """That of a class or a function at the top of a module in the traced layers, or of a container."""
    module, name = getattr(value, "__module__", ""), getattr(value, "__qualname__", "")
    found = getattr(sys.modules.get(module), name, None)
    ours = module.startswith(_TRACED) and value in (found, getattr(found, "__wrapped__", None))
    if not (ours or value in (tuple, list, dict, type(None))):
        raise Foreign
    return f"{module}.{name}"


def written_out(traced: Any, lowered: Any) -> str:
    """Text that is the same only for programs that compute the same.

    From JAX 0.12.1 the lowered text leaves out large constants, though the executable keeps them.
    """
    constants = hashlib.sha256()
    for value in _constants(traced.jaxpr):
        is_key = jax.dtypes.issubdtype(value.dtype, jax.dtypes.prng_key)
        constants.update(np.asarray(jax.random.key_data(value) if is_key else value).tobytes())
    return f"{_without_names(lowered.as_text())} with {constants.hexdigest()} gives {lowered.out_tree}"


def calls_python(text: str) -> bool:
    """Such a program's text does not say what it computes, and its code holds an address in this process."""
    return "callback" in text


def _without_names(module: str) -> str:
    """With each function known by its contents. Its name, and whether it stands twice, hang on JAX's caches."""
    opening, *functions = module.rstrip().removesuffix("}").split("\n  func.func ")
    bodies = {found[1]: found[2].rstrip() for found in map(_FUNCTION.fullmatch, functions) if found}

    @cache
    def contents(name: str) -> str:
        return _NAME.sub(lambda found: known_as(found[1]) if found[1] in bodies else found[0], bodies[name])

    @cache
    def known_as(name: str) -> str:
        return hashlib.sha256(contents(name).encode()).hexdigest()

    if len(bodies) < len(functions) or "main" not in bodies:
        return module
    return "\n".join([opening, known_as("main"), *sorted(set(map(contents, bodies)))])


def _constants(jaxpr: Any) -> Iterator[Any]:
    """The arrays that a program holds, at any depth."""
    yield from (value for value in getattr(jaxpr, "consts", ()) if hasattr(value, "__array__"))
    operands = [*jaxpr.outvars, *(atom for equation in jaxpr.eqns for atom in equation.invars)]
    yield from (atom.val for atom in operands if isinstance(atom, core.Literal) and np.ndim(atom.val))
    for equation in jaxpr.eqns:
        for inner in core.jaxprs_in_params(equation.params):
            yield from _constants(inner)


@cache
def _libraries() -> list[str]:
    return [sys.version, jax.__version__, jaxlib.__version__, np.__version__, metadata.version("optax")]


def settings() -> str:
    """Those of JAX's that can change a program, as they stand in this thread."""
    values = jax.config.values
    return repr([(name, values[name]) for name in _SETTINGS])


def key(program: str, options: Any, devices: Sequence[Any]) -> str | None:
    """For the `program`, which is described or written out. None if the running source is not known."""
    if (source := sources.digest()) is None:
        return None
    client = devices[0].client
    parts = [
        source,
        _libraries(),
        processor(),
        [client.platform, client.platform_version, *((own.device_kind, own.id) for own in devices)],
        settings(),
        os.environ.get("XLA_FLAGS", ""),
        options,
        program,
    ]
    return hashlib.sha256(repr(parts).encode()).hexdigest()
