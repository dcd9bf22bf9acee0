"""Turnbull's (1976) estimate of the survival function, which assumes no family and allows for delayed entry."""

from typing import NamedTuple

import numpy as np

from jaxpred.schemes import Sample

_MOST_TIMES = 200  # with intervals. More are rounded up to so many.
_MOST_ROUNDS = 2000
_SETTLED = 1e-6  # the largest change of the survival function in a round


class Steps(NamedTuple):
    times: np.ndarray
    failures: np.ndarray  # that the estimate puts at each
    survival: np.ndarray  # after each, of the units that reach the origin
    origin: float


def turnbull(sample: Sample) -> Steps:
    """Each round shares out the failures of every interval, and takes the product-limit estimate of the result."""
    seen = np.asarray(sample.counts) > 0
    lower, upper, counts = (np.asarray(own)[seen] for own in (sample.lower_ends, sample.times, sample.counts))
    ages, entrants = (np.asarray(own) for own in (sample.entry_rows or (np.zeros(1), np.zeros(1)))[:2])
    times = np.unique(upper)
    if np.any(lower < upper):
        # A failure that comes just before an entry puts no risk on those who enter.
        times = np.union1d(times, ages[(entrants > 0) & (ages > 0) & (ages < times[-1])])
        times = np.unique(times[np.linspace(0, len(times) - 1, _MOST_TIMES).round().astype(int)])
    last = np.searchsorted(times, upper)
    spans, places = np.unique(
        np.minimum(np.searchsorted(times, lower, "right"), last) * len(times) + last, return_inverse=True
    )
    (first, last), counts = np.divmod(spans, max(len(times), 1)), np.bincount(places, counts)

    def from_each_on(own: np.ndarray, units: np.ndarray) -> np.ndarray:
        return _tail_sums(np.bincount(np.searchsorted(times, own, "right"), units, len(times) + 1))[1:]

    others = from_each_on(np.asarray(sample.censored_at), np.asarray(sample.survivors)) - from_each_on(
        ages, entrants
    )
    failures, rates = np.bincount(last, counts, len(times)), np.full(len(times), 1 / (len(times) + 1))
    for _ in range(_MOST_ROUNDS if np.any(first < last) else 0):
        survival = _survival(rates)
        weights = counts / np.maximum(survival[first] - survival[last + 1], 1e-300)
        covering = np.bincount(first, weights, len(survival)) - np.bincount(last + 1, weights, len(survival))
        failures = np.maximum(np.cumsum(covering)[:-1], 0) * survival[:-1] * rates
        rates = np.minimum(_rates(failures, others), 1 - 1e-6)
        if np.abs(_survival(rates) - survival).max() < _SETTLED:
            break
    rates = _rates(failures, others)
    # If all that were watched have failed before others enter, the estimate can only begin afresh.
    gaps = np.flatnonzero((rates > 1 - 1e-5) & (times <= ages[entrants > 0].max(initial=-1)))
    start = gaps[gaps < len(times) - 1].max(initial=-1) + 1
    late = entrants.sum() == counts.sum() + np.sum(sample.survivors)
    origin = ages[(entrants > 0) & (ages >= (times[start - 1] if start else 0))].min() if start or late else 0
    kept = failures[start:] > 0.01
    return Steps(
        times[start:][kept], failures[start:][kept], _survival(rates[start:])[1:][kept], float(origin)
    )


def _tail_sums(values: np.ndarray) -> np.ndarray:
    return np.cumsum(values[::-1])[::-1]


def _rates(failures: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The share of the units at risk that fail at each time. `others` are the survivors, less those yet to enter."""
    return failures / np.maximum(_tail_sums(failures) + others, np.maximum(failures, 1e-300))


def _survival(rates: np.ndarray) -> np.ndarray:
    return np.append(1, np.cumprod(1 - rates))
