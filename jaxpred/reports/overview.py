"""The figures that open a report: every metric against one setting, in few enough panels to take in."""

import base64
import io
import math
from collections.abc import Iterator
from typing import NamedTuple

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from jaxpred.engine.metrics import METRICS
from jaxpred.reports import arranging, chart, labels

MAX_PANELS = 12

_LEADING = ("coverage", "length", "mspe", "mse", "rmse", "bias")
_USUAL = ("n", "r", "T")


class Picture(NamedTuple):
    title: str
    image: str  # SVG, as a data address
    inches: float
    notes: list[str]  # on what it leaves out
    leading: bool  # whether the page shows it unasked


def pictures(results: labels.Labelled, x: str | None) -> Iterator[Picture]:
    """Figures that have no `x`, as estimates have no step, go against what suits them."""
    figures, names = results.figures, chart.line_names(results.figures)
    kinds = figures["metric"].map(lambda name: METRICS[name].of)
    has_leading = figures["metric"].isin(_LEADING).any()
    for target, of in labels.TARGETS.items():
        for metric, title in labels.TITLES.items():
            own = results.of(target, metric)
            if own.figures.empty or (target == "test" and len(own.figures) == 1):
                continue
            against = x if x is not None and x in own.keys else _choose_x(own)
            own, notes = _thinned(own, against)
            # A method looks the same in every figure.
            looks = {name: i for i, name in enumerate(names[kinds == METRICS[metric].of].unique())}
            figure = Figure(layout="constrained")
            chart.on_figure(figure, own.figures, arranging.arrange(own.keys, against), looks)
            yield Picture(
                title=f"{labels.capital(title)}{of} against {against}",
                image=_address(figure),
                inches=figure.get_figwidth(),
                notes=notes,
                leading=(metric in _LEADING or not has_leading) and np.isfinite(own.figures["value"]).any(),
            )


def _choose_x(results: labels.Labelled) -> str:
    """The setting that gives lines of three points or more on a scale of numbers, and among those n, r or T."""
    keys, varying = results.keys.drop_duplicates(), arranging.varying(results.keys)
    if "failures" in varying:
        return "failures"

    def merit(name: str) -> tuple[float, ...]:
        tied = arranging.along(keys, name)
        points = len(keys) / arranging.count(keys, [own for own in varying if own not in tied])
        numeric = arranging.as_numbers(keys[name].unique()) is not None
        ordered = numeric and arranging.count(keys, tied) == keys[name].nunique()
        return min(points, 3 if ordered else 2), ordered, name in _USUAL, points

    if settings := [name for name in varying if name in results.settings]:
        return max(settings, key=merit)
    # Quantities have units of their own, so no line joins them.
    splits = [name for name in varying if name != "quantity"]
    return [*splits, *(name for name in _USUAL if name in keys), *map(str, keys.columns)][0]


def _thinned(results: labels.Labelled, x: str) -> tuple[labels.Labelled, list[str]]:
    """Few enough panels and lines, with evenly spread values of each key, and notes that say which."""
    keys, notes = results.keys, []
    tied = arranging.along(keys, x)
    others = [name for name in arranging.varying(keys) if name not in tied]
    if (panels := arranging.count(keys, others)) > MAX_PANELS:
        groups, kept = arranging.bundles(keys, others), []
        sizes = _sizes([arranging.count(keys, group) for group in groups])
        for (name, *_), size in zip(groups, sizes, strict=True):
            values = arranging.values(keys[name])
            if size < len(values):
                spread = np.linspace(0, len(values) - 1, size).round() if size > 1 else [len(values) // 2]
                some = [values[int(index)] for index in spread]
                keys = keys[keys[name].isin(some)]
                kept.append(f"{name} = {' and '.join(some)}")
        notes.append(f"These are {arranging.count(keys, others)} of {panels:,} panels: {'; '.join(kept)}.")
    names = chart.line_names(results.figures)
    if names.nunique() > chart.MAX_LINES:
        notes.append(f"These are the first {chart.MAX_LINES} of {names.nunique():,} lines.")
    drawn: pd.Series = names.isin(names.unique()[: chart.MAX_LINES]) & names.index.isin(keys.index)
    return results.where(drawn), notes


def _sizes(whole: list[int]) -> list[int]:
    """How many values of each key to draw. They grow in turn, from the last, for as long as the panels fit."""
    sizes = [1] * len(whole)
    for _ in range(MAX_PANELS):
        for place in reversed(range(len(sizes))):
            if (
                sizes[place] < whole[place]
                and math.prod(sizes) // sizes[place] * (sizes[place] + 1) <= MAX_PANELS
            ):
                sizes[place] += 1
    return sizes


def _address(figure: Figure) -> str:
    with mpl.rc_context({"svg.hashsalt": "jaxpred"}):
        figure.savefig(image := io.BytesIO(), format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
