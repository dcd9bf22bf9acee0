"""`jaxpred.define_method`."""

import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import jax

from jaxpred.errors import InputError, unknown
from jaxpred.names import LATER_METHODS, METHODS

KINDS = tuple(METHODS)
MAX_NAME = 64


@dataclass(frozen=True)
class Method:
    """A named function of one case. Two are equal, in any process, if they come from one definition."""

    name: str
    function: Callable[..., Any] = field(compare=False, repr=False)
    kind: str = "point"
    bayesian: bool = False
    numpy: bool = False
    definition: str | None = field(default=None, repr=False)  # None for a built-in one
    # Digests of a user's function, once it is about to be used. With others it is compiled again.
    code: str | None = field(default=None, repr=False)
    trace: str | None = field(default=None, repr=False)
    constants: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)  # their defaults
    bootstrap: bool = field(default=False, repr=False)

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

    def keywords(self, replacements: Mapping[str, Any] | None) -> dict[str, Any]:
        """Its constants, with those that a study replaces."""
        return {name: (replacements or {}).get(name, default) for name, default in self.constants.items()}


PREDICTORS: dict[str, Method] = {}
ESTIMATORS: dict[str, Method] = {}

_reserved: set[str] = set()


def define_method(
    name: str,
    function: Callable[..., Any],
    kind: str = "point",
    *,
    bayesian: bool = False,
    numpy: bool = False,
    constants: Mapping[str, Any] | None = None,
    bootstrap: bool = False,
) -> Method:
    """A predictor or an estimator of your own. The result, or its name, goes wherever a method's name does.

    The built-in methods are written in the same way.

    Args:
        name: Its name in results: 1 to 64 printable characters, with no comma and no space at either end, and
            not that of a built-in method, but for `mps`, `lindley`, `tierney_kadane`, `wald_linear` and the two
            bootstrap intervals. A later definition takes the name over.
        function: A function of one `Case`. It returns scalars, as its kind calls for. A `Point` or an
            `Interval` in place of the numbers gives a status too.
        kind: A "point" returns a time on the test's clock, and an "interval" `(lower, upper)`. An "estimator"
            returns a mapping from the names of the parameters, or of the quantities asked for, to their
            estimates. A "confidence" returns one from the quantities to `(lower, upper)`.
        bayesian: Call it once for each prior, with `case.prior` and, in JAX, `case.posterior` and
            `case.predictive`.
        numpy: It is plain Python, to be called on one sample at a time, and not JAX to be compiled. Its case
            then has the question as Python values, and no model. The data are `times`, of shape (failures,),
            `censored`, with a time for each other unit, and `n`. `at_risk` has an age for each unit of a
            fleet, and `rng` is a NumPy generator.
        constants: Keywords for the function, with their defaults. Each is a number or a pytree of arrays. A
            study can replace them, sweep them or optimize them, and that compiles nothing new.
        bootstrap: It uses `case.resample`, with as many samples as the option `bootstrap` says.

    Returns:
        The method.

    Raises:
        InputError: If the name, the kind or a constant is not allowed, or the function cannot be called.

    Examples:
        >>> import jaxpred
        >>> def naive(case):
        ...     mean_life = case.sample.time_on_test() / case.sample.failures
        ...     return case.start + case.step * mean_life / case.survivors
        >>> table = jaxpred.predict([1, 2, 3], n=5, methods=jaxpred.define_method("naive", naive))
        >>> table["value"].tolist()  # 3 + step * 4 / 2
        [5.0, 7.0]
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
    if numpy and bootstrap:
        raise InputError("case.resample is for methods in JAX. In NumPy, draw the samples with case.rng.")
    defaults = _defaults({} if constants is None else constants)
    for table in (PREDICTORS, ESTIMATORS) if _reserved else ():
        table.pop(name, None)
    method = Method(
        name,
        function,
        kind,
        bool(bayesian),
        bool(numpy),
        uuid.uuid4().hex,
        constants=defaults,
        bootstrap=bool(bootstrap),
    )
    (ESTIMATORS if method.estimates else PREDICTORS)[name] = method
    return method


def _defaults(constants: Any) -> dict[str, Any]:
    if not isinstance(constants, Mapping) or not all(str(name).isidentifier() for name in constants):
        raise InputError(
            f'constants maps keywords to their defaults, as in {{"c": 0.1}}, not {constants!r:.100}.'
        )
    for name, value in constants.items():
        leaves = jax.tree.leaves(value)
        if not leaves or not all(isinstance(x, Real) or hasattr(x, "dtype") for x in leaves):
            raise InputError(f"The constant {name} must hold numbers or arrays, not {value!r:.100}.")
    # A whole number is a float like the others that may replace it.
    return jax.tree.map(lambda x: float(x) if isinstance(x, Real) else x, dict(constants))


def reserve(*names: str) -> None:
    """Make the tables those of the built-in methods, and keep their names and these from users."""
    for table, kinds in ((PREDICTORS, KINDS[:2]), (ESTIMATORS, KINDS[2:])):
        listed = {name: replace(table[name], definition=None) for kind in kinds for name in METHODS[kind]}
        table.clear()
        table.update(listed)
    _reserved.update({*PREDICTORS, *ESTIMATORS, *names} - {*LATER_METHODS})
