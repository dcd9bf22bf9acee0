"""Families and priors."""

import logging
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from jaxpred.errors import InputError, unknown
from jaxpred.families import FAMILIES, Exponential, Family
from jaxpred.families.fixed import fixed
from jaxpred.inference.matching import POWERS, MatchingPrior, check_parameters
from jaxpred.inference.posterior import prior_kind
from jaxpred.inference.priors import GammaPrior, OrderStatisticPrior, Prior
from jaxpred.names import ALWAYS_BUILT_IN
from jaxpred.specs import laws, numbers
from jaxpred.specs.own_families import DEFINED, as_it_is

MAX_PRIORS = 1000


class NamedPrior(NamedTuple):
    label: str  # as it is written on the command line
    prior: Prior


def family(value: Any, fix: Any = None) -> type[Family]:
    """By name or as it is, with the parameters in `fix` held."""
    if not (isinstance(value, type) and issubclass(value, Family)):
        value = _named(value)
    held = {name: _parameter(value, name, x) for name, x in fixed_values(fix).items()}
    if len(held) == len(value.ranges):
        raise InputError(
            f"With {' and '.join(held)} fixed, the {value.name} family has nothing left to estimate. "
            "Leave a parameter free, or name a family that has more."
        )
    return fixed(as_it_is(value), held)


def own_names() -> dict[str, type[Family]]:
    """The user's families that can be named."""
    return {name: own for name, own in DEFINED.items() if name not in ALWAYS_BUILT_IN}


def _named(name: Any) -> type[Family]:
    known = FAMILIES | own_names()
    if not isinstance(name, str) or name not in known:
        raise unknown("family", name, known)
    if name in ALWAYS_BUILT_IN and name in DEFINED:
        logging.getLogger("jaxpred").warning(
            "Warning: %s always names the built-in family, and not yours. To use yours, give it another name.",
            name,
        )
    return known[name]


def fixed_values(value: Any) -> Mapping[str, Any]:
    """From a mapping, or from text such as "shape=2", or a list of such texts."""
    if value is None or isinstance(value, Mapping):
        return value or {}
    texts = value if isinstance(value, list | tuple) else [value]
    found = _assignments(",".join(texts), "The fixed") if all(isinstance(x, str) for x in texts) else None
    if found is None:
        raise InputError(f"Cannot read {value!r} as fixed parameters. Name each once, as in shape=2.")
    return found


def _assignments(text: str, subject: str) -> dict[str, float] | None:
    """The numbers of text such as "a=1,b=2". None unless it names each once."""
    pairs = [item.partition("=") for item in numbers.listed(text)]
    if not all(equals for _, equals, _ in pairs) or len({name.strip() for name, _, _ in pairs}) < len(pairs):
        return None
    return {name.strip(): numbers.parse(f"{subject} {name.strip()}", own) for name, _, own in pairs}


def _parameter(family: type[Family], name: str, value: Any) -> float:
    if name not in family.ranges:
        raise unknown(f"parameter of the {family.name} family:", name, family.ranges)
    if name in family.may_be_zero and numbers.number(name, value) == 0:
        return 0.0
    return numbers.number(name, value, *family.ranges[name])


def parameters(family: type[Family], values: Mapping[str, Any]) -> dict[str, Any]:
    """Each is a number, or a law to draw it from."""
    for name in values:
        if name not in family.ranges:
            raise unknown(f"parameter of the {family.name} family:", name, family.ranges)
    if missing := [name for name in family.ranges if name not in values]:
        raise InputError(f"The {family.name} family needs a value for {' and '.join(missing)}.")

    def checked(name: str, value: Any) -> Any:
        if isinstance(value, str) and ":" in value:
            return laws.random_number(name, value, *family.ranges[name])
        return _parameter(family, name, value)

    return {name: checked(name, values[name]) for name in family.ranges}


def names(kind: str, value: Any, known: Collection[str]) -> tuple[str, ...]:
    """Known names in the order given, each once."""
    chosen = numbers.listed(value)
    for name in chosen:
        if not isinstance(name, str) or name not in known:
            raise unknown(kind, name, known)
    if not chosen:
        raise InputError(f"Name at least one {kind}. The choices are: {', '.join(known)}.")
    return tuple(dict.fromkeys(chosen))


def priors(family: type[Family], value: Any) -> list[NamedPrior]:
    """One prior or several, each as text or a mapping. None is the non-informative prior."""
    given = value if isinstance(value, list | tuple) else [{} if value is None else value]
    if len(given) > MAX_PRIORS:
        raise InputError(f"At most {MAX_PRIORS:,} priors can be compared at once, not {len(given):,}.")
    return list({named.label: named for named in (_prior(family, item) for item in given or [{}])}.values())


def largest_shape(named: list[NamedPrior]) -> float:
    shapes = [prior.a for _, prior in named if isinstance(prior, GammaPrior)]
    return max(shapes + [POWERS[1] for _, prior in named if isinstance(prior, MatchingPrior)], default=0.0)


def _prior(family: type[Family], value: Any) -> NamedPrior:
    if isinstance(value, str) and value == "order_statistic":
        if family is not Exponential:
            raise InputError(f"The order_statistic prior is for the exponential family, not {family.name}.")
        return NamedPrior(value, OrderStatisticPrior())
    if isinstance(value, str) and value == "matching":
        check_parameters(family)
        return NamedPrior(value, MatchingPrior())
    kind = prior_kind(family)
    defaults = kind.defaults(family)
    example = _label(defaults)
    if isinstance(text := value, str):
        value = {} if text == "flat" else _assignments(text, "The prior's")
        if value is None:
            raise InputError(
                f"Cannot read the prior {text!r}. Give flat or matching, or name each number once, as in {example}."
            )
    if not isinstance(value, Mapping):
        raise InputError(f"A prior is text such as {example!r} or a mapping of those names, not {value!r}.")
    for name, number in value.items():
        if name not in defaults:
            raise unknown(f"number in a prior for the {family.name} family:", name, defaults)
        if number != float("inf"):
            numbers.number(f"The prior's {name}", number)
    if value and (missing := [name for name in defaults if name not in value]):
        raise InputError(f"The prior {_label(value)} lacks {', '.join(missing)}. Give all, as in {example}.")
    chosen = {name: float(value.get(name, default)) for name, default in defaults.items()}
    try:
        return NamedPrior(_label(chosen), kind.from_numbers(chosen))
    except ValueError as error:
        raise InputError(f"The prior {_label(chosen)} is invalid: {error}.") from None


def _label(values: Mapping[str, float]) -> str:
    return ",".join(f"{name}={numbers.text(value)}" for name, value in values.items())
