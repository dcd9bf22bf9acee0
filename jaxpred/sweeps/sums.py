"""The sums that a sweep accumulates. Those of any two sets of replications merge."""

import numpy as np

from jaxpred.status import Status

Sums = dict[str, np.ndarray]

CODES = 32
"""The length of every axis of statuses. Run folders store it, so it leaves room for more."""

EXAMPLES = 5
NONE = np.iinfo(np.int64).max
TROUBLES = [status for status in Status if status >= Status.INEXACT]


def merge(first: Sums, second: Sums) -> Sums:
    merged = first | {name: first.get(name, 0) + value for name, value in second.items()}
    if "examples" in first and "examples" in second:
        merged["examples"] = np.sort(np.hstack([first["examples"], second["examples"]]))[:, :EXAMPLES]
    return merged


def replications(sums: Sums) -> int:
    return next((int(value[0, 0].sum()) for name, value in sums.items() if name.endswith(".statuses")), 0)


def examples(indices: np.ndarray, seen: np.ndarray) -> Sums:
    """The first replications with each troubled status. `seen` has bit s set where status s came up."""
    table = np.full((CODES, EXAMPLES), NONE)
    for status in TROUBLES if np.any(seen >> Status.INEXACT) else []:
        first = np.sort(indices[seen >> status & 1 == 1])[:EXAMPLES]
        table[status, : len(first)] = first
    return {"examples": table}


def exemplified(sums: Sums) -> frozenset[int]:
    """The statuses that need no more examples."""
    return frozenset(np.flatnonzero(sums["examples"][:, -1] != NONE).tolist() if "examples" in sums else [])
