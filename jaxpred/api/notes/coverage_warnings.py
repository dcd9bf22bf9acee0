"""Notes on intervals that are known to miss their level in one tail."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxpred.api.futures import Future
from jaxpred.api.samples import Observed
from jaxpred.families import Family
from jaxpred.families.custom import Custom
from jaxpred.prediction.methods import Method
from jaxpred.schemes import Censoring, RecordScheme, Sample
from jaxpred.schemes.kinds import Kind


class Tail(NamedTuple):
    """In the atlas's worst design of a kind, the share of failures outside one limit of a 95% interval."""

    limit: str
    percents: dict[int, int]  # by the most failures that each goes for


_CUT, _PROLONGED = Tail("lower", {6: 7, 9: 6, 12: 5, 20: 4}), Tail("lower", {6: 6, 9: 5, 15: 4})
_UNCLOCKED = Tail("upper", {3: 10, 6: 7, 9: 5, 12: 4})

# By the family, and by whether the clock can cut the test short, can only prolong it, or plays no part.
KNOWN_TAILS = {
    "bayes_interval": {
        ("exponential", "cut"): Tail("lower", {6: 5, 12: 4}),
        ("shifted_exponential", "cut"): Tail("lower", {6: 6, 12: 4}),
        ("shifted_exponential", "new record"): Tail("lower", {16: 8}),
        ("weibull", "cut"): _CUT,
        ("weibull", "prolonged"): _PROLONGED,
        ("lognormal", "cut"): _CUT,
        ("lognormal", "prolonged"): _PROLONGED,
        ("generalized_exponential", "cut"): _CUT,
        ("generalized_exponential", "prolonged"): _PROLONGED,
        ("generalized_exponential", "no clock"): Tail("upper", {3: 8, 6: 5, 12: 4}),
        ("gamma", "cut"): _CUT,
        ("gamma", "prolonged"): Tail("lower", {9: 5, 15: 4}),
        ("pareto", "cut"): Tail("lower", {12: 4}),
        ("loglogistic", "cut"): _CUT,
        ("loglogistic", "prolonged"): Tail("lower", {6: 5, 15: 4}),
        ("inverse_weibull", "cut"): Tail("lower", {6: 6, 9: 5, 20: 4}),
        ("inverse_weibull", "prolonged"): Tail("lower", {9: 4}),
        ("burr12", "no clock"): _UNCLOCKED,
        ("chen", "no clock"): _UNCLOCKED,
        ("kumaraswamy", "no clock"): _UNCLOCKED,
    },
    "calibrated": {("generalized_exponential", "cut"): Tail("upper", {6: 9, 12: 7, 20: 4})},
}


_FEW_IN_THE_FIELD = 20  # failures


def of_field(sample: Sample, methods: Sequence[Method], priors: Sequence[str]) -> list[str]:
    """For a forecast's default interval."""
    usual = "matching" in priors and any(method.name == "bayes_interval" for method in methods)
    note = (
        "bayes_interval: in simulated fleets with inspections or late entries, and with about as few failures, from "
        "0% to 4% of future values fell beyond each limit of a 95% interval, not 2.5%. It is more often too wide than "
        "too narrow."
    )
    return (
        [note] if usual and sample.kind in Kind.FIELD and np.sum(sample.counts) <= _FEW_IN_THE_FIELD else []
    )


def _kind(observed: Observed, future: Future) -> str:
    rule, sample = observed.scheme, observed.sample
    if isinstance(rule, Censoring):
        return "cut" if np.isfinite(rule.latest) else "prolonged" if np.any(rule.earliest) else "no clock"
    if isinstance(rule, RecordScheme):
        return "new record" if future.kind == "new" and not sample.lower else "record"
    return "no clock" if future.start in sample.times[sample.counts > 0] else "cut"


def of_default(
    family: type[Family], observed: Observed, future: Future, methods: Sequence[Method], side: str
) -> list[str]:
    """For the intervals that `predict` gives by default, with no prior named."""
    if issubclass(family, Custom) or future.kind == "units" or observed.sample.kind in Kind.FIELD:
        return []
    failures, design = np.sum(observed.sample.counts), (family.label(), _kind(observed, future))
    found = []
    for method in methods:
        limit, percents = KNOWN_TAILS.get(method.name, {}).get(design, Tail("", {}))
        percent = next((own for most, own in percents.items() if failures <= most), None)
        if percent and side in ("both", limit):
            found.append(
                f"{method.name}: in simulated tests of this kind, with about as few failures, up to {percent}% of future "
                f"values came {'before the lower' if limit == 'lower' else 'after the upper'} limit of a 95% interval, "
                "not 2.5%. With --prior matching, bayes_interval holds both tails."
            )
    return found
