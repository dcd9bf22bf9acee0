"""`jaxpred.define_family`, and the checks that what a user wrote is a lifetime law."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from itertools import product
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxpred.errors import InputError
from jaxpred.families import Family
from jaxpred.families.custom import Custom
from jaxpred.families.fixed import whole
from jaxpred.numerics.newton import Objective, derivatives
from jaxpred.numerics.ranges import bounded
from jaxpred.numerics.trees import real
from jaxpred.runtime.compiling import traces
from jaxpred.runtime.compiling.programs import compiled
from jaxpred.runtime.placing import placed

MAX_PARAMETERS = 4

DEFINED: dict[str, type[Family]] = {}
"""The latest definition of each name."""

_POINTS = 2**14  # at which a function is examined
_NOISE = 1e-9  # in a survival probability, from rounding


def define_family(
    name: str,
    log_survival: Callable[..., Array],
    /,
    *,
    support: tuple[float, float] | None = None,
    **ranges: tuple[float, float],
) -> type[Family]:
    """Make a family of lifetime laws from its log survival function.

    The density comes from automatic differentiation, and quantiles and simulation from the root solver.

    Args:
        name: What results and options call it. It takes over a built-in name, except those of the three
            exponential families, `weibull` and `lognormal`.
        log_survival: `log_survival(time, **parameters)`, written elementwise in JAX.
        support: The range of the lifetimes, if they do not take all positive values. The function is only
            evaluated inside it.
        **ranges: Each parameter's open range, as `name=(lower, upper)`. There can be up to four.

    Returns:
        The family. It goes wherever the name of a family does, and into the kernels.

    Raises:
        InputError: If the function is not a log survival function.

    Examples:
        >>> import math
        >>> def log_survival(time, scale):
        ...     return math.log(2) - jnp.logaddexp(0, time / scale)
        >>> family = jaxpred.define_family("half_logistic", log_survival, scale=(0, math.inf))
        >>> median = family.of(scale=2).inverse_hazard(math.log(2))
        >>> round(float(median) / math.log(3), 9)
        2.0
    """
    if support is not None and "support" in (names := list(inspect.signature(log_survival).parameters)):
        ranges, support = {key: (ranges | {"support": support})[key] for key in names[1:]}, None
    if not 1 <= len(ranges) <= MAX_PARAMETERS:
        raise InputError(f"A family has 1 to {MAX_PARAMETERS} parameters, each given as name=(lower, upper).")
    members: dict[str, Any] = {
        "name": name,
        "ranges": {key: _range(f"The range of {key}", pair) for key, pair in ranges.items()},
        "log_survival": staticmethod(log_survival),
    }
    if support is not None:
        members["support"] = _range("The support", support)
        if support[0] < 0:
            raise InputError(f"Lifetimes are not negative, so the support cannot begin at {support[0]:g}.")
    _check_elementwise(log_survival, ranges)
    family = type(name, (Custom,), members | {"trace": traces.of_family(log_survival, ranges)})
    check_survival(family, probes(family, 1.0))
    DEFINED[name] = family
    return family


def as_it_is(family: Any) -> type[Family]:
    """If a user's function has come to compute something else, it is another family, and is compiled again."""
    if not issubclass(family, Custom):
        return family
    trace = traces.of_family(family.log_survival, family.ranges)
    return family if trace == family.trace else _version(family, trace)


@cache
def _version(family: type[Custom], trace: str) -> type[Family]:
    return type(family.name, (family,), {"trace": trace})


def _range(subject: str, pair: Any) -> tuple[float, float]:
    try:
        lower, upper = map(float, pair)
    except (TypeError, ValueError):
        lower = upper = math.nan
    if not lower < upper:
        raise InputError(f"{subject} must be (lower, upper) with lower below upper, not {pair!r}.")
    return lower, upper


def _check_elementwise(log_survival: Callable[..., Array], names: Iterable[str]) -> None:
    times, values = (jax.ShapeDtypeStruct(shape, "float64") for shape in [(3,), (2, 1)])
    try:
        # In float32, JAX would keep a rounded copy of any NumPy table, and use that from then on.
        with jax.enable_x64(True):
            shape = jax.eval_shape(log_survival, times, **dict.fromkeys(names, values)).shape
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"log_survival must be an elementwise JAX function of time, {', '.join(names)}: {error}"
        ) from error
    if shape != (2, 3):
        raise InputError(
            "log_survival must work elementwise on the time and the parameters, and depend on both."
        )


def check_derivatives(family: Any) -> None:
    """A fit needs second derivatives of the density. A family that only generates data does not."""
    if issubclass(whole(family), Custom):
        _check_derivatives(family)


@cache
def _check_derivatives(family: Any) -> None:
    def hessian(point: tuple[Array, ...]) -> Any:
        return derivatives(Objective(lambda x, _: family(x[1:]).log_density(x[0])), point)

    try:
        with jax.enable_x64(True):
            jax.eval_shape(hessian, (1.0,) * (1 + family.dimension()))
    except Exception as error:  # each JAX primitive has its own way to say so
        raise InputError(
            f"To fit the {family.name} family, JAX must differentiate its density twice, but cannot: "
            f"{str(error).splitlines()[0].rstrip('.')}. Write log_survival with other functions, or give the one "
            "at fault a jax.custom_jvp."
        ) from error


def probes(family: type[Family], unit: float) -> Iterable[dict[str, float]]:
    """Parameters to try where there is no fit. Each may be a pure number, a time or a rate."""
    sizes = [0, math.log(unit) + 1, -math.log(unit) - 1]
    with placed(), jax.enable_x64(True):
        choices = [np.asarray(bounded(real(sizes), *bounds)).tolist() for bounds in family.ranges.values()]
    return (dict(zip(family.ranges, values, strict=True)) for values in product(*choices))


def check_survival(family: type[Family], laws: Iterable[Mapping[str, float]], data: Any = ()) -> None:
    """Refuse a user's function unless it is a log survival at one of these parameters, and at the times in the data."""
    if not issubclass(family, Custom):
        return
    faults = []
    for parameters in laws:
        if (fault := _fault(family, parameters, np.asarray(data, float))) is None:
            return
        faults.append(f"With {', '.join(f'{key} = {x:.6g}' for key, x in parameters.items())}, it {fault}.")
    raise InputError(
        f"The function of the {family.name} family is no log survival. {faults[0]} It must fall from 0 toward minus "
        "infinity. If lifetimes have a first or a last possible time, give support=(lower, upper)."
    )


@compiled("family")
def _evaluate(family: type[Custom], parameters: dict[str, Array], times: Array) -> Array:
    return family.log_survival(times, **parameters)


def _fault(family: type[Custom], parameters: Mapping[str, float], data: np.ndarray) -> str | None:
    def at(times: np.ndarray) -> np.ndarray:
        """Of one length, so that one program serves."""
        padded = np.resize(times, (-(-len(times) // _POINTS), _POINTS))
        with placed(), jax.enable_x64(True):
            rows = [_evaluate(family, jax.tree.map(np.float64, dict(parameters)), row) for row in padded]
        return np.ravel(rows)[: len(times)]

    def wrong(time: float, value: float) -> str:
        return f"is {'NaN' if math.isnan(value) else f'positive ({value:.3g})'} at time {time:.6g}"

    lower, upper = family.support
    data = data[data > lower]
    for time, value in ((t, x) for t, x in zip(data, at(data), strict=True) if not x <= _NOISE):
        return wrong(time, value) + ", which is in the data"

    grid = np.exp(np.linspace(-60, 60, _POINTS))
    times = lower + (grid if upper == math.inf else (upper - lower) / (1 + 1 / grid))
    times = np.unique(times[(times > lower) & (times < upper)])
    values = at(times)
    # The body is where lifetimes lie. Either side of it, a formula may lose its digits or leave its domain.
    body = np.flatnonzero(values < -_NOISE)
    if not len(body):
        middle = np.searchsorted(times, min(lower + 1, (lower + upper) / 2))
        return "never falls" if abs(values[middle]) <= _NOISE else wrong(times[middle], values[middle])
    if "support" in vars(family):
        for i in np.flatnonzero(~(values[: body[0]] <= _NOISE))[-1:]:
            if values[i] > 0 or i == body[0] - 1:
                return wrong(times[i], values[i])
    extinct = (values < math.log(_NOISE)) & (np.cumsum(values > math.log(_NOISE)) > 0)
    last = min([*np.flatnonzero(extinct)[:1], np.flatnonzero(~np.isnan(values))[-1]])
    times, values, after = times[body[0] : last + 1], values[body[0] : last + 1], times[last + 1 : last + 2]
    for i in np.flatnonzero(np.isnan(values))[:1]:
        return wrong(times[i], values[i])
    for i in np.flatnonzero(np.diff(np.exp(np.minimum(values, 1))) > _NOISE)[:1]:
        return f"rises after time {times[i]:.6g}"
    if len(after) and values[-1] > math.log(_NOISE) and not _plunges(at, times[-1], after[0]):
        return wrong(after[0], math.nan) + ", while units survive"
    return None


def _plunges(at: Callable[[np.ndarray], np.ndarray], good: float, bad: float) -> bool:
    """Whether a log survival that turns NaN between two times falls without bound before it does."""
    for _ in range(3):
        times = np.linspace(good, bad, _POINTS)
        first = np.argmax(np.isnan(at(times)))
        good, bad = times[first - 1], times[first]
    near, nearer = at(good * (1 - np.array([1e-10, 1e-14])))
    return bool(nearer < 1.01 * near or nearer < math.log(_NOISE))
