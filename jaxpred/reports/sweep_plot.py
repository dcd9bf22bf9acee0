"""`jaxpred.plot_sweep`."""

import logging
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from jaxpred.errors import InputError, unknown
from jaxpred.inference.quantities import SIDES
from jaxpred.reports import arranging, chart, labels, reading
from jaxpred.specs import numbers

MAX_PANELS = 36


def plot_sweep(
    results: reading.Results,
    ax: Axes | Sequence[Axes] | None = None,
    *,
    x: str,
    metric: str,
    level: float | None = None,
    side: str | None = None,
) -> Axes:
    """Draw one metric of a sweep against one setting, with a line for each method.

    Each band reaches two Monte Carlo standard errors each way. Settings that vary together with `x` share
    its axis, and whatever else varies makes the panels. A figure holds at most 36 panels and 28 lines, so
    filter the rows of a larger study. Anything that is not drawn is logged as a warning.

    Args:
        results: The data frame from `sweep` or `results.csv`, or any of its rows; a run from `load`; or a
            run folder.
        ax: The matplotlib axes to draw on, or a list with one for each panel. By default, new ones.
        x: The column along the horizontal axis: a setting such as `"n"`, or `"step"`, `"horizon"`,
            `"level"` or `"failures"`.
        metric: One of the study's metrics, such as `"coverage"`.
        level: The study's level, for the nominal line. A run and the frame from `sweep` or `score` know theirs.
        side: The study's side, likewise: "both", "lower" or "upper".

    Returns:
        The axes of the first panel. Its `figure` has them all.

    Examples:
        >>> import matplotlib.pyplot as plt
        >>> study = {
        ...     "seed": 1,
        ...     "replications": 1000,
        ...     "steps": [1, 2],
        ...     "methods": ["cmp", "pivotal"],
        ...     "family": {"name": "exponential", "rate": 1},
        ...     "scheme": {"name": "type2", "n": 6, "r": [2, 3, 4]},
        ... }
        >>> ax = jaxpred.plot_sweep(jaxpred.sweep(study), x="r", metric="length")
        >>> [panel.get_title("left") for panel in ax.figure.axes]
        ['step = 1', 'step = 2']
        >>> plt.close(ax.figure)
    """
    if side not in (None, *SIDES):
        raise unknown("side", side, SIDES)
    given = {"level": None if level is None else numbers.number("level", level, 0, 1), "side": side}
    every, notes = reading.read(results, x, {key: own for key, own in given.items() if own})
    chosen = _chosen(every, x, metric, notes)
    layout, names = arranging.arrange(chosen.keys, x), chart.line_names(chosen.figures)
    _check_size(chosen, layout)
    looks = {name: index for index, name in enumerate(names.unique())}
    if ax is None:
        import matplotlib.pyplot as plt  # only here, since it keeps its figures and may open windows

        first = chart.on_figure(plt.figure(layout="constrained"), chosen.figures, layout, looks)
    else:
        panels = _given(ax, chosen, layout)
        chart.on_axes(panels, chosen.figures, layout, looks)
        first = panels[0]

    if missing := chosen.figures["value"].isna().sum():
        notes.append(
            f"{missing:,} of the {len(names):,} figures are missing. statuses.csv gives the reasons."
        )
    if metric in ("coverage", "below", "above") and chosen.figures["nominal"].isna().all():
        needed = "level" if metric == "coverage" else "level and the side"
        notes.append(
            f"The plot has no nominal line, which needs the {needed}. Give what the table lacks as an argument."
        )
    for note in notes:
        logging.getLogger("jaxpred").warning("%s", note)
    return first


def _chosen(every: labels.Labelled, x: str, metric: str, notes: list[str]) -> labels.Labelled:
    metrics = every.figures["metric"].unique().tolist()
    if not isinstance(metric, str) or metric not in (*labels.TITLES, *metrics):
        raise unknown("metric", metric, metrics)
    if metric not in metrics:
        raise InputError(
            f"These results have no {metric}, only {', '.join(metrics)}. Add it to the study's metrics."
        )
    columns = list(map(str, every.keys.columns))
    if x not in columns:
        raise unknown("column for x:", x, columns)
    chosen = every.where(every.figures["metric"] == metric)
    if x not in chosen.keys:
        raise InputError(f"{metric} has no {x}. For x, choose among: {', '.join(chosen.keys.columns)}.")
    if lacking := (chosen.keys[x] == "").sum():
        notes.append(
            f"{lacking:,} of the figures of {metric} have no {x} and are not drawn. Another x shows them."
        )
    return chosen.where(chosen.keys[x] != "")


def _panel_keys(chosen: labels.Labelled, layout: arranging.Arrangement) -> str:
    return ", ".join(name for name in arranging.varying(chosen.keys) if name not in layout.along)


def _check_size(chosen: labels.Labelled, layout: arranging.Arrangement) -> None:
    names = chart.line_names(chosen.figures)
    if pd.concat([chosen.keys, names.to_frame()], axis=1, ignore_index=True).duplicated().any():
        raise InputError(
            "A method has several figures at one place. Keep the columns of all the settings, "
            "and if you joined several sweeps, add a column that tells them apart."
        )
    if len(layout.panels) > MAX_PANELS:
        raise InputError(
            f"This plot would have {len(layout.panels):,} panels, over the limit of {MAX_PANELS}. "
            f"Filter the rows to fewer values of: {_panel_keys(chosen, layout)}."
        )
    if names.nunique() > chart.MAX_LINES:
        raise InputError(
            f"This plot would have {names.nunique():,} lines, over the limit of {chart.MAX_LINES}. "
            "Filter the rows to fewer methods or priors."
        )


def _given(ax: Axes | Sequence[Axes], chosen: labels.Labelled, layout: arranging.Arrangement) -> list[Axes]:
    panels, needed = list(np.array(ax, object).ravel()), len(layout.panels)
    if not all(isinstance(own, Axes) for own in panels):
        raise InputError(f"ax must be matplotlib axes, not {ax!r}. Give x and metric by name.")
    if len(panels) != needed:
        remedy = f", or filter the rows by: {_panel_keys(chosen, layout)}" * (needed > 1)
        raise InputError(
            f"ax has {len(panels)} axes, and the plot needs {needed}. Give one for each panel{remedy}."
        )
    return panels
