"""`jaxpred.plot_forecast` and `jaxpred.plot_ranking`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter, MaxNLocator, NullLocator

from jaxpred.errors import InputError
from jaxpred.reports import style
from jaxpred.reports.plots import observed, origin_note, series

_PERCENTS = np.array([*10.0 ** np.arange(-6, 0), 0.3, 1, 3, 10, 30, 63.2, 90, 99, 99.9])


def plot_forecast(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the result of `forecast`: the failures so far by their age, and from now on the forecast.

    Counts are drawn as a curve with its band, and waits as points with their intervals.

    Args:
        table: The table from `forecast`, or any of its rows. It carries the data in its `attrs`.
        ax: The matplotlib axes to draw on. By default, new ones.

    Returns:
        The axes.

    Examples:
        >>> import matplotlib.pyplot as plt
        >>> table = jaxpred.forecast([1, 2, 2, 4, 7], n=12, family="exponential", horizon=5, methods="bup")
        >>> ax = jaxpred.plot_forecast(table)
        >>> ax.get_ylabel()
        'failures in all'
        >>> plt.close(ax.figure)
    """
    seen, ax = observed(table, "horizon", "forecast"), style.given_or_new(ax)
    now, failures = max(seen["times"][-1:] + seen["censored"][-1:]), seen["failures"]
    past = [0, *seen["times"], now], [0, *seen["failed"], failures]
    handles: list[Any] = [*ax.step(*past, where="post", color=style.INK, lw=1.3, label="failures so far")]
    ax.axvline(now, color="#888888", lw=0.9, ls="--", zorder=1)
    percent = f"{100 * seen['level']:.6g}%"
    handles += _draw_counts(ax, table, seen["curve"], now, failures, percent)
    handles += _draw_waits(ax, table[table["step"].notna()], now, failures, percent)

    end = ax.get_xlim()[1]
    ages, waits = (_ticks(span, span / end) for span in (now, end - now))
    ages = ages[ages < now - 0.07 * end]
    ax.set_xticks(
        [*ages, *(now + waits)], [*(f"{x:g}" for x in ages), "now", *(f"+{x:g}" for x in waits[1:])]
    )
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(
        xlabel="age at failure, and then time from now",
        ylabel="failures in all",
        xlim=(0, end),
        ylim=(0, None),
    )
    style.legend(ax, handles, loc="upper left")
    return ax


def _ticks(span: float, share: float) -> np.ndarray:
    ticks = np.asarray(
        MaxNLocator(max(round(9 * share), 1), steps=[1, 2, 5, 10], min_n_ticks=1).tick_values(0, span)
    )
    return ticks[(ticks >= 0) & (ticks <= span)]


def _draw_counts(
    ax: Axes, table: pd.DataFrame, rows: list[Any], now: float, failures: int, percent: str
) -> Iterator[Any]:
    """The curves pass through more horizons than the table has."""
    curve = pd.DataFrame(rows, columns=["horizon", "method", "prior", "value", "lower", "upper"])
    curve = curve[(curve["horizon"] <= table["horizon"].max()) & curve["method"].isin(table["method"])]
    for kind in ("value", "lower"):
        for index, (name, own) in enumerate(series(curve[curve[kind].notna()])):
            x, look = now + np.append(0, own["horizon"]), style.look(index)
            value, lower, upper = (failures + np.append(0, own[key]) for key in ("value", "lower", "upper"))
            if kind == "value":
                marked = np.append(False, own["horizon"].isin(table["horizon"])).tolist()
                yield from ax.plot(x, value, ms=5, markevery=marked, label=name, zorder=3, **look)
            elif np.isinf(upper).any():
                yield from ax.plot(
                    x, lower, color=look["color"], ls=":", label=f"{name}, {percent} lower bound"
                )
            else:
                yield ax.fill_between(
                    x, lower, upper, color=look["color"], alpha=0.2, lw=0, label=f"{name}, {percent}"
                )


def _draw_waits(ax: Axes, table: pd.DataFrame, now: float, failures: int, percent: str) -> Iterator[Any]:
    figures = table[["value", "lower", "upper"]].to_numpy(float)
    farthest = 1.5 * figures[np.isfinite(figures)].max(initial=0)  # where a bound with no upper limit is cut
    for kind in ("value", "lower"):
        for index, (name, own) in enumerate(series(table[table[kind].notna()])):
            y, colour = failures + own["step"].to_numpy(float) + 0.15 * index, style.look(index + 1)["color"]
            if kind == "value":
                yield from ax.plot(
                    now + own["value"], y, "D", color=colour, ms=4, label=f"wait, {name}", zorder=4
                )
            else:
                ends = now + own["lower"], now + np.minimum(own["upper"], farthest)
                yield ax.hlines(y, *ends, color=colour, alpha=0.6, lw=1.5, label=f"wait, {name}, {percent}")


def plot_ranking(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the result of `rank` on Weibull probability paper, where a Weibull law is a straight line.

    Each failure lies halfway down its step of the Kaplan-Meier estimate, which allows for the censored units.
    Intervals and delayed entry get Turnbull's estimate. If no unit was watched from new, the percents are of those
    that reach the first entry.

    Args:
        table: The table from `rank`, or any of its rows. It carries the data in its `attrs`.
        ax: The matplotlib axes to draw on. By default, new ones.

    Returns:
        The axes.

    Examples:
        >>> import matplotlib.pyplot as plt
        >>> ax = jaxpred.plot_ranking(jaxpred.rank("insulation", families="exponential"))
        >>> ax.get_ylabel()
        'percent failed'
        >>> plt.close(ax.figure)
    """
    seen = observed(table, "aicc", "rank")
    if seen["records"]:
        raise InputError("Records are no random sample, so they have no probability plot.")
    levels, ax = np.array(seen["halfway"]), style.given_or_new(ax)
    times, hazards = np.array(seen["times"])[levels > 1e-9], -np.log(levels[levels > 1e-9])
    if not len(times):
        raise InputError(
            "These data estimate no percent between 0 and 100, so they have no probability plot."
        )
    handles: list[Any] = [
        *ax.plot(times[times > 0], hazards[times > 0], "o", color=style.INK, ms=4, label="failures", zorder=3)
    ]
    for index, (name, aicc) in enumerate(zip(table["family"], table["aicc"], strict=True)):
        if name in seen["hazards"]:
            look = {"color": style.look(index)["color"], "ls": ("-", "--", "-.", ":")[index % 4], "lw": 1.3}
            curve = np.maximum(seen["hazards"][name], 1e-300)
            handles += ax.plot(seen["grid"], curve, label=f"{name}, AICc {aicc:.1f}", **look)
    last = max(curve[-1] for curve in seen["hazards"].values())
    ax.set(xscale="log", yscale="log", xlabel="time", ylabel=f"percent failed{origin_note(seen)}")
    ax.set_yticks(-np.log1p(-_PERCENTS / 100), [f"{percent:g}" for percent in _PERCENTS])
    ax.set(ylim=(hazards[0] / 3, max(2 * hazards[-1], min(last, 8 * hazards[-1], 7))))
    ax.set_xlim(seen["grid"][0], seen["grid"][-1])
    ax.yaxis.set_minor_locator(NullLocator())
    ax.xaxis.set_major_formatter(LogFormatter())
    ax.xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.7)))
    style.legend(ax, handles, loc="lower right")
    return ax
