"""What `help()` shows of a public class."""

import dataclasses
import inspect
from collections.abc import Iterable


class Curated(type):
    """A dataclass that names its public members in `__public__` shows no others to `help()` and `dir()`."""

    def __dir__(cls) -> Iterable[str]:
        return cls.__public__ if hasattr(cls, "__public__") else super().__dir__()

    @property
    def __signature__(cls) -> inspect.Signature | None:
        """Empty, which `help()` leaves out, if the constructor takes a private field. None leaves it as it is."""
        fields: set[str] = (
            {field.name for field in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else set()
        )
        return None if fields <= set(getattr(cls, "__public__", fields)) else inspect.Signature()
