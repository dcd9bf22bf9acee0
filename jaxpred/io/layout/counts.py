"""Columns that may hold numbers of units. To leave one out, or to read it as a status, would lose units."""

import re
from collections.abc import Mapping

from jaxpred.errors import InputError
from jaxpred.io import vocabulary
from jaxpred.io.decoding.sheets import Sheet
from jaxpred.io.layout.columns import Column
from jaxpred.io.vocabulary import Role

Chosen = Mapping[str, Column | None]
"""The columns that have a job, by the names of `Layout`."""

_MANY = 3  # more columns of numbers than this describe single units


def refuse_as_status(sheet: Sheet, named: list[Column], free: list[Column], chosen: Chosen) -> None:
    """Under names such as `fail` and `censored`, numbers over 1 are mostly times or numbers of units."""
    large = [own for own in named if own.numeric and max(own.values) > 1]
    for column in large:
        codes = " If it holds codes, name the failures' with --failure-code." * column.whole
        if column.counts_failures and column.is_count and "count" not in chosen:
            status = next((own for own in named if own not in large), None)
            raise InputError(f"{question(sheet, column, free, status)}{codes * (status is None)}")
    if (count := chosen.get("count")) and "censored" not in chosen:
        # Beside the number failed, even zeros and ones are more likely numbers than flags.
        for column in named or free:
            numbers = column.is_count or (count.counts_failures and len(named) < 2 and max(column.values) > 0)
            if column.counts_survivors and numbers and column.role is not Role.CENSORED:
                raise _survivors_question(sheet, [column], chosen)
    advice = {
        Role.FAILURES: "If it counts the units that failed at exactly each time, pick it with --count-column. "
        "If it has nothing to do with the failures, give --status-column none.",
        Role.CENSORED: "If it holds censored times, pick it with --censored-column. If it counts the units "
        "removed at each failure, name it removals.",
    }
    if len(named) == 1 and large and (role := large[0].role) in advice:
        codes = " If it holds codes, name the failures' with --failure-code." * large[0].coded
        raise InputError(f"In {sheet.source}, {large[0].name} is no 0/1 status. {advice[role]}{codes}")


def ask_about_rows(sheet: Sheet, unused: list[Column], chosen: Chosen) -> None:
    """Stop unless it is plain how many units each row stands for."""
    status, count = chosen.get("status"), chosen["count"]
    if count is None:
        suspects = [status] if status and _is_no_code(status) else _suspects(unused, status)
        for column in suspects[:1]:
            raise question(sheet, column, unused, None if column is status else status)
    elif not (status or chosen.get("censored")) and ({*count.values} == {0, 1} or count.counts_survivors):
        raise question(sheet, count, unused, None)


def ask_about_survivors(sheet: Sheet, unused: list[Column], chosen: Chosen) -> None:
    """Beside the number that failed, a second column of numbers may be those that did not."""
    count, status = chosen["count"], chosen.get("status")
    if count is None:
        return
    if (censored := chosen.get("censored")) and _may_be_flags(censored, count):
        raise InputError(
            f"In {sheet.source}, {censored.name} may be the status of the units in {count.name}, or count "
            "further ones. Pick it with --status-column for the first or --censored-column for the second, "
            f"and {count.name} with --count-column."
        )
    if status and count.counts_failures and status.counts_survivors and _is_no_code(status):
        raise _survivors_question(sheet, [status], chosen)
    if status or chosen.get("censored") or chosen.get("removals"):
        found = [own for own in _suspects(unused, status) if own.counts_survivors]
    else:
        unknown = _suspects(unused, None) if count.counts_failures or count.role is None else []
        found = [own for own in unused if own in unknown or (own.counts_survivors and max(own.values) > 0)]
    if found:
        raise _survivors_question(sheet, found, chosen)


def refuse_as_times(sheet: Sheet, chosen: Chosen) -> None:
    """With no number failed beside it, the censored column is read as times."""
    censored = chosen.get("censored")
    if (
        censored
        and not chosen["count"]
        and censored.counts_survivors
        and vocabulary.COUNT_NAME.search(censored.heading)
    ):
        raise InputError(
            f"In {sheet.source}, {censored.name} seems to count units. Pick the number failed with "
            "--count-column or, if each row is one failure, name it removals. If it holds times, rename it."
        )


def question(sheet: Sheet, column: Column, free: list[Column], status: Column | None) -> InputError:
    """Numbers of units come in several kinds, and --count-column reads only one of them rightly."""
    inspected = "If the failures were only found then, at an inspection, give --inspections too."
    if re.search(r"\bcum", column.heading):
        advice = "If it is a running total, give the number at each time in its place."
    elif status is None:
        advice = (
            "If they failed at exactly that time, pick it with --count-column; survivors then need a column "
            f"named censored. If they were withdrawn at a failure, name it removals. {inspected}"
        )
        advice += " If it is a status, pick it with --status-column." * column.coded
    elif status.role is Role.FAILURES or column.counts_failures or column.counts_survivors:
        advice = (
            "If they all share the row's time and status, pick it with --count-column. If it counts one kind "
            f"of unit only, give two columns named failures and censored in place of the status. {inspected}"
        )
    else:
        advice = "If so, pick it with --count-column."
    # `none` leaves out every column, so it must not be offered for the sake of one.
    others = " or ".join(own.name for own in _suspects(free, status)[:8] if own is not column)
    none = f"The counts may also be in {others}. If no column counts" if others else "If it counts no"
    return InputError(
        f"In {sheet.source}, {column.name} may count the units of each row. {advice} "
        f"{none} units, give --count-column none."
    )


def _survivors_question(sheet: Sheet, columns: list[Column], chosen: Chosen) -> InputError:
    names = " or ".join(own.name for own in columns[:8])
    if chosen.get("censored") or chosen.get("removals") or len(columns) > 1:
        advice = "give all the units censored at each time in one column named censored"
    else:
        advice = (
            "pick it with --censored-column, beside the number failed in --count-column and with no status"
        )
    return InputError(
        f"In {sheet.source}, {names} may count the units censored at each time. If so, {advice}. "
        "If no such column counts units, give --censored-column none."
    )


def _may_be_flags(censored: Column, count: Column) -> bool:
    """Beside `n_events` a number would be `n_censored`, and a life table has some time with no failure."""
    unlike = vocabulary.COUNT_NAME.search(count.heading) and censored.heading in vocabulary.ONE_IS_CENSORED
    return bool(unlike) and censored.codes == {"0", "1"} and min(count.values) > 0


def _is_no_code(status: Column) -> bool:
    """Codes are few and come again, or else run from 0 or 1 with no gap."""
    values = set(status.values)
    if not (status.counts_failures or status.counts_survivors) or not status.is_count:
        return False
    scattered = 2 * len(values) > len(status.values) and max(values) > len(values) + 1
    return scattered or bool(vocabulary.COUNT_NAME.search(status.heading))


def _suspects(unused: list[Column], status: Column | None) -> list[Column]:
    """The columns that may be counts, by their names or else by their values."""
    numeric = [own for own in unused if own.numeric and not own.labels]
    return [
        own
        for own in unused
        if own.whole
        and max(own.values) > 1
        and not vocabulary.AT_RISK.search(own.heading)
        and (_is_named(own, status) or (own in numeric and _looks_like_counts(own, status, len(numeric))))
    ]


def _is_named(column: Column, status: Column | None) -> bool:
    if column.role not in (Role.TIME, Role.SERIAL) and vocabulary.COUNT_NAME.search(column.heading):
        return not column.serial or column.counts_failures
    # Beside a status, ones and twos under `event` are its codes over again.
    codes = status is not None and not column.is_count and not column.heading.endswith("s")
    symbol = len(column.heading) == 1 and min(column.values) >= 10  # d is also a diameter, and f a force
    return (column.counts_failures or column.counts_survivors) and not (codes or symbol)


def _looks_like_counts(column: Column, status: Column | None, numeric: int) -> bool:
    """Grouped data have a small group somewhere. Beside a status, a row for no units has no purpose."""
    # A second status is no count, but most names with `status` or `cens` in them are taken for one.
    unknown = column.role is None or (
        column.role is Role.STATUS and (column.is_count or column.heading == "c")
    )
    if not unknown or column.covariate or numeric > _MANY or len(column.distinct) < 2:
        return False
    least = min(column.values)
    alone = status is None and numeric == 1
    return (least < 10 if column.heading or alone else least <= 1) and not (status and least == 0)
