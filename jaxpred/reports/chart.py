"""One metric against one key, in panels over the other keys."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from jaxpred.engine.metrics import PROPORTIONS
from jaxpred.reports import labels, lines, style
from jaxpred.reports.arranging import Arrangement

MAX_LINES = 28

_LETTERS = 14  # of small type, to the inch


def line_names(figures: pd.DataFrame) -> pd.Series:
    pairs = figures["series"] + " vs " + figures["rival"]
    return figures["series"].mask(figures["rival"] != "", pairs)


def on_figure(figure: Figure, figures: pd.DataFrame, layout: Arrangement, looks: Mapping[str, int]) -> Axes:
    """Size the figure and fill it, and give its first panel. `looks` numbers the lines."""
    across, down = layout.across, -(-len(layout.panels) // layout.across)
    width = {1: 6.0, 2: 7.5}.get(across, 10.0)
    panels = [style.tidy(figure.add_subplot(down, across, i + 1)) for i in range(len(layout.panels))]
    entries = _draw(panels, figures, layout, looks, width / across - 0.6)
    for place, axes in enumerate(panels):
        if place + across < len(panels):
            axes.set_xlabel("")
            axes.tick_params(labelbottom=False)
        if place % across:
            axes.set_ylabel("")

    widest = max((len(entry.get_label()) for entry in entries), default=0)  # type: ignore[arg-type]
    rows = -(-len(entries) // max(1, int(width * _LETTERS) // (widest + 9)))
    if entries:
        place_of = {"loc": "outside upper center", "ncols": -(-len(entries) // rows)}
        style.legend(figure, entries, handlelength=2.8, **place_of)
    titles = max(axes.get_title("left").count("\n") for axes in panels)
    slanted = max(len(own.get_text()) * bool(own.get_rotation()) for own in panels[-1].get_xticklabels())
    each = {1: 3.4, 2: 2.4}.get(across, 2.1) + 0.16 * titles
    figure.set_size_inches(width, each * down + 0.6 + 0.2 * rows + 0.045 * slanted)
    return panels[0]


def on_axes(
    panels: Sequence[Axes], figures: pd.DataFrame, layout: Arrangement, looks: Mapping[str, int]
) -> None:
    inches = panels[0].bbox.width / panels[0].figure.dpi
    if entries := _draw(panels, figures, layout, looks, inches):
        style.legend(panels[0], entries, loc="best", handlelength=2.8)


def _draw(
    panels: Sequence[Axes],
    figures: pd.DataFrame,
    layout: Arrangement,
    looks: Mapping[str, int],
    inches: float,
) -> list[Line2D]:
    """The entries of the legend. Each panel is so many `inches` wide."""
    rows = figures.assign(x=layout.positions[layout.places], line=line_names(figures))
    metric, present = rows["metric"].iloc[0], set(rows["line"])
    looks = {name: index for name, index in looks.items() if name in present}
    apart = min(0.1, 0.7 / len(looks)) if len(layout.ticks) == 1 else 0
    beyond = False
    for axes, (title, index) in zip(panels, layout.panels, strict=True):
        own = rows.loc[index]
        # Proportions with one aim share a scale. Other figures differ too much in size.
        alike = rows["nominal"].isin(own["nominal"])
        lines.set_scale(axes, rows[alike] if metric in PROPORTIONS else own)
        _set_ticks(axes, layout, inches * _LETTERS)
        _keep_in_view(axes)
        beyond |= lines.draw(axes, own, looks, apart)
        axes.set_title(_wrapped(title, int(inches * _LETTERS)), loc="left", fontsize="small")
        axes.set_ylabel(_wrapped(labels.TITLES.get(metric, metric), 24))
        axes.tick_params(labelsize="small")
    return _entries(rows, looks, beyond)


def _keep_in_view(axes: Axes) -> None:
    """Widen new limits to hold what is drawn already, on these axes or on those that share one with them."""
    for shared, get, put, scale, ends in (
        (axes.get_shared_x_axes(), axes.get_xlim, axes.set_xlim, axes.get_xscale(), "intervalx"),
        (axes.get_shared_y_axes(), axes.get_ylim, axes.set_ylim, axes.get_yscale(), "intervaly"),
    ):
        drawn = [x for own in shared.get_siblings(axes) if own.has_data() for x in getattr(own.dataLim, ends)]
        held = [x for x in drawn if np.isfinite(x) and (x > 0 or scale != "log")]
        if held:
            put(min(*held, *get()), max(*held, *get()))


def _wrapped(text: str, letters: int) -> str:
    """Lines break between settings, and not within one."""
    glued = re.sub(r" = |estimating ", lambda found: found[0].replace(" ", "\N{NO-BREAK SPACE}"), text)
    broken = textwrap.fill(glued, max(letters, 12))
    return style.literal(broken.replace("\N{NO-BREAK SPACE}", " "))


def _entries(rows: pd.DataFrame, looks: Mapping[str, int], beyond: bool) -> list[Line2D]:
    entries = []
    for name, index in looks.items():
        values = rows.loc[rows["line"] == name, "value"]
        remark = "" if np.isfinite(values).any() else ": infinite" if values.notna().any() else ": no figure"
        if name:
            entries.append(Line2D([], [], label=textwrap.fill(name + remark, 70), **lines.look(index)))
    if rows["nominal"].notna().any():
        aims = rows["nominal"].dropna().unique()
        label = f"nominal {labels.shown(aims[0])}" if len(aims) == 1 else "nominal"
        entries.append(Line2D([], [], label=label, **lines.NOMINAL))
    plain: dict[str, Any] = {"ls": "", "color": style.INK}
    if rows["marked"].any():
        entries.append(
            Line2D([], [], label="heavy tail: not settled", marker="o", ms=5, mfc="white", **plain)
        )
    if beyond:
        entries.append(Line2D([], [], label="off the scale, or infinite", marker=lines.UP, ms=9, **plain))
    return entries


def _set_ticks(axes: Axes, layout: Arrangement, letters: float) -> None:
    """At the values that were simulated, as many as fit in so many `letters`. Tied settings go beneath."""
    x, *tied = layout.along
    name = "failures seen" if x == "failures" else x
    axes.set_xlabel(style.literal(f"{name} ({', '.join(tied)})" if tied else name))
    positions = spots = layout.positions
    geometric = len(positions) > 2 and 0 < 5 * np.median(positions) ** 2 < np.ptp(positions) ** 2
    if layout.numeric and geometric and positions[-1] >= 16 * positions[0] > 0:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
        spots = np.log(positions)
    margin = 0.05 * np.ptp(spots) if layout.numeric and len(spots) > 1 else 0.5
    ends = np.array([spots[0] - margin, spots[-1] + margin])
    axes.set_xlim(*(ends if spots is positions else np.exp(ends)))
    if layout.numeric and len(spots) > 12 and not tied and spots is positions:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=bool((positions % 1 == 0).all())))
        return

    texts = [
        [f"{at:.6g}" if layout.numeric else first, *[f"({', '.join(rest)})"] * bool(rest)]
        for at, (first, *rest) in zip(positions, layout.ticks, strict=True)
    ]
    widest = max(len(line) for text in texts for line in text)
    slanted = (widest + 1) * len(texts) > letters and (not layout.numeric or widest > 8)
    gap = (3 if slanted else widest + 1) / letters * np.ptp(ends)
    kept = [0]
    for index in range(1, len(spots)):
        if spots[index] - spots[kept[-1]] >= gap * (layout.numeric or slanted):
            kept.append(index)
    written = [(" " if slanted else "\n").join(texts[index]) for index in kept]
    turn: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
    axes.set_xticks(positions[kept], [style.literal(_cut(text)) for text in written], **turn)


def _cut(text: str) -> str:
    return text if len(text) <= 36 else f"{text[:20]}\N{HORIZONTAL ELLIPSIS}{text[-15:]}"
