"""Methods in plain Python: called on the host, one sample at a time."""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpred.engine.applying import Column, columns
from jaxpred.families import Family
from jaxpred.inference.quantities import Quantity
from jaxpred.numerics.results import Point, worst
from jaxpred.prediction.case import Case
from jaxpred.prediction.methods import Method
from jaxpred.prediction.methods.answers import checked, described, estimates, fault, unpacked
from jaxpred.prediction.question import Question
from jaxpred.runtime.compiling.programs import compiled
from jaxpred.runtime.sweeps.sums import Fault
from jaxpred.schemes import Sample
from jaxpred.schemes.kinds import Kind
from jaxpred.status import Status

_FAILED = int(Status.NOT_CONVERGED)

_calling = threading.RLock()  # reference code need not be safe for threads, which would gain nothing here


@dataclass
class NumpyCase:
    """One sample, and one question about it. Each call gets its own, which it may change."""

    times: np.ndarray
    """The failures seen, sorted. Lower records descend."""
    censored: np.ndarray
    """One time for each unit that was withdrawn or outlasted the test."""
    n: int
    start: float | None
    survivors: int
    _entropy: tuple[int, int]
    at_risk: np.ndarray | None = None
    """For a question about a fleet, which has no one `start`, the age of each of its units."""
    step: int | None = None
    horizon: float | None = None
    level: float = 0.95
    side: str = "both"
    prior: Any = None
    quantities: Mapping[str, Quantity] | None = None
    last_working: np.ndarray | None = None
    """For interval-censored data, when each failure was last seen working. `times` then has when it was found."""
    entries: np.ndarray | None = None
    """For delayed entry, the age of each unit that entered late, in no order."""

    @cached_property
    def rng(self) -> np.random.Generator:
        """It starts the same for every method and step, and differs between replications."""
        return np.random.default_rng(self._entropy)


class Test(NamedTuple):
    """The fields of a `NumpyCase` that come from the sample."""

    times: np.ndarray
    censored: np.ndarray
    n: int
    start: float | None
    survivors: int
    entropy: tuple[int, int]  # the seed and the replication
    last_working: np.ndarray | None = None
    entries: np.ndarray | None = None
    at_risk: np.ndarray | None = None

    def case(self, **question: Any) -> NumpyCase:
        more = {
            name: own.copy()
            for name in ("last_working", "entries", "at_risk")
            if (own := getattr(self, name)) is not None
        }
        return NumpyCase(
            self.times.copy(),
            self.censored.copy(),
            self.n,
            self.start,
            self.survivors,
            self.entropy,
            **more,
            **question,
        )

    def of_fleet(self, ages: np.ndarray) -> "Test":
        return self._replace(start=None, survivors=len(ages), at_risk=ages)

    def of_new(self, units: int) -> "Test":
        return self._replace(start=0.0, survivors=units)


def tests(samples: Sample, question: Question, seed: int, indices: Sequence[int]) -> list[Test]:
    """From samples along the first axis."""
    starts, survivors = jax.device_get(_groups(samples, np.asarray(question.group, np.int64)))
    counts, sizes = np.asarray(samples.counts, int), np.asarray(samples.survivors, int)
    units = (counts.sum(1) + sizes.sum(1)).tolist()
    rows = zip(samples.times, counts, samples.censored_at, sizes, strict=True)
    subjects = zip(
        units, (starts * (question.future != "new")).tolist(), survivors.astype(int).tolist(), strict=True
    )
    found = [
        Test(times.repeat(count), ends.repeat(size), *subject, (seed, index))
        for (times, count, ends, size), subject, index in zip(rows, subjects, indices, strict=True)
    ]
    if samples.kind in Kind.FIELD:
        found = [
            test._replace(**field_times(jax.tree.map(itemgetter(i), samples))) for i, test in enumerate(found)
        ]
    return found


def field_times(sample: Sample) -> dict[str, Any]:
    """The `last_working` and the `entries` of one sample on the host, with an entry for each unit."""
    found = {}
    if sample.last_working is not None:
        found["last_working"] = np.repeat(sample.last_working, np.asarray(sample.counts, int))
    if sample.entered_at is not None:
        ages = np.repeat(sample.entered_at, np.asarray(sample.entrants, int))
        found["entries"] = ages[ages > 0]
    return found


@compiled()
def _groups(samples: Sample, group: jax.Array) -> tuple[jax.Array, jax.Array]:
    return jax.vmap(Sample.group, (0, None))(samples, group)


_checked = compiled()(checked)


class Caller:
    """Calls one method. With a list of `faults`, the first of each kind joins it, and none is raised."""

    def __init__(
        self, method: Method, faults: list[Fault] | None, constants: Mapping[str, Any] | None, **question: Any
    ) -> None:
        self.method, self.faults, self.question = method, faults, question
        self.constants = jax.tree.map(lambda x: np.array(x)[()], method.keywords(constants))
        self.seen: set[Status] = set()

    def _call(self, test: Test, unpack: Callable[[Any], Any], **more: Any) -> tuple[Any, int]:
        try:
            return unpack(self.method.function(test.case(**self.question, **more), **self.constants)), 0
        except (Exception, SystemExit) as error:
            if self.faults is None:
                raise
            status = fault(error)
            if status not in self.seen:  # a traceback is slow to format
                self.seen.add(status)
                self.faults.append(Fault(test.entropy[1], self.method.name, status.label, described(error)))
            return None, status

    def answers(
        self,
        tests: Sequence[Test],
        family: type[Family],
        axis: str,
        keys: Sequence[Any],
        statuses: np.ndarray,
    ) -> Any:
        """By key of the axis, and by test. Where `statuses` has a failure, the method is not called."""
        if not self.method.estimates:
            return self._predictions(tests, [{axis: key} for key in keys], statuses)
        return (self._intervals if self.method.interval else self._estimates)(tests, family, statuses)

    def _predictions(
        self, tests: Sequence[Test], questions: Sequence[dict[str, Any]], statuses: np.ndarray
    ) -> Any:
        blank, rows = [math.nan] * (1 + self.method.interval), []

        def unpack(returned: Any) -> list[float]:
            figures, own = unpacked(self.method, returned)
            return [*map(float, figures), _status(own)]

        with _calling:
            for test, column in zip(tests, statuses.T.tolist(), strict=True):
                for asked, status in zip(questions, column, strict=True):
                    row, status = (None, status) if status >= _FAILED else self._call(test, unpack, **asked)
                    rows.append(row or [*blank, status])
        *figures, found = np.reshape(rows, (len(tests), len(questions), -1)).T
        return _checked(figures, [found.astype(np.int32)])

    def _intervals(self, tests: Sequence[Test], family: type[Family], statuses: np.ndarray) -> Any:
        names, rows = list(self.question["quantities"]), []

        def unpack(returned: Any) -> list[list[float]]:
            found = estimates(self.method, returned, family, names).values()
            return [[*map(float, figures), _status(own)] for figures, own in found]

        with _calling:
            for test, status in zip(tests, statuses[0].tolist(), strict=True):
                row, status = (None, status) if status >= _FAILED else self._call(test, unpack)
                rows.append(row or [[math.nan, math.nan, status]] * len(names))
        *figures, found = np.transpose(rows)
        return _checked(figures, [found.astype(np.int32)])

    def _estimates(self, tests: Sequence[Test], family: type[Family], statuses: np.ndarray) -> Point:
        quantities = self.question["quantities"]
        names = list(dict.fromkeys([*quantities, *family.ranges]))
        table = np.zeros((3, len(names), len(tests)))  # the estimate, its status, and whether it was given

        def unpack(returned: Any) -> dict[str, tuple[float, int, bool]]:
            found = estimates(self.method, returned, family, list(quantities))
            return {name: (float(value), _status(own), True) for name, ((value,), own) in found.items()}

        with _calling:
            for lane, (test, status) in enumerate(zip(tests, statuses[0].tolist(), strict=True)):
                found, status = (None, status) if status >= _FAILED else self._call(test, unpack)
                table[1, :, lane] = status
                for name, entry in (found or {}).items():
                    table[:, names.index(name), lane] = entry
        return _derived(
            family, tuple(quantities), quantities, dict(zip(names, table.swapaxes(0, 1), strict=True))
        )


def _status(statuses: Sequence[Any]) -> int:
    return max(map(int, map(np.max, statuses))) if statuses else 0


@compiled("family", "names")
def _derived(
    family: type[Family],
    names: tuple[str, ...],
    quantities: Mapping[str, Quantity],
    table: Mapping[str, jax.Array],
) -> Point:
    law = family.of(**{name: table[name][0] for name in family.ranges})
    status = worst(*(table[name][1] for name in family.ranges))
    rows = [
        jnp.where(table[name][2], table[name][:2], jnp.stack([quantities[name].of(law), status]))
        for name in names
    ]
    values, statuses = jnp.stack(rows, 1)
    return checked([values], [statuses])


def answers(
    methods: Sequence[Method],
    case: Case,
    priors: Sequence[Any],
    seed: int,
    keys: Sequence[Any] = (),
    axis: str = "step",
) -> dict[Column, Any]:
    """Those of the methods in NumPy for one sample, by key or by quantity. An exception is not caught."""
    found = {}
    with jax.enable_x64(True):
        for method in (method for method in methods if method.numpy):
            own = tests(jax.tree.map(lambda x: np.asarray(x)[None], case.sample), case.question, seed, [0])
            if case.fleet is not None:
                own = [own[0].of_fleet(np.repeat(case.fleet.ages, np.asarray(case.fleet.units, int)))]
            elif case.question.future == "units":
                own = [own[0].of_new(int(case.survivors))]
            for column in columns([method], len(priors)):
                prior = None if column.prior is None else priors[column.prior]
                question = {
                    "level": float(case.level),
                    "side": case.side,
                    "prior": prior,
                    "quantities": case.quantities,
                }
                result = Caller(method, None, None, **question).answers(
                    own, case.family, axis, keys, np.zeros((len(keys) or 1, 1), int)
                )
                found[column] = jax.tree.map(lambda x: np.asarray(x)[:, 0], result)
    return found
