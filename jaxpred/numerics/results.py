"""A figure together with its status."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import reduce
from typing import Any, NamedTuple, TypeVar, cast

import jax.numpy as jnp
from jax import Array
from jax.extend.core import find_top_trace
from jax.typing import ArrayLike

from jaxpred.numerics.trees import real
from jaxpred.status import Status


class Point(NamedTuple):
    """A value, which is NaN exactly where the status is a failure.

    Attributes:
        value: A scalar, or an array with the shape of the times or probabilities asked for.
        status: The integer of a `Status`, which broadcasts against the value.

    Examples:
        >>> value, status = k.Point(4.5, jaxpred.Status.INEXACT)
        >>> status < jaxpred.Status.NOT_CONVERGED
        True
    """

    value: Array
    status: Array


class Interval(NamedTuple):
    """Two limits, which are NaN exactly where the status is a failure.

    Attributes:
        lower: Scalar.
        upper: Scalar. For a lower bound it is the largest possible value, which is mostly infinite.
        status: The integer of a `Status`.

    Examples:
        >>> lower, upper, status = k.Interval(3.0, 7.5, jaxpred.Status.ONE_SIDED)
        >>> upper - lower
        4.5
    """

    lower: Array
    upper: Array
    status: Array


Result = TypeVar("Result", bound=Point | Interval)


def flag(condition: ArrayLike, status: Status) -> Array:
    """`status` where the condition holds, and `OK` elsewhere."""
    return jnp.where(condition, jnp.int32(status), jnp.int32(Status.OK))


def worst(*statuses: ArrayLike) -> Array:
    return reduce(jnp.maximum, (jnp.asarray(status, jnp.int32) for status in statuses))


def failed(status: Array) -> Array:
    """Whether a status comes without a figure."""
    return status >= jnp.int32(Status.NOT_CONVERGED)


def check_probability(p: ArrayLike) -> tuple[Array, Array]:
    """A probability that is safe to compute with, and whether it was one."""
    sound = (real(p) > 0) & (real(p) < 1)
    return jnp.where(sound, real(p), 0.5), flag(~sound, Status.INVALID_INPUT)


_listener: ContextVar[tuple[Any, list[Array]] | None] = ContextVar("listener", default=None)


@contextmanager
def statuses_reported() -> Iterator[list[Array]]:
    """The statuses of the results that some code comes by, which may use their figures alone."""
    reported: list[Array] = []
    token = _listener.set((find_top_trace(()), reported))
    try:
        yield reported
    finally:
        _listener.reset(token)


def report_status(status: Array) -> None:
    # A value cannot leave the loop or the branch that it was traced in.
    if (listener := _listener.get()) is not None and listener[0] is find_top_trace(()):
        listener[1].append(status)


def map_figures(function: Callable[[Array], Array], result: Result) -> Result:
    return cast(Any, type(result))(*map(function, result[:-1]), result.status)


def settle(result: Result, *statuses: ArrayLike) -> Result:
    """Add statuses to a result, so that no failure keeps a figure and no NaN lacks a failure."""
    lost = (flag(jnp.isnan(x), Status.NOT_CONVERGED) for x in result[:-1])
    status = worst(result.status, *statuses, *lost)
    report_status(status)
    return cast(Any, map_figures(lambda x: jnp.where(failed(status), jnp.nan, x), result))._replace(
        status=status
    )


def shift(result: Result, origin: Array) -> Result:
    return map_figures(lambda x: origin + x, result)
