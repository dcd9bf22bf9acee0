"""A block of replications of any family, scheme and method: simulate each sample, and predict from it."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpred.inference.effort import Effort
from jaxpred.inference.estimators import bayes_estimates, plug_in_estimates
from jaxpred.inference.mle import mle
from jaxpred.numerics.compiling import hasty
from jaxpred.numerics.results import Interval, Point, settle
from jaxpred.numerics.trees import look_up, real, take
from jaxpred.prediction.driver import Column, Prepared, columns, prepare, waits
from jaxpred.prediction.methods import METHODS
from jaxpred.prediction.request import Problem
from jaxpred.prediction.targets import Target, target_of
from jaxpred.schemes import Sample
from jaxpred.sweeps.cells import Program, Setting

Tables = tuple[Target, Prepared] | None


class Outcome(NamedTuple):
    """One panel, with the replications along the last axis. Predictions and their truth are waits from `start`."""

    start: Array
    truth: Array
    results: list[Point | Interval]


@hasty("program", "effort", "rows")
def solve_tables(program: Program, effort: Effort, rows: int, level: Array) -> Tables:
    def entry(survivors: Array, step: Array) -> Tables:
        target = target_of(program.future, real(0), survivors, step, program.steps[-1])
        return target, prepare(program.methods, program.request(level, effort), target)

    return jax.vmap(jax.vmap(entry, (None, 0)), (0, None))(real(jnp.arange(rows)), real(program.steps))


@lru_cache(maxsize=16)
def tables(program: Program, effort: Effort, n: int, level: float) -> Tables:
    """The targets, and the work that they alone decide, for each number of survivors."""
    return (
        solve_tables(program, effort, n + 1 if program.future == "failure" else 1, level)
        if program.methods
        else None
    )


class Simulation(NamedTuple):
    """All that the replications of a cell share. Its methods speak of one replication."""

    program: Program
    effort: Effort
    setting: Setting
    tables: Tables

    @property
    def law(self) -> Any:
        return self.program.family.of(**self.setting.parameters)

    def sample(self, index: Array) -> Sample:
        draw = self.setting.draw(index)
        return draw.scheme.simulate(self.law, draw.test)

    def _bounded(self, sample: Sample) -> Sample:
        # L-BFGS takes reverse derivatives.
        return sample if self.effort.rescue else self.setting.scheme.bounded(sample)

    def _targets(self, sample: Sample) -> tuple[Array, Target, Prepared]:
        assert self.tables is not None
        start, survivors = sample.group(self.setting.group)
        start = jnp.zeros_like(start) if self.program.future == "new" else start
        targets, prepared = look_up(self.tables, survivors.astype(jnp.int32))
        return start, targets.replace(start=jnp.full_like(targets.start, start)), prepared

    def future(self, index: Array, sample: Sample) -> tuple[Array, Array]:
        """The time from which it waits, and the true wait at each step."""
        (start, targets, _), steps = self._targets(sample), self.program.steps
        hazards = take(targets, 0).draw(self.setting.draw(index).future, steps[-1])
        return start, self.law.elapsed(start, hazards[jnp.asarray(steps) - 1])

    def predictions(self, methods: list[str], index: Array, sample: Sample) -> list[Point | Interval]:
        program, setting, (_, targets, prepared) = self.program, self.setting, self._targets(sample)
        request, draw = program.request(setting.level, self.effort), setting.draw(index)
        problem = Problem(
            program.family,
            self._bounded(sample),
            targets,
            request,
            setting.size,
            draw.scheme,
            setting.group,
            draw.bootstrap,
        )
        # A method that does not know the number of units answers even where the step does not exist.
        return [
            settle(result, targets.status) for result in waits(methods, problem, setting.priors, prepared)
        ]

    def estimates(self, sample: Sample) -> list[Point | Interval]:
        program, effort, setting, sample = self.program, self.effort, self.setting, self._bounded(sample)
        found = bayes_estimates(
            program.family, sample, setting.quantities, setting.losses, setting.priors, effort
        )
        if "mle" in program.estimators:
            found["mle"] = [
                plug_in_estimates(mle(program.family, sample, rescue=effort.rescue), setting.quantities)
            ]
        by_column = [
            [own[name] for name in program.quantities]
            for method in program.estimators
            for own in found[method]
        ]
        return [jax.tree.map(lambda *leaves: jnp.stack(leaves), *column) for column in by_column]


def replicate(simulation: Simulation, indices: Array, narrow: int) -> tuple[Sample, list[Outcome]]:
    """The samples of some replications, and their outcome in each panel.

    Light work needs many lanes to repay starting its loops. Heavy work, which would not fit the cache then,
    takes `narrow` lanes at a time.
    """
    program, samples = simulation.program, jax.vmap(simulation.sample)(indices)

    def across(function: Callable[..., Any], *arguments: Any, heavy: bool = False) -> Any:
        if heavy and narrow < len(indices):
            results = lax.map(lambda own: function(*own), arguments, batch_size=narrow)
            return jax.tree.map(lambda leaf: jnp.moveaxis(leaf, 0, -1), results)
        return jax.vmap(function, out_axes=-1)(*arguments)

    outcomes = []
    if program.methods:
        found: dict[Column, Point | Interval] = {}
        for heavy in (False, True):
            if methods := [name for name in program.methods if METHODS[name].heavy == heavy]:
                results = across(partial(simulation.predictions, methods), indices, samples, heavy=heavy)
                found |= dict(zip(columns(methods, program.priors), results, strict=True))
        start, truth = across(simulation.future, indices, samples)
        outcomes.append(Outcome(start, truth, [found[column] for column in program.panels[0].columns]))
    if program.estimators:
        truth = real([simulation.setting.quantities[name].of(simulation.law) for name in program.quantities])
        results = across(simulation.estimates, samples, heavy=program.estimators != ("mle",))
        outcomes.append(Outcome(jnp.zeros(len(indices)), jnp.tile(truth[:, None], len(indices)), results))
    return samples, outcomes
