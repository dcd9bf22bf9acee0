"""One cell's figures by step or by quantity, with Monte Carlo error bars."""

import base64
import io
from collections.abc import Mapping

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import MaxNLocator

from jaxpred.reports import style
from jaxpred.reports.wide import TITLES

BARS = 2  # standard errors on each side

_WIDE = 50  # times the typical figure, beyond which a series would flatten the others


def chart(rows: pd.DataFrame, axis: str, level: float, order: Mapping[str, int]) -> str | None:
    """An SVG image as a data address, or None if there is no figure to draw. `order` fixes each series' look."""
    rows = rows[rows[axis].notna() & np.isfinite(rows["value"])]
    metrics = [metric for metric in TITLES if metric != "pitman" and (rows["metric"] == metric).any()]
    if not metrics:
        return None
    # Quantities have units of their own, so each has its own panels.
    groups = (
        [("", rows)]
        if axis == "step"
        else [(f" of {name}", own) for name, own in rows.groupby(axis, sort=False)]
    )
    panels = [(metric, of, own[own["metric"] == metric]) for of, own in groups for metric in metrics]
    height = -(-len(panels) // 2)
    each = 3.3 if axis == "step" else 0.9 + 0.24 * rows["series"].nunique()
    figure = Figure(figsize=(10, each * height), layout=ConstrainedLayoutEngine(hspace=0.07, wspace=0.05))
    for place, (metric, of, own) in enumerate(panels, 1):
        axes = style.tidy(figure.add_subplot(height, 2, place))
        axes.set_title(style.literal(TITLES[metric] + of), loc="left", fontsize="medium", fontweight="bold")
        if not own.empty:
            (_by_step if axis == "step" else _by_series)(axes, own, metric, level, order)
    with mpl.rc_context({"svg.hashsalt": "jaxpred"}):
        figure.savefig(image := io.BytesIO(), format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()


def _bars(rows: pd.DataFrame) -> np.ndarray:
    return BARS * np.nan_to_num(rows["mcse"].to_numpy(float), posinf=0)


def _off_scale(rows: pd.DataFrame, metric: str) -> dict[str, str]:
    """The series too large to draw, as under a vague prior, each with what to say in its place."""
    sizes = rows["value"].abs().groupby(rows["series"]).max()
    # The bias of a good method is near zero, so there the errors set the scale too.
    typical = max(sizes.quantile(0.5, interpolation="lower"), rows["mcse"].median() * 50 * (metric == "bias"))
    return {
        str(name): f"{name}: off the scale, {size:.0e}"
        for name, size in sizes.items()
        if size > _WIDE * typical > 0
    }


def _by_step(axes: Axes, rows: pd.DataFrame, metric: str, level: float, order: Mapping[str, int]) -> None:
    handles: list = []
    count, omitted = rows["series"].nunique(), _off_scale(rows, metric)
    for place, (name, own) in enumerate(rows.groupby("series", sort=False)):
        if name in omitted:
            handles += axes.plot([], [], ls="", label=omitted[str(name)])
            continue
        x = own["step"].to_numpy(float) + min(0.05, 0.4 / count) * (place - (count - 1) / 2)
        look = style.look(order[str(name)])
        handles.append(axes.errorbar(x, own["value"], _bars(own), label=name, ms=4, lw=1, capsize=2, **look))
    if metric == "coverage":
        handles.append(axes.axhline(level, color=style.INK, lw=1, ls="--", label=f"nominal {level:g}"))
    elif metric == "bias":
        axes.axhline(0, color=style.INK, lw=0.8)
    axes.set_xlabel("step")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    style.legend(
        axes,
        handles[:24],
        loc="upper center",
        bbox_to_anchor=(0.5, -0.22),
        ncols=2 if omitted else 3,
        columnspacing=1,
    )


def _by_series(axes: Axes, rows: pd.DataFrame, metric: str, level: float, order: Mapping[str, int]) -> None:
    omitted = _off_scale(rows, metric)
    for place, (name, value, bar) in enumerate(zip(rows["series"], rows["value"], _bars(rows), strict=True)):
        if name not in omitted:
            axes.errorbar(value, place, xerr=bar, ms=4, lw=1, capsize=2, **style.look(order[name]))
    if metric == "bias":
        axes.axvline(0, color=style.INK, lw=0.8)
    names = [style.literal(omitted.get(name, name)) for name in rows["series"]]
    axes.set_yticks(range(len(rows)), names, fontsize="small")
    axes.set_ylim(len(rows) - 0.5, -0.5)
