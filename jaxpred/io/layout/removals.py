"""The column of a progressive test that counts the units withdrawn at each failure."""

import re

from jaxpred.errors import InputError
from jaxpred.io.decoding.sheets import Sheet
from jaxpred.io.layout.columns import Column
from jaxpred.io.vocabulary import bare_name

_OF_UNITS = r"((n|no|num|number)( of)? )?((units|items) )?"
_COUNT = re.compile(
    rf"{_OF_UNITS}(removals|withdrawals)( r ?[ij]?)?|(n|no|num|number|units|items) .*(removed|withdrawn)"
)
_SYMBOL = re.compile(r"r ?[ij]?|(censoring|removal) scheme")  # R is also a resistance, or a stress ratio
_WORD = re.compile(r"removed|withdrawn|removal|withdrawal")  # these also head flags, or times


def may_be_removals(column: Column) -> bool:
    name = bare_name(column.title)
    return column.whole and any(pattern.fullmatch(name) for pattern in (_COUNT, _SYMBOL, _WORD))


def holds_numbers(picked: Column) -> bool:
    """Whether the column that the user picked as censored holds numbers of units, and not times."""
    return may_be_removals(picked) and (0 in picked.values or not _WORD.fullmatch(bare_name(picked.title)))


def removals_among(sheet: Sheet, columns: list[Column], status: Column | None) -> Column | None:
    """The column of removals where that is plain. Where it is not, the user is asked."""
    # Beside a status that tells units apart, zeros and ones are a flag.
    flagged = status is not None and len(status.distinct) > 1
    found = [own for own in columns if may_be_removals(own) and not own.serial]
    found = [own for own in found if _is_named(own) or max(own.values) > flagged]
    if not found:
        return None
    column = found[0]
    if len(found) == 1 and (
        _is_named(column) or (not flagged and 0 in column.values and max(column.values) > 1)
    ):
        return column
    settle = "pick it with --censored-column" if holds_numbers(column) else "name it removals"
    other = (
        "If it counts the units that failed, pick it with --count-column. "
        f"If {'none of ' + ', '.join(own.name for own in found) + ' counts' if found[1:] else 'it counts no'} "
        "units, give --censored-column none."
    )
    if not holds_numbers(column):
        other = f"If it holds censored times, pick it with --censored-column. {other}"
    elif max(column.values) == 1 and status is None:
        other = f"If it is a status, name the failures' value with --failure-code. {other}"
    raise InputError(
        f"In {sheet.source}, if {column.name} counts the units removed at each failure, {settle}. {other}"
    )


def _is_named(column: Column) -> bool:
    return bool(_COUNT.fullmatch(bare_name(column.title)))
