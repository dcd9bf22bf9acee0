"""The sums that a sweep accumulates. Those of any two sets of replications merge."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxpred.engine.score_tables import ScoreTable
from jaxpred.engine.scoring import CODES, is_maximum, totals
from jaxpred.status import Status

Sums = dict[str, np.ndarray]

FIRST_TESTS = 32
"""Of each cell, for which the answers of a user's methods are kept, so that a change in them shows."""

_ANSWERS = "answers_"

EXAMPLES = 5
NONE = np.iinfo(np.int64).max
TROUBLES = [status for status in Status if status >= Status.INEXACT]


class Fault(NamedTuple):
    """The first replication in which a user's method got one of the statuses that are its own doing."""

    replication: int
    method: str
    status: str
    traceback: str


def first_answers(place: int) -> str:
    """The name of those that the user's method at this place gave, with a row for each test."""
    return f"{_ANSWERS}{place}"


def merge(first: Sums, second: Sums) -> Sums:
    merged = first | second
    for name in first.keys() & second.keys():
        if name == "examples":
            merged[name] = np.sort(np.hstack([first[name], second[name]]))[:, :EXAMPLES]
        elif name == "faults":
            merged |= of_faults([*faults(first), *faults(second)])
        elif name.startswith(_ANSWERS):
            merged[name] = np.concatenate([first[name], second[name]])
        else:
            merged[name] = (np.maximum if is_maximum(name) else np.add)(first[name], second[name])
    return merged


def over_devices(sums: Mapping[str, Any]) -> Sums:
    return {
        name: np.asarray(x).max(0) if is_maximum(name) else np.asarray(x).sum(0) for name, x in sums.items()
    }


def used(statuses: np.ndarray) -> np.ndarray:
    """The replications that gave a figure, from the counts of each status."""
    return statuses[..., : Status.NOT_CONVERGED].sum(-1)


def kept_apart(tables: Sequence[ScoreTable], by: str, each: Sequence[Sums]) -> Sums:
    """The totals of each "scrambling" or each "solver", along an axis before that of the columns."""
    counts = [
        {f"{table.axis}.used": used(own[f"{table.axis}.statuses"]) for table in tables} | own for own in each
    ]
    names = [name for table in tables for name in totals(table)]
    return {f"{name}_by_{by}": np.stack([own[name] for own in counts], -3) for name in names}


def replications(sums: Sums) -> int:
    return next((int(x[..., 0, 0, :].sum()) for name, x in sums.items() if name.endswith(".statuses")), 0)


def came_up(sums: Sums, status: Status) -> bool:
    return any(x[..., status].any() for name, x in sums.items() if name.endswith(".statuses"))


def examples(indices: np.ndarray, seen: np.ndarray) -> Sums:
    """The first replications with each troubled status. `seen` has bit s set where status s came up."""
    table = np.full((CODES, EXAMPLES), NONE)
    present = int(np.bitwise_or.reduce(seen, axis=None))
    for status in (status for status in TROUBLES if present >> status & 1):
        first = np.sort(indices[seen >> status & 1 == 1])[:EXAMPLES]
        table[status, : len(first)] = first
    return {"examples": table}


def exemplified(sums: Sums) -> frozenset[int]:
    """The statuses that need no more examples."""
    return frozenset(np.flatnonzero(sums["examples"][:, -1] != NONE).tolist() if "examples" in sums else [])


def of_faults(found: Iterable[Fault]) -> Sums:
    """The first of each kind, as text, which a checkpoint can hold without a pickle."""
    first: dict[tuple[str, str], Fault] = {}
    for fault in sorted(found):
        first.setdefault((fault.method, fault.status), fault)
    return {"faults": np.array(json.dumps(list(first.values())))} if first else {}


def faults(sums: Sums) -> list[Fault]:
    return [Fault(*fields) for fields in json.loads(str(sums.get("faults", "[]")))]
