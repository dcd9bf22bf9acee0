"""Figures to the digits that their standard errors support."""

import math
from typing import NamedTuple

from jaxpred.studies.standard_errors import CAVEATS, HEAVY_TAIL

MARK = "†"  # after a figure with a heavy tail
FOOTNOTE = f"{MARK} {HEAVY_TAIL}: {CAVEATS[HEAVY_TAIL]}."
NOTATION = "A subscript is the Monte Carlo standard error, in units of the last digit."

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


class Rounded(NamedTuple):
    """`value` times ten to the `power`, and its `error` in units of the last digit. A missing part is empty."""

    value: str
    error: str = ""
    power: int = 0
    marked: bool = False
    lead: str = ""  # characters to leave room for in front, so that a column's decimal points line up

    def __str__(self) -> str:
        text = (self.value or "--") + self.error.translate(_SUBSCRIPTS) + f"e{self.power}" * bool(self.power)
        return text + MARK * self.marked


def rounded(value: float, error: float) -> Rounded:
    """The error keeps one digit, or two if the first is a 1, and the value ends at the same place.

    >>> print(rounded(0.94312, 0.00073), rounded(-12.34, 0.13), rounded(3.1e12, 8e11), sep=", ")
    0.9431₇, -12.34₁₃, 3.1₈e12
    """
    if not math.isfinite(value):
        return Rounded("" if math.isnan(value) else str(value))
    if not 0 < error < math.inf:
        digits, _, exponent = f"{value:.4g}".partition("e")
        return Rounded(digits, "0" * (error == 0), int(exponent or 0))
    leading, _, exponent = f"{error:.1e}".partition("e")
    place = int(exponent) - leading.startswith("1")
    size = math.floor(math.log10(max(abs(value), error)))
    power = 0 if -5 < size < 6 else size
    decimals = power - place
    text, spread = (f"{round(x / 10.0**power, decimals) + 0.0:.{max(decimals, 0)}f}" for x in (value, error))
    return Rounded(text, spread.replace(".", "").lstrip("0"), power)
