"""Single replications, as long tables."""

import numpy as np
import pandas as pd

from jaxpred.runtime.sweeps.blocks import Block
from jaxpred.status import Status
from jaxpred.studies.study import Study


def samples(block: Block) -> pd.DataFrame:
    """A row for each time at which units failed, were censored or entered, in order, with the failures first at a tie."""
    own = block.samples
    groups = {"failed": (own.times, own.counts), "censored": (own.censored_at, own.survivors)}
    if own.entered_at is not None:
        groups["entered"] = own.entered_at, own.entrants
    times, counts = map(np.hstack, zip(*groups.values(), strict=True))
    order = np.argsort(-times if own.lower else times, kind="stable")
    lanes, ranks = np.nonzero(np.take_along_axis(counts, order, -1))
    places = order[lanes, ranks]
    kinds = np.repeat(np.arange(len(groups)), [np.shape(each)[-1] for each, _ in groups.values()])
    table = pd.DataFrame(
        {
            "replication": block.indices[lanes],
            "time": times[lanes, places],
            "status": pd.Categorical.from_codes(kinds[places], pd.Index(list(groups))),
            "count": counts[lanes, places].astype(int),
        }
    )
    if own.last_working is not None:
        table["last_working"] = np.hstack([own.last_working, own.censored_at])[lanes, places]
    return table


def predictions(study: Study, block: Block) -> pd.DataFrame:
    """A row for each replication, key of a score table, method, prior and level. Times are on the test's clock."""
    design, level = study.design, np.asarray(study.design.question.level)
    names, figures = [], []
    axes = dict.fromkeys([*["horizon"] * bool(design.horizons), "step", "quantity"])
    for score_table, (start, truth, results, _) in zip(design.score_tables, block.outcomes, strict=True):
        for s, key in enumerate(score_table.keys if score_table.has_methods else ()):
            for place, column in enumerate(score_table.columns):
                prior = None if column.prior is None else study.named_priors[column.prior].label
                own = (
                    {"level": np.nan if column.level is None else level[column.level]}
                    if design.levels
                    else {}
                )
                names.append(axes | {score_table.axis: key, "method": column.method, "prior": prior} | own)
                found, blank = results.column(score_table, place)._asdict(), np.full(truth.shape, np.nan)
                times = [start + found.get(name, blank)[s] for name in ("value", "lower", "upper")]
                actual = np.where(found["status"][s] == Status.NO_SUCH_STEP, np.nan, start + truth[s])
                figures.append([*times, found["status"][s], actual])
    table = (
        pd.DataFrame(names)
        .astype({"step": "Int64"} | ({"horizon": "float"} if design.horizons else {}))
        .iloc[np.tile(np.arange(len(names)), len(block.indices))]
    )
    value, lower, upper, status, actual = np.transpose(figures, (1, 2, 0)).reshape(5, -1)
    labels = pd.Series(status.astype(int)).map({own.value: own.label for own in Status})
    table = table.reset_index(drop=True).assign(
        value=value, lower=lower, upper=upper, status=labels, actual=actual
    )
    table.insert(0, "replication", np.repeat(block.indices, len(names)))
    return table
