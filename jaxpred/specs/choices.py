"""Methods, estimators and their options, checked against the model that they are to be used with."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxpred.errors import InputError, unknown
from jaxpred.families import Exponential, Family
from jaxpred.inference.losses import by_parameter
from jaxpred.inference.quantities import SIDES, Hazard, Parameter, Quantile, Quantity, Reliability
from jaxpred.names import LOSS_METHODS, SHORTEST
from jaxpred.prediction.methods import Method
from jaxpred.specs import numbers, schemes

MAX_BOOTSTRAP = 1_000_000
MAX_BOOTSTRAP_UNITS = 1_000_000_000
MAX_QUANTILES = 1000
MAX_LEVELS = 100
MAX_QUANTITIES = 100

LOSS_OPTIONS = ("linex", "entropy", "balance")
ASKED_BY = {"reliability": "reliability_at", "hazard": "hazard_at", "quantile": "quantile"}
"""For each quantity that is no parameter, the option that says where."""
_BALANCED = (
    "bayes_mean",
    "bayes_median",
    "lindley",
    "tierney_kadane",
    *LOSS_METHODS["linex"],
    *LOSS_METHODS["entropy"],
)
_EXACT_UNDER = {  # and exponential lifetimes
    "lawless": ("type2", "progressive", "progressive_first_failure"),
    "lingappaiah": ("type2",),
}


def check_methods(methods: Sequence[Method], family: type[Family], scheme: str | None, side: Any) -> None:
    """`scheme` is None for data that follow none."""
    if side not in SIDES:
        raise unknown("side", side, SIDES)
    for method in methods:
        name = method.name
        if (exact := _EXACT_UNDER.get(name)) and (family is not Exponential or scheme not in exact):
            raise InputError(
                f"{name} is exact only for exponential lifetimes under these schemes: {', '.join(exact)}. "
                "Use bayes_interval, which works with every family and scheme."
            )
        if side != "both" and name in SHORTEST:
            raise InputError(
                f"{name} chooses both limits, so it gives no one-sided bound. Use {SHORTEST[name]}."
            )
        if method.bootstrap and scheme is None:
            raise InputError(
                f"{name} simulates the test, but these data follow no scheme. Name one, or use bayes_interval."
            )


def check_priors(labels: Sequence[str], scheme: str | None) -> None:
    if "order_statistic" in labels and scheme not in schemes.with_one_group():
        raise InputError(
            "The order_statistic prior needs all survivors censored at one time. Use a gamma prior such as a=1,b=0."
        )


def check_bootstrap_work(draws: int, n: int) -> None:
    if draws * n > MAX_BOOTSTRAP_UNITS:
        raise InputError(
            f"{draws:,} bootstrap draws of {n:,} units pass the limit of {MAX_BOOTSTRAP_UNITS:,} simulated units. "
            "Use fewer draws, or bayes_interval."
        )


def check_size(family: type[Family], scheme: str | None, allowed: Sequence[str]) -> None:
    if family is not Exponential or scheme not in allowed:
        raise InputError(
            f"A random number of units needs exponential lifetimes, and one of the schemes {', '.join(allowed)}."
        )


def bootstrap(value: Any, level: float) -> int:
    draws = numbers.whole("bootstrap", value, 8, MAX_BOOTSTRAP)
    if (draws + 1) * (1 - level) / 2 < 1 - 1e-9:
        raise InputError(
            f"{draws} bootstrap draws cannot resolve a level of {level}. Use at least {2 / (1 - level):.0f}."
        )
    return draws


def levels(value: Any) -> Any:
    """One level as a number, or a list of them as a vector."""
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(value, list | tuple):
        return np.float64(numbers.number("level", value, 0, 1))
    if not 1 <= len(value) <= MAX_LEVELS:
        raise InputError(f"A list of levels holds 1 to {MAX_LEVELS}, not {len(value):,}.")
    return np.array(list(dict.fromkeys(numbers.number("level", own, 0, 1) for own in value)))


def probabilities(value: Any) -> np.ndarray:
    given = [] if value is None else numbers.numbers("A quantile's probability", value)
    if len(given) > MAX_QUANTILES:
        raise InputError(f"At most {MAX_QUANTILES:,} quantiles can be asked for at once.")
    return np.array([numbers.number("A quantile's probability", p, 0, 1) for p in given], float)


def losses(methods: Sequence[Method], options: Mapping[str, Any]) -> dict[str, Any]:
    """The `losses` and the `balance` of a case, from the `LOSS_OPTIONS`."""
    names, parameters = {method.name for method in methods}, {}
    for option, users in LOSS_METHODS.items():
        if (value := options.get(option)) is None:
            for name in names.intersection(users):
                raise InputError(f"{name} needs the loss's parameter. Give {option}, such as 0.5.")
            continue
        if not names.intersection(users) and not any(method.own and not method.numpy for method in methods):
            name = users[any(method.estimates for method in methods)]
            raise InputError(f"{option} is the parameter of {name}, which is not among the methods. Add it.")
        parameters[option] = np.float64(numbers.number(option, value))
        if value == 0:
            raise InputError(f"{option} must not be 0, where the loss vanishes. Use bayes_mean.")
    return {"losses": by_parameter(**parameters), "balance": _balance(names, options.get("balance"))}


def _balance(methods: set[str], value: Any) -> np.float64 | None:
    if value is None:
        return None
    if not 0 <= numbers.number("balance", value) <= 1:
        raise InputError(f"balance is the weight on the maximum likelihood figure, from 0 to 1, not {value}.")
    if not methods.intersection(_BALANCED):
        raise InputError("balance changes a Bayes loss, but no method has one. Add one, such as bayes_mean.")
    return np.float64(value)


def quantities(family: type[Family], options: Mapping[str, Any]) -> dict[str, Quantity]:
    """The parameters, and what the options in `ASKED_BY` ask for. Those of a list have names like "quantile 0.1"."""
    found: dict[str, Quantity] = {name: Parameter(name) for name in family.ranges}
    kinds = {
        "reliability": (Reliability, (0, math.inf)),
        "hazard": (Hazard, family.support),
        "quantile": (Quantile, (0, 1)),
    }
    for name, (kind, bounds) in kinds.items():
        option = ASKED_BY[name]
        given = [] if options[option] is None else numbers.numbers(option, options[option])
        if len(given) > MAX_QUANTITIES:
            raise InputError(f"{option} takes at most {MAX_QUANTITIES} numbers, not {len(given):,}.")
        if given and name in family.ranges:
            raise InputError(
                f"The {family.name} family has a parameter named {name}. Rename it to use {option}."
            )
        for x in (checked := [numbers.number(option, own, *bounds) for own in given]):
            found[f"{name} {numbers.text(x)}" if len(checked) > 1 else name] = kind(np.float64(x))
    return found
