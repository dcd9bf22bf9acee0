"""One point of a study's grid, split into what is compiled and what is merely input."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

from jax import Array

from jaxpred.families import Family
from jaxpred.inference.effort import Effort
from jaxpred.inference.losses import Loss
from jaxpred.inference.priors import Prior
from jaxpred.inference.quantities import Quantity
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.trees import Tree
from jaxpred.prediction.driver import Column, columns
from jaxpred.prediction.methods import METHODS
from jaxpred.prediction.request import Request
from jaxpred.schemes.random_times import RandomTime
from jaxpred.schemes.sizes import Size


class Panel(NamedTuple):
    """Methods that are scored against one kind of truth: future values by step, or quantities."""

    axis: str
    keys: tuple[Any, ...]
    columns: list[Column]
    points: list[int]  # the columns that give a value rather than an interval
    metrics: list[str]

    @property
    def intervals(self) -> list[int]:
        return [i for i in range(len(self.columns)) if i not in self.points]

    @property
    def pairs(self) -> list[tuple[int, int]]:
        return list(combinations(self.points, 2)) if "pitman" in self.metrics else []


@dataclass(frozen=True)
class Program:
    """What a sweep computes. Cells that share a program and the number of units compile once."""

    family: type[Family]
    methods: tuple[str, ...]
    steps: tuple[int, ...]
    estimators: tuple[str, ...]
    quantities: tuple[str, ...]
    priors: int
    metrics: tuple[str, ...]
    future: str
    side: str
    bootstrap: int

    @cached_property
    def panels(self) -> list[Panel]:
        panels = []
        if self.methods:
            own = columns(self.methods, self.priors)
            points = [i for i, column in enumerate(own) if METHODS[column.method].kind == "point"]
            kinds = {"bias": len(points), "mspe": len(points), "pitman": len(points) > 1}
            kinds |= dict.fromkeys(["coverage", "length"], len(own) > len(points))
            panels.append(Panel("step", self.steps, own, points, [m for m in self.metrics if kinds.get(m)]))
        if self.estimators:
            own = [
                Column(name, i)
                for name in self.estimators
                for i in ([None] if name == "mle" else range(self.priors))
            ]
            metrics = [m for m in self.metrics if m in ("bias", "rmse")]
            panels.append(Panel("quantity", self.quantities, own, list(range(len(own))), metrics))
        return panels

    @cached_property
    def work(self) -> int:
        """Roughly the cost of a replication, in fits."""
        if "calibrated" in self.methods:
            return self.bootstrap
        heavy = set(self.estimators) - {"mle"} or any(METHODS[name].heavy for name in self.methods)
        return 32 if heavy else 1

    def request(self, level: Any, effort: Effort) -> Request:
        return Request(level, (), self.side, effort, self.bootstrap, max(self.steps))


class Draw(NamedTuple):
    """One replication's design and its random numbers."""

    scheme: Any
    test: Stream
    future: Stream
    bootstrap: Stream


class Setting(Tree):
    """The numbers of a cell. They are traced, so changing them compiles nothing."""

    parameters: dict[str, Any]
    scheme: Any
    group: Any
    priors: tuple[Prior, ...]
    level: Any
    seed: Any
    quantities: dict[str, Quantity]
    losses: dict[str, Loss]
    random_time: RandomTime | None = None  # the scheme then has T = 1
    units: Size | None = None  # the law that the number of units is drawn from
    size: Size | None = None  # and the part of it that Bayesian methods mix over

    def draw(self, index: Array) -> Draw:
        """The random numbers depend on the seed and the index alone. All cells share them, which sharpens comparisons."""
        stream, scheme = Stream.of(self.seed).child(index), self.scheme
        if self.random_time is not None:
            scheme = scheme.stretched(self.random_time.draw(stream.child(3)))
        if self.units is not None:
            scheme = scheme.replace(units=self.units.draw(stream.child(4)))
        return Draw(scheme, stream.child(0), stream.child(1), stream.child(2))


class Cell(NamedTuple):
    labels: dict[str, Any]  # its parameters and scheme settings, as results show them
    program: Program
    setting: Setting
