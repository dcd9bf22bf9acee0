"""Columns of numbers that would be left out, though they may be the real times or the number at risk."""

from jaxpred.errors import InputError
from jaxpred.io import vocabulary
from jaxpred.io.decoding.sheets import Sheet
from jaxpred.io.layout.columns import Column
from jaxpred.io.vocabulary import Role


def rival_times(time: Column, others: list[Column]) -> list[Column]:
    """The columns that may hold the times, though `time` has the better name."""
    measured = [own for own in others if own is not time and own.measured and not own.serial]
    if vocabulary.VAGUE_TIME.fullmatch(time.heading):
        return [own for own in measured if own.role is None]
    unknown = [
        own
        for own in measured
        if (own.role is None or (own.role is Role.NUMBER and not own.countable))
        and not (own.covariate or own.labels or min(own.values) < 0)
    ]
    if vocabulary.is_plain_time(time.title):
        # Up to 1, `survival` is a probability.
        return [own for own in unknown if vocabulary.LIFE.search(own.heading) and max(own.values) > 1]
    return unknown


def without_covariates(named: list[Column]) -> list[Column]:
    """Of the columns that are named like times, `age` and `year` give way to one that is plainly the time."""
    if any(vocabulary.is_plain_time(own.title) and vocabulary.THE_TIME.search(own.heading) for own in named):
        return [own for own in named if not vocabulary.AGE.fullmatch(own.heading)]
    return named


def check_at_risk(sheet: Sheet, units: int) -> None:
    """A life table may show its survivors only as a fall in the number at risk."""
    for index in range(len(sheet.header)):
        if vocabulary.AT_RISK.search(vocabulary.plain(sheet.heading(index))):
            column = Column(sheet, index)
            falls = column.values == sorted(column.values, reverse=True)
            if column.whole and falls and column.values[0] > units:
                raise InputError(
                    f"In {sheet.source}, {column.name} starts at {column.values[0]:,.0f} units, but the rows hold "
                    f"{units:,}. Give the numbers that left at each time in columns named failures and censored."
                )
