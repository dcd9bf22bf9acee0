"""The values that a search may choose among."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations_with_replacement, pairwise, permutations
from typing import Any

import numpy as np

from jaxpred.errors import InputError
from jaxpred.specs import numbers

MAX_FAILURES = 200
_DIGITS = 5  # of a number's range or, on a log scale, of the number


@dataclass(frozen=True)
class Range:
    """Of one number. Its coordinate runs from 0 to 1, on a log scale if it spans two powers of ten."""

    low: float
    high: float
    whole: bool
    width = 1  # how many numbers it chooses

    @classmethod
    def read(cls, name: str, given: Mapping[str, Any], whole: bool) -> "Range":
        if set(given) != {"from", "to"}:
            raise InputError(
                f"Write the range of {name} as {{ from = 1, to = 9 }}, not with the keys {list(given)}."
            )
        low, high = (
            (partial(numbers.whole, lower=0) if whole else numbers.number)(
                f"The {end} of the range of {name}", given[key]
            )
            for key, end in (("from", "start"), ("to", "end"))
        )
        if low > high:
            raise InputError(f"The range of {name} is empty: it runs from {low:g} down to {high:g}.")
        return cls(low, high, whole)

    @property
    def logarithmic(self) -> bool:
        return 0 < 100 * self.low <= self.high

    @property
    def size(self) -> float:
        return self.high - self.low + 1 if self.whole or self.low == self.high else math.inf

    @property
    def ends(self) -> list[Any]:
        return list(dict.fromkeys([self.high, self.low]))

    def every(self) -> Sequence[Any]:
        return range(int(self.low), int(self.high) + 1) if self.whole else self.ends

    def between(self, share: Any) -> Any:
        """The number at a coordinate, not rounded. It can be traced."""
        if self.logarithmic:
            return self.low * (self.high / self.low) ** share
        return self.low + (self.high - self.low) * share

    def at(self, place: float) -> Any:
        if not 0 < place < 1 or self.size == 1:
            return self.high if place > 0 else self.low
        value = float(self.between(place))
        if self.whole:
            return round(value)
        size = value if self.logarithmic else self.high - self.low
        return min(max(round(value, _DIGITS - 1 - math.floor(math.log10(size))), self.low), self.high)

    def place(self, value: float) -> float:
        if self.logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low or 1)

    def random(self, rng: np.random.Generator) -> Any:
        return self.at(rng.random())

    def near(self, value: Any, step: float) -> Iterator[Any]:
        """The values that are a step away. A whole number moves by at least 1."""
        for sign in (-1, 1):
            moved = self.at(self.place(value) + sign * step)
            yield (
                value + sign
                if self.whole and moved == value and self.low <= value + sign <= self.high
                else moved
            )


@dataclass(frozen=True)
class Removals:
    """Every way to withdraw `units` at `width` failures."""

    units: int
    width: int

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> "Removals":
        if set(given) != {"n", "r"}:
            raise InputError("To choose among all plans of removals, write removals = { n = 12, r = 4 }.")
        if any(isinstance(x, Mapping) for x in given.values()):
            raise InputError(
                "In a choice of removals, n and r are numbers. To compare several, list the choices."
            )
        r = numbers.whole("In a choice of removals, r", given["r"], upper=MAX_FAILURES)
        return cls(numbers.whole("In a choice of removals, n", given["n"], r) - r, r)

    @property
    def size(self) -> float:
        return float(min(math.comb(self.units + self.width - 1, self.units), 1e300))

    @property
    def ends(self) -> list[Any]:
        """The plans that withdraw all at once, the last failure's first."""
        return list(
            dict.fromkeys(
                self._of_totals([self.units * (i >= j) for i in range(self.width - 1)])
                for j in reversed(range(self.width))
            )
        )

    def every(self) -> Sequence[Any]:
        totals = combinations_with_replacement(range(self.units + 1), self.width - 1)
        return [self._of_totals(own) for own in totals]

    def _of_totals(self, totals: Sequence[int]) -> tuple[int, ...]:
        """From the units withdrawn by each failure but the last."""
        return tuple(after - before for before, after in pairwise([0, *totals, self.units]))

    def random(self, rng: np.random.Generator) -> Any:
        shares = rng.dirichlet(np.full(self.width, 0.5))
        return self._of_totals([round(self.units * own) for own in np.cumsum(shares)[:-1].tolist()])

    def near(self, value: Any, step: float) -> Iterator[Any]:
        """The plans in which some units are withdrawn at another failure."""
        for source, target in permutations(range(self.width), 2):
            if moved := min(math.ceil(step * self.units), value[source]):
                yield tuple(x + moved * ((i == target) - (i == source)) for i, x in enumerate(value))
