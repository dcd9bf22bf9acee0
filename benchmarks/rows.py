"""What a benchmark reports."""

from collections.abc import Sequence
from typing import NamedTuple


class Row(NamedTuple):
    """One comparison. The figures carry their units; `met` is None where there is no target."""

    workload: str
    compared: str
    ours: str
    peer: str = ""
    ratio: float | None = None
    target: str = ""
    met: bool | None = None


def speedup(workload: str, compared: str, ours: float, peer: float, at_least: float | None) -> Row:
    """The row for two times in seconds, of which jaxpred's should be the shorter."""
    ratio = peer / ours
    if at_least is None:
        return Row(workload, compared, duration(ours), duration(peer), ratio)
    target = f"at least {at_least:,g}x"
    return Row(workload, compared, duration(ours), duration(peer), ratio, target, ratio >= at_least)


def duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if abs(seconds) >= size:
            return f"{_rounded(seconds / size)} {unit}"
    return f"{_rounded(seconds / 1e-9)} ns"


def markdown(rows: Sequence[Row]) -> str:
    lines = [["workload", "compared", "jaxpred", "peer", "ratio", "target", "met"], ["---"] * 7]
    for row in rows:
        ratio = "" if row.ratio is None else f"{_rounded(row.ratio)}x"
        met = "" if row.met is None else "yes" if row.met else "**no**"
        lines.append([row.workload, row.compared, row.ours, row.peer, ratio, row.target, met])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _rounded(x: float) -> str:
    return f"{x:,.{0 if x >= 100 else 1 if x >= 10 else 2}f}"
