"""Which columns of dates begin and end each life."""

import re

from jaxpred.errors import InputError
from jaxpred.io import vocabulary
from jaxpred.io.decoding.sheets import Sheet
from jaxpred.io.layout.columns import Column
from jaxpred.io.vocabulary import Role

Chosen = dict[str, Column | None]

_IN_SERVICE = r"install\w*|start\w*|commission\w*|in service|deployed|sold|purchased?|delivered"
_FAILED = r"fail\w*|death|died"
_LEFT = r"remov\w*|replac\w*|retire\w*|scrap\w*|decommission\w*|susp\w*|censor\w*|last seen"
_ENDED = r"end|ended|stop|exit|event"


def _named(words: str, columns: list[Column]) -> list[Column]:
    return [
        own for own in columns if re.search(rf"\b({words})\b", own.heading) and "warranty" not in own.heading
    ]


def find(sheet: Sheet, free: list[Column], chosen: Chosen, has_status: bool, wanted: bool) -> Chosen:
    """The `start`, the end as the `time`, and when units `left` unfailed. `wanted` is whether an option is for dates."""
    start, end = chosen.get("start"), chosen.get("time")
    if not start and ("start" in chosen or (end and not end.dated)):
        return {}
    dated = [own for own in free if own.dated]
    ends = _named(_FAILED, dated) or _named(f"{_LEFT}|{_ENDED}", dated) * has_status
    starts = [start] if start else _named(_IN_SERVICE, dated)
    ends = [end] if end else ends or _named(_FAILED, [own for own in free if not own.sample])
    if not (wanted or start or end) and not (starts and _are_the_times(sheet, free, ends, chosen)):
        return {}
    if len(starts) != 1 or len(ends) != 1 or starts == ends:
        raise InputError(
            f"In {sheet.source}, it is not clear on which dates each unit began its service and failed. Pick them with "
            "--start-column and --end-column, and a workbook's sheet with --sheet. If an end need not be a failure, "
            "pick its reason with --status-column."
        )
    others = [own for own in dated if own not in starts + ends]
    _ask_about_inspections(sheet, others, chosen)
    others = [
        own
        for own in others
        if not vocabulary.LAST_INSPECTION.match(own.heading) and "entry" not in own.heading
    ]
    return {"start": starts[0], "time": ends[0]} | _left(sheet, others, ends[0], chosen)


def _are_the_times(sheet: Sheet, free: list[Column], ends: list[Column], chosen: Chosen) -> bool:
    """Beside numbers that can be times, dates are only notes."""
    rivals = [
        own for own in free if own.numeric and not own.dated and own.role in (None, Role.TIME, Role.FAILURES)
    ]
    rivals = [own for own in rivals if own.role is Role.TIME or not ends or (own.measured and not own.serial)]
    # Such a name would be taken for the status.
    if rivals and "status" not in chosen and any(own.role is Role.FAILURES and own.dated for own in ends):
        raise InputError(
            f"In {sheet.source}, the times may be in {rivals[0].name}, or lie between the dates. For the dates, give "
            "--unit days. For that column, give --status-column, with the column of the status or none."
        )
    return not rivals


def _left(sheet: Sheet, others: list[Column], end: Column, chosen: Chosen) -> Chosen:
    """A unit that was taken out of service is not still running."""
    if "censored" in chosen:
        return {"left": chosen["censored"], "censored": None}
    named, running = _named(_LEFT, others), [not own for own in end.given]
    if len(named) == 1:
        return {"left": named[0]}
    for column in named or others:
        if named or (not column.full and any(map(min, column.given, running))):
            raise InputError(
                f"In {sheet.source}, {column.name} may say when units left without failing. If so, pick it with "
                "--censored-column. If not, give --censored-column none."
            )
    return {}


def _ask_about_inspections(sheet: Sheet, others: list[Column], chosen: Chosen) -> None:
    for column in others if "lower" not in chosen else ():
        if vocabulary.LAST_INSPECTION.match(column.heading):
            raise InputError(
                f"In {sheet.source}, failures may have been found only at an inspection after that in {column.name}. "
                "If so, pick it with --lower-column. If their dates are exact, give --lower-column none."
            )
