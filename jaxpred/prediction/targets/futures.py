"""The target that goes with each question about a sample."""

from __future__ import annotations

import math

from jax import Array
from jax.typing import ArrayLike

from jaxpred.prediction.targets.base import NewFailure, NextFailure, Target
from jaxpred.prediction.targets.lower_records import LowerRecord, NewLowerRecord
from jaxpred.prediction.targets.records import NewRecord, NextRecord
from jaxpred.schemes import Sample


def new_failure(units: ArrayLike, step: ArrayLike) -> Target:
    """A failure in a new, independent sample from the same law.

        H(Y) = G

    H is the cumulative hazard, and G is number `step` in order of as many unit exponentials as there are units.

    Args:
        units: The size of the new sample. Scalar.
        step: Which of its failures, from 1 to `units`. Scalar.

    Returns:
        The target Y, for `predictive` or `predict`.

    Examples:
        >>> sample = k.Sample.of([1, 2, 3], survivors=2)
        >>> fit = k.mle(k.Exponential, sample)  # the rate is 1/4
        >>> print(f"{k.predictive(fit, k.new_failure(units=4, step=1)).sf(2).value:.4f}")  # exp(-2 / 4)^4
        0.1353
    """
    return NewFailure(**vars(NextFailure.among(units, step)))


def new_record(step: ArrayLike, *, lower: bool = False) -> Target:
    """A record of a new, independent sequence from the same law.

        H(Y) = Gamma(step)

    H is the cumulative hazard. For lower records, -log F takes its place, where F is the cdf.

    Args:
        step: Which record, from 1. Scalar.
        lower: Whether it is a lower record. Static.

    Returns:
        The target Y, for `predictive` or `predict`.

    Examples:
        >>> fit = k.mle(k.Exponential, k.records(3).observe([1, 2, 3]))  # the rate is 1
        >>> law = k.predictive(fit, k.new_record(step=2))
        >>> print(f"{jax.jit(law.sf)(1.0).value:.4f}")  # (1 + 1) exp(-1)
        0.7358
    """
    return NewLowerRecord.below(math.inf, step) if lower else NewRecord.after(0.0, step)


def next_record(sample: Sample, step: ArrayLike) -> Target:
    """A further record of the observed sequence, upper or lower as the sample's are.

        H(Y) = H(last record) + Gamma(step)

    H is the cumulative hazard. For lower records, -log F takes its place, where F is the cdf.

    Args:
        sample: One sample of records.
        step: Which record after the last one seen, from 1. Scalar.

    Returns:
        The target Y, for `predictive` or `predict`.

    Examples:
        >>> sample = k.records(3).observe([1, 2, 3])  # the fitted rate is 1
        >>> law = k.predictive(k.mle(k.Exponential, sample), k.next_record(sample, step=1))
        >>> print(f"{jax.jit(law.sf)(4.0).value:.4f}")  # exp(-(4 - 3))
        0.3679
    """
    if sample.lower:
        return LowerRecord.below(sample.first_failure, step)
    return NextRecord.after(sample.last_failure, step)


def next_failure(sample: Sample, step: ArrayLike, group: ArrayLike = 0) -> Target:
    """A later failure among the survivors of a test.

        H(Y) = H(start) + G

    H is the cumulative hazard, `start` is when the group was censored, and G is number `step` in order of m unit
    exponentials, for its m units. In a first-failure test, G is divided by the members of a unit.

    Args:
        sample: One sample.
        step: Which of the group's failures, from 1. Scalar. Beyond m, results have the status `NO_SUCH_STEP`.
        group: Which censored group. Scalar. Non-empty groups count from 1, and 0 is the last.

    Returns:
        The target Y, for `predictive` or `predict`.

    Examples:
        >>> sample = k.Sample.of([1, 2, 3], survivors=2)
        >>> fit = k.mle(k.Exponential, sample)  # the rate is 1/4
        >>> law = k.predictive(fit, k.next_failure(sample, step=1))
        >>> print(f"{law.sf(5).value:.4f}")  # both outlast 2 more: exp(-2 (5 - 3) / 4)
        0.3679
    """
    start, survivors = sample.group(group)
    return NextFailure.among(survivors, step, start, sample.members)


def target_of(
    future: str, start: Array, survivors: Array, step: Array, members: int = 1, lower: bool = False
) -> Target:
    """A "failure" among the survivors or among as many new "units", or a record of the "observed" or a "new" sequence."""
    if future == "failure":
        return NextFailure.among(survivors, step, start, members)
    if future == "units":
        return new_failure(survivors, step)
    if future == "new":
        return new_record(step, lower=lower)
    return LowerRecord.below(start, step) if lower else NextRecord.after(start, step)
