"""The objective of every candidate against each choice, near the winner."""

import io
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jaxpred.optimization.outcomes import Outcome
from jaxpred.optimization.problem import Choice
from jaxpred.optimization.ranges import Range
from jaxpred.reports import style

MAX_CELLS, _ACROSS = 6, 4

_LOOKS = {
    "breaks a limit": (["infeasible"], {"color": "#BBBBBB", "marker": "x", "s": 12, "linewidths": 0.7}),
    "other candidates": (["worse", "dropped"], {"color": style.COLOURS[5], "s": 10}),
    "not told from the winner": (["tied", "in_doubt"], {"color": style.COLOURS[0], "marker": "s", "s": 18}),
    "winner": (["winner"], {"color": style.COLOURS[1], "marker": "*", "s": 160}),
}


def png(outcomes: Sequence[Outcome]) -> bytes:
    panels = [
        (i, own, choice) for i, own in enumerate(outcomes[:MAX_CELLS]) for choice in own.problem.choices
    ]
    across = min(max(len(own.problem.choices) for own in outcomes), _ACROSS)
    down = max(-(-len(panels) // across), 1)
    figure = Figure(figsize=(max(4 * across, 7), 3.4 * down + 0.8), dpi=120, layout="constrained")
    for place, (number, outcome, choice) in enumerate(panels, 1):
        axes = style.tidy(figure.add_subplot(down, across, place))
        _draw(axes, outcome.candidates, choice)
        axes.set_title(f"Row {number}" * (len(outcomes) > 1), loc="left")
    goal = outcomes[0].problem
    figure.suptitle(
        style.literal(f"{'Least' if goal.goal.sign > 0 else 'Greatest'} {goal.objective.name}"), wrap=True
    )
    if panels:
        style.legend(figure, figure.axes[0].collections, loc="outside lower center", ncols=len(_LOOKS))
    figure.savefig(file := io.BytesIO(), format="png")
    return file.getvalue()


def _draw(axes: Axes, candidates: pd.DataFrame, choice: Choice) -> None:
    settings, y, name = candidates[choice.column].astype(str), candidates["objective"], choice.column
    x = settings.str.partition(",")[0]  # one number of units stands for a list
    if not isinstance(choice.range, Range):
        x, name = settings.map(_mean_failure), "removals: the mean failure at which a unit leaves"
    elif choice.range.logarithmic:
        axes.set_xscale("log")
    elif choice.range.whole:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    # The worst would squash the rest.
    kept = y[np.isfinite(y) & (candidates["verdict"] != "infeasible")]
    reach = (kept - y.iloc[0]).abs().median() if len(kept) > 40 else np.inf
    shown = np.isfinite(y) & ((y - y.iloc[0]).abs() <= (reach or np.inf) if np.isfinite(y.iloc[0]) else True)
    for label, (verdicts, look) in _LOOKS.items():
        own = shown & candidates["verdict"].isin(verdicts)
        axes.scatter(x[own].astype(float), y[own], label=label, **look)  # type: ignore[arg-type]
    axes.set(xlabel=style.literal(name), ylabel="objective")


def _mean_failure(removals: str) -> float:
    counts = np.array(removals.split(","), float)
    return float(counts @ np.arange(1, len(counts) + 1) / max(counts.sum(), 1))
