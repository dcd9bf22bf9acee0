"""The columns of an inspection table: so many failed, of so many that were looked at."""

from collections.abc import Mapping
from itertools import accumulate, product

from jaxpred.errors import InputError
from jaxpred.io import vocabulary
from jaxpred.io.decoding.sheets import Sheet
from jaxpred.io.layout.columns import Column
from jaxpred.io.vocabulary import Role


def columns(
    sheet: Sheet, others: list[Column], chosen: Mapping[str, Column | None]
) -> dict[str, Column | None]:
    """The number that failed, beside the number that were inspected or that passed."""
    whole = [own for own in others if own.whole and not own.serial]
    life_table = any(own.role is Role.CENSORED for own in others)
    found = [own for own in whole if own.role is Role.FAILURES or vocabulary.FOUND.search(own.heading)]
    for failed, seen in product(found, whole):
        if seen is not failed and _is_sample(seen, failed, life_table):
            if chosen.get("status") or chosen.get("censored") or chosen.get("count", failed) is not failed:
                raise InputError(
                    f"In {sheet.source}, {failed.name} beside {seen.name} suggests an inspection table, which takes no "
                    "other status or counts. If they mean something else, rename them."
                )
            return {"count": failed, "inspected": seen}
    return {}


def _is_sample(seen: Column, failed: Column, life_table: bool) -> bool:
    """Whether a column counts the units that were looked at, or those that were found sound."""
    if max(seen.values) < 2 or vocabulary.AT_RISK.search(seen.heading):
        return False
    if vocabulary.PASSED.fullmatch(seen.heading):
        return failed.is_count
    if vocabulary.SAMPLED.search(seen.heading):
        return failed.at_most(seen) or ("inspected" in seen.heading and failed.is_count)
    unknown = seen.role is None and not seen.covariate and seen.values != list(accumulate(failed.values))
    counts = unknown or seen.role in (Role.COUNT, Role.NUMBER)
    return counts and failed.is_count and not life_table and failed.at_most(seen)
