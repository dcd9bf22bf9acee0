"""What a plot shows of a sample. It is plain lists, and short ones, since a table's `attrs` are copied often."""

from typing import Any

import numpy as np

from jaxpred.schemes import Sample
from jaxpred.schemes.record_values import Records

POINTS = 400
LATEST = 50  # failures before the predictions: more would squeeze those into a corner


def plot_data(sample: Sample) -> dict[str, Any]:
    times, counts, ends, survivors = map(
        np.asarray, (sample.times, sample.counts, sample.censored_at, sample.survivors)
    )
    times, counts = times[counts > 0], counts[counts > 0]
    latest = np.repeat(times[-LATEST:], np.minimum(counts[-LATEST:], LATEST).astype(int))[-LATEST:]
    times = np.sort(times)  # which lower records are not
    # Units censored at a failure's own time were still at risk of it.
    gone = np.append(0, np.cumsum(survivors))[np.searchsorted(ends, times)]
    at_risk = np.cumsum(counts[::-1])[::-1] + survivors.sum() - gone
    survival = np.append(1, np.cumprod(1 - counts / at_risk))
    return {
        "failures": int(counts.sum()),
        "latest": latest.tolist(),
        "times": _thinned(times),
        "survival": _thinned(survival[1:]),
        "failed": _thinned(np.cumsum(counts)),
        "halfway": _thinned((survival[:-1] + survival[1:]) / 2),  # down each step, for a probability plot
        "censored": _thinned(ends[survivors > 0]),
        "records": isinstance(sample, Records),
    }


def _thinned(values: np.ndarray) -> list[float]:
    return values[np.linspace(0, len(values) - 1, min(len(values), POINTS)).round().astype(int)].tolist()
