"""`jaxpred.define_method`."""

import uuid
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from jaxpred.errors import InputError, unknown
from jaxpred.names import METHODS

KINDS = tuple(METHODS)
MAX_NAME = 64


@dataclass(frozen=True)
class Method:
    """A named function of one case. Two are equal, in any process, if they come from one definition."""

    name: str
    function: Callable[[Any], Any] = field(compare=False, repr=False)
    kind: str = "point"
    bayesian: bool = False
    numpy: bool = False
    definition: str | None = field(default=None, repr=False)  # None for a built-in one
    code: str | None = field(
        default=None, repr=False
    )  # a digest of the function, once it is about to be used

    @property
    def own(self) -> bool:
        """Whether it is a user's."""
        return self.definition is not None

    @property
    def interval(self) -> bool:
        """Whether it gives two limits."""
        return self.kind in ("interval", "confidence")

    @property
    def estimates(self) -> bool:
        """Whether it speaks of quantities, and not of a future value."""
        return self.kind in ("estimator", "confidence")


PREDICTORS: dict[str, Method] = {}
ESTIMATORS: dict[str, Method] = {}

_reserved: set[str] = set()


def define_method(
    name: str,
    function: Callable[[Any], Any],
    kind: str = "point",
    *,
    bayesian: bool = False,
    numpy: bool = False,
) -> Method:
    """A predictor or an estimator of your own. The result, or its name, goes wherever a method's name does.

    Args:
        name: Its name in results. A later definition takes the name over.
        function: Given one `case`, it returns a time on the test's clock if the `kind` is "point", and
            `(lower, upper)` if it is "interval". An "estimator" returns a mapping from the names of
            parameters, or of the quantities asked for, to their estimates, and a "confidence" one from
            the quantities to `(lower, upper)`. A `Point` or an `Interval` in place of the numbers gives a status too.
        bayesian: Call it once for each prior, with `case.prior`, `case.posterior` and `case.predictive`.
        numpy: It is plain Python, to be called on one sample at a time, and not JAX to be compiled.

    >>> import jaxpred
    >>> quartile = define_method("quartile", lambda case: case.plug_in.quantile(0.25))
    >>> round(float(jaxpred.predict([1, 2, 3], n=6, methods=quartile, steps=1).value[0]), 4)
    3.4795
    """
    if not (isinstance(name, str) and name.isprintable() and name == name.strip() and "," not in name):
        raise InputError(f"A method's name is text with no comma, and no space at either end, not {name!r}.")
    if not 0 < len(name) <= MAX_NAME:
        raise InputError(f"A method's name has 1 to {MAX_NAME} characters.")
    if name in _reserved:
        raise InputError(f"{name} is the name of a built-in method. Give yours another, such as own_{name}.")
    if not callable(function):
        raise InputError(f"The method {name} must be a function of one case, not {function!r}.")
    if kind not in KINDS:
        raise unknown("kind of method", kind, KINDS)
    for table in (PREDICTORS, ESTIMATORS) if _reserved else ():
        table.pop(name, None)
    method = Method(name, function, kind, bool(bayesian), bool(numpy), uuid.uuid4().hex)
    (ESTIMATORS if method.estimates else PREDICTORS)[name] = method
    return method


def reserve(*names: str) -> None:
    """Make the tables those of the built-in methods, and keep their names and these from users."""
    for table, kinds in ((PREDICTORS, KINDS[:2]), (ESTIMATORS, KINDS[2:])):
        listed = {name: replace(table[name], definition=None) for kind in kinds for name in METHODS[kind]}
        table.clear()
        table.update(listed)
    _reserved.update(PREDICTORS, ESTIMATORS, names)
