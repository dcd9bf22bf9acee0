"""`jaxpred.plot_predictions` and `jaxpred.plot_fit`."""

from collections.abc import Iterator
from typing import Any

import jax
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter, MaxNLocator

from jaxpred.errors import InputError
from jaxpred.families import FAMILIES, Family
from jaxpred.families.custom import Custom
from jaxpred.reports import style
from jaxpred.runtime.compiling.programs import compiled
from jaxpred.runtime.placing import placed
from jaxpred.specs import models

_WIDE = 30  # a ratio of the farthest limit to the stop, beyond which a linear axis would flatten the data


def plot_predictions(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the result of `predict`: the failures seen, and each prediction with its intervals.

    It shows the last 50 failures, and the actual values where they are known. An arrow marks an interval
    with no upper limit.

    Args:
        table: The table from `predict`, or any of its rows. It carries the data in its `attrs`.
        ax: The matplotlib axes to draw on. By default, new ones.

    Returns:
        The axes.

    Examples:
        >>> import matplotlib.pyplot as plt
        >>> table = jaxpred.predict("insulation", scheme="type2", r=10)
        >>> ax = jaxpred.plot_predictions(table)
        >>> ax.get_xlabel()
        'failure number'
        >>> plt.close(ax.figure)
    """
    seen, ax = observed(table, "step", "predict"), style.given_or_new(ax)
    if "kind" not in seen:
        raise InputError("This table is a forecast. Draw it with plot_forecast.")
    # The steps of one group among several are not the next failures of the test.
    partial = seen["survivors"] < seen["of_all"]
    follows = seen["follows"] and not partial
    offset, noun, times = (
        seen["failures"] * follows,
        "record" if seen["records"] and seen["kind"] != "units" else "failure",
        seen["latest"],
    )
    handles: list[Any] = []
    if times and (follows or noun == "record"):
        numbers = np.arange(-len(times), 0) + seen["failures"] + 1
        handles += ax.plot(numbers, times, "o", color=style.INK, ms=4, label=f"{noun}s seen", zorder=4)
    if seen["kind"] not in ("new", "units"):
        label = "end of observation" if follows else "time of censoring"
        handles.append(ax.axhline(seen["start"], color="#888888", lw=0.9, ls="--", label=label, zorder=1))

    actual = table.groupby("step")["actual"].first().dropna() if "actual" in table else pd.Series(dtype=float)
    drawn = table[table["probability"].isna()] if "probability" in table else table
    figures = np.concatenate([drawn[["value", "lower", "upper"]].to_numpy(float).ravel(), actual, times])
    figures = figures[np.isfinite(figures)]
    handles += _draw_points(ax, drawn[drawn["value"].notna()], offset)
    handles += _draw_intervals(
        ax, drawn[drawn["lower"].notna()], offset, seen["level"], 1.15 * figures.max(initial=0)
    )
    if len(actual):
        handles += ax.plot(
            offset + actual.index, actual, "x", color=style.INK, ms=7, mew=1.6, label="actual", zorder=5
        )

    if figures.max(initial=0) > _WIDE * max([seen["start"], *times]) and figures.min() > 0:
        ax.set_yscale("log")
        ax.yaxis.set_major_formatter(LogFormatter())
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    among = f" among {seen['survivors']:,} of {seen['of_all']:,} survivors, censored at {seen['start']:g}"
    new = {"new": " in a new sequence", "units": f" among {seen['survivors']:,} new units"}
    ax.set(
        xlabel=f"{noun} number" + among * partial + new.get(seen["kind"], ""),
        ylabel="time",
    )
    crowded = len(handles) > 6 or not follows or len(times) < 4
    style.legend(ax, handles, loc="upper left", bbox_to_anchor=(1, 1) if crowded else None)
    return ax


def _side_by_side(table: pd.DataFrame, offset: int) -> Iterator[tuple[int, str, pd.DataFrame, np.ndarray]]:
    every = list(series(table))
    for index, (name, rows) in enumerate(every):
        shift = min(0.25, 0.7 / len(every)) * (index - (len(every) - 1) / 2)
        yield index, name, rows, offset + rows["step"].to_numpy(float) + shift


def _draw_points(ax: Axes, table: pd.DataFrame, offset: int) -> Iterator[Any]:
    for index, name, rows, x in _side_by_side(table, offset):
        yield from ax.plot(
            x, rows["value"], ls="", ms=6, mec="white", mew=0.6, label=name, zorder=3, **style.look(index)
        )


def _draw_intervals(ax: Axes, table: pd.DataFrame, offset: int, level: float, top: float) -> Iterator[Any]:
    """An interval with no upper limit ends in an arrow at `top`."""
    for index, name, rows, x in _side_by_side(table, offset):
        colour, endless = style.look(index)["color"], np.isinf(rows["upper"].to_numpy())
        upper, label = np.where(endless, top, rows["upper"]), f"{name}, {100 * level:.6g}%"
        yield ax.vlines(x, rows["lower"], upper, color=colour, alpha=0.45, lw=3.5, label=label)
        ax.plot(x[endless], upper[endless], "^", color=colour, alpha=0.6, ms=7)


def plot_fit(table: pd.DataFrame, ax: Axes | None = None, *, family: type[Family] | None = None) -> Axes:
    """Draw the result of `fit`: each fitted survival function over the Kaplan-Meier estimate.

    Intervals and delayed entry get Turnbull's. Records are no random sample, so they get no such estimate.

    Args:
        table: The table from `fit`, or any of its rows. It carries the data in its `attrs`.
        ax: The matplotlib axes to draw on. By default, new ones.
        family: The family that was fitted, if it is your own from `define_family`.

    Returns:
        The axes.

    Examples:
        >>> import matplotlib.pyplot as plt
        >>> ax = jaxpred.plot_fit(jaxpred.fit([1, 2, 2, 4, 7], censored=[3, 9]))
        >>> [entry.get_text() for entry in ax.get_legend().get_texts()]
        ['Kaplan-Meier', 'censored', 'exponential, mle']
        >>> plt.close(ax.figure)
    """
    seen = observed(table, "quantity", "fit")
    if (
        family is None
        and (named := FAMILIES.get(seen["family"]))
        and issubclass(named, Custom) == seen["own"]
    ):
        family = named
    if family is None:
        raise InputError(f"The {seen['family']} family is your own, so pass it to the plot as family.")
    family, ax = models.family(family, seen.get("fix")), style.given_or_new(ax)
    end = max(seen["times"][-1:] + seen["censored"][-1:])
    origin = seen.get("origin", 0)
    handles: list[Any] = []
    if seen["records"]:
        handles += ax.plot(
            seen["times"], np.zeros(len(seen["times"])), "|", color=style.INK, ms=12, label="records"
        )
    else:
        levels = np.array([1, *seen["survival"]])
        times, label = [origin, *seen["times"], end], seen.get("estimate", "Kaplan-Meier")
        handles += ax.step(times, [*levels, levels[-1]], where="post", color=style.INK, lw=1.3, label=label)
        if seen["censored"]:
            heights = levels[np.searchsorted(seen["times"], seen["censored"], "right")]
            handles += ax.plot(seen["censored"], heights, "|", color=style.INK, ms=8, label="censored")
    grid = np.linspace(origin, 1.1 * end, 256)
    for index, (name, rows) in enumerate(series(table[table["quantity"].isin(family.ranges)])):
        if rows["value"].notna().all():
            with placed(), jax.enable_x64(True):
                curve = _survival(family, dict(zip(rows["quantity"], rows["value"], strict=True)), grid)
            colour, dashes = style.look(index)["color"], ("-", "--", "-.", ":")[index % 4]
            handles += ax.plot(
                grid, np.asarray(curve), color=colour, ls=dashes, label=f"{family.label()}, {name}"
            )
    ax.set(xlabel="time", ylabel=f"fraction surviving{origin_note(seen)}", xlim=(0, grid[-1]))
    style.legend(ax, handles, loc="best")
    return ax


def origin_note(seen: dict[str, Any]) -> str:
    return f", of those that reach {seen['origin']:g}" if seen.get("origin") else ""


@compiled("family")
def _survival(family: type[Family], parameters: dict[str, Any], times: jax.Array) -> jax.Array:
    """Of the units that reach the first time."""
    hazards = family.of(**parameters).hazard_by(times)
    return jax.numpy.exp(hazards[0] - hazards)


def observed(table: pd.DataFrame, column: str, maker: str) -> dict[str, Any]:
    """What the table's maker saw of the data."""
    usable = isinstance(table, pd.DataFrame) and column in table and not table.empty
    if usable and "parts" in table.attrs and "part" in table:
        first, *others = table["part"].unique()
        if others or first not in table.attrs["parts"]:
            example = f'table[table["part"] == {next(iter(table.attrs["parts"]))!r}]'
            raise InputError(f"A plot shows one part that has a result, such as {example}.")
        return table.attrs["parts"][first]
    if not (usable and "observed" in table.attrs):
        raise InputError(
            f"This plot needs rows of a table from jaxpred.{maker}, which carries the data in its attrs."
        )
    return table.attrs["observed"]


def series(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    for (method, prior), rows in table.groupby(["method", "prior"], sort=False, dropna=False):
        yield (
            f"{method} ({prior})" if isinstance(prior, str) and table["prior"].nunique() > 1 else str(method),
            rows,
        )
