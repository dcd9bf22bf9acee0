"""Schemes and their settings."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import jax
import numpy as np

from jaxpred.errors import InputError, unknown
from jaxpred.schemes import SCHEMES, Censoring
from jaxpred.specs import numbers


def _time(name: str, value: Any) -> float:
    return numbers.number(name, value, lower=0)


SETTINGS: dict[str, Callable[[str, Any], Any]] = {"n": numbers.whole, "r": numbers.whole, "T": _time}


def setting_names(name: Any) -> list[str]:
    if not isinstance(name, str) or name not in SCHEMES:
        raise unknown("scheme", name, SCHEMES)
    return list(inspect.signature(SCHEMES[name]).parameters)


def settings(name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """The settings of a scheme, each checked alone and against the others."""
    wanted = setting_names(name)
    for key in given:
        if key not in SETTINGS:
            raise unknown(f"setting of the {name} scheme:", key, wanted)
        if key not in wanted:
            raise InputError(
                f"The {name} scheme takes {', '.join(wanted)}, but not {key}. Remove it or change the scheme."
            )
    if missing := [key for key in wanted if key not in given]:
        raise InputError(f"The {name} scheme needs a value for {' and '.join(missing)}.")
    values = {key: SETTINGS[key](key, given[key]) for key in wanted}
    if values.get("r", 0) > values["n"]:
        raise InputError(
            f"r = {values['r']} exceeds n = {values['n']}: a test cannot see more failures than it has units."
        )
    return values


def scheme(name: str, values: Mapping[str, Any]) -> Censoring:
    """The scheme with checked settings. Its leaves all have one type, so that no value recompiles."""
    return jax.tree.map(lambda leaf: np.asarray(leaf, np.float64), SCHEMES[name](**values))
