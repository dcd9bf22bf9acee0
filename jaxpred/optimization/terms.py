"""The `[optimize]` table: an objective and limits, each a weighted sum of settings and of rows of the results."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from jaxpred.engine.metrics import METRICS
from jaxpred.errors import InputError, unknown
from jaxpred.specs import numbers
from jaxpred.studies.results import Row
from jaxpred.studies.study_file import plain

NARROWING = ("method", "prior", "step", "horizon", "quantity", "level", "versus", "versus_prior")
_KEYS = ("minimize", "maximize", "subject_to", "max_lost")
_BOUNDS = {"at_least": -math.inf, "at_most": math.inf}
_EXAMPLE = '{ metric = "length" } or { setting = "n" }'


class Term(NamedTuple):
    weight: float
    setting: str | None
    wanted: dict[str, list[Any]]  # of a metric's rows: the values that each of some columns may have

    def __str__(self) -> str:
        return self.setting or described(
            {key: " or ".join(map(str, own)) for key, own in self.wanted.items()}
        )


class Constraint(NamedTuple):
    terms: list[Term]
    summed: bool  # if not, there is one term, and each of its rows is bounded
    lower: float
    upper: float


class Goal(NamedTuple):
    sign: int  # that makes the objective one to minimize
    terms: list[Term]
    constraints: list[Constraint]
    max_lost: float

    @property
    def all_terms(self) -> list[Term]:
        return self.terms + [term for own in self.constraints for term in own.terms]

    @property
    def metrics(self) -> list[str]:
        return list(dict.fromkeys(term.wanted["metric"][0] for term in self.all_terms if not term.setting))


def read_goal(table: Any, label: Callable[[Any], str]) -> Goal:
    """`label` spells a prior as the results do."""
    if not isinstance(table, Mapping) or ("minimize" in table) == ("maximize" in table):
        raise InputError(
            'The study needs an [optimize] table with either minimize or maximize, as in minimize = [{ metric = "length" }].'
        )
    for key in table.keys() - _KEYS:
        raise unknown("key in [optimize]:", key, _KEYS)
    key, lost = (
        "minimize" if "minimize" in table else "maximize",
        numbers.number("max_lost", table.get("max_lost", 0.01)),
    )
    if not 0 <= lost <= 1:
        raise InputError(f"max_lost is a share of the replications, from 0 to 1, not {lost:g}.")
    constraints = [_constraint(own) for own in _tables("subject_to", table.get("subject_to", []))]
    goal = Goal(1 if key == "minimize" else -1, _terms(key, table[key]), constraints, lost)
    for wanted in (term.wanted for term in goal.all_terms):
        wanted |= {key: list(map(label, wanted[key])) for key in wanted.keys() & {"prior", "versus_prior"}}
    if not goal.metrics:
        raise InputError(
            f"No term has a metric, so there is nothing to simulate. Add one to {key} or to subject_to."
        )
    return goal


def _tables(key: str, value: Any) -> Sequence[Mapping[str, Any]]:
    tables = [value] if isinstance(value, Mapping) else value
    if not isinstance(tables, list | tuple) or not all(isinstance(own, Mapping) for own in tables):
        raise InputError(f"{key} must be a list of terms, such as {_EXAMPLE}.")
    return tables


def _terms(key: str, value: Any) -> list[Term]:
    if not (tables := _tables(key, value)):
        raise InputError(f"{key} is empty. Give it a term, such as {_EXAMPLE}.")
    return list(map(_term, tables))


def _term(given: Mapping[str, Any]) -> Term:
    if ("setting" in given) == ("metric" in given):
        raise InputError(
            f"A term has either a metric or a setting, as in {_EXAMPLE}. This one has {list(given)}."
        )
    allowed = ("setting", "weight") if "setting" in given else ("metric", "weight", *NARROWING)
    for key in given.keys() - allowed:
        if key in _BOUNDS:
            raise InputError(f"{key} bounds a whole entry of subject_to, and cannot stand here.")
        raise unknown(f"key in a term with a {allowed[0]}:", key, allowed)
    weight = numbers.number("A term's weight", given.get("weight", 1))
    if "setting" in given:
        return Term(weight, str(given["setting"]), {})
    if not isinstance(given["metric"], str) or given["metric"] not in METRICS:
        raise unknown("metric", given["metric"], METRICS)
    wanted = {key: plain(given[key]) for key in allowed if key in given and key != "weight"}
    return Term(weight, None, {key: x if isinstance(x, list) else [x] for key, x in wanted.items()})


def _constraint(given: Mapping[str, Any]) -> Constraint:
    if not given.keys() & _BOUNDS:
        raise InputError(
            f"Each entry of subject_to needs at_most, at_least or both. This one has {list(given)}."
        )
    lower, upper = (numbers.number(key, given[key]) if key in given else end for key, end in _BOUNDS.items())
    if lower > upper:
        raise InputError(f"Nothing is at least {lower:g} and at most {upper:g}.")
    rest = {key: x for key, x in given.items() if key not in _BOUNDS}
    if "sum" not in rest:
        return Constraint([_term(rest)], False, lower, upper)
    for key in rest.keys() - {"sum"}:
        raise unknown("key beside a sum:", key, _BOUNDS)
    return Constraint(_terms("sum", rest["sum"]), True, lower, upper)


class Sum(NamedTuple):
    """Weights, by the name of a setting or by the position of a row."""

    name: str
    settings: list[tuple[str, float]]
    rows: list[tuple[int, float]]

    def of(self, settings: Mapping[str, Any], row: Callable[[int], Any]) -> Any:
        total = sum(weight * settings[name] for name, weight in self.settings)
        return total + sum(weight * row(place) for place, weight in self.rows)


class Limit(NamedTuple):
    total: Sum
    lower: float
    upper: float


def matches(term: Term, rows: Sequence[Row]) -> list[int]:
    if term.setting:
        return []
    found = list(range(len(rows)))
    for key, values in term.wanted.items():
        there = list(dict.fromkeys(rows[i][key] for i in found if key in rows[i]))
        if missing := [x for x in values if x not in there]:
            if key == "metric":
                cause = f"{missing[0]} applies to none of the study's methods"
            else:
                cause = (
                    f"its rows have the {key} {', '.join(map(str, there))}"
                    if there
                    else f"its rows have no {key}"
                )
            raise InputError(f"No row of the results matches the term {term}: {cause}.")
        found = [i for i in found if rows[i].get(key) in values]
    return found


def total(terms: Sequence[Term], rows: Sequence[Row]) -> Sum:
    """The rows of each term are averaged."""
    settings = [(term.setting, term.weight) for term in terms if term.setting]
    places = [(term, matches(term, rows)) for term in terms]
    name = " + ".join(f"{f'{term.weight:g} ' * (term.weight != 1)}{term}" for term in terms)
    return Sum(name, settings, [(i, term.weight / len(own)) for term, own in places for i in own])


def limits(constraints: Sequence[Constraint], rows: Sequence[Row]) -> Iterator[Limit]:
    for terms, summed, lower, upper in constraints:
        if summed or len(places := matches(terms[0], rows)) < 2:
            yield Limit(total(terms, rows), lower, upper)
            continue
        # Each is named by what tells it from the others.
        keys = [key for key in NARROWING if len({rows[i].get(key) for i in places}) > 1]
        for i in places:
            own = {key: [rows[i][key]] for key in keys if key in rows[i]}
            name = total([terms[0]._replace(wanted=terms[0].wanted | own)], rows).name
            yield Limit(Sum(name, [], [(i, terms[0].weight)]), lower, upper)


def described(row: Mapping[str, Any]) -> str:
    others = ", ".join(f"{key} {x}" for key, x in row.items() if key != "metric")
    return f"{row['metric']} ({others})" if others else row["metric"]
