"""`jaxpred.define_scheme`, and the checks that what a user wrote is a rule."""

import inspect
import uuid
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from itertools import combinations
from numbers import Integral
from typing import Any

import jax
import numpy as np

from jaxpred import names
from jaxpred.errors import InputError
from jaxpred.runtime.compiling import traces
from jaxpred.schemes.rules import Rule, RuleScheme
from jaxpred.specs import numbers

MAX_ALARMS = 1000
MAX_SETTINGS = 12
_MOST_LISTS = 3  # that are looked for together

DEFINED: dict[str, Rule] = {}
"""The latest definition of each name."""


def define_scheme(name: str, rule: Callable[..., Any], *, alarms: int = 1) -> Rule:
    """A censoring scheme of your own. The result, or its name, goes wherever a scheme's name does.

    The rule is called at the start, after each failure, and when its alarm rings. The test ends when no unit is left.

    Args:
        name: What options, studies and results call it, and not that of a built-in scheme. A later definition
            takes the name over.
        rule: `rule(test, **settings)`, in JAX. It returns `(withdraw, alarm)`: how many units to withdraw now, and
            when to be called again if no unit fails first. An alarm that is infinite, or not in the future, is
            none. `test` has the `time`, the `failures`, the units `at_risk` and their `time_on_test`, and says
            whether a unit has just `failed` or the alarm `rang`. The settings are float64 numbers or vectors.
        alarms: The most that ring in one test.

    Returns:
        The scheme's rule. Its settings are `n` and the function's keywords. Call it with them for a kernel, which
        has `observe` and `simulate`.

    Raises:
        InputError: If the name is not allowed, or JAX cannot trace the rule, or it does not return two numbers.

    Examples:
        >>> def budget(test, hours):
        ...     alarm = test.time + (hours - test.time_on_test) / test.at_risk
        ...     return jnp.where(test.rang, test.at_risk, 0), alarm
        >>> scheme = jaxpred.define_scheme("budget", budget)
        >>> jaxpred.fit([1, 2, 5], n=5, scheme=scheme, hours=12)["value"].round(4)[0].item()  # 2 / 12
        0.1667
    """
    if not (isinstance(name, str) and name.isprintable() and name == name.strip() and 0 < len(name) <= 64):
        raise InputError(f"A scheme's name is 1 to 64 characters, with no space at either end, not {name!r}.")
    if name in names.SCHEMES:
        raise InputError(f"{name} is the name of a built-in scheme. Give yours another, such as own_{name}.")
    alarms = numbers.whole("alarms", alarms, 0, MAX_ALARMS)
    DEFINED[name] = _with_examples(Rule(name, rule, alarms, definition=uuid.uuid4().hex))
    return DEFINED[name]


def as_it_is(rule: Rule) -> Rule:
    """If a user's function has come to compute something else, it is another rule, and is compiled again."""
    return replace(rule, trace=traces.of_rule(_example(rule)))


def _keywords(rule: Rule) -> dict[str, Any]:
    """For each setting but n, its default, or `inspect.Parameter.empty`."""
    try:
        test, *others = inspect.signature(rule.function).parameters.values()
    except (TypeError, ValueError):
        test, others = None, []
    if test is None or any(own.kind not in (own.POSITIONAL_OR_KEYWORD, own.KEYWORD_ONLY) for own in others):
        raise InputError(
            f"The rule of {rule.name} must be a function of the test and of named settings, as in rule(test, T)."
        )
    if len(others) > MAX_SETTINGS:
        raise InputError(
            f"A rule has at most {MAX_SETTINGS} settings, not {len(others)}. A setting can be a list."
        )
    return {own.name: own.default for own in others if own.name != "n"}


def optional(rule: Rule) -> dict[str, Any]:
    """The settings that have defaults."""
    given = {name: x for name, x in _keywords(rule).items() if x is not inspect.Parameter.empty}
    return {name: setting(f"The default of {name}", x, np.ndim(x) > 0) for name, x in given.items()}


def _with_examples(rule: Rule) -> Rule:
    """A setting is a list if its default is one or, with no default, if the rule can take one for it."""
    given, known = _keywords(rule), optional(rule)
    unknown = [name for name in given if name not in known]

    def trying(lists: tuple[str, ...], length: int) -> Rule:
        guesses = {name: (1.0,) * length if name in lists else 1.0 for name in unknown}
        return replace(rule, examples={name: (known | guesses)[name] for name in given})

    def choices() -> Iterator[tuple[tuple[str, ...], int]]:
        yield (), 3
        for count in range(1, _MOST_LISTS + 1):
            yield from ((lists, length) for length in (3, 2) for lists in combinations(unknown, count))

    faults = []
    for lists, length in choices():
        if (fault := _fault(_example(trying(lists, length)))) is None:
            for name in unknown:
                if name not in lists and not _fault(_example(trying((*lists, name), length))):
                    lists += (name,)
            return trying(lists, length)
        faults.append(fault)
    # A fault of the rule's own comes up whichever settings are lists.
    raise InputError(max(faults, key=lambda fault: ("jnp.where" in fault, faults.count(fault))))


def _example(rule: Rule) -> RuleScheme:
    return rule(1, **rule.examples)


def check(rule: Rule, settings: Mapping[str, Any]) -> None:
    """That it takes lists of these lengths."""
    _check(rule, tuple(np.shape(settings[name]) for name in rule.examples))


@lru_cache(maxsize=256)  # a study has thousands of cells with the same
def _check(rule: Rule, shapes: tuple[tuple[int, ...], ...]) -> None:
    if fault := _fault(rule(1, **dict(zip(rule.examples, map(np.ones, shapes), strict=True)))):
        raise InputError(fault)


def _fault(scheme: RuleScheme) -> str | None:
    subject = f"The rule of {scheme.rule.name}"
    try:
        with jax.enable_x64(True):
            answer = jax.eval_shape(lambda scheme: scheme.ask(scheme.start()), scheme)
    except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as error:
        cause = str(error).partition("\n")[0].rstrip(".")
        return (
            f"{subject} is traced by JAX, so use jnp.where, & and | in place of if, and, or and max: {cause}."
        )
    except Exception as error:
        cause = f"{type(error).__name__}: {str(error).partition(chr(10))[0].rstrip('.')}"
        return f"{subject} must return (withdraw, alarm) from its test and settings, but gave {cause}."
    if any(own.shape for own in answer):
        shapes = " and ".join(str(own.shape) for own in answer)
        return f"{subject} must return two numbers, (withdraw, alarm), and not arrays of the shapes {shapes}."
    return None


def setting(name: str, value: Any, is_list: bool) -> Any:
    """A number, which may be infinite, or a tuple of them."""

    def one(item: Any) -> float:
        item = numbers.parse(name, item) if isinstance(item, str) else item
        if isinstance(item, bool) or (isinstance(item, float) and np.isinf(item)):
            return float(item)
        number = numbers.number(name, item)
        return int(item) if isinstance(item, Integral) else number

    if not is_list:
        return one(value.item() if getattr(value, "ndim", None) == 0 else value)
    if not (items := tuple(map(one, numbers.with_runs(name, value)))):
        raise InputError(f"{name} needs at least one number.")
    return items
