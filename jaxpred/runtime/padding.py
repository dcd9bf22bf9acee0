"""Arrays come in a few sizes, so that data and designs of about the same size share a compiled program."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxpred.schemes import Censoring, Inspection, RuleScheme, Staggered

ROWS = 256  # the distinct times that the smallest program for data takes


def rows(count: int) -> int:
    """Room for data: 256, 1,024, 4,096 and so on."""
    size = ROWS
    while size < count:
        size *= 4
    return size


def data(values: np.ndarray, filler: float) -> np.ndarray:
    return np.pad(np.asarray(values, float), (0, rows(len(values)) - len(values)), constant_values=filler)


def keys(values: Sequence[float]) -> np.ndarray:
    """Steps or horizons, with zeros up to 16, 32, 64 and so on."""
    return np.pad(np.array(values), (0, (1 << max(len(values) - 1, 15).bit_length()) - len(values)))


def units(n: int) -> int:
    """Room for a simulated test: 32, 64, 128, and then each power of two and the size halfway to the next."""
    size = max(32, 1 << (n - 1).bit_length())
    return 3 * size // 4 if size > 128 and n <= 3 * size // 4 else size


def failures(most: int) -> int:
    """Room for failures, where each place is costly: a multiple of 8 up to 64, and then as for units."""
    return most + -most % 8 if most <= 64 else units(most)


def scheme(rule: Any, size: int | None = None, least: int = 0, tight: bool = False) -> Any:
    """The same rule, with its number of units as input, and room for `size` failures or for all that it can see.

    It is `tight` where each place is costly, as in a bootstrap.
    """
    if isinstance(rule, Staggered | Inspection | RuleScheme):
        return rule.replace(n=max(units(rule.n), least))
    if not isinstance(rule, Censoring):
        return rule
    if rule.withdrawn is None:
        if tight and not np.any(rule.earliest):
            size = max(failures(int(np.asarray(rule.r))), least)
        return rule.replace(n=size or max(units(rule.n), least), units=np.float64(rule.n))
    # Each failure has a censored group too, which makes room costly.
    withdrawn = np.asarray(rule.withdrawn)
    most = int(rule.n - withdrawn[-1] if np.any(rule.earliest) else np.asarray(rule.r))
    size = size or max(failures(most), least)
    withdrawn = np.pad(withdrawn, (0, max(size - rule.n, 0)), "edge")[: size + 1]
    return rule.replace(n=size, units=np.float64(rule.n), withdrawn=withdrawn)
