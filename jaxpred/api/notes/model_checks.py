"""Warnings that a result hangs on a family which the data do not bear out."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxpred.families import Exponential, Family
from jaxpred.families.lognormal import Lognormal
from jaxpred.families.weibull import Weibull
from jaxpred.prediction.targets.fleets import Fleet
from jaxpred.runtime.one_sample.fits import Fitted, fitted
from jaxpred.schemes import Sample

RIVALS = (Weibull, Lognormal, Exponential)

AS_GOOD = 2.0  # in AICc
_FAR_BETTER = 10.0
_FACTOR = 2.0  # between two expected counts that are very different
_POOR = {1: 1.6, 2: 1.3}  # by the number of parameters: a true family passes it about once in a thousand
_PLAIN = 0.03  # the least share of the failures that is worth a warning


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
    times, counts = np.append(sample.times, sample.censored_at), np.append(sample.counts, sample.survivors)
    order, failures = np.argsort(times, kind="stable"), fit.failures
    order = order[counts[order] > 0]
    times, counts, failed = times[order], counts[order], order < len(sample.times)
    # Apart, so that each has the sample's own length, and needs no other program.
    hazards = np.append(fit.hazards(sample.times), fit.hazards(sample.censored_at))[order]
    due = (np.cumsum(counts * hazards) + (counts.sum() - np.cumsum(counts)) * hazards)[failed]
    seen = np.cumsum(counts[failed])
    # Tied failures may have been rounded, so any count between those before and after them agrees.
    nearest = np.clip(due, seen - counts[failed], seen)
    nearest = np.where(counts[failed] > 1, nearest, np.where(due < seen - 0.5, seen, seen - 1))
    gap = np.abs(due - nearest)
    worst = np.argmax(gap)
    if not gap[worst] > max(_POOR[min(len(fit.parameters), 2)] * math.sqrt(failures), _PLAIN * failures):
        return []
    return [
        f"Warning: the {fit.law.label()} family fits these data poorly. It expects {_rounded(due[worst])} failures by age "
        f"{times[failed][worst]:g}, and there were {nearest[worst]:,.0f}. They may mix several populations or failure "
        "modes: see jaxpred rank --plot, and --split."
    ]
