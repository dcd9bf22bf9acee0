"""What a test sees, and how it is simulated."""

from collections.abc import Callable

from jaxpred import names
from jaxpred.schemes import censoring, inspection, record_values, removals, staggered, timed_removals
from jaxpred.schemes.censoring import Censoring
from jaxpred.schemes.inspection import Inspection
from jaxpred.schemes.record_values import RecordScheme
from jaxpred.schemes.rules import RuleScheme
from jaxpred.schemes.samples import Sample
from jaxpred.schemes.staggered import Staggered

__all__ = [
    "SCHEMES",
    "Censoring",
    "Inspection",
    "RecordScheme",
    "RuleScheme",
    "Sample",
    "Scheme",
    "Staggered",
]

Scheme = Censoring | RuleScheme | RecordScheme | Staggered | Inspection

_MODULES = censoring, removals, timed_removals, staggered, inspection, record_values
_DEFINED = {name: x for module in _MODULES for name, x in vars(module).items()}

SCHEMES: dict[str, Callable[..., Scheme]] = {name: _DEFINED[name] for name in names.SCHEMES}
"""A scheme's settings, in the API, the command and study files alike, are its function's arguments."""
