"""The kinds of sample, and closed forms that say which of them they serve."""

from collections.abc import Callable
from enum import Flag, auto
from functools import wraps
from typing import Any


class Kind(Flag):
    """The form of a sample's likelihood."""

    CENSORED = auto()  # exact failure times, and right-censored groups
    RECORDS = auto()
    POOLED_RECORDS = auto()
    LOWER_RECORDS = auto()
    LATE_ENTRY = auto()  # as `CENSORED`, but some units were watched only from some age
    INTERVALS = auto()  # either of those, but some failures are known only within intervals
    OTHER = auto()  # nothing is known of it but its `log_likelihood`

    ADDITIVE = CENSORED | RECORDS  # the failures' log hazard rates, less a sum of cumulative hazards
    ADDITIVE_MIXTURE = ADDITIVE | POOLED_RECORDS  # of one such term or more
    KNOWN = ADDITIVE_MIXTURE | LOWER_RECORDS  # every failure was timed, and every unit watched from new
    FIELD = LATE_ENTRY | INTERVALS


def with_closed_forms(general: Callable[..., Any]) -> Any:
    """Let a function of a family and a sample `register` a formula for one family and the kinds that it `serves`."""
    forms: dict[type, tuple[Kind, Callable[..., Any]]] = {}

    @wraps(general)
    def call(family: type, sample: Any, *arguments: Any, **keywords: Any) -> Any:
        offered = (forms[base] for base in family.__mro__ if base in forms)
        chosen = next((form for serves, form in offered if sample.kind in serves), general)
        return chosen(family, sample, *arguments, **keywords)

    def register(family: type, *, serves: Kind) -> Callable[..., Any]:
        return lambda form: forms.setdefault(family, (serves, form))[1]

    vars(call).update(
        register=register, general=general, is_general=lambda family: not issubclass(family, tuple(forms))
    )
    return call
