"""One panel: a line for each method, with its Monte Carlo band."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from jaxpred.engine.metrics import DIFFERENCES, PROPORTIONS
from jaxpred.reports import style

BAND = 2  # standard errors on each side
UP = r"$\uparrow$"
NOMINAL: dict[str, Any] = {"color": style.INK, "lw": 0.9, "ls": (0, (6, 3))}

_EVEN = dict.fromkeys(["bias", *DIFFERENCES], 0.0) | {"pitman": 0.5}  # where neither side is favoured
_WIDE = 30  # a ratio of figures beyond which a linear axis would flatten the smaller ones
_MARKERS = 16  # on a line, beyond which they would hide it


def look(index: int) -> dict[str, Any]:
    """Dashes differ too, so that a line shows through another that equals it."""
    return style.look(index) | {"ls": ("-", "--", "-.", ":")[index % 4], "lw": 1.3, "ms": 4}


def set_scale(axes: Axes, rows: pd.DataFrame) -> None:
    """From the figures that have settled, since one with a heavy tail can be any size."""
    metric, finite = rows["metric"].iloc[0], rows[np.isfinite(rows["value"])]
    if finite.empty:
        axes.set_yticks([])
        return
    settled = finite[~finite["marked"]]
    if len(settled):
        near = finite["value"].abs() <= 5 * settled["value"].abs().max()
        finite = finite[~finite["marked"] | near]
    values, reach = finite["value"].to_numpy(), _reach(finite)
    lows, highs = _band(metric, values, reach)
    references = [*rows["nominal"].dropna(), *([_EVEN[metric]] if metric in _EVEN else [])]
    low, high = min([lows.min(), *references]), max([highs.max(), *references])
    sizes = np.maximum(np.abs(values), reach)
    typical = float(np.median(sizes))

    if metric not in (*PROPORTIONS, *_EVEN, "log_length") and values.max() > _WIDE * values.min() > 0:
        axes.set_yscale("log")
        low = max(low, values.min() / 2)
        if high < 1000 * low:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.yaxis.set_minor_formatter(NullFormatter())
    elif _EVEN.get(metric) == 0 and sizes.max() > _WIDE**2 * typical > 0:
        axes.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(typical)))
        axes.yaxis.get_major_locator().set_params(numticks=6)  # type: ignore[call-arg]
    else:
        axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-5, 6))
    if axes.get_yscale() != "linear":
        axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y:g}".replace("-", "\N{MINUS SIGN}")))

    scale = axes.yaxis.get_transform()
    ends = scale.transform(np.array([low, high]))
    margin = 0.07 * (ends[1] - ends[0] or abs(ends[0]) or 1)
    axes.set_ylim(*scale.inverted().transform(ends + np.array([-margin, margin])))


def _reach(rows: pd.DataFrame) -> np.ndarray:
    """The error of a figure with a heavy tail is not to be trusted, so it has no band."""
    return BAND * np.nan_to_num(rows["mcse"].mask(rows["marked"]).to_numpy(), posinf=0)


def _band(metric: str, values: np.ndarray, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    bounds = (0, 1) if metric in PROPORTIONS else (-np.inf, np.inf)
    return np.clip(values - reach, *bounds), np.clip(values + reach, *bounds)


def draw(axes: Axes, rows: pd.DataFrame, looks: Mapping[str, int], apart: float) -> bool:
    """Whether any figure is off the scale. `rows` has `x` and `line`, and lines are moved `apart` along x."""
    metric, rows = rows["metric"].iloc[0], rows.sort_values("x", kind="stable")
    nominal = rows.dropna(subset="nominal").drop_duplicates("x")
    if nominal["nominal"].nunique() > 1:
        axes.plot(nominal["x"], nominal["nominal"], label="nominal", **NOMINAL)
    elif len(nominal):
        axes.axhline(nominal["nominal"].iloc[0], label="nominal", **NOMINAL)
    elif metric in _EVEN:
        axes.axhline(_EVEN[metric], color="#888888", lw=0.8)
    if rows["value"].isna().all():
        axes.text(0.5, 0.5, "no figure", transform=axes.transAxes, ha="center", color="#555555")

    beyond, everywhere = False, pd.Index(rows["x"].unique())
    for place, name in enumerate(looks):
        if (own := rows[rows["line"] == name]).empty:
            continue
        # A place that the method lacks is a gap in its line.
        own = own.set_index("x").reindex(everywhere)
        own["marked"] = own["marked"].eq(True)
        x = everywhere.to_numpy(float) + apart * (place - (len(looks) - 1) / 2)
        beyond |= _line(axes, metric, x, own, name, look(looks[name]))
    return beyond


def _line(
    axes: Axes, metric: str, x: np.ndarray, rows: pd.DataFrame, name: str, look: dict[str, Any]
) -> bool:
    (bottom, top), colour = axes.get_ylim(), look["color"]
    values, marked = rows["value"].to_numpy(), rows["marked"].to_numpy()
    y = np.where((bottom <= values) & (values <= top), values, np.nan)
    banded = np.isfinite(y) & ~marked
    alone = banded & ~np.append(False, banded[:-1]) & ~np.append(banded[1:], False)
    dotted = alone | (banded & (np.arange(len(x)) % -(-len(x) // _MARKERS) == 0))
    axes.plot(x, y, label=name, markevery=dotted.tolist(), zorder=3, **look)

    lows, highs = _band(metric, y, _reach(rows))
    if (banded & ~alone).any():
        axes.fill_between(x, lows, highs, where=banded.tolist(), color=colour, alpha=0.18, lw=0)
    if alone.any():
        axes.vlines(x[alone], lows[alone], highs[alone], color=colour, alpha=0.35, lw=4)
    if marked.any():
        axes.plot(
            x[marked], y[marked], ls="", marker=look["marker"], ms=5, color=colour, mfc="white", zorder=4
        )
    edge: dict[str, Any] = {"ls": "", "ms": 9, "color": colour, "transform": axes.get_xaxis_transform()}
    for beyond, height, arrow in ((values > top, 0.95, UP), (values < bottom, 0.05, r"$\downarrow$")):
        if beyond.any():
            axes.plot(x[beyond], [height] * beyond.sum(), marker=arrow, zorder=5, **edge)
    return bool((np.isnan(y) & ~np.isnan(values)).any())
