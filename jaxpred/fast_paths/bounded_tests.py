from typing import Any

from jax import Array
from jax.typing import ArrayLike

from jaxpred.families import Family
from jaxpred.fast_paths.bounded import BoundedSample
from jaxpred.numerics.streams import Stream
from jaxpred.schemes import Censoring, Sample


class _BoundedCensoring(Censoring):
    bound: Array | None = None  # of the scheme before any random draw, and so the same in every lane

    def simulate(self, law: Family, key: Stream | ArrayLike) -> Sample:
        assert self.bound is not None
        return BoundedSample(**vars(super().simulate(law, key)), bound=self.bound)


def bounded_scheme(scheme: Any) -> Any:
    """The same scheme, with bounded samples."""
    if type(scheme) is not Censoring:
        return scheme
    return _BoundedCensoring(**vars(scheme), bound=scheme.failure_range()[1])
