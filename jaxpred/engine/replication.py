"""A block of replications of any family, scheme and method: simulate each sample, and predict from it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxpred.engine.applying import Column, across, columns, predictions
from jaxpred.engine.design import Program, Setting, is_heavy
from jaxpred.engine.ladder import Rung
from jaxpred.engine.score_tables import ScoreTable
from jaxpred.engine.scoring import Outcome, Stack
from jaxpred.fast_paths.blends import blended, vaguest
from jaxpred.fast_paths.bounded import bounded_sample, bounded_scheme
from jaxpred.fast_paths.cases import FastCase, Shortcuts
from jaxpred.fast_paths.counts import Table, Traced
from jaxpred.fast_paths.spacings import future_hazards
from jaxpred.inference.mle import Fit
from jaxpred.inference.priors import Prior
from jaxpred.numerics.results import Interval, Point, settle, shift, worst
from jaxpred.numerics.trees import map_where, real, take
from jaxpred.prediction.case import Case
from jaxpred.prediction.laws.node_mixture import accrued
from jaxpred.prediction.methods import Method
from jaxpred.prediction.methods.answers import Faults, answer, blank
from jaxpred.prediction.targets.base import Target
from jaxpred.prediction.targets.fleets import Fleet
from jaxpred.prediction.targets.futures import target_of
from jaxpred.schemes import Sample
from jaxpred.status import Status

Tables = dict[bool, Table]
"""For the light and for the heavy methods that have no prior."""

Results = dict[Column, Point | Interval]

TRACING_FAULTS: Faults = {}
"""Of the methods that this process has compiled. Such a fault is the same in every replication."""


def _traced(methods: tuple[Method, ...], case: Case) -> Traced:
    """The tables and the blocks are separate programs, and have to be cut from one trace."""
    leaves, structure = jax.tree.flatten(case)
    return _trace(
        methods, structure, tuple(jax.ShapeDtypeStruct(jnp.shape(x), jnp.result_type(x)) for x in leaves)
    )


@lru_cache(maxsize=32)
def _trace(methods: tuple[Method, ...], structure: Any, shapes: tuple[Any, ...]) -> Traced:
    return Traced(methods, jax.tree.unflatten(structure, shapes), TRACING_FAULTS)


def _compiled(methods: Sequence[Method], heavy: bool) -> tuple[Method, ...]:
    return tuple(method for method in methods if not method.numpy and is_heavy(method) == heavy)


class Simulation(NamedTuple):
    """All that the replications of a cell share. Its methods speak of one replication."""

    program: Program
    rung: Rung
    setting: Setting

    @property
    def priors(self) -> Sequence[Prior]:
        seen = any(method.own and method.bayesian for method in self.program.methods)
        return self.setting.priors if seen else blended(self.program.family, self.setting.priors)

    def truth(self, index: Array) -> Any:
        return self.program.truth.of(**self.setting.draw(index).parameters)

    def sample(self, index: Array) -> Sample:
        draw = self.setting.draw(index)
        return draw.scheme.simulate(self.truth(index), draw.test)

    def case(self, index: Array, sample: Sample, fit: Fit | None = None) -> FastCase:
        program, rung, setting = self
        draw, (start, survivors) = setting.draw(index), sample.group(setting.group)
        if program.future_units:
            survivors = real(program.future_units)
        return FastCase(
            program.family,
            sample if rung.solver.rescue else bounded_sample(setting.scheme, sample),
            step=jnp.asarray(1),
            start=jnp.zeros_like(start) if program.future in ("new", "units") else start,
            survivors=survivors.astype(int),
            future=program.future,
            level=setting.level,
            side=program.side,
            size=setting.size,
            quantities=setting.quantities,
            losses=setting.losses,
            balance=setting.balance,
            scheme=bounded_scheme(draw.scheme),
            group=setting.group,
            draws=program.bootstrap,
            stream=draw.methods,
            solver=rung.solver,
            known_fit=fit,
            shortcuts=Shortcuts(
                last_step=max(program.steps, default=1),
                units=program.future_units or program.units,
                table_points=rung.table_points,
                conjugate=program.conjugate,
                provisional=Status.INEXACT in rung.passes_on,
            ),
            anchor=vaguest(program.family, setting.priors) if rung.shared_grid else None,
        )

    def fit(self, index: Array, sample: Sample) -> Fit | None:
        """For every method to share, unless it is plain that none needs it."""
        needed = any(
            not method.numpy and (method.own or not method.bayesian) for method in self.program.methods
        )
        return self.case(index, sample).fit if needed else None

    def tables(self) -> Tables:
        def example(index: Array) -> Case:
            sample = self.sample(index)
            return self.case(index, sample, self.fit(index, sample)).replace(level=real(0))

        groups = {heavy: _compiled(self.program.predictors, heavy) for heavy in (False, True)}
        groups = {
            heavy: own for heavy in groups if (own := tuple(m for m in groups[heavy] if not m.bayesian))
        }
        case = jax.eval_shape(example, jnp.asarray(0)) if groups else None
        most = self.program.units if self.program.future == "failure" else self.program.future_units
        counts = jnp.atleast_1d(self.setting.level), most, jnp.asarray(self.program.steps)
        return {heavy: _traced(own, case).table(*counts) for heavy, own in groups.items()}  # type: ignore[arg-type]

    def _targets(self, case: Case) -> Target:
        return jax.vmap(partial(target_of, case.future, case.sample, case.start, case.survivors))(
            jnp.asarray(self.program.steps)
        )

    def future(self, index: Array, sample: Sample) -> tuple[Array, Array, Array]:
        """The time from which it waits, and at each step the true wait and whether there is one."""
        case, steps = self.case(index, sample), self.program.steps
        first = take(targets := self._targets(case), 0)
        totals = future_hazards(first, self.setting.draw(index).future, steps[-1])[jnp.asarray(steps) - 1]
        waits = first.view(self.truth(index)).elapsed(first.start, first.from_spacings(totals))
        # A lower record's wait runs from zero, and here from the last one seen.
        return case.start, waits + (first.start - case.start), worst(targets.status, sample.status)

    def predictions(
        self, methods: tuple[Method, ...], table: Table | None, *lane: Any
    ) -> list[Point | Interval]:
        def at_steps(methods: tuple[Method, ...], case: Case, place: Any) -> list[Any]:
            steps, own = jnp.asarray(self.program.steps), None if methods[0].bayesian else table
            return _traced(methods, case).answers(case, steps, own, place)

        return list(across(at_steps, methods, self.case(*lane), self.priors).values())

    def ungrouped_case(self, *lane: Any) -> Case:
        """The case, for a question that is not about one group."""
        return self.case(*lane).replace(step=None, start=None, survivors=None)

    def counts(self, methods: tuple[Method, ...], *lane: Any) -> list[Point | Interval]:
        case = self.ungrouped_case(*lane).replace(future="fleet", fleet=Fleet.of(lane[1]))
        return predictions(methods, case, real(self.program.horizons), self.priors, "horizon", TRACING_FAULTS)

    def true_counts(self, index: Array, sample: Sample) -> Array:
        """At each horizon. A survivor fails once the hazard that it runs up passes a unit exponential of its own."""
        units, ends = jnp.arange(self.program.units), jnp.cumsum(sample.survivors).astype(int)
        groups = jnp.searchsorted(ends, units, "right", method="compare_all" if len(ends) < 32 else "scan")
        draws, law = self.setting.draw(index).future.child(2**40).exponential(units), self.truth(index)

        def count(horizon: Array) -> Array:
            return real(draws < jnp.append(accrued(law, sample.censored_at, horizon), 0)[groups]).sum()

        return jax.vmap(count)(real(self.program.horizons))

    def estimates(self, methods: tuple[Method, ...], *lane: Any) -> list[Point]:
        def at_quantities(methods: tuple[Method, ...], case: Case, _: Any) -> list[Point]:
            found: list[Any] = [answer(method, case, TRACING_FAULTS) for method in methods]
            rows = [[own[name] for name in self.program.quantities] for own in found]
            return [jax.tree.map(lambda *leaves: jnp.stack(leaves), *row) for row in rows]

        case = self.ungrouped_case(*lane)
        if any(method.bayesian and method.interval for method in methods):
            # A limit cuts across the grid, which then has to be finer than for a mean.
            case = case.replace(solver=replace(case.solver, inner_nodes=2 * case.solver.inner_nodes))
        return list(across(at_quantities, methods, case, self.priors).values())

    def quantities(self, index: Array) -> Array:
        return real([self.setting.quantities[name].of(self.truth(index)) for name in self.program.quantities])


def replicate(
    simulation: Simulation, tables: Tables, indices: Array, narrow: int
) -> tuple[Sample, list[Outcome]]:
    """The samples of some replications, and their outcome in each score table. A method in NumPy gets blanks to fill.

    Light work needs many lanes to repay starting its loops. Heavy work, which would not fit the cache then,
    takes `narrow` lanes at a time, and skips the padding, whose indices are negative.
    """
    program, live, indices = simulation.program, indices >= 0, jnp.abs(indices)
    samples = jax.vmap(simulation.sample)(indices)
    lanes = indices, samples, jax.vmap(simulation.fit)(indices, samples)

    def each(function: Callable[..., Any], *arguments: Any, heavy: bool = False) -> Any:
        if not heavy or narrow == len(indices):
            return jax.vmap(function, out_axes=-1)(*arguments)
        rows = jax.tree.map(lambda leaf: leaf.reshape(-1, narrow, *leaf.shape[1:]), (live, arguments))
        results = map_where(lambda own: jax.vmap(function)(*own), rows[0][:, 0], rows[1])
        return jax.tree.map(lambda leaf: jnp.moveaxis(leaf.reshape(-1, *leaf.shape[2:]), 0, -1), results)

    def results(
        methods: tuple[Method, ...], compute: Callable[[tuple[Method, ...], bool], Any], status: Array
    ) -> list[Any]:
        found: Results = {}
        for heavy in (False, True):
            if own := _compiled(methods, heavy):
                answers = each(compute(own, heavy), *lanes, heavy=heavy)
                found |= zip(columns(own, program.priors, program.levels), answers, strict=True)
        # A method that does not know the number of units answers even where the step does not exist.
        return [
            settle(found[column], status)
            if column in found
            else blank(method, jnp.zeros(status.shape), status)
            for method in methods
            for column in columns([method], program.priors, program.levels)
        ]

    def outcome(score_table: ScoreTable) -> Outcome:
        if score_table.axis == "test":
            return Outcome.of_tests(
                score_table,
                *each(lambda own: (own.times[-1] if own.lower else own.stop_time, own.failures), samples),
            )
        if score_table.axis != "step":
            methods, apply, truth = (
                (program.estimators, simulation.estimates, each(simulation.quantities, indices))
                if score_table.axis == "quantity"
                else (program.predictors, simulation.counts, each(simulation.true_counts, indices, samples))
            )
            status = jnp.broadcast_to(each(lambda sample: sample.status, samples), truth.shape)
            found = results(methods, lambda own, _: partial(apply, own), status)
            return Outcome(jnp.zeros(len(indices)), truth, Stack.of(found))
        start, truth, status = each(simulation.future, indices, samples)
        found = results(
            program.predictors,
            lambda own, heavy: partial(simulation.predictions, own, tables.get(heavy)),
            status,
        )
        return Outcome(start, truth, Stack.of([shift(own, -start) for own in found]))

    return samples, list(map(outcome, program.score_tables))
