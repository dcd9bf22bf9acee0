"""The metrics of a sweep. Each is the mean, over the replications, of one of the scores here.

A score is elementwise. A result with no figure is NaN, and its score must then be NaN or False. Run folders store
sums under the names of these functions, so none can be renamed.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxpred.numerics.elementary import log


class PointError(NamedTuple):
    """A point prediction against the truth."""

    error: Array  # the prediction less the truth
    truth: Array  # a wait from the start, a count, which can be 0, or a quantity


class Limits(NamedTuple):
    """An interval against the truth, on the same scale as a `PointError`."""

    lower: Array
    upper: Array
    truth: Array
    level: Array


def error(point: PointError) -> Array:
    return point.error


def absolute(point: PointError) -> Array:
    return jnp.abs(point.error)


def hits(interval: Limits) -> Array:
    return (interval.lower <= interval.truth) & (interval.truth <= interval.upper)


def below(interval: Limits) -> Array:
    return interval.truth < interval.lower


def above(interval: Limits) -> Array:
    return interval.truth > interval.upper


def length(interval: Limits) -> Array:
    return interval.upper - interval.lower


def log_length(interval: Limits) -> Array:
    return log(length(interval))


def score(interval: Limits) -> Array:
    """The interval score of Gneiting and Raftery (2007)."""
    lower, upper, truth, level = interval
    return upper - lower + 2 / (1 - level) * jnp.maximum(jnp.maximum(lower - truth, truth - upper), 0)


def wins(first: PointError, second: PointError) -> Array:
    return jnp.abs(first.error) < jnp.abs(second.error)


def difference(first: PointError, second: PointError) -> Array:
    return (first.error - second.error) * (first.error + second.error)


class Metric(NamedTuple):
    """The mean of `score` to the `power`."""

    of: str  # "point", "interval", "pair" of points, or "test"
    score: Callable[..., Array]
    power: int = 1
    proportion: bool = False  # whether the score is True or False
    heavy_tailed: bool = False  # whether to warn when a few replications hold most of the variance
    signed: bool = False  # whether it can be negative, which that warning has to know
    not_on: tuple[str, ...] = ()  # the axes on which it means nothing: "step", "horizon" or "quantity"
    same_size: Callable[..., Array] | None = None  # a score with the same square, whose sums it shares

    @property
    def total(self) -> str:
        """The name of its sum."""
        return self.score.__name__ + (str(self.power) if self.power > 1 else "")

    @property
    def squares(self) -> str:
        """That of the sum of its squares."""
        return self.total if self.proportion else f"{(self.same_size or self.score).__name__}{2 * self.power}"

    @property
    def largest(self) -> str:
        """That of the largest absolute score."""
        return f"largest_{(self.same_size or self.score).__name__}"


METRICS = {
    "bias": Metric("point", error, heavy_tailed=True, signed=True),
    "mspe": Metric("point", error, power=2, heavy_tailed=True, not_on=("quantity",)),
    "rmse": Metric("point", error, power=2, heavy_tailed=True, not_on=("step", "horizon")),
    "mae": Metric("point", absolute, heavy_tailed=True, same_size=error),
    "coverage": Metric("interval", hits, proportion=True),
    "below": Metric("interval", below, proportion=True),
    "above": Metric("interval", above, proportion=True),
    "length": Metric("interval", length, heavy_tailed=True),
    "log_length": Metric("interval", log_length, not_on=("horizon",)),  # a count's can have no length
    "interval_score": Metric("interval", score, heavy_tailed=True),
    "pitman": Metric("pair", wins, proportion=True, not_on=("quantity",)),
    "mspe_difference": Metric("pair", difference, heavy_tailed=True, signed=True),
    "duration": Metric("test", error, heavy_tailed=True),
    "failure_count": Metric("test", error),
}
DEFAULT_METRICS = ("bias", "mspe", "pitman", "coverage", "length", "rmse")
PROPORTIONS = [name for name, metric in METRICS.items() if metric.proportion]
