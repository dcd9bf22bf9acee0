"""Which columns hold the times, the statuses and the counts. Where that is in doubt, the user is asked."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from jaxpred.errors import InputError, unknown
from jaxpred.io import vocabulary
from jaxpred.io.decoding.numerals import is_number, resembles_value
from jaxpred.io.decoding.sheets import Sheet
from jaxpred.io.layout import counts, inspections, leftovers, removals, spans, unsupported
from jaxpred.io.layout.columns import Column
from jaxpred.io.layout.lists import is_list
from jaxpred.io.layout.statuses import code, wanted
from jaxpred.io.vocabulary import Role

MAX_CELLS = 100_000_000


@dataclass(frozen=True)
class Layout:
    """Columns, by index. With no `time`, every cell is one."""

    time: int | None = None
    status: int | None = None
    count: int | None = None
    censored: int | None = None  # the times of the survivors or, beside a `count`, their numbers
    removals: int | None = None  # further units, censored at the row's time
    split: int | None = None  # the part that the row belongs to
    label: int | None = None  # of the row's unit, if the user has picked it
    lower: int | None = None  # the last time seen working, where `time` is the upper end
    r_codes: int | None = None  # which of those two ends count
    start: int | None = None  # the date on which a life began, where `time` is that of its end
    left: int | None = None  # the date on which a unit left without failing
    entry: int | None = None
    inspected: int | None = None  # the units that were looked at or that passed, beside a `count` of failures


class Picks(NamedTuple):
    """The user's choice of columns, each a name, a position from 1, or "none"."""

    time: Any = None
    status: Any = None
    count: Any = None
    censored: Any = None
    split: Any = None
    label: Any = None
    lower: Any = None
    start: Any = None
    entry: Any = None


def layout(sheet: Sheet, picks: Picks, failure_code: Any, dated: bool) -> Layout:
    """`dated` is whether the user has given an option for dates."""
    if picks.time == "all" and picks.split is not None:
        raise InputError("If every cell is a time, no column is left to split by. Name the time column.")
    if (picks.time == "all" and not sheet.header) or (
        picks in (Picks(), Picks(label="none")) and failure_code is None and is_list(sheet)
    ):
        return Layout()
    width = max(len(sheet.header), *map(len, sheet.rows))
    if width * len(sheet.rows) > MAX_CELLS:
        raise InputError(f"{sheet.source} spans over {MAX_CELLS:,} cells. Keep only the columns of the test.")
    columns = [Column(sheet, index) for index in range(width)]
    if picks.time == "all":
        unsupported.refuse_columns(sheet, columns, None)
        return Layout()
    if width == 1 and not (sheet.header or picks.time) and _headed_by_zero(columns[0]):
        raise sheet.fault(
            0,
            "this 0 may be pandas' name for the column. Remove it, or give --time-column 1 if it is a time.",
        )
    chosen = {key: _picked(sheet, columns, pick) for key, pick in picks._asdict().items() if pick is not None}
    if len({*chosen.values()} - {None}) < sum(column is not None for column in chosen.values()):
        raise InputError(
            "One column is picked for two things. Each of the options takes a column of its own."
        )
    declined = [Role.ENTRY] * (picks.entry == "none") + [Role.INTERVAL] * (picks.lower == "none")
    columns = [own for own in columns if own.role not in declined or own in chosen.values()]
    chosen = spans.find(sheet, columns, chosen, dated)
    if failure_code is not None and picks.status is None and not chosen.get("r_codes"):
        chosen.pop("status", None)  # the code will tell which column it is
    apart = {
        key: chosen.pop(key, None) for key in ("split", "label", "lower", "r_codes", "start", "left", "entry")
    }
    columns = [column for column in columns if column not in apart.values()]
    if apart["entry"]:
        columns = [own for own in columns if not (own.role is Role.TRUNCATION and own.says_left)]
    paired = apart["lower"] or apart["start"]
    # A status column that was left empty must be asked about, not taken for a test with no survivors.
    present = [
        own for own in columns if own.sample or own.role in (Role.STATUS, Role.FAILURES, Role.CENSORED)
    ]
    free = _Free(sheet, [column for column in present if column not in chosen.values()])
    unsupported.refuse_columns(
        sheet, [own for own in columns if not paired or own is not chosen.get("time")], chosen.get("time")
    )
    if "time" not in chosen:
        chosen["time"] = free.time()
    if chosen["time"] is None:
        raise InputError("The time column cannot be none. Name it, or give all to read every cell as a time.")
    others = [column for column in present if column is not chosen["time"]]
    if not apart["start"] and (table := inspections.columns(sheet, others, chosen)):
        return _of(chosen | apart | table)
    if (apart["lower"] or chosen["time"].tiled) and "count" not in chosen:
        chosen |= free.failed_within()
    chosen |= free.outcome(chosen, failure_code)
    if "count" not in chosen:
        chosen["count"] = free.count(chosen["time"], chosen.get("status"))
    _check_pairs(sheet, chosen, picks)
    # Words parted by spaces may be a title over a list of times, and no header.
    titled = sheet.separator == " " and sum(map(bool, chosen.values())) == 1
    if not picks.time and (titled or not sheet.header) and (rivals := free.rivals()):
        raise free.ambiguity("holds the times", [chosen["time"], *rivals], "--time-column")
    if picks.count is None:
        counts.ask_about_rows(sheet, free.columns, chosen)
    if picks.censored is None:
        counts.ask_about_survivors(sheet, free.columns, chosen)
    else:
        counts.refuse_as_times(sheet, chosen)
    for column in columns:
        if column not in (chosen["time"], chosen.get("status")):
            unsupported.refuse_cells(sheet, column, columns)
    return _of(chosen | apart)


def _of(chosen: dict[str, Column | None]) -> Layout:
    return Layout(**{key: column.index for key, column in chosen.items() if column is not None})


def _check_pairs(sheet: Sheet, chosen: dict[str, Column | None], picks: Picks) -> None:
    count = chosen["count"]
    # Beside a censored column, a count is the number failed. Only its name or the user can say that it is.
    if (
        count
        and chosen.get("censored")
        and not (count.role is Role.FAILURES or count.counts_failures)
        and not (picks.count and picks.censored)
    ):
        raise InputError(
            f"In {sheet.source}, it is not clear which of two columns of times {count.name} counts. "
            "Give each row one time, a status and a count, or give --count-column none if it counts no units."
        )
    if chosen.get("status") and chosen.get("censored"):
        raise InputError(
            "A status column and a censored column both say which units failed. Pick one of them."
        )


def _headed_by_zero(column: Column) -> bool:
    first, *rest = column.sample
    return first == "0" and bool(rest) and all("." in str(cell) for cell in rest)


def _picked(sheet: Sheet, columns: list[Column], pick: Any) -> Column | None:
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


def _agrees(status: Column, mode: Column, codes: frozenset[str]) -> bool:
    """Whether the status calls every unit with one of these modes a failure."""
    pairs = set(zip(status.cells, mode.cells, strict=True))
    return all(code(own) in vocabulary.FAILED_WORDS for own, theirs in pairs if code(theirs) in codes)


class _Free:
    """The columns that have no job yet."""

    def __init__(self, sheet: Sheet, columns: list[Column]) -> None:
        self.sheet, self.columns = sheet, columns

    def ambiguity(self, question: str, among: Iterable[Column], option: str) -> InputError:
        names = " or ".join(column.name for column in list(among)[:8])
        whole = ", or give --time-column all if every cell is a time" * (
            option == "--time-column" and (not self.sheet.header or self.sheet.separator == " ")
        )
        beside = " Pick any counts of units with --count-column." * (not self.sheet.header)
        if not any(own.role is Role.STATUS or own.worded for own in self.columns):
            beside += " If another column holds the times of censored units, pick it with --censored-column."
        return InputError(
            f"In {self.sheet.source}, it is not clear whether {names} {question}. Pick the column with {option}{whole}."
            + beside * (option == "--time-column")
        )

    def named(self, *roles: Role | None) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def take(self, among: list[Column], question: str, option: str) -> Column | None:
        if len(among) > 1:
            raise self.ambiguity(question, among, option)
        self.columns = [column for column in self.columns if column not in among]
        return among[0] if among else None

    def rivals(self) -> list[Column]:
        """Columns with no known name that hold numbers, if only after a label as in `Failures: 45`."""
        return [
            own
            for own in self.named(None)
            if not own.serial and any(is_number(str(cell).rpartition(": ")[2]) for cell in own.sample)
        ]

    def time(self) -> Column:
        plausible = [own for own in self.columns if own.measured]
        unnamed = [own for own in plausible if own.role is None]
        unnamed = [own for own in unnamed if not own.serial] or unnamed
        named = [own for own in self.named(Role.INSPECTION) if own.numeric and own.in_use] or self.named(
            Role.TIME
        )
        failure_times = [own for own in plausible if own.role is Role.FAILURES and "time" in own.heading]
        choices = [
            leftovers.without_covariates([own for own in named if own.numeric] + failure_times),
            [own for own in plausible if own.role is Role.FAILURES],
            named,
            unnamed if self.sheet.header else unnamed[:1],
            [own for own in plausible if own.role is not Role.CENSORED and len(self.columns) == 1],
            [own for own in self.named(None, Role.FAILURES) if any(map(resembles_value, own.sample))][:1],
        ]
        best = next(filter(None, choices), [])
        if len(best) == 1 and best[0].role is not None:
            best = best + leftovers.rival_times(best[0], self.columns)
        if found := self.take(best, "holds the times", "--time-column"):
            return found
        raise InputError(
            f"No column of {self.sheet.source} seems to hold failure times. Pick one with --time-column."
        )

    def failed_within(self) -> dict[str, Column | None]:
        """Beside intervals, and with no survivors to pair with, a number failed can only be the count."""
        numbers = [
            own
            for own in self.columns
            if own.counts_failures and own.is_count and own.role is not Role.STATUS
        ]
        if not numbers or self.named(Role.CENSORED):
            return {}
        return {"count": self.take(numbers, "holds the counts", "--count-column")}

    def outcome(self, chosen: dict[str, Column | None], failure_code: Any) -> dict[str, Column | None]:
        """The columns that tell failures from survivors, besides those that were picked."""
        time, picked = chosen["time"], chosen.get("censored")
        assert time is not None
        if picked and not removals.holds_numbers(picked):
            return {}
        if "censored" in chosen:
            self.columns = [own for own in self.columns if not (own.role is Role.CENSORED and own.measured)]
        if (
            not chosen.keys() & {"status", "censored"}
            and failure_code is None
            and (pair := self.pair(time, chosen))
        ):
            return pair
        candidates = [own for own in self.columns if removals.may_be_removals(own)]
        self.columns = [own for own in self.columns if own not in candidates]
        failures = self.named(Role.FAILURES)
        if (picked or candidates) and "count" not in chosen and len(failures) == 1 and failures[0].is_count:
            chosen = chosen | {"count": self.take(failures, "", "")}
        status = chosen["status"] if "status" in chosen else self.status(time, chosen, failure_code)
        if status is None and failure_code is not None and "status" not in chosen:
            return chosen | {"status": self.take(candidates, "holds the status", "--status-column")}
        found = picked if "censored" in chosen else removals.removals_among(self.sheet, candidates, status)
        return chosen | {"status": status, "censored": None, "removals": found}

    def pair(self, time: Column, chosen: dict[str, Column | None]) -> dict[str, Column | None]:
        """A column of survivors beside one of failures: both times, or both numbers of units."""
        failures, censored = self.named(Role.FAILURES), self.named(Role.CENSORED)
        if len(censored) != 1 or (censored[0].sample and not censored[0].numeric):
            return {}
        count = chosen.get("count")
        if count and (count.role is Role.FAILURES or count.counts_failures) and censored[0].whole:
            return {"censored": self.take(censored, "", "")}
        if (
            len(failures) == 1
            and failures[0].numeric
            and time.role is not Role.FAILURES
            and "count" not in chosen
        ):
            return {"count": self.take(failures, "", ""), "censored": self.take(censored, "", "")}
        if censored[0].may_be_times and (time.role is Role.FAILURES or "fail" in time.heading):
            return {"censored": self.take(censored, "", "")}
        return {}

    def status(self, time: Column, chosen: dict[str, Column | None], failure_code: Any) -> Column | None:
        named = self.named(Role.STATUS, Role.FAILURES, Role.CENSORED)
        if failure_code is None:
            counts.refuse_as_status(self.sheet, named, self.columns, chosen)
        worded = [own for own in self.columns if own.worded]
        suspects = [own for own in self.named(None, Role.NUMBER) if own.may_be_status and not own.serial]
        if failure_code is not None:
            codes = wanted(failure_code)
            holders = [own for own in self.named(None, Role.NUMBER) if own.codes & codes and not own.serial]
            suspects = holders or suspects
            # The code may be a failure mode, which has a column of its own beside the status.
            if (modes := [own for own in holders if not own.numeric and not own.coded]) and not any(
                own.codes & codes for own in named or worded
            ):
                named = modes + [own for own in named or worded if not _agrees(own, modes[0], codes)]
        if not self.sheet.header:
            suspects = suspects[:1] if suspects and suspects[0].index == time.index + 1 else suspects
        elif failure_code is None:
            # A constant beside named times is a setting of the test, and marked times need no status.
            marked = any(str(cell).endswith("+") for cell in time.distinct)
            suspects = [own for own in suspects if len(own.codes) > 1 and own.role is None and not marked]
        return self.take(named or worded or suspects, "holds the status", "--status-column")

    def count(self, time: Column, status: Column | None) -> Column | None:
        among = self.named(Role.COUNT)
        if not self.sheet.header and status is not None:
            among = [
                own for own in self.columns if own.index - 1 == status.index > time.index and own.countable
            ]
        elif not among:
            among = [own for own in self.named(Role.NUMBER) if own.numeric and not own.serial]
            if among and not (among[0].countable and len(among[0].distinct) < len(among[0].cells)):
                raise counts.question(self.sheet, among[0], self.columns, status)
        return self.take(among, "holds the counts", "--count-column")
