"""From whatever a user's method returns to figures with a status."""

import traceback
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from types import TracebackType
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxpred.errors import InputError
from jaxpred.families import Family
from jaxpred.inference.mle import Fit
from jaxpred.numerics.results import Interval, Point, failed, flag, settle, statuses_reported, worst
from jaxpred.numerics.trees import real
from jaxpred.prediction.case import Case
from jaxpred.prediction.methods.batch_checks import check_batches
from jaxpred.prediction.methods.definition import Method
from jaxpred.status import Status

Answer = Point | Interval | dict[str, Point | Interval]
Faults = dict[tuple[str, str], str]
"""What went wrong, by the method's name and the label of the status that it got for it."""

_KNOWN = sum(1 << status for status in Status)


class WrongShape(InputError):
    def __init__(self, method: Method, returned: Any, wanted: str) -> None:
        shape = getattr(returned, "shape", None)
        found = f"an array of shape {shape}" if shape else f"{returned!r:.200}"
        super().__init__(f"The method {method.name} returned {found}, where it should return {wanted}.")


def answer(method: Method, case: Case, faults: Faults | None = None) -> Answer:
    """With `faults`, an exception in a user's method is recorded there, and becomes a status."""
    if not method.own:
        return method.function(case)
    if faults is None:
        return _own_answer(method, case)
    try:
        check_batches(lambda: _own_answer(method, case))
        return _own_answer(method, case)
    except (Exception, SystemExit) as error:
        faults[method.name, fault(error).label] = described(error)
        lost = blank(method, real(jnp.nan), jnp.int32(fault(error)))
        return dict.fromkeys(case.quantities, lost) if method.estimates else lost


def _own_answer(method: Method, case: Case) -> Answer:
    constants = jax.tree.map(jnp.asarray, method.keywords(case.question.constants))
    with statuses_reported() as reported:
        returned = method.function(case, **constants)
    inherited = worst(case.sample.status, *(status.max() for status in reported))
    caveat = worst(Status.OK, *(jnp.where(failed(status), 0, status).max() for status in reported))
    if not method.estimates:
        return checked(*unpacked(method, returned), inherited, caveat)
    found = estimates(method, returned, case.family, list(case.quantities))
    return {name: checked(*_estimate(found, name, case), inherited, caveat) for name in case.quantities}


def blank(method: Method, figure: Array, status: Array) -> Any:
    return Interval(figure, figure, status) if method.interval else Point(figure, status)


def fault(error: BaseException) -> Status:
    return Status.WRONG_SHAPE if isinstance(error, WrongShape) else Status.RAISED


def described(error: BaseException) -> str:
    """For an exception that was caught around a method's call, the traceback from there on."""
    if isinstance(error, WrongShape):
        return str(error)
    frames = error.__traceback__
    for own in _calls(frames):
        if own.tb_frame.f_code is _own_answer.__code__:
            frames = own
    frames = frames and frames.tb_next
    text = "".join(traceback.format_exception(type(error), error, frames)).rstrip()
    untraceable = isinstance(error, jax.errors.JAXTypeError | jax.errors.JAXIndexError)
    return text + "\nIf the method is not written in JAX, define it with numpy=True." * untraceable


def _calls(frames: TracebackType | None) -> Iterator[TracebackType]:
    while frames is not None:
        yield frames
        frames = frames.tb_next


def unpacked(method: Method, returned: Any) -> tuple[Sequence[Any], Sequence[Any]]:
    """The one or two numbers that a method returned, and any statuses that came with them."""
    figures, statuses = returned, []
    if isinstance(returned, Point | Interval):
        figures, statuses = (
            returned[:-1] if isinstance(returned, Interval) else returned.value,
            [returned.status],
        )
    if not method.interval:
        figures = [figures]
    elif isinstance(figures, tuple | list) or getattr(figures, "shape", None) == (2,):
        statuses += [limit.status for limit in figures if isinstance(limit, Point)]
        figures = [limit.value if isinstance(limit, Point) else limit for limit in figures]
    else:
        figures = []
    if len(figures) != 1 + method.interval or not all(map(_is_number, figures)):
        raise WrongShape(method, returned, "(lower, upper)" if method.interval else "one number")
    return figures, statuses


def _is_number(value: Any) -> bool:
    if isinstance(value, Real):
        return not isinstance(value, bool)
    return getattr(value, "shape", None) == () and getattr(value.dtype, "kind", "") in ("i", "u", "f")


def estimates(
    method: Method, returned: Any, family: type[Family], quantities: Sequence[str]
) -> dict[str, tuple[Sequence[Any], Sequence[Any]]]:
    """An estimator's numbers by name, unpacked. Quantities that it leaves out follow from all the parameters."""
    if isinstance(returned, Fit):
        returned = {name: Point(x, returned.status) for name, x in returned.law.parameters.items()}
    elif isinstance(returned, Family):
        returned = returned.parameters
    names = returned.keys() if isinstance(returned, Mapping) else set()
    if method.interval:
        if not names >= set(quantities):
            raise WrongShape(
                method, returned, f"a mapping with (lower, upper) for {' and '.join(quantities)}"
            )
        return {name: unpacked(method, returned[name]) for name in quantities}
    if not (names >= set(quantities) or names >= family.ranges.keys()):
        needs = " or of ".join(dict.fromkeys(map(" and ".join, (family.ranges, quantities))))
        raise WrongShape(method, returned, f"a mapping with the estimates of {needs}")
    return {name: unpacked(method, returned[name]) for name in names & {*quantities, *family.ranges}}


def _estimate(found: Mapping[str, Any], name: str, case: Case) -> tuple[Sequence[Any], Sequence[Any]]:
    if name in found:
        return found[name]
    law = case.family.of(**{key: real(found[key][0][0]) for key in case.family.ranges})
    return [case.quantities[name].of(law)], [status for key in case.family.ranges for status in found[key][1]]


def checked(figures: Sequence[Any], statuses: Sequence[Any], inherited: Any = 0, caveat: Any = 0) -> Any:
    """A `Point` or an `Interval`. A NaN is put down to an `inherited` failure if there is one, and else to the method.

    Bare numbers keep the `caveat` of the results that they were made from, such as `INEXACT`.
    """
    figures = [real(figure) for figure in figures]
    given = worst(
        Status.OK,
        *(jnp.max(jnp.asarray(own)) if jnp.ndim(own) > figures[0].ndim else own for own in statuses),
    )
    known = (given < 31) & (_KNOWN >> given & 1 == 1)
    status = jnp.where(known, given, jnp.int32(Status.WRONG_SHAPE))
    if not statuses:
        status = jnp.where(caveat >= jnp.int32(Status.CAPPED), caveat, status)
    lost = jnp.isnan(figures[0]) | jnp.isnan(figures[-1])
    cause = jnp.where(failed(inherited), inherited, jnp.int32(Status.NOT_A_NUMBER))
    status = jnp.where(lost & ~failed(status), cause, status)
    # One limit may be infinite, but not the whole answer, whose length or error would be no number.
    unbounded = flag((figures[0] == jnp.inf) | (figures[-1] == -jnp.inf), Status.OVERFLOW)
    backward = flag(figures[0] > figures[-1], Status.REVERSED)
    status = jnp.where(failed(status), status, worst(status, unbounded, backward))
    # Settling would put down every NaN to a solver as well, which is never graver than these.
    return settle((Point if len(figures) == 1 else Interval)(*figures, status))  # type: ignore[call-arg]
