"""One cell of a study with ranges: its candidates, the design of each, and what they are judged by."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import chain, islice, product
from typing import Any, NamedTuple, cast

import jax
import numpy as np

from jaxpred.engine.design import Design
from jaxpred.engine.metrics import METRICS, OF_PLANS
from jaxpred.errors import ImpossiblePlan, InputError, unknown
from jaxpred.optimization import terms
from jaxpred.optimization.ranges import Range, Removals
from jaxpred.optimization.terms import Goal
from jaxpred.runtime.sweeps.tasks import Cell
from jaxpred.specs import models, numbers, schemes
from jaxpred.studies import grid, own_code, planning, results
from jaxpred.studies.results import Row
from jaxpred.studies.study import PRECISE, Study, read_study
from jaxpred.studies.study_file import StudySource

MAX_CELLS, MAX_RANGES, FEWEST = 1000, 20, 64
_CORNERS, _DRAWS = 256, 2000

Candidate = tuple[Any, ...]
"""A value for each choice."""


class Choice(NamedTuple):
    table: str  # of a point of the grid, or "prior"
    key: str
    column: str
    range: Range | Removals

    @property
    def name(self) -> str:
        """As `risk` takes it."""
        return self.key if self.table == "constants" else self.column


def problems(source: StudySource) -> list["Problem"]:
    """One for each cell of the study's axes."""
    given = read_study(source)
    goal = terms.read_goal(given.optimize, lambda prior: models.priors(given.assumed, [prior])[0].label)
    keys = PRECISE | given.given()
    del keys["optimize"]
    for key in keys.keys() & {"by", "precision"}:
        raise InputError(f"{key} is for sweeps. Leave it out to optimize.")
    numbers.whole("To optimize, replications", given.replications, FEWEST, 10**12)
    if prior := _ranged_prior(given.priors):
        keys["priors"] = [{key: x.get("to", x) if isinstance(x, Mapping) else x for key, x in prior.items()}]
    # With one metric that always applies, a term that matches no row gets its own error.
    study = read_study(keys | {"metrics": [*goal.metrics, "failure_count"]})
    if len(points := grid.points(study)) > MAX_CELLS:
        raise InputError(f"The study has {len(points):,} cells to search, over the limit of {MAX_CELLS:,}.")
    return [Problem(study, goal, point | {"prior": dict(prior)}) for point in points]


def _ranged_prior(priors: Any) -> Mapping[str, Any]:
    listed = priors if isinstance(priors, list | tuple) else [priors]
    ranged = [
        own
        for own in listed
        if isinstance(own, Mapping) and any(isinstance(x, Mapping) for x in own.values())
    ]
    if ranged and len(listed) > 1:
        raise InputError("A prior with a range must be the study's only prior.")
    return ranged[0] if ranged else {}


def _choices(study: Study, point: grid.Point) -> Iterator[Choice]:
    for table, values in point.items():
        for key, given in values.items():
            if not isinstance(given, Mapping):
                continue
            column = f"prior_{key}" if table == "prior" else study.columns.get(table, {}).get(key, key)
            if (table, key) == ("scheme", "removals"):
                yield Choice(table, key, column, Removals.read(given))
            else:
                whole = table == "scheme" and schemes.counts(study.scheme_name, key, given.values())
                yield Choice(table, key, column, Range.read(column, given, whole))


def _check_no_equality(goal: Goal, continuous: list[str]) -> None:
    for own in goal.constraints:
        if own.lower == own.upper and any(term.setting in (None, *continuous) for term in own.terms):
            raise InputError(
                f"A search over {continuous[0]} cannot meet a limit of exactly {own.upper:g}. "
                "Give at_most or at_least alone, or leave room between them."
            )


class Problem:
    def __init__(self, study: Study, goal: Goal, point: grid.Point) -> None:
        self.study, self.goal, self._point = study, goal, point
        self.choices = list(_choices(study, point))
        if len(self.choices) > MAX_RANGES:
            raise InputError(
                f"A search takes at most {MAX_RANGES} ranges. To tune more constants, use jaxpred.risk."
            )
        self.ranges = [choice.range for choice in self.choices]
        self.size, self.width = (
            math.prod(own.size for own in self.ranges),
            sum(own.width for own in self.ranges),
        )
        if continuous := [own.column for own in self.choices if own.range.size == math.inf]:
            _check_no_equality(goal, continuous)
        cells = self._first_cells()
        planning.check_truths(study, list(cells.values()))
        self.starts = list(cells)
        known = self.settings(cells[self.starts[0]])
        for term in goal.all_terms:
            if term.setting and term.setting not in known:
                raise unknown("setting in a term:", term.setting, known)
        # All are padded like the largest, so that they share one compiled program.
        self._largest = max(
            (cell.design for cell in cells.values()), key=lambda own: (own.capacity, own.scheme.n)
        )
        self._needed = self._pruned(self._largest)
        self.rows = self._rows(self._largest.replace(**self._needed))
        self.objective = terms.total(goal.terms, self.rows)
        self.limits = list(terms.limits(goal.constraints, self.rows))
        self.used_rows = sorted({i for term in goal.all_terms for i in terms.matches(term, self.rows)})

    def _first_cells(self) -> dict[Candidate, Cell]:
        """The corners of the space and some points inside it, less the plans that cannot be."""
        rng = np.random.default_rng(numbers.seed(self.study.seed))
        corners = list(islice(product(*(own.ends for own in self.ranges)), _CORNERS))
        inside = (tuple(own.random(rng) for own in self.ranges) for _ in range(_DRAWS))
        wanted = min(len(corners) + min(16 * self.width, 128), self.size)
        cells, first_fault = dict[Candidate, Cell](), None
        for candidate in chain(corners, inside):
            try:
                cells[candidate] = cells.get(candidate) or self._cell(candidate, None)
            except ImpossiblePlan as fault:
                first_fault = first_fault or fault
            if len(cells) >= wanted:
                break
        if not cells:
            raise InputError(f"No plan in these ranges is possible. For one, {first_fault}")
        return cells

    def _pruned(self, design: Design) -> dict[str, Any]:
        """The fields that leave it only the methods and the metrics that some term needs."""
        rows = self._rows(design)
        needed = [rows[i] for term in self.goal.all_terms for i in terms.matches(term, rows)]
        needed = [row for row in needed if METRICS[row["metric"]].of not in OF_PLANS]
        names = {("quantity" in row, row.get(key)) for row in needed for key in ("method", "versus")}
        kept = [method for method in design.methods if (method.estimates, method.name) in names]
        return {
            "predictors": tuple(method for method in kept if not method.estimates),
            "estimators": tuple(method for method in kept if method.estimates),
            "bootstrap": design.bootstrap
            * (any(method.bootstrap for method in kept) or "bootstrap_dropped" in self.goal.metrics),
            "metrics": tuple(self.goal.metrics),
            "batched": not design.sobol,
        }

    def _rows(self, design: Design) -> list[Row]:
        """What names each row of the results, as a term can."""
        priors = [own.label for own in self.study.named_priors]
        levels, rows = np.ravel(design.question.level).tolist(), []
        for names, kind, _ in (entry for table in design.score_tables for entry in results.entries(table)):
            row = {
                key: priors[x] if key.endswith("prior") else x for key, x in names.items() if x is not None
            }
            rows.append(row | ({"level": levels[row.get("level", 0)]} if kind.startswith("interval") else {}))
        return rows

    def point(self, candidate: Candidate) -> grid.Point:
        point = {table: dict(values) for table, values in self._point.items()}
        for choice, value in zip(self.choices, candidate, strict=True):
            point[choice.table][choice.key] = value
        return point

    def _cell(self, candidate: Candidate, like: Design | None) -> Cell:
        point = self.point(candidate)
        for choice, value in zip(self.choices, candidate, strict=True):
            if choice.table == "scheme" and choice.key in schemes.SETTINGS and value == 0:
                raise ImpossiblePlan(f"{choice.key} must be above 0.")
        cell = self.study.cell_at(point, like)
        if not point["prior"]:
            return cell
        (named,) = models.priors(self.study.assumed, point["prior"])
        labels = {f"prior_{key}": float(x) for key, x in point["prior"].items()}
        design = cell.design.replace(priors=jax.tree.map(np.float64, (named.prior,)))
        return cell._replace(labels=cell.labels | labels, design=design)

    @cached_property
    def _traced(self) -> dict[str, Any]:
        """As `_needed`, with the user's methods marked by what they compute."""
        cell = self._cell(self.starts[0], self._largest)
        (cell,), _ = own_code.traced([cell._replace(design=cell.design.replace(**self._needed))])
        return {name: getattr(cell.design, name) for name in self._needed}

    def cell(self, candidate: Candidate) -> Cell | None:
        """None for a plan that cannot be."""
        try:
            cell = self._cell(candidate, self._largest)
        except ImpossiblePlan:
            return None
        return cell._replace(design=cell.design.replace(**self._traced))

    @property
    def example(self) -> Cell:
        """That of some candidate."""
        return cast(Cell, self.cell(self.starts[0]))

    def settings(self, cell: Cell) -> dict[str, float]:
        """The numbers that a term can name. A plan of removals implies n and r."""
        found = {key: x for key, x in cell.labels.items() if isinstance(x, int | float)}
        if isinstance(plan := cell.labels.get("removals"), str):
            found.setdefault("r", len(plan.split(",")))
        return found if "size" in cell.labels else found | {"n": cell.n}
