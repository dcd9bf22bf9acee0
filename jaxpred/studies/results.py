"""From sums to tables of figures, each with its Monte Carlo standard error."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxpred.engine.metrics import METRICS
from jaxpred.engine.score_tables import ScoreTable
from jaxpred.runtime.sweeps.sums import NONE, Sums, faults, replications
from jaxpred.status import Status

_NAMES = ["step", "quantity", "method", "prior"]
FIGURE_COLUMNS = [*_NAMES, "versus", "versus_prior", "metric", "value", "mcse", "used", "failed"]
STATUS_COLUMNS = [*_NAMES, "status", "count"]

HEAVY_TAIL = "heavy_tail"
HEAVY_TAIL_MEANING = (
    "one or a rare few replications hold most of the sum of squares, so the figure has not settled"
)

_FEW = 100  # a rare few are under this many replications, and under one in this many

Row = dict[str, Any]


def _unsettled(mean: float, variance: float, used: int, largest: float, signed: bool) -> bool:
    """Whether one replication holds most of the variance, or a rare few hold nearly all of the mean."""
    square = variance + mean * mean
    if variance == math.inf:
        return True
    if not signed and mean > 0:
        typical = square / mean  # the size of the scores that make up the mean, and at most the largest
        if typical > _FEW * mean and used * mean / typical < _FEW:
            return True
        largest = max(largest, typical)  # an old folder has no largest scores
    excess = max(largest - abs(mean), 0)
    return excess * excess > used * (variance / 2 + 1e-12 * square)


def _figure(name: str, sums: Mapping[str, Any], place: tuple[int, int], used: int) -> Row:
    metric = METRICS[name]
    total, squares = float(sums[metric.total][place]), float(sums[metric.squares][place])
    mean = total / used if used else math.nan
    if used < 2 or not math.isfinite(mean):
        return {"value": math.sqrt(mean) if name == "rmse" else mean, "mcse": math.nan}
    variance = max(squares / used - mean * mean, 0) if squares < math.inf else math.inf
    error, row = math.sqrt(variance / (used - 1)), dict[str, Any]()
    if metric.heavy_tailed:
        with np.errstate(over="ignore"):
            largest = float(sums[metric.largest][place] ** metric.power) if metric.largest in sums else 0
        if _unsettled(mean, variance, used, largest, metric.signed):
            row["caveat"] = HEAVY_TAIL
    if name == "rmse" and mean > 0:
        mean, error = math.sqrt(mean), error / (2 * math.sqrt(mean))
    return row | {"value": mean, "mcse": error}


def _parts(score_tables: Sequence[ScoreTable], sums: Sums) -> Iterator[tuple[ScoreTable, Row, Sums]]:
    """Each score table's sums under their short names, for each number of failures that came up if they go by it."""
    for score_table in score_tables if replications(sums) else []:
        own = {
            name.partition(".")[2]: x for name, x in sums.items() if name.startswith(f"{score_table.axis}.")
        }
        if not score_table.by_failures:
            yield score_table, {}, own
            continue
        for failures in np.flatnonzero(own["statuses"][:, 0, 0].sum(-1)).tolist():
            yield score_table, {"failures": failures}, {name: x[failures] for name, x in own.items()}


def figures(score_tables: Sequence[ScoreTable], sums: Sums) -> Iterator[Row]:
    """One cell's figures, with each prior and level as its position."""
    for score_table, group, own in _parts(score_tables, sums):
        done, used = int(own["statuses"][0, 0].sum()), own["statuses"][..., : Status.NOT_CONVERGED].sum(-1)
        for s, key in enumerate(score_table.keys):
            subjects = [
                (kind, place, score_table.columns[i]._asdict(), used[i, s])
                for kind, members in (("point", score_table.points), ("interval", score_table.intervals))
                for place, i in enumerate(members)
            ]
            for place, (i, j) in enumerate(score_table.pairs):
                rival = {
                    "versus": score_table.columns[j].method,
                    "versus_prior": score_table.columns[j].prior,
                }
                subjects.append(
                    ("pair", place, score_table.columns[i]._asdict() | rival, own["pairs_used"][place, s])
                )
            for kind, place, names, count in subjects:
                metrics = [
                    name
                    for name, metric in METRICS.items()
                    if metric.of == kind and name in score_table.metrics
                ]
                names, metrics = (
                    ({}, [key]) if score_table.axis == "test" else ({score_table.axis: key} | names, metrics)
                )
                for name in metrics:
                    counts = {"metric": name, "used": int(count), "failed": done - int(count)}
                    yield group | names | counts | _figure(name, own, (place, s), int(count))


def _statuses(score_tables: Sequence[ScoreTable], sums: Sums) -> Iterator[Row]:
    for score_table, group, own in _parts(score_tables, sums):
        for s, i, code in np.argwhere(own["statuses"].swapaxes(0, 1)):
            if code != Status.OK:
                names = group | {score_table.axis: score_table.keys[s]} | score_table.columns[i]._asdict()
                yield names | {"status": Status(code).label, "count": int(own["statuses"][i, s, code])}


def tables(
    score_tables: Sequence[ScoreTable],
    cells: Sequence[Mapping[str, Any]],
    sums: Sequence[Sums],
    identity: Mapping[str, Any],
) -> list[pd.DataFrame]:
    """The figures, and the count of every status other than `ok`. The study's `identity` names its priors and levels."""
    priors, levels = identity["priors"], identity["level"] if isinstance(identity["level"], list) else []
    named: dict[str, Sequence[Any]] = {"prior": priors, "versus_prior": priors, "level": levels}

    def table(
        rows: Callable[[Sequence[ScoreTable], Sums], Iterator[Row]], columns: list[str]
    ) -> pd.DataFrame:
        records = [
            {
                **row,
                **{key: own[row[key]] for key, own in named.items() if row.get(key) is not None},
                **labels,
            }
            for labels, cell_sums in zip(cells, sums, strict=True)
            for row in rows(score_tables, cell_sums)
        ]
        names = [
            *["failures"] * score_tables[0].by_failures,
            *["horizon"] * any(score_table.axis == "horizon" for score_table in score_tables),
            *_NAMES,
            *["level"] * bool(levels),
            *columns[len(_NAMES) :],
        ]
        names += ["caveat"] * any("caveat" in record for record in records)
        return pd.DataFrame(records, columns=[*cells[0], *names]).astype({"step": "Int64"})

    scored = table(figures, FIGURE_COLUMNS)
    scored.attrs |= {key: identity[key] for key in ("level", "side")}  # for the nominal line of a plot
    return [scored, table(_statuses, STATUS_COLUMNS)]


def examples(cells: Sequence[Mapping[str, Any]], sums: Sequence[Sums]) -> pd.DataFrame:
    """The first replications of each cell in which any method had each troubled status."""
    records = [
        {"cell": number, **labels, "status": Status(code).label, "index": int(own["examples"][code, place])}
        for number, (labels, own) in enumerate(zip(cells, sums, strict=True))
        for code, place in (np.argwhere(own["examples"] != NONE) if "examples" in own else [])
    ]
    return pd.DataFrame(records, columns=["cell", *cells[0], "status", "index"])


def first_faults(sums: Sequence[Sums]) -> pd.DataFrame:
    """For each cell, the first replication in which each of a user's methods went wrong in each way."""
    records = [(number, *fault) for number, own in enumerate(sums) for fault in faults(own)]
    return pd.DataFrame(records, columns=["cell", "index", "method", "status", "traceback"])


def warnings(figures: pd.DataFrame, statuses: pd.DataFrame, faults: pd.DataFrame) -> list[str]:
    """What the reader of the figures must not miss."""
    notes = []
    for fault in faults.drop_duplicates(["method", "status"]).to_dict("records"):
        own = statuses[(statuses["method"] == fault["method"]) & (statuses["status"] == fault["status"])]
        notes.append(
            f"{fault['method']} gave no figure {own['count'].sum():,} times ({fault['status']}). The first was in cell "
            f"{fault['cell']}, replication {fault['index']}, which jaxpred.replay repeats.\n{fault['traceback']}".rstrip()
        )
    if "caveat" in figures:
        marked = figures.loc[figures["caveat"].notna(), "metric"]
        notes.append(
            f"{len(marked):,} of the figures ({', '.join(marked.unique())}) have the caveat {HEAVY_TAIL}: "
            f"{HEAVY_TAIL_MEANING}."
        )
    return notes
