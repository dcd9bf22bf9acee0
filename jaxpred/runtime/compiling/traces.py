"""Digests of what a user's JAX code computes: the program that it traces to, with its constants.

It is traced afresh for every use, since a constant can reach it by any road.
"""

import hashlib
import uuid
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import jax

from jaxpred.engine.applying import across
from jaxpred.inference.priors import Prior
from jaxpred.numerics.streams import Stream
from jaxpred.prediction.case import Case
from jaxpred.prediction.methods import Method
from jaxpred.prediction.methods.answers import Faults, answer
from jaxpred.runtime.compiling import cache_keys
from jaxpred.runtime.placing import placed
from jaxpred.schemes import RuleScheme


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _written_out(function: Callable[..., Any], *example: Any) -> str:
    with placed(), jax.enable_x64(True):
        traced = jax.jit(function, keep_unused=True).trace(*example)
        return cache_keys.written_out(traced, traced.lower())


def of_family(log_survival: Callable[..., Any], names: Iterable[str]) -> str:
    def value(time: Any, parameters: dict[str, Any]) -> Any:
        return log_survival(time, **parameters)

    def with_slope(*point: Any) -> Any:
        with suppress(Exception):  # a family that only generates data needs no derivative
            return jax.jvp(value, point, point)
        return value(*point)

    number = jax.ShapeDtypeStruct((), "float64")
    return digest(_written_out(with_slope, number, dict.fromkeys(names, number)))


def of_rule(scheme: RuleScheme) -> str:
    """For settings of these shapes."""
    with jax.enable_x64(True):
        test = jax.eval_shape(RuleScheme.start, scheme)
    # A new function each time, or JAX would hand back an earlier trace.
    return digest(f"{scheme.rule.alarms} {_written_out(lambda own, test: own.ask(test), scheme, test)}")


def traceable(methods: Sequence[Method]) -> tuple[Method, ...]:
    return tuple(method for method in methods if method.own and not method.numpy)


def of_methods(methods: Sequence[Method], case: Case, priors: Sequence[Prior]) -> str:
    """The text of the answers that the user's methods in JAX give to cases like this."""
    if not (own := traceable(methods)):
        return ""

    read_rescue = list[bool]()

    def written_out(case: Case, faults: Faults | None) -> str:
        def evaluate(chosen: tuple[Method, ...], case: Case, _: Any) -> list[Any]:
            found = [answer(method, case, faults) for method in chosen]
            read_rescue.append(vars(Case)["rescue"].was_used(case))
            return found

        def answers(case: Case, priors: Sequence[Prior]) -> list[Any]:
            return list(across(evaluate, own, case.replace(stream=Stream.of(0)), priors).values())

        return f"{[(m.kind, m.bayesian) for m in own]} {_written_out(answers, case, priors)}"

    def text(case: Case) -> str:
        try:
            return written_out(case, None)
        except (Exception, SystemExit):  # it comes again, and is reported, when the method is used
            return written_out(case, {})  # which is slower, and has a status in place of each method at fault

    first = text(case)
    # A method that asks whether it is being rescued has a second branch.
    return first + text(case.replace(solver=case.solver.replace(rescue=True))) if any(read_rescue) else first


def marked(methods: Sequence[Method], trace: str) -> tuple[Method, ...]:
    own = traceable(methods)
    return tuple(replace(method, trace=trace) if method in own else method for method in methods)


def as_traced(methods: Sequence[Method], case: Case, priors: Sequence[Prior]) -> tuple[Method, ...]:
    """The methods, so marked that a program compiled for them serves only while they compute the same."""
    text = of_methods(methods, case, priors)
    return marked(methods, uuid.uuid4().hex if cache_keys.calls_python(text) else digest(text))
