"""The rows and columns of what a sweep reports."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

from jaxpred.engine.applying import Column
from jaxpred.engine.metrics import METRICS


class ScoreTable(NamedTuple):
    """Methods that are scored against one kind of truth.

    The axis is "step" for future values, "horizon" for counts, or "quantity" for estimates. On the axis "test" there is no
    method: the keys are the metrics, and the one column holds their values.
    """

    axis: str
    keys: tuple[Any, ...]
    columns: tuple[Column, ...]
    points: tuple[int, ...]  # the columns that give a value rather than an interval
    metrics: tuple[str, ...]
    by_failures: bool = False  # whether its sums have a first axis for the number of failures

    @classmethod
    def of(
        cls,
        axis: str,
        keys: Sequence[Any],
        kinds: Mapping[Column, str],
        metrics: Sequence[str],
        by_failures: bool,
    ) -> "ScoreTable":
        """With those of the metrics that apply. `kinds` has the kind of each column's method."""
        points = tuple(i for i, kind in enumerate(kinds.values()) if kind != "interval")
        has = {"point": len(points), "interval": len(kinds) - len(points), "pair": len(points) > 1}
        suited = (
            keys
            if axis == "test"
            else [name for name, own in METRICS.items() if has.get(own.of) and axis not in own.not_on]
        )
        return cls(
            axis, tuple(keys), tuple(kinds), points, tuple(m for m in metrics if m in suited), by_failures
        )

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "ScoreTable":
        lists = {name: tuple(fields[name]) for name in ("keys", "points", "metrics")}
        return cls(**{**fields, **lists, "columns": tuple(Column(*column) for column in fields["columns"])})

    def as_json(self) -> dict[str, Any]:
        """Fields that format 1 lacks appear only where they are used."""
        fields = self._asdict() | {"columns": [own[: 2 + (own.level is not None)] for own in self.columns]}
        return {name: value for name, value in fields.items() if value is not False}

    @property
    def intervals(self) -> tuple[int, ...]:
        return tuple(i for i in range(len(self.columns)) if i not in self.points)

    @property
    def pairs(self) -> list[tuple[int, int]]:
        paired = any(METRICS[name].of == "pair" for name in self.metrics)
        return list(combinations(self.points, 2)) if paired else []
