"""What a column's name and values suggest that it holds."""

import re
from functools import cached_property
from itertools import pairwise

from jaxpred.io import vocabulary
from jaxpred.io.numerals import is_number, rough
from jaxpred.io.sheets import Sheet
from jaxpred.io.statuses import code

SAMPLE = 1000


class Column:
    def __init__(self, sheet: Sheet, index: int) -> None:
        self.index, self.name, self.role = index, sheet.name(index), vocabulary.role(sheet.heading(index))
        self.heading = vocabulary.plain(sheet.heading(index))
        self.first = all(cell == "" for cell in sheet.rows[0][: min(index, SAMPLE)])
        self.cells = sheet.column(index)
        self.distinct = set(self.cells)
        self.sample = [cell for cell in self.cells if cell != ""][:SAMPLE]
        self.values = list(map(rough, self.sample))

    @cached_property
    def codes(self) -> set[str]:
        """Its different values, if they are few."""
        return set(map(code, self.distinct)) if len(self.distinct) <= 50 else set()

    @property
    def numeric(self) -> bool:
        return 2 * sum(map(is_number, self.sample)) > len(self.sample)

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
        return telling or gaps or self.coded or (len(self.codes) == 2 and len(self.cells) > 2)

    @property
    def may_be_times(self) -> bool:
        """Under a name such as `censored`, zeros and ones are flags or numbers of units."""
        flags = self.coded and "" not in self.distinct
        tally = (
            re.match(r"(n|no|number) |(removed|removals|withdrawn)$", self.heading)
            or 0 in self.values
            or set(self.values) == {1}
        )
        return not (flags or tally)
