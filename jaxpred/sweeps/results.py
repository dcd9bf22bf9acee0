"""From sums to tables of figures, each with its Monte Carlo standard error."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxpred.prediction.driver import Column
from jaxpred.status import Status
from jaxpred.sweeps.cells import Cell, Panel
from jaxpred.sweeps.sums import Sums

FIGURE_COLUMNS = [
    "step",
    "quantity",
    "method",
    "prior",
    "versus",
    "versus_prior",
    "metric",
    "value",
    "mcse",
    "used",
    "failed",
]
STATUS_COLUMNS = ["step", "quantity", "method", "prior", "status", "count"]

# Each metric is the mean of one sum. Its standard error comes from the sum of the squares.
_POINT_SUMS = {"bias": ("error", "error2"), "mspe": ("error2", "error4"), "rmse": ("error2", "error4")}
_INTERVAL_SUMS = {"coverage": ("hits", "hits"), "length": ("length", "length2")}

Row = dict[str, Any]


def mean_and_error(total: float, squares: float, used: int) -> tuple[float, float]:
    if used == 0:
        return math.nan, math.nan
    mean = total / used
    if used == 1 or not math.isfinite(mean):
        return mean, math.nan
    return mean, math.sqrt(
        max(squares / used - mean * mean, 0) / (used - 1)
    ) if squares < math.inf else math.inf


def _names(column: Column, priors: Sequence[str]) -> Row:
    return {"method": column.method, "prior": None if column.prior is None else priors[column.prior]}


def _figures(panel: Panel, sums: Sums, priors: Sequence[str]) -> Iterator[Row]:
    replications = int(sums["statuses"][0, 0].sum())
    used = sums["statuses"][..., : Status.NOT_CONVERGED].sum(-1)
    intervals = [i for i in range(len(panel.columns)) if i not in panel.points]

    def figure(metric: str, total: np.ndarray, squares: np.ndarray, used: np.ndarray) -> Row:
        value, mcse = mean_and_error(float(total), float(squares), int(used))
        if metric == "rmse" and value > 0:
            value, mcse = math.sqrt(value), mcse / (2 * math.sqrt(value))
        return {
            "metric": metric,
            "value": value,
            "mcse": mcse,
            "used": int(used),
            "failed": replications - int(used),
        }

    for s, key in enumerate(panel.keys):
        for members, metrics in ((panel.points, _POINT_SUMS), (intervals, _INTERVAL_SUMS)):
            for place, i in enumerate(members):
                names = {panel.axis: key} | _names(panel.columns[i], priors)
                for metric, (total, squares) in metrics.items():
                    if metric in panel.metrics:
                        yield names | figure(
                            metric, sums[total][place, s], sums[squares][place, s], used[i, s]
                        )
        for place, (i, j) in enumerate(panel.pairs):
            versus = dict(
                zip(("versus", "versus_prior"), _names(panel.columns[j], priors).values(), strict=True)
            )
            wins = sums["wins"][place, s]
            names = {panel.axis: key} | _names(panel.columns[i], priors) | versus
            yield names | figure("pitman", wins, wins, sums["pairs_used"][place, s])


def _statuses(panel: Panel, sums: Sums, priors: Sequence[str]) -> Iterator[Row]:
    for s, i, code in np.argwhere(sums["statuses"].swapaxes(0, 1)):
        if code != Status.OK:
            names = {panel.axis: panel.keys[s]} | _names(panel.columns[i], priors)
            yield names | {"status": Status(code).label, "count": int(sums["statuses"][i, s, code])}


def _rows(rows: Callable[..., Iterator[Row]], cell: Cell, sums: Sums, priors: Sequence[str]) -> Iterator[Row]:
    for panel in cell.program.panels if sums else []:
        own = {name.partition(".")[2]: value for name, value in sums.items() if name.startswith(panel.axis)}
        yield from (cell.labels | row for row in rows(panel, own, priors))


def tables(
    cells: Sequence[Cell], sums: Sequence[Sums], priors: Sequence[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The figures, and the count of every status other than `ok`."""
    frames = []
    for rows, columns in ((_figures, FIGURE_COLUMNS), (_statuses, STATUS_COLUMNS)):
        records = [
            row for cell, own in zip(cells, sums, strict=True) for row in _rows(rows, cell, own, priors)
        ]
        frames.append(pd.DataFrame(records, columns=[*cells[0].labels, *columns]).astype({"step": "Int64"}))
    return frames[0], frames[1]
