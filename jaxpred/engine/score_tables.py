"""The rows and columns of what a sweep reports."""

from collections.abc import Mapping, Sequence
from itertools import combinations, product
from typing import Any, NamedTuple

from jaxpred.engine.applying import Column
from jaxpred.engine.metrics import METRICS, OF_PLANS, PAIRED, Metric


class ScoreTable(NamedTuple):
    """Methods that are scored against one kind of truth.

    The axis is "step" for future values, "horizon" for counts, or "quantity" for estimates. The other two have no method,
    and one column of values. On the axis "test" the keys are the metrics, with a quantity after any that has one. On
    "information" they are "" for each entry of that matrix, and then a quantity's name for each entry of its gradient.
    """

    axis: str
    keys: tuple[Any, ...]
    columns: tuple[Column, ...]
    points: tuple[int, ...]  # the columns that give a value rather than an interval
    metrics: tuple[str, ...]
    by_failures: bool = False  # whether its sums have a first axis for the number of failures
    baselines: tuple[str, ...] = ()  # if there are any, methods are paired with these alone
    conditional: bool = False  # whether its outcomes have a true law, over which each score is averaged
    batched: bool = False  # whether its totals are also kept for each scrambling, or for as many batches

    @classmethod
    def of(
        cls,
        axis: str,
        keys: Sequence[Any],
        kinds: Mapping[Column, str],
        metrics: Sequence[str],
        by_failures: bool = False,
        baselines: Sequence[str] = (),
        conditional: bool = False,
        batched: bool = False,
    ) -> "ScoreTable":
        """With those of the metrics that apply. `kinds` has the kind of each column's method."""
        points = tuple(i for i, kind in enumerate(kinds.values()) if kind != "interval")
        options = by_failures, tuple(baselines), conditional and axis in ("step", "horizon"), batched
        table = cls(axis, tuple(keys), tuple(kinds), points, (), *options)
        has = {"point": points, "interval": table.intervals} | {kind: table._pairs(kind) for kind in PAIRED}
        suited = [name for name, own in METRICS.items() if has.get(own.of) and axis not in own.not_on]
        return table._replace(metrics=tuple(name for name in metrics if name in suited or axis in OF_PLANS))

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "ScoreTable":
        lists = {
            name: tuple(fields[name]) for name in ("keys", "points", "metrics", "baselines") if name in fields
        }
        return cls(**{**fields, **lists, "columns": tuple(Column(*column) for column in fields["columns"])})

    def as_json(self) -> dict[str, Any]:
        """Fields that format 1 lacks appear only where they are used."""
        fields = self._asdict() | {"columns": [own[: 2 + (own.level is not None)] for own in self.columns]}
        return {name: value for name, value in fields.items() if name not in self._field_defaults or value}

    @property
    def has_methods(self) -> bool:
        return self.axis not in OF_PLANS

    @property
    def intervals(self) -> tuple[int, ...]:
        return tuple(i for i in range(len(self.columns)) if i not in self.points)

    def members(self, kind: str) -> tuple[int, ...]:
        """The columns that a metric of this kind is about, alone or in pairs."""
        return self.intervals if kind.startswith("interval") else self.points

    def _pairs(self, kind: str) -> list[tuple[int, int]]:
        members = self.members(kind)
        rivals = [i for i in members if self.columns[i].method in self.baselines]
        others = [i for i in members if i not in rivals]
        every = product(others, rivals) if self.baselines else combinations(members, 2)
        return [(i, j) for i, j in every if self.columns[i].level == self.columns[j].level]

    @property
    def pairs(self) -> dict[str, list[tuple[int, int]]]:
        """The pairs of columns, for each kind of paired metric that it has."""
        kinds = {METRICS[name].of for name in self.metrics}
        return {kind: self._pairs(kind) for kind in PAIRED if kind in kinds}

    @property
    def figures(self) -> int:
        """The columns and the pairs, at each of the keys."""
        return (len(self.columns) + sum(map(len, self.pairs.values()))) * len(self.keys)

    def metric(self, name: str) -> Metric:
        """As this table scores it."""
        return METRICS[name].given_the_sample() if self.conditional else METRICS[name]
