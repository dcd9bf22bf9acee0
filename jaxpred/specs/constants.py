"""The constants of users' methods, as a study replaces them."""

from collections.abc import Mapping, Sequence
from typing import Any

import jax
import numpy as np

from jaxpred.errors import InputError, unknown
from jaxpred.prediction.methods import Method
from jaxpred.specs import numbers


def defaults(methods: Sequence[Method]) -> dict[str, Any]:
    """Methods that have a constant of one name share its replacement."""
    return {name: x for method in methods for name, x in method.constants.items()}


def is_number(constant: Any) -> bool:
    return isinstance(constant, float) or getattr(constant, "shape", None) == ()


def checked(methods: Sequence[Method], given: Mapping[str, Any]) -> dict[str, Any]:
    """Each in the form of its default, so that a list in a file can stand for an array."""
    known, found = defaults(methods), {}
    for name, value in given.items():
        if not known:
            raise InputError(
                f"No method here has constants, so none takes {name}. Declare it, as in "
                f'define_method(..., constants={{"{name}": 1}}).'
            )
        if name not in known:
            raise unknown("constant", name, known)
        if is_number(known[name]):
            number = value.item() if getattr(value, "shape", None) == () else value
            found[name] = np.float64(numbers.number(f"The constant {name}", number))
            continue
        structure: Any = jax.tree.structure(known[name])
        try:
            leaves = structure.flatten_up_to(value)
        except (ValueError, TypeError):
            raise InputError(f"The constant {name} must have the form of its default, {structure}.") from None
        found[name] = structure.unflatten(_array(name, leaf) for leaf in leaves)
    return found


def _array(name: str, value: Any) -> np.ndarray:
    try:
        array = np.asarray(value)
    except ValueError:  # its rows differ in length
        array = np.asarray(None)
    if array.dtype.kind not in "biuf":
        raise InputError(f"The constant {name} must hold numbers or arrays, not {value!r:.100}.")
    return array
