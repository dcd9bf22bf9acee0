"""From sums to tables of figures, each with its Monte Carlo standard error."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxpred.status import Status
from jaxpred.sweeps.cells import Panel
from jaxpred.sweeps.sums import NONE, Sums, replications

_NAMES = ["step", "quantity", "method", "prior"]
FIGURE_COLUMNS = [*_NAMES, "versus", "versus_prior", "metric", "value", "mcse", "used", "failed"]
STATUS_COLUMNS = [*_NAMES, "status", "count"]

# Each metric comes from the mean of one sum, and its standard error from the sum of the squares.
_POINT_SUMS = {"bias": ("error", "error2"), "mspe": ("error2", "error4"), "rmse": ("error2", "error4")}
_INTERVAL_SUMS = {"coverage": ("hits", "hits"), "length": ("length", "length2")}

Row = dict[str, Any]


def _figure(metric: str, total: float, squares: float, used: int) -> tuple[float, float]:
    if used == 0:
        return math.nan, math.nan
    mean = total / used
    if used == 1 or not math.isfinite(mean):
        error = math.nan
    else:
        error = (
            math.sqrt(max(squares / used - mean * mean, 0) / (used - 1)) if squares < math.inf else math.inf
        )
    return (
        (math.sqrt(mean), error / (2 * math.sqrt(mean))) if metric == "rmse" and mean > 0 else (mean, error)
    )


def figures(panels: Sequence[Panel], sums: Sums) -> Iterator[Row]:
    """One cell's figures, with each prior as its index."""
    done = replications(sums)

    def figure(metric: str, total: Any, squares: Any, used: Any) -> Row:
        value, mcse = _figure(metric, float(total), float(squares), int(used))
        return {"metric": metric, "value": value, "mcse": mcse, "used": int(used), "failed": done - int(used)}

    for panel in panels if done else []:
        own = {name.partition(".")[2]: value for name, value in sums.items() if name.startswith(panel.axis)}
        used = own["statuses"][..., : Status.NOT_CONVERGED].sum(-1)
        for s, key in enumerate(panel.keys):
            for members, metrics in ((panel.points, _POINT_SUMS), (panel.intervals, _INTERVAL_SUMS)):
                for place, i in enumerate(members):
                    names = {panel.axis: key} | panel.columns[i]._asdict()
                    for metric, (total, squares) in metrics.items():
                        if metric in panel.metrics:
                            yield names | figure(
                                metric, own[total][place, s], own[squares][place, s], used[i, s]
                            )
            for place, (i, j) in enumerate(panel.pairs):
                names = {
                    panel.axis: key,
                    "versus": panel.columns[j].method,
                    "versus_prior": panel.columns[j].prior,
                }
                wins = own["wins"][place, s]
                yield (
                    names
                    | panel.columns[i]._asdict()
                    | figure("pitman", wins, wins, own["pairs_used"][place, s])
                )


def _statuses(panels: Sequence[Panel], sums: Sums) -> Iterator[Row]:
    for panel in panels if sums else []:
        counts = sums[f"{panel.axis}.statuses"]
        for s, i, code in np.argwhere(counts.swapaxes(0, 1)):
            if code != Status.OK:
                names = {panel.axis: panel.keys[s]} | panel.columns[i]._asdict()
                yield names | {"status": Status(code).label, "count": int(counts[i, s, code])}


def tables(
    panels: Sequence[Panel], cells: Sequence[Mapping[str, Any]], sums: Sequence[Sums], priors: Sequence[str]
) -> list[pd.DataFrame]:
    """The figures, and the count of every status other than `ok`."""
    frames = []
    for rows, columns in ((figures, FIGURE_COLUMNS), (_statuses, STATUS_COLUMNS)):
        records = [
            {
                **labels,
                **row,
                **{key: priors[row[key]] for key in ("prior", "versus_prior") if row.get(key) is not None},
            }
            for labels, own in zip(cells, sums, strict=True)
            for row in rows(panels, own)
        ]
        frames.append(pd.DataFrame(records, columns=[*cells[0], *columns]).astype({"step": "Int64"}))
    return frames


def examples(cells: Sequence[Mapping[str, Any]], sums: Sequence[Sums]) -> pd.DataFrame:
    """The first replications of each cell in which any method had each troubled status."""
    records = [
        {"cell": number, **labels, "status": Status(code).label, "index": int(own["examples"][code, place])}
        for number, (labels, own) in enumerate(zip(cells, sums, strict=True))
        for code, place in (np.argwhere(own["examples"] != NONE) if "examples" in own else [])
    ]
    return pd.DataFrame(records, columns=["cell", *cells[0], "status", "index"])
