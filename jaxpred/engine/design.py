"""One point of a study's grid, split into what is compiled and what is merely input."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from jax import Array

from jaxpred.engine.applying import Column, columns
from jaxpred.engine.score_tables import METRICS, ScoreTable
from jaxpred.families import Family
from jaxpred.inference.losses import Loss
from jaxpred.inference.priors import Prior
from jaxpred.inference.quantities import Quantity
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.trees import Tree
from jaxpred.prediction.methods import Method
from jaxpred.schemes.random_numbers import RandomNumber
from jaxpred.schemes.sizes import Size

_HEAVY = {"shortest", "calibrated", "likelihood_ratio", "lawless", "lingappaiah"}


def is_heavy(method: Method) -> bool:
    """Whether it integrates or resamples for each sample."""
    return not method.numpy and (method.bayesian or method.name in _HEAVY)


@dataclass(frozen=True, kw_only=True)
class Program:
    """What a sweep computes. Cells that share a program compile once."""

    truth: type[Family]
    family: type[Family]  # that the methods assume
    predictors: tuple[Method, ...]
    steps: tuple[int, ...]
    horizons: tuple[float, ...] = ()
    future_units: int = 0  # if there are any, the steps are theirs
    estimators: tuple[Method, ...]
    quantities: tuple[str, ...]
    priors: int
    conjugate: bool = False  # whether they all give a factor on the hazard a gamma law
    levels: int  # 0 for one level that is no list
    metrics: tuple[str, ...]
    by_failures: bool
    side: str
    bootstrap: int
    future: str = "failure"
    units: int = 0  # the most that it has room for

    @property
    def methods(self) -> tuple[Method, ...]:
        return self.predictors + self.estimators

    @property
    def own_methods(self) -> tuple[Method, ...]:
        return tuple(method for method in self.methods if method.own)

    @cached_property
    def score_tables(self) -> tuple[ScoreTable, ...]:
        def kinds(methods: tuple[Method, ...]) -> dict[Column, str]:
            return {
                own: "interval" if method.interval else "point"
                for method in methods
                for own in columns([method], self.priors, self.levels)
            }

        axes = {
            "step": (self.steps, kinds(self.predictors)),
            "horizon": (self.horizons, kinds(self.predictors)),
            "quantity": (self.quantities, kinds(self.estimators)),
            "test": ([name for name in self.metrics if METRICS[name].of == "test"], {Column(""): "point"}),
        }
        return tuple(
            ScoreTable.of(axis, keys, own, self.metrics, self.by_failures)
            for axis, (keys, own) in axes.items()
            if keys and own
        )

    @cached_property
    def parts(self) -> tuple["Program", ...]:
        """Programs that between them apply its methods. They compile side by side, and climb the ladder apart.

        The built-in Bayesian methods are one, since they share nothing with the rest, unless that has a
        user's Bayesian method.
        """

        def part(
            keep: Callable[[Method], bool], metrics: tuple[str, ...] = (), bootstrap: int = 0
        ) -> Program:
            predictors, estimators = (tuple(filter(keep, own)) for own in (self.predictors, self.estimators))
            methods: dict[str, Any] = {"predictors": predictors, "estimators": estimators}
            return replace(self, **methods, metrics=metrics, by_failures=False, bootstrap=bootstrap)

        bayesian = [method for method in self.methods if method.bayesian and not method.numpy]
        apart = (
            [] if len(bayesian) == len(self.methods) or any(method.own for method in bayesian) else bayesian
        )
        of_tests = tuple(name for name in self.metrics if METRICS[name].of == "test")
        first = part(lambda method: method not in apart, of_tests, self.bootstrap)
        return (first, part(apart.__contains__)) if apart else (first,)

    @property
    def groups(self) -> int:
        """The numbers of failures that it has room to score apart, or 0."""
        return (self.units + 1) * self.by_failures

    @cached_property
    def figures(self) -> int:
        """The columns and the pairs, at each of their keys."""
        return sum((len(table.columns) + len(table.pairs)) * len(table.keys) for table in self.score_tables)

    @cached_property
    def work(self) -> int:
        """Roughly the cost of a replication, in fits."""
        return self.bootstrap or (32 if self.horizons or any(map(is_heavy, self.methods)) else 1)

    @cached_property
    def numpy(self) -> bool:
        return any(method.numpy for method in self.methods)


class Draw(NamedTuple):
    """One replication's design and its random numbers."""

    parameters: dict[str, Any]
    scheme: Any
    test: Stream
    future: Stream
    methods: Stream


class Setting(Tree):
    """The numbers of a cell. They are traced, so changing them compiles nothing."""

    parameters: dict[str, Any]  # each a number, or a law to draw it from
    scheme: Any
    group: Any
    priors: tuple[Prior, ...]
    level: Any  # a number or a vector
    seed: Any
    quantities: dict[str, Quantity]
    losses: dict[str, Loss]
    balance: Any = None
    random_time: RandomNumber | None = None  # the scheme then has T = 1
    units: Size | None = None  # the law that the number of units is drawn from
    size: Size | None = None  # and the part of it that Bayesian methods mix over

    def draw(self, index: Array) -> Draw:
        """The random numbers depend on the seed and the index alone. All cells share them, which sharpens comparisons."""
        stream, scheme = Stream.of(self.seed).child(index), self.scheme
        if self.random_time is not None:
            scheme = scheme.stretched(self.random_time.draw(stream.child(3)))
        if self.units is not None:
            scheme = scheme.replace(units=self.units.draw(stream.child(4)))
        parameters = {
            name: value.draw(stream.child(5).child(place)) if isinstance(value, RandomNumber) else value
            for place, (name, value) in enumerate(sorted(self.parameters.items()))
        }
        return Draw(parameters, scheme, stream.child(0), stream.child(1), stream.child(2))


class Cell(NamedTuple):
    labels: dict[str, Any]  # its parameters and scheme settings, as results show them
    program: Program
    setting: Setting
    n: int  # the units on test, or the most that there can be

    @property
    def groups(self) -> int:
        """The numbers of failures that are scored apart, or 0."""
        return (self.n + 1) * self.program.by_failures
