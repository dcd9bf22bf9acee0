"""The one exception that the high level raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy.

    It is a `ValueError`. Kernels raise it only for a static argument, such as the name of a method.

    Examples:
        >>> import jaxpred
        >>> try:
        ...     jaxpred.read([30, -90, 120])
        ... except jaxpred.InputError as error:
        ...     print(error)
        Time number 2 is negative (-90); times count from the start of the test.
    """


class ImpossiblePlan(InputError):
    """Settings that are each allowed but cannot go together, such as r > n. A search skips them."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one that is."""
    choices = list(known)
    nearest = get_close_matches(str(name).lower(), [choice.lower() for choice in choices], n=1, cutoff=0.5)
    hint = "".join(f" Did you mean {choice!r}?" for choice in choices if [choice.lower()] == nearest)
    return InputError(f"Unknown {kind} {name!r}.{hint} The choices are: {', '.join(choices)}.")
