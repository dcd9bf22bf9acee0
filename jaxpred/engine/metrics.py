"""The metrics of a sweep. Each is the mean, over the replications, of one of the scores here.

A score is elementwise. A result with no figure is NaN, and its score must then be NaN or False. Run folders store
sums under the names of these functions, so none can be renamed.

The score `expected_x` is the mean of the score `x` over the true law of the future value, given the sample.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxpred.numerics.elementary import log
from jaxpred.numerics.trees import real


class PointError(NamedTuple):
    """A point prediction against the truth."""

    value: Array
    error: Array  # the prediction less the truth
    truth: Array  # a wait from the start, a count, which can be 0, or a quantity
    law: Any  # a `TrueLaw`, where scoring is conditional


class Limits(NamedTuple):
    """An interval against the truth, on the same scale as a `PointError`."""

    lower: Array
    upper: Array
    truth: Array
    level: Array
    law: Any
    chances: Any  # where there is a law: that the truth is below the interval, and that it is above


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
    return length(interval) + 2 / (1 - interval.level) * _distance(interval, interval.truth)


def _distance(interval: Limits, truth: Array) -> Array:
    return jnp.maximum(jnp.maximum(interval.lower - truth, truth - interval.upper), 0)


def wins(first: PointError, second: PointError) -> Array:
    return jnp.abs(first.error) < jnp.abs(second.error)


def difference(first: PointError, second: PointError) -> Array:
    return (first.error - second.error) * (first.error + second.error)


def more_hits(first: Limits, second: Limits) -> Array:
    return real(hits(first)) - real(hits(second))


def more_length(first: Limits, second: Limits) -> Array:
    return length(first) - length(second)


def expected_error(point: PointError) -> Array:
    return point.value - point.law.moments.mean


def expected_square(point: PointError) -> Array:
    return expected_error(point) ** 2 + point.law.moments.variance


def expected_absolute(point: PointError) -> Array:
    return point.law.mean_of(lambda truth: jnp.abs(point.value - truth))


def expected_hits(interval: Limits) -> Array:
    return 1 - expected_below(interval) - expected_above(interval)


def expected_below(interval: Limits) -> Array:
    return interval.chances[0]


def expected_above(interval: Limits) -> Array:
    return interval.chances[1]


def expected_score(interval: Limits) -> Array:
    return length(interval) + 2 / (1 - interval.level) * interval.law.mean_of(partial(_distance, interval))


def expected_wins(first: PointError, second: PointError) -> Array:
    below, above = first.law.tails((first.value + second.value) / 2)
    return jnp.where(first.value < second.value, below, jnp.where(first.value > second.value, above, 0))


def expected_difference(first: PointError, second: PointError) -> Array:
    return (first.value - second.value) * (expected_error(first) + expected_error(second))


def expected_more_hits(first: Limits, second: Limits) -> Array:
    return expected_hits(first) - expected_hits(second)


class Metric(NamedTuple):
    """The mean of `score` to the `power`."""

    of: str  # "point", "interval", "pair" of points, "interval_pair", "test" or "information"
    score: Callable[..., Array]
    expected: Callable[..., Array] | None = None  # the conditional mean of that power, if it needs the future
    power: int = 1
    proportion: bool = False  # whether the score is True or False
    chance: bool = False  # whether it is the conditional mean of one that is
    heavy_tailed: bool = False  # whether to warn when a few replications hold most of the variance
    signed: bool = False  # whether it can be negative, which that warning has to know
    not_on: tuple[str, ...] = ()  # the axes on which it means nothing: "step", "horizon" or "quantity"
    same_size: Callable[..., Array] | None = None  # a score with the same square, whose sums it shares
    moment: str = ""  # the field of the true law's `moments` that has to be finite for the metric to be

    def given_the_sample(self) -> "Metric":
        """With its conditional score."""
        if self.expected is None:
            return self
        return self._replace(
            score=self.expected, power=1, proportion=False, chance=self.proportion, same_size=None
        )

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
    "bias": Metric("point", error, expected_error, heavy_tailed=True, signed=True, moment="mean"),
    "mspe": Metric(
        "point", error, expected_square, power=2, heavy_tailed=True, not_on=("quantity",), moment="variance"
    ),
    "mse": Metric("point", error, power=2, heavy_tailed=True, not_on=("step", "horizon")),
    "rmse": Metric("point", error, power=2, heavy_tailed=True, not_on=("step", "horizon")),
    "mae": Metric("point", absolute, expected_absolute, heavy_tailed=True, same_size=error, moment="mean"),
    "coverage": Metric("interval", hits, expected_hits, proportion=True),
    "below": Metric("interval", below, expected_below, proportion=True),
    "above": Metric("interval", above, expected_above, proportion=True),
    "length": Metric("interval", length, heavy_tailed=True),
    "log_length": Metric("interval", log_length, not_on=("horizon",)),  # a count's can have no length
    "interval_score": Metric("interval", score, expected_score, heavy_tailed=True, moment="mean"),
    "pitman": Metric("pair", wins, expected_wins, proportion=True, not_on=("quantity",)),
    "mspe_difference": Metric(
        "pair", difference, expected_difference, heavy_tailed=True, signed=True, moment="mean"
    ),
    "coverage_difference": Metric("interval_pair", more_hits, expected_more_hits),
    "length_difference": Metric("interval_pair", more_length, heavy_tailed=True, signed=True),
    "duration": Metric("test", error, heavy_tailed=True),
    "failure_count": Metric("test", error),
    "bootstrap_dropped": Metric("test", error),
    "a_criterion": Metric("information", error, heavy_tailed=True),
    "d_criterion": Metric("information", error, heavy_tailed=True),
    "asymptotic_variance": Metric("information", error, heavy_tailed=True),
}
PAIRED = ("pair", "interval_pair")
OF_PLANS = ("test", "information")  # the kinds that need no method
DEFAULT_METRICS = ("bias", "mspe", "pitman", "coverage", "length", "rmse")
DIFFERENCES = [name for name in METRICS if name.endswith("_difference")]
PROPORTIONS = [name for name, metric in METRICS.items() if metric.proportion]
