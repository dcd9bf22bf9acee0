"""What a search found. Its winner is judged again on fresh tests, since those that chose it flatter it."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxpred.optimization.estimates import Check, Keeps
from jaxpred.optimization.problem import Problem
from jaxpred.optimization.ranges import Range
from jaxpred.optimization.search import MAX_ENUMERATED, Search
from jaxpred.optimization.trials import Trial
from jaxpred.reports import labels
from jaxpred.runtime.sweeps.sums import faults
from jaxpred.status import Status
from jaxpred.studies import results
from jaxpred.studies.standard_errors import CAVEATS
from jaxpred.studies.study_file import plain

_NAMED = 5


class Outcome(NamedTuple):
    problem: Problem
    row: dict[str, Any]
    notes: list[str]
    candidates: pd.DataFrame
    winner: dict[str, Any] | None  # as a study

    @classmethod
    def of(cls, search: Search) -> "Outcome":
        problem, best = search.problem, search.leader
        seed = (int(best.cell.seed) + 1) % 2**63
        fresh = Trial(best.candidate, best.cell._replace(seed=np.uint64(seed)))
        search.simulator.run(problem, [fresh], best.count)
        status = "boundary" if _at_ends(problem, best) else "ok"
        if Keeps.NOT in (best.latest.keeps, fresh.latest.keeps):
            status = "infeasible"
        objective, verdicts = fresh.latest.objective, _verdicts(search, status)
        row = best.cell.labels | {"objective": objective.value, "mcse": objective.mcse, "status": status}
        candidates = pd.DataFrame([_row(own, verdicts[own.candidate]) for own in search.ranked()])
        winner = None if status == "infeasible" else _as_study(problem, best, seed)
        return cls(problem, row, list(_notes(search, fresh, status, verdicts)), candidates, winner)


def _at_ends(problem: Problem, trial: Trial) -> list[str]:
    pairs = zip(problem.choices, trial.candidate, strict=True)
    return [
        own.column
        for own, x in pairs
        if isinstance(own.range, Range) and own.range.size > 1 and x in own.range.ends
    ]


def _verdicts(search: Search, status: str) -> dict[Any, str]:
    leader = search.leader
    found = {
        key: "infeasible" if own.latest.keeps == Keeps.NOT else "worse" for key, own in search.trials.items()
    }
    found |= {own.candidate: "tied" if own.count == leader.count else "dropped" for own in search.rivals()}
    found |= {own.candidate: "in_doubt" for own in search.in_doubt()}
    return found | {leader.candidate: "infeasible" if status == "infeasible" else "winner"}


def _row(trial: Trial, verdict: str) -> dict[str, Any]:
    own, (*limits, lost) = trial.latest, trial.latest.checks
    row = trial.cell.labels | {"objective": own.objective.value, "mcse": own.objective.mcse}
    for check in limits:
        if check.name not in row:
            row |= {check.name: check.figure.value, f"{check.name} mcse": check.figure.mcse}
    return row | {"lost": lost.figure.value, "replications": own.replications, "verdict": verdict}


def _as_study(problem: Problem, trial: Trial, seed: int) -> dict[str, Any]:
    """Its sweep repeats the fresh tests."""
    study, point = problem.study, problem.point(trial.candidate)
    keys = {key: x for key, x in study.given().items() if key not in ("together", "labels")}
    keys |= {"seed": seed, "replications": trial.count, "metrics": problem.goal.metrics}
    keys |= {key: point[key][key] for key in study.loss_axes} | (
        {"priors": [point["prior"]]} if point["prior"] else {}
    )
    keys |= {table: {"name": keys[table]["name"]} | point[table] for table in ("family", "scheme")}
    return plain(keys | {"constants": study.constants | point["constants"] or None})


def _notes(search: Search, fresh: Trial, status: str, verdicts: dict[Any, str]) -> Iterator[str]:
    problem, best, estimate = search.problem, search.leader, fresh.latest
    tried = f"{'all ' * (problem.size <= MAX_ENUMERATED)}{len(search.trials):,} candidates"
    yield f"Tried {tried}. The figures are from {estimate.replications:,} fresh tests."
    yield from search.notes
    if status == "infeasible":
        yield f"infeasible: {_why_infeasible(best)}"
    if ends := " and ".join(_at_ends(problem, best)):
        opening = "boundary: the choice" if status == "boundary" else "The choice"
        yield f"{opening} of {ends} is at an end of its range, so a wider range may do better."
    *limits, lost = estimate.checks
    for check in limits:
        yield _checked(check)
    if lost.figure.value:
        yield f"{_checked(lost)} max_lost sets that limit. {_causes(fresh)}"
    met = {own.method: own for trial in (*search.trials.values(), fresh) for own in faults(trial.sums)}
    for fault in met.values():
        yield f"{fault.method} gave no figure ({fault.status}).\n{fault.traceback}".rstrip()
    for caveat in estimate.caveats:
        yield f"{caveat}: in a term, {CAVEATS[caveat]}."
    openings = {
        "tied": "These cannot be told from the winner",
        "in_doubt": "These would do better, but are too near a limit to be sure of it",
    }
    for verdict, opening in openings.items():
        if found := [own for own in search.ranked() if verdicts[own.candidate] == verdict]:
            yield f"{opening}: {_named(problem, found)}."


def _why_infeasible(best: Trial) -> str:
    if best.latest.keeps < Keeps.NOT:
        return (
            "the best candidate broke a limit on the fresh tests. More replications would choose more safely."
        )
    if not math.isfinite(best.latest.cost):
        return "no candidate was found to have a finite objective."
    return "no candidate was found to keep to the limits. The row shows the nearest."


def _checked(check: Check) -> str:
    value, mcse, _ = check.figure
    verdict = {
        Keeps.CLEARLY: "",
        Keeps.PERHAPS: ", which is too near to tell",
        Keeps.NOT: ", which it breaks",
    }
    error = f" (mcse {mcse:.2g})" * (mcse > 0)
    limit = f"{'an upper' if check.sign > 0 else 'a lower'} limit of {check.bound:g}"
    return f"Check: {check.name} is {value:.6g}{error}, against {limit}{verdict[check.keeps]}."


def _causes(trial: Trial) -> str:
    rows = results.statuses(trial.cell.design.score_tables, trial.sums)
    lost = [row for row in rows if Status[row["status"].upper()] >= Status.NOT_CONVERGED]
    return f"The commonest cause is {max(lost, key=lambda row: row['count'])['status']}."


def _named(problem: Problem, trials: Sequence[Trial]) -> str:
    """Those that differ only in continuous choices are named together, by their span."""
    groups: dict[Any, list[Trial]] = {}
    for trial in trials:
        pairs = zip(problem.choices, trial.candidate, strict=True)
        groups.setdefault(tuple(x for own, x in pairs if own.range.size < math.inf), []).append(trial)

    def span(column: str, group: list[Trial]) -> str:
        values = sorted(trial.cell.labels[column] for trial in group)
        return " to ".join(dict.fromkeys(map(labels.shown, (values[0], values[-1]))))

    names = [
        labels.place((own.column, span(own.column, group)) for own in problem.choices)
        for group in groups.values()
    ]
    return "; ".join(names[:_NAMED]) + f"; and {len(names) - _NAMED:,} more" * (len(names) > _NAMED)
