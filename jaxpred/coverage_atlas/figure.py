"""The atlas in one figure: a row for each interval, and a dot for each design and step."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxpred.reports import style

BASE = "bayes_interval, matching"
ORDER = [BASE, "bayes_interval, flat", "bayes_hpd, matching", "likelihood_ratio"]
ORDER += ["calibrated", "pivotal", "hcd", "shortest", "lawless", "lingappaiah"]

_BANDS = {"3 failures expected": (0, 4), "5 to 8": (5, 9), "10 to 50": (10, np.inf)}


def draw(figures: pd.DataFrame) -> Figure:
    """Of the figures at the level 0.95."""
    names = [name for name in ORDER if name in set(figures["interval"])]
    figure = Figure(figsize=(11, 1.4 + 0.5 * len(names)), dpi=110, layout="constrained")
    below, above, length = panels = figure.subplots(1, 3, sharey=True)
    for axes, column, scale in zip(panels, ("below", "above", "length"), (100, 100, 1), strict=True):
        _dots(style.tidy(axes), figures, figures["interval"].map(names.index), scale * figures[column])
    for axes, text in ((below, "before the lower limit"), (above, "after the upper limit")):
        axes.axvspan(1.5, 3.5, color="#EEEEEE", zorder=0)
        axes.axvline(2.5, color=style.INK, linewidth=0.8)
        axes.set_xscale("asinh", linear_width=2)
        axes.set_xticks(ticks := [0, 1, 2.5, 5, 10, 20, 50], list(map(str, ticks)))
        axes.set(xlim=(-0.2, 80), xlabel=f"Failures {text}, %")
    length.axvline(1, color=style.INK, linewidth=0.8)
    length.set(xscale="log", xlabel="Length, over the matching interval's")
    below.set_yticks(range(len(names)), names)
    below.set_ylim(len(names) - 0.5, -0.5)
    for axes in (below, above):
        axes.minorticks_off()
    figure.legend(
        *below.get_legend_handles_labels(), loc="outside upper right", ncols=3, frameon=False, markerscale=2
    )
    figure.suptitle("95% prediction intervals: each tail should be 2.5%", x=0.01, ha="left")
    return figure


def _dots(axes: Axes, figures: pd.DataFrame, rows: pd.Series, values: pd.Series) -> None:
    for index, (label, ends) in enumerate(_BANDS.items()):
        own = figures["expected"].between(*ends)
        heights = rows[own] + 0.24 * (index - 1)
        axes.scatter(values[own], heights, s=9, alpha=0.5, linewidths=0, label=label, **style.look(index))
