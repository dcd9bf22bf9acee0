"""What a test sees, and how it is simulated."""

from collections.abc import Callable

from jaxpred import names
from jaxpred.schemes import censoring, inspection, record_values, removals, staggered
from jaxpred.schemes.censoring import Censoring
from jaxpred.schemes.inspection import Inspection
from jaxpred.schemes.record_values import RecordScheme
from jaxpred.schemes.samples import Sample
from jaxpred.schemes.staggered import Staggered

__all__ = ["SCHEMES", "Censoring", "Inspection", "RecordScheme", "Sample", "Scheme", "Staggered"]

Scheme = Censoring | RecordScheme | Staggered | Inspection

_DEFINED = vars(censoring) | vars(removals) | vars(staggered) | vars(inspection) | vars(record_values)

SCHEMES: dict[str, Callable[..., Scheme]] = {name: _DEFINED[name] for name in names.SCHEMES}
"""A scheme's settings, in the API, the command and study files alike, are its function's arguments."""
