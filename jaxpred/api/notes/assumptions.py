"""What a table is about, in words."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from jaxpred.api.futures import Future
from jaxpred.api.samples import Observed
from jaxpred.errors import InputError
from jaxpred.families import Family
from jaxpred.io.lifetimes import Lifetimes
from jaxpred.schemes import RecordScheme
from jaxpred.schemes.kinds import Kind

_UNPLANNED = {
    Kind.INTERVALS: "inspections that do not depend on a unit's state",
    Kind.LATE_ENTRY: "delayed entry, so that units which failed before their entry are unknown",
}


def read(data: Lifetimes) -> str:
    return f"Read {data}."


@contextmanager
def about(data: Lifetimes) -> Iterator[None]:
    """Errors say what was read, since a misread file is often their cause."""
    try:
        yield
    except InputError as error:
        error.args = (f"{error}\n{read(data)}",)
        raise


def model(family: type[Family] | None, observed: Observed, counted: bool = True) -> str:
    """The family, the scheme, n and the stop. If not `counted`, the number of units is random."""
    sample = observed.sample
    failures, survivors = int(np.sum(sample.counts)), np.asarray(sample.survivors)
    stop = np.append(sample.times, sample.censored_at)[np.append(sample.counts, survivors) > 0].max(initial=0)
    opening = f"Assumed {family.label()} lifetimes and" if family else "Assumed"
    if isinstance(observed.scheme, RecordScheme):
        return f"{opening} the scheme {observed.name}: n = {failures:,} records, the last at {sample.censored_at[-1]:g}."
    scheme = (
        f"the scheme {observed.name}"
        if observed.name
        else _UNPLANNED.get(sample.kind, "right censoring with no scheme")
    )
    if observed.name and not observed.followed:
        scheme += ", with units lost before its stop"
    if sample.members > 1:
        groups = (failures + int(survivors.sum())) // sample.members
        return (
            f"{opening} {scheme}: n = {groups:,} groups of {sample.members:,}, watched until time {stop:g}, with "
            f"{_count(failures, 'first failure')}. The lifetimes are those of single members."
        )
    units = f"n = {failures + int(survivors.sum()):,}" if counted else "a random n"
    seen = _count(failures, "failure") + f" and {_count(int(survivors.sum()), 'survivor')}" * counted
    return f"{opening} {scheme}: {units}, watched until time {stop:g}, with {seen}."


def subject(future: Future, observed: Observed) -> list[str]:
    """Which units or records the steps count, unless it is all the survivors."""
    if future.kind == "units":
        return [
            f"Step s is failure s among {_count(future.survivors, 'new unit')}, timed from their own start."
        ]
    if future.kind != "failure":
        which = "of a new sequence" if future.kind == "new" else "after the last one seen"
        return [f"Step s is {'lower ' * observed.sample.lower}record s {which}."]
    firsts = ["Here a survivor is a group of which no member has failed, and it fails with its first member."]
    firsts *= observed.sample.members > 1
    if future.survivors == future.of_all:
        return firsts
    return [
        *firsts,
        f"These figures are for {future.survivors:,} of {future.of_all:,} survivors: those censored at time "
        f"{future.start:g}, which are group {future.group or future.groups:,} of {future.groups:,}. One of the others "
        "may fail much sooner. --group chooses another group, and jaxpred forecast speaks of them all.",
    ]


def balanced(weight: Any, method: str) -> list[str]:
    return [] if weight is None else [f"The Bayes losses are balanced, with weight {weight:g} on {method}."]


def fleet(size: int, survivors: bool, axes: Sequence[str]) -> str:
    units = f"all {_count(size, 'survivor')}" if survivors else f"the {_count(size, 'unit')} named as at risk"
    rows = {
        "horizon": "a horizon counts their failures within that time",
        "step": "step s is the wait until failure s",
    }
    return (
        f"The forecast is for {units}, each running on from its age, with none added or replaced. "
        f"From now, {', and '.join(rows[axis] for axis in axes)}."
    )


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
