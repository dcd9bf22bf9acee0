"""A figure together with its status."""

from functools import reduce
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxpred.status import Status


class Point(NamedTuple):
    """A value, which is NaN exactly where the status is a failure."""

    value: Array
    status: Array


class Interval(NamedTuple):
    """Two limits, which are NaN exactly where the status is a failure."""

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


def settle(result: Result, *statuses: ArrayLike) -> Result:
    """Add statuses to a result, so that no failure keeps a figure and no NaN lacks a failure."""
    *figures, status = result
    status = worst(status, *statuses, *(flag(jnp.isnan(x), Status.NOT_CONVERGED) for x in figures))
    return result._make([*(jnp.where(failed(status), jnp.nan, x) for x in figures), status])  # type: ignore[return-value]


def shift(result: Result, origin: Array) -> Result:
    *figures, status = result
    return result._make([*(origin + x for x in figures), status])  # type: ignore[return-value]
