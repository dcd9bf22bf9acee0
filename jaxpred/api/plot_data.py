"""What a plot shows of a sample. It is plain lists, and short ones, since a table's `attrs` are copied often."""

from typing import Any

import numpy as np

from jaxpred.api.turnbull import turnbull
from jaxpred.schemes import Sample
from jaxpred.schemes.kinds import Kind
from jaxpred.schemes.record_values import Records

POINTS = 400
LATEST = 50  # failures before the predictions: more would squeeze those into a corner


def plot_data(sample: Sample) -> dict[str, Any]:
    times, counts = (np.asarray(own)[np.asarray(sample.counts) > 0] for own in (sample.times, sample.counts))
    latest = np.repeat(times[-LATEST:], np.minimum(counts[-LATEST:], LATEST).astype(int))[-LATEST:]
    steps, timed = turnbull(sample), sample.last_working is None
    # An exact failure is drawn halfway down its step. An interval's chance is known only at its end.
    halfway = (np.append(1, steps.survival[:-1]) + steps.survival) / 2 if timed else steps.survival
    return {
        "failures": int(counts.sum()),
        "latest": latest.tolist(),
        "times": _thinned(steps.times),
        "survival": _thinned(steps.survival),
        "failed": _thinned(counts.sum() - steps.failures.sum() + np.cumsum(steps.failures)),
        "halfway": _thinned(halfway),
        "censored": _thinned(np.asarray(sample.censored_at)[np.asarray(sample.survivors) > 0]),
        "records": isinstance(sample, Records),
        "origin": steps.origin,
        "estimate": "Turnbull" if sample.kind in Kind.FIELD else "Kaplan-Meier",
    }


def _thinned(values: np.ndarray) -> list[float]:
    return values[np.linspace(0, len(values) - 1, min(len(values), POINTS)).round().astype(int)].tolist()
