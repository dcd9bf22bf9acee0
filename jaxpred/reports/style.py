"""What all figures share."""

import math
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxpred.errors import InputError

# Okabe and Ito's palette, which colour-blind readers can tell apart. Markers differ too, for print in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7A7A7A")
MARKERS = "osD^vPX<>"
INK = "#222222"
MAX_PARTS = 18


def look(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def literal(text: str) -> str:
    """Text that matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")


def tidy(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#E6E6E6", linewidth=0.6)
    axes.set_axisbelow(True)
    return axes


def legend(owner: Axes | Figure, handles: Sequence[Any], **place: Any) -> None:
    box = owner.legend(handles, [""] * len(handles), frameon=False, fontsize="small", **place)
    # Set afterwards, since matplotlib 3.9 drops an entry whose label starts with an underscore.
    for text, handle in zip(box.get_texts(), handles, strict=True):
        text.set_text(literal(handle.get_label()))


def given_or_new(axes: Axes | None) -> Axes:
    if axes is not None:
        return axes
    import matplotlib.pyplot as plt  # only here, since it keeps its figures and may open windows

    return tidy(plt.subplots(figsize=(7, 4.5), layout="constrained")[1])


def check_file(path: str | os.PathLike[str]) -> None:
    """Whether a figure can be saved there, to be asked before any work is done."""
    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf", ".eps", ".jpg", ".jpeg", ".tif", ".tiff"):
        raise InputError(f"Cannot tell the format of the plot {path}. End its name with .png, .svg or .pdf.")
    if not Path(path).parent.is_dir():
        raise InputError(f"There is no folder {Path(path).parent} for the plot. Make it first.")


def save(
    draw: Callable[[pd.DataFrame, Axes], Axes], table: pd.DataFrame, path: str | os.PathLike[str]
) -> None:
    """With a panel for each of the first parts that have a result."""
    names = list(table.attrs.get("parts", [None]))[:MAX_PARTS]
    across = math.ceil(math.sqrt(len(names) / 2))
    down = math.ceil(len(names) / across)
    figure = Figure(figsize=(7 * across, 4.5 * down), dpi=150, layout="constrained")
    for place, name in enumerate(names, 1):
        axes = draw(
            table if name is None else table[table["part"] == name],
            tidy(figure.add_subplot(down, across, place)),
        )
        axes.set_title(literal(name or ""), loc="left")
    figure.savefig(path)
