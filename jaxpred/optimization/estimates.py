"""What the tests so far say of one candidate, and how it compares with another on the same tests."""

import math
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from jaxpred.optimization.problem import Problem
from jaxpred.optimization.terms import Limit, Sum
from jaxpred.runtime.sweeps.sums import Sums, replications
from jaxpred.runtime.sweeps.tasks import Cell
from jaxpred.studies import results
from jaxpred.studies.results import Row

CLEAR = 3  # standard errors
LOST = "the share of replications with no figure"
_ROUNDING = 1e-10


class Figure(NamedTuple):
    value: float
    mcse: float
    shifts: Any = 0  # by each batch of tests, from which a paired error follows


class Keeps(IntEnum):
    """Whether a candidate keeps to its limits."""

    CLEARLY = 0
    PERHAPS = 1
    NOT = 2


class Check(NamedTuple):
    name: str
    figure: Figure
    bound: float
    sign: int = 1  # for an upper bound, and -1 for a lower
    room: float = math.inf  # to the other bound

    @property
    def excess(self) -> float:
        """Over the bound, beyond rounding."""
        gap = self.sign * (self.figure.value - self.bound)
        return math.inf if math.isnan(gap) else gap - _ROUNDING * abs(self.bound)

    @property
    def margin(self) -> float:
        return CLEAR * self.figure.mcse if math.isfinite(self.figure.mcse) else 0

    def shortfall(self, spare: float = 0) -> float:
        """How far it is from clearly keeping to the bound with some to spare, or from the middle of a narrow band."""
        return self.excess + min(self.margin + spare, self.room / 2)

    @property
    def keeps(self) -> Keeps:
        if self.excess + self.margin <= 0:
            return Keeps.CLEARLY
        return Keeps.PERHAPS if self.excess <= self.margin else Keeps.NOT


class Estimate(NamedTuple):
    replications: int
    objective: Figure
    cost: float  # the objective, or minus it: less is better
    checks: list[Check]  # the last is that on lost replications
    keeps: Keeps
    caveats: list[str]

    @classmethod
    def of(cls, problem: Problem, cell: Cell, sums: Sums) -> "Estimate":
        rows, count = list(results.figures(cell.design.score_tables, sums)), replications(sums)
        settings, used = problem.settings(cell), [rows[i] for i in problem.used_rows]
        lost = max(row["failed"] for row in used) / count
        checks = [
            check for own in problem.limits for check in _checks(own, _figure(own.total, settings, rows))
        ]
        checks.append(Check(LOST, Figure(lost, math.sqrt(lost * (1 - lost) / count)), problem.goal.max_lost))
        objective = _figure(problem.objective, settings, rows)
        cost = problem.goal.sign * objective.value
        keeps = max(own.keeps for own in checks) if cost < math.inf else Keeps.NOT
        caveats = list(dict.fromkeys(row["caveat"] for row in used if "caveat" in row))
        return cls(count, objective, cost, checks, keeps, caveats)

    @property
    def rank(self) -> tuple[Keeps, float]:
        """Less is better. Of those that break their limits, the nearest comes first."""
        if self.keeps < Keeps.NOT:
            return self.keeps, self.cost
        if not self.cost < math.inf:
            return self.keeps, math.inf
        *limits, lost = self.checks
        shares = [lost.excess, *(own.excess / (abs(own.bound) or 1) for own in limits)]
        return self.keeps, sum(max(own, 0) for own in shares)

    def paired_error(self, other: "Estimate") -> float:
        with np.errstate(invalid="ignore"):
            error = math.hypot(*np.ravel(self.objective.shifts - other.objective.shifts))
        return error + _ROUNDING * abs(self.cost) if math.isfinite(error + self.cost) else 0

    def is_like(self, other: "Estimate") -> bool:
        """Whether the gap between them is within its own error, or far within that of either."""
        if self.keeps == other.keeps == Keeps.NOT:
            return math.isclose(self.rank[1], other.rank[1], rel_tol=0.01)
        gap = 0 if self.cost == other.cost else abs(self.cost - other.cost)
        return gap <= max(self.paired_error(other), self.objective.mcse / 10)

    def gains_on(self, other: "Estimate") -> bool:
        """By enough to matter beside the objective's error."""
        if self.keeps != other.keeps:
            return self.keeps < other.keeps
        if self.keeps == Keeps.NOT:
            return self.rank < other.rank and not self.is_like(other)
        return other.cost - self.cost > self.objective.mcse / 10

    def costs_more(self, other: "Estimate") -> bool:
        """Clearly, on the same tests."""
        return self.cost - other.cost > CLEAR * self.paired_error(other)


def _checks(limit: Limit, figure: Figure) -> list[Check]:
    """One for each bound that it has."""
    bounds, room = ((-1, limit.lower), (1, limit.upper)), limit.upper - limit.lower
    return [
        Check(limit.total.name, figure, bound, sign, room) for sign, bound in bounds if math.isfinite(bound)
    ]


def _figure(total: Sum, settings: dict[str, float], rows: list[Row]) -> Figure:
    with np.errstate(invalid="ignore"):
        value = float(total.of(settings, lambda i: rows[i]["value"]))
        shifts = sum(weight * rows[i].get("shifts", math.nan) for i, weight in total.rows)
    solvers = sum(abs(weight) * rows[i].get("solver_error", 0) for i, weight in total.rows)
    return Figure(value, math.hypot(*np.ravel(shifts), solvers), shifts)
