"""What a replication is of: the truth, the scheme, the questions and the methods."""

from collections.abc import Hashable
from functools import lru_cache
from typing import Any

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike

from jaxpred.engine.applying import Column, columns
from jaxpred.engine.metrics import DEFAULT_METRICS, METRICS
from jaxpred.engine.score_tables import ScoreTable
from jaxpred.families import Family
from jaxpred.inference.priors import Prior
from jaxpred.numerics.sobol import Place, SobolStream
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.trees import Tree, static
from jaxpred.prediction.methods import Method
from jaxpred.prediction.question import Question
from jaxpred.schemes import RecordScheme, Scheme
from jaxpred.schemes.random_numbers import RandomNumber
from jaxpred.schemes.sizes import Size

# The children of a replication's draws. Results depend on these numbers, so none can change.
TEST, FUTURE, METHODS, _TIME, _UNITS, _PARAMETERS, SHIFT, MORE_TESTS = range(8)


class Design(Tree):
    """Its static fields are compiled. The others are input, so changing them compiles nothing."""

    truth: type[Family] = static()
    parameters: dict[str, Any]  # each a number, or a `RandomNumber`
    scheme: Scheme
    capacity: int = static()  # no test has more units
    family: type[Family] = static()  # that the methods assume

    random_time: RandomNumber | None = None  # the scheme then has T = 1
    random_units: Size | None = None

    question: Question = Question()  # all of it that does not depend on the sample or on these:
    steps: tuple[int, ...] = static(default=())
    future_units: int = static(default=0)  # if there are any, the steps are theirs
    horizons: tuple[float, ...] = static(default=())
    quantities: tuple[str, ...] = static(default=())  # the order of the question's

    predictors: tuple[Method, ...] = static(default=())
    estimators: tuple[Method, ...] = static(default=())
    priors: tuple[Prior, ...] = ()
    size: Size | None = None  # the part of `random_units` that Bayesian methods mix over
    bootstrap: int = static(default=0)

    metrics: tuple[str, ...] = static(default=DEFAULT_METRICS)
    baselines: tuple[str, ...] = static(default=())  # if there are any, methods are paired with these alone
    by_failures: bool = static(default=False)
    conditional: bool = static(default=False)  # whether answers are scored against the future's true law
    sobol: bool = static(default=False)
    batched: bool = static(
        default=False
    )  # whether even independent tests are summed in batches, as scramblings are

    def draws(self, seed: ArrayLike, index: ArrayLike) -> Stream:
        """Those of one replication, or of an array of them. Cells share them, which sharpens comparisons."""
        root = Stream.of(seed)
        return SobolStream.numbered(root, index, self._coordinates) if self.sobol else root.child(index)

    @property
    def _coordinates(self) -> dict[Place, int]:
        """How many draws of each stream are Sobol' coordinates. The first are the most evenly spread."""
        random: dict[Place, Any] = {(_UNITS,): self.random_units, (_TIME,): self.random_time}
        random |= {(_PARAMETERS, place): x for place, (_, x) in enumerate(sorted(self.parameters.items()))}
        found = {place: x.draws for place, x in random.items() if isinstance(x, RandomNumber | Size)}
        if self.steps and not self.conditional:
            found[FUTURE,] = min(self.steps[-1], 16)
        if isinstance(self.scheme, RecordScheme):
            return found | {(TEST, place): size for place, size in enumerate(self.scheme.sizes)}
        return found | {(TEST,): self.capacity}

    def drawn(self, draws: Stream) -> tuple[Any, Any]:
        """One replication's true law and its scheme."""
        scheme: Any = self.scheme
        if self.random_time is not None:
            scheme = scheme.stretched(self.random_time.draw(draws.child(_TIME)))
        if self.random_units is not None:
            scheme = scheme.replace(units=self.random_units.draw(draws.child(_UNITS)))
        return self.truth.of(**self.drawn_parameters(draws)), scheme

    def drawn_parameters(self, draws: Stream) -> dict[str, Any]:
        return {
            name: x.draw(draws.child(_PARAMETERS).child(place)) if isinstance(x, RandomNumber) else x
            for place, (name, x) in enumerate(sorted(self.parameters.items()))
        }

    @property
    def structure(self) -> Hashable:
        """It is equal for designs that differ in their numbers alone."""
        return jax.tree.structure(self)

    @property
    def methods(self) -> tuple[Method, ...]:
        return self.predictors + self.estimators

    @property
    def own_methods(self) -> tuple[Method, ...]:
        return tuple(method for method in self.methods if method.own)

    @property
    def levels(self) -> int:
        """0 for one level that is no list."""
        return sum(jnp.shape(self.question.level))

    @property
    def groups(self) -> int:
        """The numbers of failures that can be scored apart, or 0."""
        return (self.capacity + 1) * self.by_failures

    @property
    def score_tables(self) -> tuple[ScoreTable, ...]:
        axes = (
            ("step", self.steps, self.predictors),
            ("horizon", self.horizons, self.predictors),
            ("quantity", self.quantities, self.estimators),
        )
        options = self.by_failures, self.baselines, self.conditional, self.sobol or self.batched
        of_methods = _of_methods(axes, len(self.priors), self.levels, self.metrics, options)
        drawn = any(isinstance(x, RandomNumber) for x in self.parameters.values())
        metrics = tuple(name for name in self.metrics if self.bootstrap or name != "bootstrap_dropped")
        return of_methods + _of_plan(metrics, self.quantities, len(self.family.ranges), drawn, options)

    @property
    def needs_information(self) -> bool:
        return any(METRICS[name].of == "information" for name in self.metrics)

    @property
    def figures(self) -> int:
        """The columns and the pairs, at each of their keys."""
        return sum(table.figures for table in self.score_tables)


@lru_cache(maxsize=64)  # a study has thousands of designs with the same
def _of_methods(
    axes: tuple[Any, ...], priors: int, levels: int, metrics: tuple[str, ...], options: tuple[Any, ...]
) -> tuple[ScoreTable, ...]:
    def kinds(methods: tuple[Method, ...]) -> dict[Column, str]:
        return {
            column: "interval" if method.interval else "point"
            for method in methods
            for column in columns([method], priors, levels)
        }

    return tuple(
        ScoreTable.of(axis, keys, kinds(methods), metrics, *options)
        for axis, keys, methods in axes
        if keys and methods
    )


@lru_cache(maxsize=64)
def _of_plan(
    metrics: tuple[str, ...], quantities: tuple[str, ...], size: int, drawn: bool, options: tuple[Any, ...]
) -> tuple[ScoreTable, ...]:
    """The information, of so many parameters, is a mean over the replications. If they are `drawn`, each has its own."""
    kinds = {"test": "test", "information": "test" if drawn else "information"}
    of_tests, of_mean = ([name for name in metrics if kinds.get(METRICS[name].of) == axis] for axis in kinds)
    quantities = quantities if "asymptotic_variance" in metrics else ()
    column, found = {Column(""): "point"}, []
    if of_tests:
        keys = [name for name in of_tests if name != "asymptotic_variance"]
        keys += [f"asymptotic_variance {name}" for name in quantities if drawn]
        found.append(ScoreTable.of("test", keys, column, of_tests, *options))
    if of_mean:
        keys = [""] * size**2 + [name for name in quantities for _ in range(size)]
        found.append(ScoreTable.of("information", keys, column, of_mean, batched=True))
    return tuple(found)
