"""One point of a study's grid, split into what is compiled and what is merely input."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

from jax import Array

from jaxpred.families import Family
from jaxpred.inference.priors import Prior
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.trees import Tree
from jaxpred.prediction.driver import Column, columns
from jaxpred.prediction.methods import METHODS
from jaxpred.schemes import Censoring


@dataclass(frozen=True)
class Program:
    """What a sweep computes. Cells that share a program and the number of units compile once."""

    family: type[Family]
    methods: tuple[str, ...]
    steps: tuple[int, ...]
    priors: int
    metrics: tuple[str, ...]

    @cached_property
    def columns(self) -> list[Column]:
        return columns(self.methods, self.priors)

    @cached_property
    def points(self) -> list[int]:
        """The indices of the columns that are point predictors."""
        return [i for i, column in enumerate(self.columns) if not METHODS[column.method].interval]

    @cached_property
    def costly(self) -> bool:
        """Whether a replication takes far more than a fit."""
        return any(METHODS[name].belief != "fit" for name in self.methods)

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        return list(combinations(self.points, 2)) if "pitman" in self.metrics else []


class Setting(Tree):
    """The numbers of a cell. They are traced, so changing them compiles nothing."""

    parameters: dict[str, Any]
    scheme: Censoring
    priors: tuple[Prior, ...]
    level: Any
    seed: Any

    def streams(self, index: Array) -> tuple[Stream, Stream]:
        """The random numbers of a replication's test and of its future.

        They depend on the seed and the index alone, so all cells share them, which sharpens comparisons.
        """
        stream = Stream.of(self.seed).child(index)
        return stream.child(0), stream.child(1)


class Cell(NamedTuple):
    labels: dict[str, Any]  # its parameters and scheme settings, as results show them
    program: Program
    setting: Setting
