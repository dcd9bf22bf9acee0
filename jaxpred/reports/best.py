"""Which method is best where: the verdicts at every place, and a short account of them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxpred.engine.metrics import METRICS
from jaxpred.reports import arranging, labels, verdicts
from jaxpred.reports.verdicts import Score, Verdict

MAX_OUTCOMES = 6

_PAIRED = dict.fromkeys(["mspe", "mse", "rmse"], "mspe_difference") | {"length": "length_difference"}
_REGIONS = 3  # that are named for one verdict
_SEEDS = 8  # places from which a region is grown


class Outcome(NamedTuple):
    verdict: Verdict
    places: int
    regions: list[str]
    unnamed: int  # the places that lie in none of those


class Contest(NamedTuple):
    title: str
    unpaired: str  # a paired metric that the run lacks, and that might settle its ties
    outcomes: list[Outcome]  # the commonest
    others: int  # places with some other verdict
    undercovered: dict[str, int]  # at how many places each interval falls short of its level
    keys: list[str]
    places: list[tuple[tuple[str, ...], Verdict]]


def contests(results: labels.Labelled, varied: Sequence[str] = ()) -> Iterator[Contest]:
    """For each target, one among the points and one among the intervals, if there are rivals and a yardstick.

    The `varied` settings name a place even if only one of their values has figures yet.
    """
    by_failures = "failures" in results.keys and "failures" not in results.settings
    for target, of in labels.TARGETS.items():
        has = set(results.figures.loc[results.figures["target"] == target, "metric"])
        # A length says nothing without the coverage. The interval score allows for misses by itself.
        lengths = ("length", "log_length") if "coverage" in has else ()
        for metrics in (("mspe", "mse", "rmse", "mae"), (*lengths, "interval_score")):
            metric = next((name for name in metrics if name in has), None)
            if metric is None:
                continue
            ranked = results.of(target, metric).figures
            # A lower bound has no finite length to rank.
            if ranked["series"].nunique() < 2 or not np.isfinite(ranked["value"]).any():
                continue
            checks = ["coverage"] * (METRICS[metric].of == "interval" and "coverage" in has)
            title = f"Least {labels.TITLES[metric]}{of}"
            title += ", among intervals that hold their level" * len(checks)
            title += ", given the number of failures seen" * by_failures
            yield _contest(
                title, metric, results.of(target, metric, _PAIRED.get(metric, ""), *checks), varied
            )


def _contest(title: str, metric: str, results: labels.Labelled, varied: Sequence[str]) -> Contest:
    names = [str(name) for name in results.keys if name in (*varied, *arranging.varying(results.keys))]
    found: dict[tuple[str, ...], Any] = defaultdict(lambda: ({}, {}, {}))
    undercovered: Counter[str] = Counter()
    columns = ["metric", "series", "rival", "nominal", *Score._fields]
    rows = zip(results.keys[names].to_numpy(), results.figures[columns].to_numpy(), strict=True)
    for key, (kind, name, rival, nominal, *figure) in rows:
        (scores, differences, shortfalls), score = found[tuple(key)], Score(*figure)
        if kind == metric:
            scores[name] = score
        elif rival:
            differences[name, rival] = score
        else:
            shortfalls[name] = verdicts.shortfall(score, nominal)
            if shortfalls[name] > verdicts.SIGMAS:
                undercovered[name] += 1

    # A step that no test leaves room for is no place.
    found = {key: own for key, own in found.items() if any(score.used != 0 for score in own[0].values())}
    places = [(key, verdicts.judge(*own, roots=metric == "rmse")) for key, own in found.items()]  # type: ignore[misc]
    keys = pd.DataFrame(list(found), columns=names)
    commonest = Counter(verdict for _, verdict in places).most_common(MAX_OUTCOMES)
    outcomes = [
        Outcome(verdict, count, *where(keys, np.array([own == verdict for _, own in places])))
        for verdict, count in commonest
    ]
    others = len(places) - sum(outcome.places for outcome in outcomes)
    if len(outcomes) > 1 and not others and not any(outcome.unnamed for outcome in outcomes[1:]):
        first = outcomes[0]
        if first.unnamed or len(first.regions) > 1:
            outcomes[0] = first._replace(regions=["all places but those below"], unnamed=0)
    tied = any(verdict.kind == "tie" for _, verdict in places)
    return Contest(
        title=title,
        unpaired=_PAIRED.get(metric, "") if tied and not results.figures["rival"].any() else "",
        outcomes=outcomes,
        others=others,
        undercovered=undercovered,
        keys=names,
        places=places,
    )


def where(keys: pd.DataFrame, chosen: np.ndarray) -> tuple[list[str], int]:
    """The chosen rows, as a few regions that hold no others, and the number that those leave out.

    If a few do not hold them all, only the largest is named.

    >>> keys = pd.DataFrame({"n": list("1122"), "step": list("1212")})
    >>> where(keys, np.array([True, True, False, True]))
    (['n = 1', 'step = 2'], 0)
    """
    if chosen.all():
        return ["everywhere"], 0
    ranks, left = arranging.ranks(keys).to_numpy(), chosen.copy()
    texts: list[str] = []
    remaining = []
    while left.any() and len(texts) < _REGIONS:
        seeds = np.flatnonzero(left)
        grown = [_grow(ranks, chosen, seed) for seed in seeds[:: -(-len(seeds) // _SEEDS)]]
        inside, limits = max(grown, key=lambda region: (region[0] & left).sum())
        spans = {keys.columns[i]: _span(arranging.values(keys.iloc[:, i]), own) for i, own in limits.items()}
        texts.append(labels.place(spans.items()))
        left &= ~inside
        remaining.append(int(left.sum()))
    return (texts[:1], remaining[0]) if left.any() else (texts, 0)


def _grow(ranks: np.ndarray, chosen: np.ndarray, seed: int) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """From one row, widen each key in turn. Gives the rows reached, and the values of the keys that limit them."""
    allowed, limits = ranks == ranks[seed], {}
    for column in reversed(range(ranks.shape[1])):
        allowed[:, column] = True
        reached = allowed.all(axis=1)
        if len(barred := ranks[reached & ~chosen, column]):
            limits[column] = np.setdiff1d(ranks[reached, column], barred)
            allowed[:, column] = np.isin(ranks[:, column], limits[column])
    return allowed.all(axis=1), dict(sorted(limits.items()))


def _span(values: list[str], kept: np.ndarray) -> str:
    numeric = arranging.as_numbers(values) is not None
    parts = []
    for run in np.split(kept, np.flatnonzero(np.diff(kept) > 1) + 1):
        texts = [values[rank] for rank in run]
        parts += [f"{texts[0]} to {texts[-1]}"] if numeric and len(texts) > 2 else texts
    return " or ".join(parts)
