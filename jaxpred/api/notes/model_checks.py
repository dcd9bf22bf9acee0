"""Warnings that a result hangs on a family which the data do not bear out."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxpred.families import Exponential, Family
from jaxpred.families.lognormal import Lognormal
from jaxpred.families.weibull import Weibull
from jaxpred.prediction.targets.fleets import Fleet
from jaxpred.runtime.one_sample.fits import Fitted, fitted
from jaxpred.schemes import Sample
from jaxpred.schemes.kinds import Kind

RIVALS = (Weibull, Lognormal, Exponential)

AS_GOOD = 2.0  # in AICc
_FAR_BETTER = 10.0
_FACTOR = 2.0  # between two expected counts that are very different
_POOR = {1: 1.6, 2: 1.3}  # by the number of parameters: a true family passes it about once in a thousand
_PLAIN = 0.03  # the least share of the failures that is worth a warning
_LOOKS = 64


def rivals(family: type[Family], sample: Sample) -> list[Fitted]:
    return [fit for own in RIVALS if own is not family and (fit := fitted(own, sample)).exists]


def of_rivals(fit: Fitted, others: Sequence[Fitted], fleet: Fleet, frame: pd.DataFrame) -> list[str]:
    """The rivals are compared by the counts that they expect, within the table's horizons and its median waits."""
    steps = frame.groupby("step")[["value", "upper"]].first()
    waits = steps["value"].fillna(steps["upper"])
    limits = frame.groupby("horizon").agg({"lower": "min", "upper": "max"})
    times = [*limits.index, *waits[np.isfinite(waits)]]
    if not (fit.exists and times):
        return []
    lower, upper = (
        np.pad(limits[own], (0, len(times) - len(limits)), constant_values=np.nan) for own in limits
    )
    counts, notes = fit.expected(fleet, times), []
    for rival in others:
        # With too few failures for AICc, no family is ruled out.
        lead = fit.aicc - rival.aicc if fit.aicc + rival.aicc < math.inf else fit.bic - rival.bic
        if lead < -AS_GOOD:
            continue
        theirs = rival.expected(fleet, times)
        larger, smaller = np.maximum(counts, theirs), np.minimum(counts, theirs)
        apart = ((larger >= _FACTOR * smaller) | (theirs < lower) | (theirs > upper)) & (
            larger - smaller >= 0.5
        )
        if apart.any() or lead > _FAR_BETTER:
            worst = np.argmax(np.where(apart, (larger + 1) / (smaller + 1), 1 - 1 / (larger - smaller + 1)))
            fits = (
                "far better than"
                if lead > _FAR_BETTER
                else "better than"
                if lead > AS_GOOD
                else "about as well as"
            )
            notes.append(
                f"Warning: the {rival.law.name} family fits {fits} the {fit.law.label()}, and expects "
                f"{_rounded(theirs[worst])} failures within {times[worst]:.4g}, against {_rounded(counts[worst])}. "
                "The limits here do not allow for the choice of family. jaxpred rank compares more."
            )
    return notes


def _rounded(count: float) -> str:
    return f"{count:,.0f}" if count >= 10 else f"{count:.2g}"


def of_fit(fit: Fitted, sample: Sample) -> list[str]:
    """Under a true law, the failures seen by each age keep pace with the hazard that the units ran up by then."""
    if type(sample) is not Sample or not fit.exists:
        return []
    times, due, seen = (_in_intervals if sample.kind is Kind.INTERVALS else _at_failures)(fit, sample)
    gap, failures = np.abs(due - seen), fit.failures
    worst = np.argmax(gap)
    if not gap[worst] > max(_POOR[min(len(fit.parameters), 2)] * math.sqrt(failures), _PLAIN * failures):
        return []
    return [
        f"Warning: the {fit.law.label()} family fits these data poorly. It expects {_rounded(due[worst])} failures by age "
        f"{times[worst]:g}, and there were {'about ' * (sample.kind is Kind.INTERVALS)}{seen[worst]:,.0f}. They may mix "
        "several populations or failure modes: see jaxpred rank --plot, and --split."
    ]


def _exposure(fit: Fitted, groups: Sequence[tuple[Any, Any]], hazards: np.ndarray) -> np.ndarray:
    """The hazard that groups of units, each watched until its age, had run up when one unit had run up these."""
    total = np.zeros(len(hazards))
    for ages, units in groups:  # apart, so that each has the sample's own length, and needs no other program
        own, order = fit.hazards(ages), np.argsort(ages, kind="stable")
        own, units = np.where(units != 0, own, 0)[order], np.asarray(units)[order]
        ended = np.searchsorted(np.maximum.accumulate(own), hazards, "right")
        total += np.append(0, np.cumsum(units * own))[ended]
        total += (units.sum() - np.append(0, np.cumsum(units))[ended]) * hazards
    return total


def _groups(sample: Sample) -> list[tuple[Any, Any]]:
    """Until each was last seen working. The hazard before an entry is taken off."""
    entries = [] if sample.entry_rows is None else [(sample.entry_rows.values, -sample.entry_rows.counts)]
    return [(sample.lower_ends, sample.counts), (sample.censored_at, sample.survivors), *entries]


def _at_failures(fit: Fitted, sample: Sample) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Their times, and the failures that were due and seen by then."""
    order = np.argsort(sample.times, kind="stable")
    order = order[sample.counts[order] > 0]
    counts, due = sample.counts[order], _exposure(fit, _groups(sample), fit.hazards(sample.times)[order])
    seen = np.cumsum(counts)
    # Tied failures may have been rounded, so any count between those before and after them agrees.
    nearest = np.where(
        counts > 1, np.clip(due, seen - counts, seen), np.where(due < seen - 0.5, seen, seen - 1)
    )
    return np.asarray(sample.times)[order], due, nearest


def _in_intervals(fit: Fitted, sample: Sample) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The same at some upper ends. Within its interval, a failure is spread as the fit would have it."""
    rows = np.flatnonzero(sample.counts)
    lower, upper = (fit.hazards(own)[rows] for own in (sample.lower_ends, sample.times))
    ends, counts = np.asarray(sample.times)[rows], np.asarray(sample.counts)[rows]
    times = np.unique(np.quantile(ends, np.linspace(0, 1, _LOOKS), method="lower"))
    hazards, width = fit.hazards(times), upper - lower
    due, seen = _exposure(fit, _groups(sample), hazards), np.zeros(len(times))
    with np.errstate(all="ignore"):
        chance = -np.expm1(-width)
        mean = np.where(
            width > 1e-6, 1 - width * np.exp(-width) / chance, width / 2
        )  # hazard, up to the failure
    for i, hazard in enumerate(hazards):
        over, within = upper <= hazard, np.flatnonzero((lower < hazard) & (hazard < upper))
        passed = hazard - lower[within]
        share = -np.expm1(-passed) / chance[within]
        seen[i] = counts @ over + counts[within] @ share
        due[i] += counts @ (over * mean) + counts[within] @ (
            share - passed * np.exp(-width[within]) / chance[within]
        )
    return times, due, seen
