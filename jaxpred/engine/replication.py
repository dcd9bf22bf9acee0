"""One replication: simulate a test, apply the methods, and compare their answers with the truth."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxpred.engine import information, truth
from jaxpred.engine.applying import Known, columns, estimates, posteriors, predictions
from jaxpred.engine.design import FUTURE, METHODS, MORE_TESTS, SHIFT, TEST, Design
from jaxpred.engine.metrics import METRICS
from jaxpred.engine.score_tables import ScoreTable
from jaxpred.engine.scoring import Outcome, Stack, scores
from jaxpred.engine.true_laws import TrueCount, TrueLaw, TrueWait
from jaxpred.families import Family
from jaxpred.inference.solver import Solver
from jaxpred.numerics.results import failed, settle, shift, worst
from jaxpred.numerics.sobol import SCRAMBLINGS
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.trees import Tree, real, static
from jaxpred.prediction.case import Case
from jaxpred.prediction.methods.answers import Faults, blank
from jaxpred.prediction.targets.fleets import Fleet
from jaxpred.schemes import Sample
from jaxpred.schemes.rules import RuleSample

_MORE_TESTS = 256


class Scores(Tree):
    """One simulated test, with every answer and its truth. There is an outcome for each score table."""

    sample: Sample
    outcomes: list[Outcome]
    level: ArrayLike
    score_tables: tuple[ScoreTable, ...] = static()
    faults: tuple[Any, ...] = static()  # the items of `Faults`: they are the same in every replication

    def of(self, metric: str, axis: str = "step") -> Array:
        """By column, or pair of columns, and by key. It is 0 where there is no figure."""
        place = [table.axis for table in self.score_tables].index(axis)
        table = self.score_tables[place]
        own = table.metric(metric)
        found = scores(table, self.outcomes[place], self.level)(own.of, own.score)
        return real(jnp.concatenate(found)) ** own.power


def replicate(design: Design, solver: Solver, draws: Stream) -> Scores:
    """A pure function. A sweep runs it under `vmap`, and sums the scores.

    Examples:
        >>> from jaxpred.prediction.methods import PREDICTORS
        >>> design = Design(
        ...     truth=k.Exponential,
        ...     parameters={"rate": 1.0},
        ...     scheme=k.type2(n=10, r=5),
        ...     capacity=10,
        ...     family=k.Exponential,
        ...     steps=(1, 2, 3),
        ...     predictors=(PREDICTORS["bup"], PREDICTORS["cmp"]),
        ... )
        >>> jax.jit(replicate)(design, Solver(), Stream.of(1)).of("mspe").shape  # methods, steps
        (2, 3)
    """
    law, case = simulate(design, solver, draws)
    faults: Faults = {}
    known = _shared_posteriors(design, case)
    outcomes = [_outcome(design, table, law, case, draws, faults, known) for table in design.score_tables]
    return Scores(case.sample, outcomes, design.question.level, design.score_tables, tuple(faults.items()))


def simulate(design: Design, solver: Solver, draws: Stream) -> tuple[Family, Case]:
    """The true law, and a test of it as the methods are to see it."""
    law, scheme = design.drawn(draws)
    case = Case(
        design.family,
        scheme.simulate(law, draws.child(TEST)),
        design.question,
        solver,
        size=design.size,
        scheme=scheme,
        bootstrap=design.bootstrap,
        stream=draws.child(METHODS),
    )
    # They all share one fit, unless it is plain that none needs it.
    if any(not method.numpy and (method.own or not method.bayesian) for method in design.methods):
        return law, case.replace(known_fit=case.fit)
    return law, case


def case_on_axis(design: Design, case: Case, axis: str) -> Case:
    """The case, with the question of one axis, at its first key."""
    if axis == "step":
        start, survivors = case.sample.group(design.question.group)
        return case.asking(
            step=jnp.asarray(design.steps[0]),
            start=jnp.zeros_like(start) if design.question.future in ("new", "units") else start,
            survivors=jnp.asarray(design.future_units or survivors).astype(int),
        )
    if axis == "horizon":
        return case.asking(future="fleet", fleet=Fleet.of(case.sample), horizon=real(design.horizons[0]))
    if any(method.bayesian and method.interval and not method.numpy for method in design.estimators):
        # A limit cuts across the grid, which then has to be finer than for a mean.
        return case.replace(solver=case.solver.replace(inner_nodes=2 * case.solver.inner_nodes))
    return case


def _shared_posteriors(design: Design, case: Case) -> Known:
    """Where estimates and predictions both need them, those of the estimates serve. They may be the finer."""
    if not all(any(m.bayesian and not m.own for m in own) for own in (design.estimators, design.predictors)):
        return None
    return posteriors(case_on_axis(design, case, "quantity"), design.priors)


def _outcome(
    design: Design, table: ScoreTable, law: Family, case: Case, draws: Stream, faults: Faults, known: Known
) -> Outcome:
    sample, axis, keys = case.sample, table.axis, table.keys
    if not table.has_methods:
        return _of_plan(design, table, law, case, draws)
    case, methods = (
        case_on_axis(design, case, axis),
        design.estimators if axis == "quantity" else design.predictors,
    )
    start, status = real(0), jnp.broadcast_to(sample.status, len(keys))
    if axis == "step":
        actual, exists = truth.waits(law, case, keys, draws.child(FUTURE))
        start, status = case.start, worst(exists, status)
    elif axis == "horizon":
        actual = truth.counts(law, sample, keys, design.capacity, draws.child(FUTURE))
    else:
        actual = real([case.quantities[name].of(law) for name in keys])

    in_jax = [method for method in methods if not method.numpy]
    if axis == "quantity":
        by_name = estimates(in_jax, case, design.priors, faults, known)
        answers = [jax.tree.map(lambda *x: jnp.stack(x), *(own[name] for name in keys)) for own in by_name]
    else:
        answers = predictions(in_jax, case, jnp.asarray(keys), design.priors, axis, faults, known)
    found = dict(zip(columns(in_jax, len(design.priors), design.levels), answers, strict=True))
    # A method that does not know the number of units answers even where the step does not exist. One in NumPy
    # gets a blank, for the host to fill.
    results = [
        blank(method, jnp.zeros(len(keys)), status) if method.numpy else settle(found[column], status)
        for method in methods
        for column in columns([method], len(design.priors), design.levels)
    ]
    true_law = _true_law(table, law, case, draws.child(SHIFT).uniform(0)) if table.conditional else None
    return Outcome(start, actual, Stack.of([shift(own, -start) for own in results]), true_law)


def _of_plan(design: Design, table: ScoreTable, law: Family, case: Case, draws: Stream) -> Outcome:
    sample, free, criteria = case.sample, list(design.family.ranges), {}
    broken = sample.fault if isinstance(sample, RuleSample) else 0
    wanted = case.quantities if "asymptotic_variance" in table.metrics else {}
    slopes = information.gradients(law, free, {name: wanted[name] for name in design.quantities if wanted})
    if table.axis == "information":
        return Outcome.of_values(
            jnp.concatenate([information.of_test(law, free, sample).ravel(), *slopes.values()]), broken
        )
    if any(METRICS[name].of == "information" for name in table.metrics):
        criteria = information.criteria(_information_at(design, law, draws.child(MORE_TESTS)), slopes)
    if "bootstrap_dropped" in table.metrics:
        criteria["bootstrap_dropped"] = real(case.resample(lambda other: failed(other.fit.status))).mean()
        # A test that has no fit has no bootstrap, but its other figures stand.
        unfitted = failed(case.fit.status) & (jnp.asarray([key == "bootstrap_dropped" for key in table.keys]))
        broken = worst(broken, jnp.where(unfitted, case.fit.status, 0))
    stop = sample.times[-1] if sample.lower else sample.stop_time
    return Outcome.of_tests(table, stop, sample.failures, broken, **criteria)


def _information_at(design: Design, law: Family, draws: Stream) -> Array:
    """That of one replication's drawn parameters, from tests of its own that are all of one scrambling."""
    design, free = design.replace(parameters=law.parameters, steps=(), sobol=True), list(design.family.ranges)

    def add(point: Array, total: Array) -> Array:
        own = design.draws(draws.state, point * SCRAMBLINGS)
        return total + information.of_test(law, free, design.drawn(own)[1].simulate(law, own.child(TEST)))

    return lax.fori_loop(0, _MORE_TESTS, add, jnp.zeros((len(free), len(free)))) / _MORE_TESTS


def _true_law(table: ScoreTable, law: Family, case: Case, shift: Array) -> TrueLaw:
    sample, future = case.sample, case.question.future
    if table.axis == "horizon":
        return TrueCount.of(shift, law, Fleet.of(sample), table.keys)
    members = real(sample.members if future == "failure" else 1)
    return TrueWait(shift, law, case.start, real(case.survivors), members, future, sample.lower, table.keys)
