"""Figures as plain numbers, to the digits that their standard errors support."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from jaxpred.reports.wording import RAISED

UNSETTLED, RARE = "†", "‡"

_DIGITS = 6  # significant ones, or one more, however small the error
_PLAIN = 7  # digits on either side of the point, beyond which a figure has a power of ten


class Rounded(NamedTuple):
    """`value` times ten to the `power`. The value is empty where there is no figure to give."""

    value: str
    power: int = 0
    mark: str = ""

    def __str__(self) -> str:
        power = f" \N{MULTIPLICATION SIGN} 10{str(self.power).translate(RAISED)}" * bool(self.power)
        return (self.value.replace("inf", "∞") or "\N{EN DASH}") + power + self.mark


def _size(number: float) -> int:
    return math.floor(math.log10(abs(number))) if number else 0


def _supported(value: float, error: float) -> tuple[int, ...]:
    """The decimals at which the error has one digit or two, the better first. None for an exact figure."""
    if not (math.isfinite(value) and 1e-12 * abs(value) < error < math.inf):
        return ()
    leading, _, exponent = f"{error:.1e}".partition("e")
    own = min(-int(exponent), _DIGITS - 1 - _size(max(abs(value), error)))
    return (own + 1, own) if leading.startswith("1") else (own, own + 1)


def common_decimals(figures: Iterable[tuple[float, float]]) -> int:
    """Those that the most of these values, each with its error, can share."""
    choices = [own for figure in figures if (own := _supported(*figure))]
    able, keen = Counter(x for own in choices for x in own), Counter(own[0] for own in choices)
    return max(0, max(able, key=lambda x: (able[x], keen[x], -x), default=0))


def rounded(value: float, error: float, common: int = 0) -> tuple[Rounded, Rounded]:
    """A figure and its error. They have the `common` decimals if the error then has one digit or two.

    >>> for figure in [(0.94312, 0.0073), (1, 0), (-12.346, 0.13), (3.14e12, 2e11)]:
    ...     print(*rounded(*figure, common=3), sep=" ± ")
    0.943 ± 0.007
    1.000 ± 0.000
    -12.35 ± 0.13
    3.14 × 10¹² ± 0.20 × 10¹²
    """  # noqa: RUF002
    if not math.isfinite(value):
        return Rounded("" if math.isnan(value) else str(value)), Rounded("")
    if not (own := _supported(value, error)):
        digits, size = len(f"{abs(value):.3e}".partition("e")[0].rstrip("0")) - 2, _size(value)
        decimals = max(digits - size, min(common, _DIGITS - 1 - size) if size < _PLAIN else -size)
    else:
        decimals = common if common in own else max(own) if common > own[0] else own[0]
        size = _size(max(abs(value), error))
    power = size if size >= _PLAIN or (decimals > _PLAIN and size < -3) else 0

    def written(number: float) -> Rounded:
        scaled, places = number / 10.0 ** (power // 2) / 10.0 ** (power - power // 2), decimals + power
        return Rounded(f"{round(scaled, places) + 0.0:.{max(places, 0)}f}", power)

    return written(float(value)), written(float(error)) if math.isfinite(error) else Rounded("")


def at_most(bound: float) -> str:
    """Rounded up, to two digits.

    >>> at_most(0.01234), at_most(0.07), at_most(1234)
    ('0.013', '0.07', '1300')
    """
    digits, _, exponent = f"{bound:.9e}".partition("e")
    raised = math.ceil(10 * float(digits) - 1e-7) / 10
    return str(rounded(float(f"{raised}e{exponent}"), 0)[0])


def percentage(used: float, failed: float) -> Rounded:
    """Never 100 if a replication was dropped, nor 0 if one was used."""
    if not (used and failed):
        return Rounded("100" if used else "0")
    return Rounded(f"{min(max(100 * used / (used + failed), 0.1), 99.9):.1f}")


def padding(column: Sequence[Rounded]) -> list[str]:
    """What to leave room for after each figure, so that the decimal points line up."""
    ends = [own.value[len(own.value.partition(".")[0]) :] for own in column]
    longest = max((len(end) for end, own in zip(ends, column, strict=True) if not own.power), default=0)
    return [
        ("." + "0" * longest)[len(end) : longest] if own.value[-1:].isdigit() and not own.power else ""
        for end, own in zip(ends, column, strict=True)
    ]
