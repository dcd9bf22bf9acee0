"""From a user's data and scheme to the sample that the kernels take."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxpred.errors import InputError
from jaxpred.families import Family
from jaxpred.io.datasets import DATASETS
from jaxpred.io.files import read_file
from jaxpred.io.lifetimes import Lifetimes
from jaxpred.schemes import SCHEMES, Censoring, Sample
from jaxpred.specs import numbers, schemes


class Observed(NamedTuple):
    sample: Sample
    unseen: np.ndarray  # the failures in the data that came after the stop, in order


def lifetimes(data: Any) -> Lifetimes:
    if isinstance(data, str) and data in DATASETS and not Path(data).is_file():
        data = DATASETS[data]
    return read_file(data) if isinstance(data, str | os.PathLike) else Lifetimes.of(data)


def observe(
    data: Lifetimes, family: type[Family], scheme: str | None, settings: Mapping[str, Any]
) -> Observed:
    """Apply the scheme, or with none take the data as they stand."""
    given = {key: value for key, value in settings.items() if value is not None}
    units = len(data.times)
    if units == 0 and not (scheme and "n" in given):
        raise InputError("The data hold no times. For a test with no failures, give n, the scheme and T.")
    n = given["n"] = numbers.whole("n", given.get("n", units))
    if n < units:
        raise InputError(f"n = {n} is fewer than the {units} units in the data. n counts all units on test.")
    if not family.allows_zero and np.any(data.failures == 0):
        raise InputError(
            f"The {family.name} family cannot have a failure at time zero. Remove it, or give its true time."
        )
    failures = np.sort(data.failures)
    if scheme is None:
        if stray := [key for key in given if key != "n"]:
            raise InputError(
                f"{stray[0]} is a setting of a scheme, but none is named. The schemes are: {', '.join(SCHEMES)}."
            )
        return Observed(_sample(failures, data.censored, data.times.max(), n - units), failures[:0])

    rule = schemes.scheme(scheme, schemes.settings(scheme, given))
    if len(failures) < (needed := int(rule.r if rule.latest == np.inf else rule.k)):  # type: ignore[arg-type]
        raise InputError(
            f"This {scheme} test runs until failure {needed}, but the data hold only {len(failures)} failures."
        )
    seen, stop = jax.device_get(_stop(rule, failures))
    withdrawn = data.censored[data.censored < stop]
    later = failures[seen:]
    # Once a unit is lost from sight, later failures cannot be ranked among the survivors.
    unseen = later[later <= data.censored[data.censored >= stop].min(initial=np.inf)]
    return Observed(_sample(failures[:seen], withdrawn, stop, n - seen - len(withdrawn)), unseen)


@jax.jit
def _stop(rule: Censoring, failures: jax.Array) -> tuple[jax.Array, jax.Array]:
    seen = rule.sees(jax.numpy.arange(1, len(failures) + 1), failures)
    return seen.sum(), rule.stop_time(seen.sum(), jax.numpy.where(seen, failures, 0).max(initial=0))


def _sample(failures: np.ndarray, censored: np.ndarray, stop: float, survivors: int) -> Sample:
    groups, sizes = np.unique(np.append(censored, stop), return_counts=True)
    sizes[-1] += survivors - 1
    return Sample(
        *_padded(*np.unique(failures, return_counts=True), stop, 32), *_padded(groups, sizes, stop, 1)
    )


def _padded(
    times: np.ndarray, counts: np.ndarray, filler: float, least: int
) -> tuple[np.ndarray, np.ndarray]:
    """Pad to a power of two, so that data sets of about the same size share a compiled program."""
    extra = max(least, 1 << max(len(times) - 1, 0).bit_length()) - len(times)
    return np.pad(times, (0, extra), constant_values=filler), np.pad(counts.astype(float), (0, extra))
