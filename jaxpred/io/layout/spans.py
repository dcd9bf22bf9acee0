"""The columns that go with the times in field data: dates, lower ends and ages of entry."""

import re

from jaxpred.errors import InputError
from jaxpred.io import vocabulary
from jaxpred.io.decoding.sheets import Sheet
from jaxpred.io.layout import date_columns
from jaxpred.io.layout.columns import Column
from jaxpred.io.layout.date_columns import Chosen
from jaxpred.io.vocabulary import Role

_OUTCOMES = Role.STATUS, Role.FAILURES, Role.CENSORED
_UPPER = (
    r"(time )?(right|upper|xr|to)( bound| limit| end ?point)?( times?| hours| days| cycles)?"
    r"|(hours|days|cycles) ?(u|r|upper|to)|interval end|end of interval"
)
_END = r"(t ?)?(end|stop|exit)( time| age)?|(age|time) at exit"
# Short names that have a meaning only beside another, as in R's Surv().
_PAIRS = {"time1?": "time2", "time0": "time1?", "t0": "t1?"}


def find(sheet: Sheet, columns: list[Column], picked: Chosen, dated: bool) -> Chosen:
    """The jobs of all the columns that have one so far: those that were picked, and those that their names settle."""
    search = _Search(sheet, columns, dict(picked))
    search.chosen |= date_columns.find(sheet, search.free, picked, bool(search.status), dated)
    if not search.chosen.get("start"):
        search.r_pairs()
        search.ends()
        search.start_and_end()
        search.intervals()
    search.entry()
    search.codes()
    return search.chosen


class _Search:
    def __init__(self, sheet: Sheet, columns: list[Column], chosen: Chosen) -> None:
        self.sheet, self.columns, self.chosen = sheet, columns, chosen

    @property
    def free(self) -> list[Column]:
        return [own for own in self.columns if own not in self.chosen.values()]

    @property
    def status(self) -> Column | None:
        named = (
            own
            for own in self.free
            if own.role in _OUTCOMES and own.codes and not (own.is_count or own.dated)
        )
        return self.chosen.get("status", next(named, None) or next((x for x in self.free if x.worded), None))

    def named(self, pattern: str, among: list[Column] | None = None) -> list[Column]:
        columns = self.free if among is None else among
        return [own for own in columns if re.fullmatch(pattern, vocabulary.bare_name(own.title))]

    def partner(self, pattern: str) -> Column | None:
        """The times, if they have such a name."""
        time = self.chosen.get("time")
        return next(iter(self.named(pattern, [time] if time else None)), None)

    def r_pairs(self) -> None:
        for first, second in _PAIRS.items() if not self.chosen.keys() & {"lower", "entry"} else ():
            lower, upper = next(iter(self.named(first)), None), self.partner(second)
            if not (lower and upper):
                continue
            coded = any(own.role is Role.STATUS and own.r_coded for own in self.columns)
            if second == "time2" and (coded or (not self.status and lower.at_most(upper))):
                self.chosen |= {"lower": lower, "time": upper}
            elif self.status and upper.full and lower.at_most(upper):
                self.chosen |= {"entry": lower, "time": upper}
            return

    def ends(self) -> None:
        time = self.chosen.get("time")
        if "lower" in self.chosen:
            if self.chosen["lower"] and (upper := self.partner(f"{_UPPER}|{_END}")):
                self.chosen["time"] = upper
            return
        possible = [own for own in self.free if (own.numeric or own.blank) and not own.dated]
        lowers = [own for own in possible if own.role is Role.INTERVAL and own not in self.named(_UPPER)]
        lower, upper = next((own for own in lowers if "cens" not in own.heading), None), self.partner(_UPPER)
        if not lower and (short := self.named("l")) and (upper := self.partner("[ur]")):
            lower = short[0] if short[0].at_most(upper) else None
        times = (
            [time]
            if time
            else [own for own in possible if own.role is Role.TIME and own not in (lower, upper)]
        )
        # Beside a time, these may be the limits of something else.
        rivalled = any(vocabulary.is_plain_time(own.title) for own in times)
        if lower and upper and (lower.at_most(time) if time else not rivalled):
            self.chosen |= {"lower": lower, "time": upper}
            return
        for column in possible:
            if (
                vocabulary.LAST_INSPECTION.match(column.heading)
                and column.in_use
                and any(map(column.at_most, times))
            ):
                self.chosen["lower"] = column

    def intervals(self) -> None:
        """A table of the numbers that failed within 0-6, 6-12 and so on."""
        tiled = [own for own in self.free if own.tiled]
        others = [own for own in self.free if own.numeric and own not in tiled]
        timed = any(own.role in (Role.TIME, Role.STATUS) or not own.whole for own in others)
        if "time" not in self.chosen and len(tiled) == 1 and not timed and self.counted:
            self.chosen["time"] = tiled[0]

    @property
    def counted(self) -> bool:
        return bool(self.chosen.get("count")) or any(
            x.role is Role.COUNT or x.counts_failures for x in self.free
        )

    def codes(self) -> None:
        """Beside two ends, a status with a 2 or a 3 is R's. Beside open ends, a column of another name is none."""
        time, paired = self.chosen.get("time"), self.chosen.get("lower") or self.chosen.get("start")
        named = [own for own in self.free if own.role is Role.STATUS] + [self.chosen.get("status")]
        coded = next((own for own in named if own and own.r_coded), None)
        if coded and self.chosen.get("lower") and not self.chosen.get("start"):
            self.chosen |= {"r_codes": coded, "status": None}
        elif (
            paired and time and not time.full and not any(x.role in _OUTCOMES or x.worded for x in self.free)
        ):
            self.chosen.setdefault("status", None)

    def start_and_end(self) -> None:
        """Minitab means an interval by these, R an entry, and a logbook two readings of a clock."""
        starts, time = self.named(r"(t ?)?start( time| age)?"), self.chosen.get("time")
        if self.chosen.keys() & {"lower", "entry"} or not starts or (time and not starts[0].at_most(time)):
            return
        start, end = starts[0], self.partner(_END)
        if end and self.status and start.in_use and re.search("stop|t ?end", end.heading):
            self.chosen |= {"entry": start, "time": end}
        elif (
            end
            and not self.status
            and end.in_use
            and not time
            and (not (start.full and end.full) or self.counted)
        ):
            self.chosen |= {"lower": start, "time": end}
        elif start.numeric and start.in_use:
            raise InputError(
                f"In {self.sheet.source}, {start.name} may hold the age from which each unit was watched "
                "(--entry-column), or the lower end of the interval in which it failed (--lower-column). Pick it as one "
                "of those. If it is a reading of a clock, give the time since then in its place. If it is none of "
                "these, give --entry-column none."
            )

    def entry(self) -> None:
        time, dated = self.chosen.get("time"), self.chosen.get("start")
        named = self.named(r"((delayed|late) )?entry ?(time|age)?|(age|time) ?(at )?entry")
        named += (
            self.named("entry date|date of entry") if dated else self.named("tl") if self.partner("x") else []
        )
        truncation = [own for own in self.free if own.role is Role.TRUNCATION]
        if any(own.says_left or "left" in own.heading for own in truncation):
            named += [own for own in truncation if own.measured]
        named = [
            own for own in named if (own.numeric and own.in_use and not own.serial) or (dated and own.dated)
        ]
        paired = dated or self.chosen.get("lower")
        if "entry" in self.chosen:
            found = self.chosen["entry"]
        elif found := named[0] if named and (paired or not time or named[0].at_most(time)) else None:
            self.chosen["entry"] = found
            self._refuse_waits(found)
        if found and not time and (end := self.partner(_END)):
            self.chosen["time"] = end

    def _refuse_waits(self, entry: Column) -> None:
        time, exits = self.chosen.get("time"), self.named(_END)
        waits = self.named(r".*(follow|since|\bfu|watched).*", [time] if time else [] if exits else None)
        if waits or (time and exits):
            raise InputError(
                f"In {self.sheet.source}, the times may run from the entry in {entry.name}, and not from age 0. Give each "
                "unit's age at its exit. If they are ages, pick the entries with --entry-column."
            )
