"""Which columns hold the times, the statuses and the counts. Where that is in doubt, the user is asked."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from jaxpred.errors import InputError, unknown
from jaxpred.io import vocabulary
from jaxpred.io.numerals import RIGHT_ONLY, is_number, resembles_value, rough
from jaxpred.io.sheets import Sheet
from jaxpred.io.statuses import code
from jaxpred.io.vocabulary import Role
from jaxpred.specs.numbers import listed

MAX_CELLS = 100_000_000

_SAMPLE = 1000
_UNSUPPORTED = {
    Role.LEFT: "left-censored",
    Role.INTERVAL: "interval-censored",
    Role.ENTRY: "left-truncated or interval-censored",
}


@dataclass(frozen=True)
class Layout:
    """Columns, by index. With no `time`, every cell is one."""

    time: int | None = None
    status: int | None = None
    count: int | None = None
    censored: int | None = None  # the times of the survivors or, beside a `count`, their numbers


class Picks(NamedTuple):
    """The user's choice of columns, each a name, a position from 1, or "none"."""

    time: Any = None
    status: Any = None
    count: Any = None
    censored: Any = None


class _Column:
    def __init__(self, sheet: Sheet, index: int) -> None:
        self.index, self.name, self.role = index, sheet.name(index), vocabulary.role(sheet.heading(index))
        self.cells = sheet.column(index)
        self.distinct = set(self.cells)
        self.sample = [cell for cell in self.cells if cell != ""][:_SAMPLE]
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
        steps = {b - a for a, b in pairwise(self.values)}
        return len(self.values) > 2 and steps == {1} and self.values[0] in (0, 1)

    @property
    def countable(self) -> bool:
        return min(self.values) == 1 and all(value % 1 == 0 for value in self.values) and not self.serial

    @property
    def may_be_status(self) -> bool:
        telling = any(len(own) > 2 and vocabulary.is_status_word(own) for own in self.codes)
        return telling or self.coded or (len(self.codes) == 2 and len(self.cells) > 2)


def layout(sheet: Sheet, picks: Picks, failure_code: Any) -> Layout:
    if picks.time == "all" or (picks == Picks() and failure_code is None and _is_list(sheet)):
        return Layout()
    width = max(len(sheet.header), *map(len, sheet.rows))
    if width * len(sheet.rows) > MAX_CELLS:
        raise InputError(f"{sheet.source} spans over {MAX_CELLS:,} cells. Keep only the columns of the test.")
    columns = [_Column(sheet, index) for index in range(width)]
    chosen = {key: _picked(sheet, columns, pick) for key, pick in picks._asdict().items() if pick is not None}
    if len({*chosen.values()} - {None}) < sum(column is not None for column in chosen.values()):
        raise InputError(
            "One column is picked for two things. Each of the options takes a column of its own."
        )
    # A status column that was left empty must be asked about, not taken for a test with no survivors.
    present = [
        own for own in columns if own.sample or own.role in (Role.STATUS, Role.FAILURES, Role.CENSORED)
    ]
    free = _Free(sheet, [column for column in present if column not in chosen.values()])
    if "time" not in chosen:
        free.refuse_other_censoring()
        chosen["time"] = free.time()
    if chosen["time"] is None:
        raise InputError("The time column cannot be none. Name it, or give all to read every cell as a time.")
    if not chosen.keys() & {"status", "censored"}:
        chosen |= free.outcome(chosen["time"], failure_code, "count" in chosen)
    if "count" not in chosen:
        chosen["count"] = None if chosen.get("censored") else free.count(chosen["time"], chosen.get("status"))
    if not (sheet.header or picks.time) and (
        left := [own for own in free.columns if own.numeric and not own.serial]
    ):
        raise free.doubt("holds the times", [chosen["time"], *left], "--time-column")
    return Layout(**{key: column.index for key, column in chosen.items() if column is not None})


def _picked(sheet: Sheet, columns: list[_Column], pick: Any) -> _Column | None:
    headings = [sheet.heading(column.index) for column in columns]
    for spell in (str, vocabulary.plain, vocabulary.bare_name):
        matches = [
            column
            for column, heading in zip(columns, headings, strict=True)
            if spell(heading) == spell(str(pick))
        ]
        if len(matches) == 1 and spell(str(pick)):
            return matches[0]
        if len(matches) > 1 and spell(str(pick)):
            raise InputError(
                f"{sheet.source} has {len(matches)} columns named {pick!r}. Give a position, from 1."
            )
    if pick == "none":
        return None
    if str(pick).isdecimal() and 1 <= int(pick) <= len(columns):
        return columns[int(pick) - 1]
    raise unknown(
        f"column of {sheet.source}:", pick, [name or str(i) for i, name in enumerate(headings[:50], 1)]
    )


def _is_list(sheet: Sheet) -> bool:
    """Whether the cells are times and nothing else, as when they are pasted from a paper."""
    rows = [[cell for cell in row if cell != ""] for row in sheet.rows[:_SAMPLE]]
    cells, width = [cell for row in rows for cell in row], max(map(len, rows))
    if sheet.header or width == 1 or any(vocabulary.is_status_word(str(cell)) for cell in cells[:_SAMPLE]):
        return False
    if sum(map(resembles_value, cells)) <= 0.9 * len(cells) or len(rows) == 1:
        return len(rows) == 1
    if (
        any(len(row) > 2 and set(map(code, row[:_SAMPLE])) <= {"0", "1"} for row in rows[1:2])
        and len(rows) <= 3
    ):
        raise sheet.fault(
            1, "these look like statuses, in a row under their times. Put each unit on a row of its own."
        )
    if sheet.separator == " " and _may_be_grouped(rows):
        raise InputError(
            f"In {sheet.source}, a space may part two times or group the thousands of one. "
            "Give --time-column all for the first, or --separator tab for the second."
        )
    values = list(map(rough, cells))
    if values == sorted(values) and values[0] < values[-1] and not set(values[1::width]) <= {0, 1}:
        return True
    columns = [_Column(sheet, index) for index in range(min(width, 50))]
    labels = [
        own for own in columns if own.coded or own.serial or 2 * len(own.distinct - {""}) <= len(own.sample)
    ]
    ragged = len({len(row) for row in rows[:-1]}) > 1
    return (width > 3 and not labels) or (
        ragged and width > 3 and sheet.separator == " " and len(labels) == width
    )


def _may_be_grouped(rows: list[list[Any]]) -> bool:
    long = [row for row in rows if len(row) > 1]
    groups = all(
        len(row) <= 3 and all(cell[:3].isdigit() and not cell[3:4].isdigit() for cell in row[1:])
        for row in long
    )
    return groups and all(row[0].isdigit() and len(row[0]) <= 2 for row in long)


class _Free:
    """The columns that have no job yet."""

    def __init__(self, sheet: Sheet, columns: list[_Column]) -> None:
        self.sheet, self.columns = sheet, columns

    def doubt(self, question: str, among: Iterable[_Column], option: str) -> InputError:
        names = " or ".join(column.name for column in list(among)[:8])
        whole = ", or give --time-column all if every cell is a time" * (
            option == "--time-column" and not self.sheet.header
        )
        return InputError(
            f"In {self.sheet.source}, it is not clear whether {names} {question}. Pick the column with {option}{whole}."
        )

    def named(self, *roles: Role | None) -> list[_Column]:
        return [column for column in self.columns if column.role in roles]

    def take(self, among: list[_Column], question: str, option: str) -> _Column | None:
        if len(among) > 1:
            raise self.doubt(question, among, option)
        self.columns = [column for column in self.columns if column not in among]
        return among[0] if among else None

    def refuse_other_censoring(self) -> None:
        for column in self.named(*_UNSUPPORTED):
            if column.role and (column.numeric or column.coded) and column.codes != {"0"}:
                raise InputError(
                    f"In {self.sheet.source}, {column.name} suggests {_UNSUPPORTED[column.role]} data. {RIGHT_ONLY} "
                    "If that column means something else, pick the times with --time-column."
                )

    def time(self) -> _Column:
        plausible = [own for own in self.columns if own.numeric and not own.coded]
        unnamed = [own for own in plausible if own.role is None]
        unnamed = [own for own in unnamed if not own.serial] or unnamed
        named = self.named(Role.TIME)
        choices = [
            [own for own in named if own.numeric],
            [own for own in plausible if own.role is Role.FAILURES],
            named,
            unnamed if self.sheet.header else unnamed[:1],
            [own for own in plausible if own.role is not Role.CENSORED and len(self.columns) == 1],
            [own for own in self.named(None, Role.FAILURES) if any(map(resembles_value, own.sample))][:1],
        ]
        if found := self.take(next(filter(None, choices), []), "holds the times", "--time-column"):
            return found
        raise InputError(
            f"No column of {self.sheet.source} seems to hold failure times. Pick one with --time-column."
        )

    def outcome(self, time: _Column, failure_code: Any, counted: bool) -> dict[str, _Column | None]:
        """The columns that tell failures from survivors."""
        failures, censored = self.named(Role.FAILURES), self.named(Role.CENSORED)
        if len(censored) == 1 and (censored[0].numeric or not censored[0].sample) and failure_code is None:
            if len(failures) == 1 and failures[0].numeric and time.role is not Role.FAILURES and not counted:
                self.columns.remove(failures[0])
                return {"count": failures[0], "censored": self.take(censored, "", "")}
            flags = censored[0].coded and len(censored[0].sample) == len(time.sample)
            if not flags and time.role is Role.FAILURES:
                return {"censored": self.take(censored, "", "")}
        named = self.named(Role.STATUS, Role.FAILURES, Role.CENSORED)
        worded = [own for own in self.columns if own.worded]
        suspects = [own for own in self.named(None, Role.NUMBER) if own.may_be_status]
        if failure_code is not None:
            wanted = {code(str(item)) for item in listed(failure_code)}
            suspects = [
                own for own in self.named(None, Role.NUMBER) if own.codes & wanted and not own.serial
            ] or suspects
        if not self.sheet.header:
            suspects = suspects[:1] if suspects and suspects[0].index == time.index + 1 else suspects
        elif failure_code is None:
            # A constant beside named times is a setting of the test, and marked times need no status.
            marked = any(str(cell).endswith("+") for cell in time.distinct)
            suspects = [own for own in suspects if len(own.codes) > 1 and own.role is None and not marked]
        return {"status": self.take(named or worded or suspects, "holds the status", "--status-column")}

    def count(self, time: _Column, status: _Column | None) -> _Column | None:
        among = self.named(Role.COUNT)
        if not self.sheet.header and status is not None:
            among = [
                own for own in self.columns if own.index - 1 == status.index > time.index and own.countable
            ]
        elif not among:
            among = [own for own in self.named(Role.NUMBER) if own.numeric and not own.serial]
            if among and not (among[0].countable and len(among[0].distinct) < len(among[0].cells)):
                raise self.doubt("counts units", among, "--count-column, or give --count-column none")
        return self.take(among, "holds the counts", "--count-column")
