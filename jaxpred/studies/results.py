"""From sums to tables of figures, each with its Monte Carlo standard error."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxpred.engine.metrics import METRICS, PAIRED
from jaxpred.engine.score_tables import ScoreTable
from jaxpred.runtime.sweeps.sums import NONE, Sums, faults, replications, used
from jaxpred.status import BROKEN_RULES, Status
from jaxpred.studies.standard_errors import CAVEATS, criteria, figure

_NAMES = ["step", "quantity", "method", "prior"]
FIGURE_COLUMNS = [*_NAMES, "versus", "versus_prior", "metric", "value", "mcse", "used", "failed"]
STATUS_COLUMNS = [*_NAMES, "status", "count"]

Row = dict[str, Any]


def _rooted(row: Row) -> Row:
    """The square root of a figure."""
    root = math.sqrt(row["value"])
    errors = {
        name: row[name] / (2 * root)
        for name in row.keys() & {"mcse", "sampling_error", "solver_error", "shifts"}
        if root
    }
    return row | errors | {"value": root}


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


def _subjects(score_table: ScoreTable) -> Iterator[tuple[str, int, Row]]:
    """Each column and pair: the kind of its metrics, its place among those of that kind, and its names."""
    columns = score_table.columns
    for kind in ("point", "interval"):
        for place, i in enumerate(score_table.members(kind)):
            yield kind, place, columns[i]._asdict()
    for kind, pairs in score_table.pairs.items():
        for place, (i, j) in enumerate(pairs):
            yield (
                kind,
                place,
                columns[i]._asdict() | {"versus": columns[j].method, "versus_prior": columns[j].prior},
            )


def _of_kind(score_table: ScoreTable, sums: Sums, kind: str) -> Sums:
    """With the counts of `used` replications that belong to the subjects of this kind, each at its place."""
    if kind in PAIRED:
        prefix = f"{kind}s_"
        return sums | {name.removeprefix(prefix): x for name, x in sums.items() if name.startswith(prefix)}
    counts = {"used": used(sums["statuses"])} | {
        name: x for name, x in sums.items() if name.startswith("used")
    }
    return sums | {name: x[..., list(score_table.members(kind)), :] for name, x in counts.items()}


class Entry(NamedTuple):
    """Where a row of the results stands in its score table."""

    names: Row  # with the metric, and each prior and level as its position
    kind: str
    place: tuple[int, int]  # among the columns or the pairs of that kind, and among the keys


def entries(score_table: ScoreTable) -> Iterator[Entry]:
    if score_table.has_methods:
        metrics = [name for name in METRICS if name in score_table.metrics]
        for (s, key), (kind, place, names) in product(enumerate(score_table.keys), _subjects(score_table)):
            for name in (name for name in metrics if METRICS[name].of == kind):
                yield Entry({score_table.axis: key} | names | {"metric": name}, kind, (place, s))
        return
    keys = score_table.keys
    if score_table.axis == "information":
        keys = (*(name for name in score_table.metrics if name != "asymptotic_variance"),)
        keys += (*dict.fromkeys(f"asymptotic_variance {key}" for key in score_table.keys if key),)
    for s, key in enumerate(keys):
        metric, _, quantity = key.partition(" ")
        names = {"quantity": quantity, "method": "mle"} if quantity else {}
        yield Entry(names | {"metric": metric}, "point", (0, s * (score_table.axis == "test")))


def figures(score_tables: Sequence[ScoreTable], sums: Sums) -> Iterator[Row]:
    """One cell's figures, in the order of each score table's `entries`."""
    for score_table, group, own in _parts(score_tables, sums):
        done, by_kind = int(own["statuses"][0, 0].sum()), cache(partial(_of_kind, score_table, own))
        of_mean = criteria(score_table.keys, own) if score_table.axis == "information" else {}
        for names, kind, place in entries(score_table):
            name, count = names["metric"], int(by_kind(kind)["used"][place])
            if of_mean:
                found = of_mean[f"{name} {names.get('quantity', '')}".strip()]
            else:
                found = figure(score_table.metric(name), by_kind(kind), place)
            counts = {"used": count, "failed": done - count}
            yield group | names | counts | (_rooted(found) if name == "rmse" else found)


def statuses(score_tables: Sequence[ScoreTable], sums: Sums) -> Iterator[Row]:
    for score_table, group, own in _parts(score_tables, sums):
        # With no methods, all keys have one status.
        counts = own["statuses"] if score_table.has_methods else own["statuses"][:, :1]
        for s, i, code in np.argwhere(counts.swapaxes(0, 1)):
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
    return [scored, table(statuses, STATUS_COLUMNS)]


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
    for status in BROKEN_RULES:
        if len(counts := statuses.loc[statuses["status"] == status.label, "count"]):
            notes.append(
                f"In up to {counts.max():,} tests of a cell, {status.meaning} ({status.label}). They were left out, so "
                "the figures are not those of the scheme. jaxpred.load lists examples, which jaxpred.replay repeats."
            )
    for method, own in statuses[statuses["status"] == Status.SAMPLES_DROPPED.label].groupby("method"):
        notes.append(
            f"{method}: in up to {own['count'].max():,} tests of a cell, {Status.SAMPLES_DROPPED.meaning} "
            f"({Status.SAMPLES_DROPPED.label}). The metric bootstrap_dropped gives the share of those samples."
        )
    for caveat, meaning in CAVEATS.items() if "caveat" in figures else ():
        if len(marked := figures.loc[figures["caveat"] == caveat, "metric"]):
            notes.append(
                f"{len(marked):,} of the figures ({', '.join(marked.unique())}) have the caveat {caveat}: {meaning}."
            )
    return notes
