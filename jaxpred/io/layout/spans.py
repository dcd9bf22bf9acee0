"""The columns that go with the times in field data: dates of start, lower ends and ages of entry."""

import re

from jaxpred.errors import InputError
from jaxpred.io import vocabulary
from jaxpred.io.decoding.sheets import Sheet
from jaxpred.io.layout.columns import Column
from jaxpred.io.vocabulary import Role

Chosen = dict[str, Column | None]

_UPPER = (
    r"(time )?(right|upper|xr|to)( bound| limit| end ?point)?( times?| hours| days| cycles)?"
    r"|(hours|days|cycles) ?(u|r|upper|to)|interval end|end of interval"
)
_END = r"(t ?)?(end|stop|exit)( time| age)?|(age|time) at exit"
_IN_SERVICE = r".*\b(install\w*|start\w*|commission\w*|in service|deployed|sold|purchased?|delivered)\b.*"
_FAILED_ON = r".*\b(fail\w*|end|ended|death|died)\b.*"
_LEFT_ON = r".*\b(remov\w*|replac\w*|retired|last seen|stop|exit|event)\b.*"
# Short names that have a meaning only beside another, as in R's Surv().
_PAIRS = {"time1?": "time2", "time0": "time1?", "t0": "t1?"}


def find(sheet: Sheet, columns: list[Column], picked: Chosen) -> Chosen:
    """The jobs of all the columns that have one so far: those that were picked, and those that their names settle."""
    search = _Search(sheet, columns, dict(picked))
    search.dates()
    if not search.chosen.get("start"):
        search.r_pairs()
        search.ends()
        search.start_and_end()
    search.entry()
    return search.chosen


class _Search:
    def __init__(self, sheet: Sheet, columns: list[Column], chosen: Chosen) -> None:
        self.sheet, self.columns, self.chosen = sheet, columns, chosen

    @property
    def free(self) -> list[Column]:
        return [own for own in self.columns if own not in self.chosen.values()]

    @property
    def status(self) -> Column | None:
        roles = Role.STATUS, Role.FAILURES, Role.CENSORED
        named = (
            own for own in self.free if own.role in roles and own.codes and not (own.is_count or own.dated)
        )
        return self.chosen.get("status", next(named, None) or next((x for x in self.free if x.worded), None))

    def named(self, pattern: str, among: list[Column] | None = None) -> list[Column]:
        columns = self.free if among is None else among
        return [own for own in columns if re.fullmatch(pattern, vocabulary.bare_name(own.title))]

    def partner(self, pattern: str) -> Column | None:
        """The times, if they have such a name."""
        time = self.chosen.get("time")
        return next(iter(self.named(pattern, [time] if time else None)), None)

    def dates(self) -> None:
        time, asked = self.chosen.get("time"), self.chosen.get("start")
        # Beside a column of times, dates are only notes.
        timed = not time.dated if time else any(own.role is Role.TIME and own.numeric for own in self.free)
        if not asked and (timed or "start" in self.chosen):
            return
        dated = [own for own in self.free if own.dated]
        ends = dated + [own for own in self.free if not own.sample]
        starts = [asked] if asked else self.named(_IN_SERVICE, dated)
        times = (
            [time] if time else self.named(f"{_FAILED_ON}|{_LEFT_ON}" if self.status else _FAILED_ON, ends)
        )
        # Beside failures, another date of leaving would be that of units which are no longer running.
        rivals = [] if time else [own for own in self.named(_LEFT_ON, dated) if own not in times]
        if len(starts) == len(times) == 1 and starts != times and not rivals:
            self.chosen |= {"start": starts[0], "time": times[0]}
        elif asked or time or (starts and not any(own.measured for own in self.free)):
            raise InputError(
                f"In {self.sheet.source}, it is not clear which dates begin and end each life. Pick them with "
                "--start-column and --end-column. If some units left without failing, give all the end dates in one "
                "column, beside a status."
            )

    def r_pairs(self) -> None:
        for first, second in _PAIRS.items() if not self.chosen.keys() & {"lower", "entry"} else ():
            lower, upper = next(iter(self.named(first)), None), self.partner(second)
            if not (lower and upper):
                continue
            codes = [own for own in self.columns if own.role is Role.STATUS and own.r_coded]
            if codes and second == "time2" and (not upper.full or "3" in codes[0].codes):
                self.chosen |= {"lower": lower, "time": upper, "r_codes": codes[0], "status": None}
            elif self.status and upper.full and lower.at_most(upper):
                self.chosen |= {"entry": lower, "time": upper}
            elif not self.status and lower.at_most(upper) and second == "time2":
                self.chosen |= {"lower": lower, "time": upper}
            return

    def ends(self) -> None:
        time = self.chosen.get("time")
        if "lower" in self.chosen:
            if self.chosen["lower"] and (upper := self.partner(f"{_UPPER}|{_END}")):
                self.chosen["time"] = upper
            return
        uppers = self.named(_UPPER)
        lowers = [own for own in self.free if own.role is Role.INTERVAL and own not in uppers]
        lowers = [own for own in lowers if (own.numeric or not own.in_use) and "cens" not in own.heading]
        lower, upper = next(iter(lowers), None), self.partner(_UPPER)
        if not lower and (short := self.named("l")) and (upper := self.partner("[ur]")):
            lower = short[0] if short[0].at_most(upper) else None
        # Beside a time, these may be the limits of something else.
        rivals = [own for own in self.free if own not in (lower, upper) and own.numeric]
        if (
            lower
            and upper
            and not (not time and any(vocabulary.THE_TIME.search(own.heading) for own in rivals))
        ):
            self.chosen |= {"lower": lower, "time": upper}
        elif (
            lower
            and lower.heading.startswith("last inspect")
            and lower.in_use
            and (not time or lower.at_most(time))
        ):
            self.chosen["lower"] = lower

    def start_and_end(self) -> None:
        """Minitab means an interval by these, R an entry, and a logbook two readings of a clock."""
        starts, time = self.named(r"(t ?)?start( time| age)?"), self.chosen.get("time")
        if self.chosen.keys() & {"lower", "entry"} or not starts or (time and not starts[0].at_most(time)):
            return
        start, end = starts[0], self.partner(_END)
        counted = self.chosen.get("count") or any(
            own.role is Role.COUNT or own.counts_failures for own in self.free
        )
        if end and self.status and start.in_use and re.search("stop|t ?end", end.heading):
            self.chosen |= {"entry": start, "time": end}
        elif (
            end and not self.status and end.in_use and not time and (not (start.full and end.full) or counted)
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
        named = [own for own in self.free if own.role is Role.ENTRY and "entry" in own.heading]
        named += self.named("entry date|date of entry") * bool(dated) + self.named("tl") * bool(
            self.partner("x")
        )
        truncation = [own for own in self.free if own.role is Role.TRUNCATION]
        if any(own.says_left or "left" in own.heading for own in truncation):
            named += [own for own in truncation if own.measured]
        named = [own for own in named if (own.numeric and own.in_use) or (dated and own.dated)]
        paired = dated or self.chosen.get("lower")
        if "entry" not in self.chosen and named and (paired or not time or named[0].at_most(time)):
            self.chosen["entry"] = named[0]
        if self.chosen.get("entry") and not time and (end := self.partner(_END)):
            self.chosen["time"] = end
