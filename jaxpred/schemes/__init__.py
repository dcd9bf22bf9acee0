"""What a test sees, and how it is simulated."""

from collections.abc import Callable

from jaxpred.schemes import censoring
from jaxpred.schemes.censoring import Censoring
from jaxpred.schemes.samples import Sample

__all__ = ["SCHEMES", "Censoring", "Sample"]

# A scheme's settings, in the API, the command and study files alike, are its function's arguments.
SCHEMES: dict[str, Callable[..., Censoring]] = {
    "type1": censoring.type1,
    "type2": censoring.type2,
    "hybrid1": censoring.hybrid1,
    "hybrid2": censoring.hybrid2,
}
