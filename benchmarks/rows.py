"""What a benchmark reports."""

from collections.abc import Iterable, Sequence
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

    @property
    def missed(self) -> bool:
        return self.met is not None and not self.met


def duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if abs(seconds) >= size:
            return f"{_rounded(seconds / size)} {unit}"
    return f"{_rounded(seconds / 1e-9)} ns"


def factor(ratio: float) -> str:
    return f"{_rounded(ratio)}x"


def table(heads: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(line)} |" for line in [heads, ["---"] * len(heads), *lines])


def markdown(rows: Sequence[Row]) -> str:
    lines = []
    for row in rows:
        ratio = "" if row.ratio is None else factor(row.ratio)
        met = "" if row.met is None else "yes" if row.met else "**no**"
        lines.append([row.workload, row.compared, row.ours, row.peer, ratio, row.target, met])
    return table(("workload", "compared", "jaxpred", "baseline", "ratio", "limit", "met"), lines)


def _rounded(x: float) -> str:
    return f"{x:,.{0 if x >= 100 else 1 if x >= 10 else 2}f}"
