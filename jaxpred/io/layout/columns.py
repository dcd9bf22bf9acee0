"""What a column's name and values suggest that it holds."""

import math
import re
from functools import cached_property
from itertools import pairwise

from jaxpred.io import vocabulary
from jaxpred.io.decoding.dates import is_date
from jaxpred.io.decoding.numerals import ends, is_number, rough, upper_bound
from jaxpred.io.decoding.sheets import Sheet
from jaxpred.io.layout.statuses import code

SAMPLE = 1000


class Column:
    def __init__(self, sheet: Sheet, index: int) -> None:
        self.index, self.name, self.role = index, sheet.name(index), vocabulary.role(sheet.heading(index))
        self.title = sheet.heading(index)
        self.heading = vocabulary.plain(self.title)
        self.first = all(cell == "" for cell in sheet.rows[0][: min(index, SAMPLE)])
        self.cells = sheet.column(index)
        self.distinct = set(self.cells)
        self.sample = [cell for cell in self.cells if cell != ""][:SAMPLE]
        self.values = [value for value in map(rough, self.sample) if not math.isnan(value)] or [math.nan]

    @cached_property
    def codes(self) -> set[str]:
        """Its different values, if they are few."""
        return set(map(code, self.distinct)) if len(self.distinct) <= 50 else set()

    @cached_property
    def numeric(self) -> bool:
        given = [cell for cell in self.sample if cell not in vocabulary.NO_VALUE]
        # Under any other name, 20-29 is more likely a class than an interval.
        timed = self.role is vocabulary.Role.TIME and vocabulary.is_plain_time(self.title)
        spread = ends if timed else upper_bound
        return 2 * sum(is_number(cell) or bool(spread(str(cell))) for cell in given) > len(given)

    @cached_property
    def tiled(self) -> bool:
        """Whether it holds intervals such as 0-6 and 6-12, each of which begins about where the one above ends."""
        spans = [list(map(rough, own)) for cell in self.sample[:50] if (own := ends(str(cell)))]
        return len(spans) > 1 and all(0 <= below[0] - above[1] <= 1 for above, below in pairwise(spans))

    @property
    def given(self) -> list[bool]:
        """Whether each cell is neither blank nor infinite."""
        return [not vocabulary.is_open(cell) for cell in self.cells]

    @cached_property
    def dated(self) -> bool:
        given = [cell for cell in self.sample[:50] if not vocabulary.is_open(cell)]
        return 2 * sum(map(is_date, given)) > len(given)

    @property
    def full(self) -> bool:
        """Whether no cell is blank or infinite."""
        return not any(map(vocabulary.is_open, self.distinct))

    @property
    def blank(self) -> bool:
        return all(map(vocabulary.is_open, self.distinct))

    @property
    def in_use(self) -> bool:
        """Programs export columns of entries and lower ends even when they are all zeros, blanks or infinities."""
        return any(0 < rough(cell) < math.inf for cell in self.distinct)

    @property
    def says_left(self) -> bool:
        return self.codes - {""} == {"left"}

    @property
    def r_coded(self) -> bool:
        return (
            bool(self.codes) and self.codes <= set("0123") and ("3" in self.codes or self.codes >= {"0", "2"})
        )

    @property
    def measured(self) -> bool:
        return self.numeric and not self.coded

    @cached_property
    def whole(self) -> bool:
        return self.numeric and all(value >= 0 and value % 1 == 0 for value in self.values)

    @property
    def is_count(self) -> bool:
        """Whether it holds whole numbers that are not the two codes of a status."""
        return self.whole and not {*self.values} <= {0, 1} and not {*self.values} <= {1, 2}

    @property
    def counts_failures(self) -> bool:
        """Whether its name and its values suit the number that failed at each time."""
        return self.whole and bool(vocabulary.FAILURE_COUNT_NAME.fullmatch(self.heading))

    @property
    def counts_survivors(self) -> bool:
        """Likewise for the number censored."""
        timed = re.search(r"\b(times?|at|age|hours|h|days|cycles|miles|km|date|year)\b", self.heading)
        return self.whole and vocabulary.says_censored(self.title) and not (timed or self.covariate)

    @property
    def covariate(self) -> bool:
        return bool(vocabulary.COVARIATE.search(self.heading))

    def at_most(self, other: "Column") -> bool:
        """Whether it exceeds the other column in no row."""
        pairs = zip(self.cells[:SAMPLE], other.cells, strict=False)
        return not any(rough(own) > rough(theirs) for own, theirs in pairs)

    @property
    def coded(self) -> bool:
        return bool(self.codes) and self.codes <= {"-1", "0", "1", "2"}

    @property
    def worded(self) -> bool:
        return 2 * sum(vocabulary.is_status_word(str(cell)) for cell in self.sample) > len(self.sample)

    @property
    def serial(self) -> bool:
        """Whether it numbers the rows. A short run such as 1, 2, 3 may be counts, unless it opens the table."""
        steps = {b - a for a, b in pairwise(self.values)}
        return len(self.values) > (2 if self.first else 5) and steps == {1} and self.values[0] in (0, 1)

    @property
    def labels(self) -> bool:
        """Whether it numbers the units, perhaps with gaps or in another order."""
        ordered = sorted(self.values)
        if not self.whole or len(set(ordered)) < len(ordered) or len(ordered) < 4:
            return self.serial
        dense = ordered[-1] - ordered[0] < 1.5 * len(ordered)
        return dense or (self.first and not self.heading and ordered == self.values)

    @property
    def countable(self) -> bool:
        return min(self.values) == 1 and all(value % 1 == 0 for value in self.values) and not self.serial

    @property
    def may_be_status(self) -> bool:
        telling = any(
            (len(own) > 2 and vocabulary.is_status_word(own)) or vocabulary.SURVIVAL.search(own)
            for own in self.codes
        )
        # A failure mode is left blank for a unit that has not failed.
        gaps = "" in self.distinct and bool(re.search(r"\b(fail\w*|mode|cause)\b", self.heading))
        two = len(self.codes) == 2 and len(self.cells) > 2 and not (self.covariate and self.numeric)
        return telling or gaps or self.coded or two

    @property
    def may_be_times(self) -> bool:
        """Under a name such as `censored`, zeros and ones are flags or numbers of units."""
        flags = self.coded and "" not in self.distinct
        counts = (
            re.match(r"(n|no|number) |(removed|removals|withdrawn)$", self.heading)
            or 0 in self.values
            or set(self.values) == {1}
        )
        return not (flags or counts)
