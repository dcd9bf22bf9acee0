"""Methods, by name or from `define_method`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from jaxpred.errors import InputError, unknown
from jaxpred.names import LOSS_METHODS
from jaxpred.prediction.methods import ESTIMATORS, PREDICTORS, Method
from jaxpred.specs import numbers
from jaxpred.specs.digests import digest

_TWINS = {one: other for pair in LOSS_METHODS.values() for one, other in (pair, pair[::-1])}

_before_use: dict[str, str] = {}
"""From the digest that a method had after it was used to the one that it had before."""


def chosen(value: Any, noun: str, *tables: Mapping[str, Method]) -> list[tuple[Method, ...]]:
    """For each table, those of the methods that belong in it, in the order given and each once."""
    given, known = numbers.listed(value), [name for table in tables for name in table]
    if not given:
        raise InputError(f"Name at least one {noun}. The choices are: {', '.join(dict.fromkeys(known))}.")
    found: list[dict[str, Method]] = [{} for _ in tables]
    for item in given:
        if callable(item):
            raise InputError(
                f"To use {getattr(item, '__name__', 'a function')} as a method, pass it to define_method first."
            )
        matches = [_match(item, table) for table in tables]
        if not any(matches):
            if isinstance(item, Method):
                raise InputError(f"{item.name} is of the kind {item.kind}, which cannot be used here.")
            if twin := _TWINS.get(str(item)):
                raise InputError(f"{item} cannot be used here. The {noun} with its loss is {twin}.")
            raise unknown(noun, item, dict.fromkeys(known))
        for own, method in zip(found, matches, strict=True):
            if method is not None:
                own[method.name] = method
            if method is not None and method.own and any(_rivals(method, other) for other in given):
                raise InputError(
                    f"Two different methods are named {method.name}. Give each a name of its own."
                )
    return [tuple(map(_pinned, own.values())) for own in found]


def _match(item: Any, table: Mapping[str, Method]) -> Method | None:
    if isinstance(item, Method):
        return item if table is (ESTIMATORS if item.estimates else PREDICTORS) else None
    return table.get(item) if isinstance(item, str) else None


def _rivals(method: Method, other: Any) -> bool:
    return isinstance(other, Method) and other.name == method.name and other.definition != method.definition


def _pinned(method: Method) -> Method:
    """With the digest of its source as it is now."""
    if not method.own:
        return method
    code = _digest(method)
    return replace(method, code=_before_use.get(code, code))


def _digest(method: Method) -> str:
    return digest((method.function, method.constants) if method.constants else method.function)


@contextmanager
def in_use(methods: Sequence[Method]) -> Iterator[None]:
    """What chosen methods change by running, such as a cache or a counter, does not make them other methods."""
    try:
        yield
    finally:
        _before_use.update({_digest(method): method.code for method in methods if method.code})
