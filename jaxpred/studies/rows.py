"""Single replications, as long tables."""

import numpy as np
import pandas as pd

from jaxpred.runtime.sweeps.blocks import Block
from jaxpred.status import Status
from jaxpred.studies.study import Study


def samples(block: Block) -> pd.DataFrame:
    """A row for each time at which units failed or were censored, in the order seen, with the failures first at a tie."""
    own = block.samples
    times, counts = np.hstack([own.times, own.censored_at]), np.hstack([own.counts, own.survivors])
    order = np.argsort(-times if own.lower else times, kind="stable")
    lanes, ranks = np.nonzero(np.take_along_axis(counts, order, -1))
    places = order[lanes, ranks]
    censored = (places >= own.times.shape[-1]).astype(int)
    return pd.DataFrame(
        {
            "replication": block.indices[lanes],
            "time": times[lanes, places],
            "status": pd.Categorical.from_codes(censored, pd.Index(["failed", "censored"])),
            "count": counts[lanes, places].astype(int),
        }
    )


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
