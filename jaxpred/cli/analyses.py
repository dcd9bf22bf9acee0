"""What the commands that analyse a data file have in common: most of their options, and all of their work."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

import typer

import jaxpred
from jaxpred.cli import options, printing
from jaxpred.cli.options import Format

Command = Callable[..., None]


def _shared(
    context: typer.Context,
    data: options.Data,
    fix: options.Fix = None,
    scheme: options.Scheme = None,
    n: options.N = None,
    r: options.R = None,
    k: options.K = None,
    T: options.T = None,
    T1: options.T1 = None,
    T2: options.T2 = None,
    removals: options.Removals = None,
    times: options.Times = None,
    withdrawals: options.Withdrawals = None,
    group_size: options.GroupSize = None,
    sizes: options.Sizes = None,
    time_column: options.TimeColumn = None,
    status_column: options.StatusColumn = None,
    count_column: options.CountColumn = None,
    censored_column: options.CensoredColumn = None,
    label_column: options.LabelColumn = None,
    lower_column: options.LowerColumn = None,
    upper_column: options.UpperColumn = None,
    entry_column: options.EntryColumn = None,
    start_column: options.StartColumn = None,
    end_column: options.EndColumn = None,
    as_of: options.AsOf = None,
    unit: options.Unit = None,
    date_order: options.DateOrder = None,
    inspections: options.Inspections = None,
    failure_code: options.FailureCode = None,
    split: options.Split = None,
    sheet: options.Sheet = None,
    separator: options.Separator = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    output: options.Output = Format.TABLE,
    plot: options.Plot = None,
    device: options.Device = None,
) -> None:
    """A command's own options come after `data`."""


def analysis(*, plotter: str) -> Callable[[Command], Command]:
    """Make a command from the declaration of its own options. It calls the API's function of the same name."""

    def decorate(declared: Command) -> Command:
        @wraps(declared)
        def command(**arguments: Any) -> None:
            _answer(declared.__name__, plotter, **arguments)

        context, data, *others = inspect.signature(_shared).parameters.values()
        own = inspect.signature(declared).parameters.values()
        command.__signature__ = inspect.Signature([context, data, *own, *others])  # type: ignore[attr-defined]
        command.__annotations__ = _shared.__annotations__ | declared.__annotations__
        return command

    return decorate


def _answer(function: str, plotter: str, context: Any, **arguments: Any) -> None:
    """Call the API with the options that were given, each of which has the name of its keyword."""
    output, plot = arguments.pop("output"), arguments.pop("plot")
    if plot is not None:
        from jaxpred.reports import style

        style.check_file(plot)
    given = {name: x for name, x in arguments.items() if context.get_parameter_source(name).name != "DEFAULT"}
    table = getattr(jaxpred, function)(**given, **context.meta.get("settings", {}))
    printing.show(table, output)
    if plot is not None:
        style.save(getattr(jaxpred, plotter), table, plot)
        if len(table.attrs.get("parts", [])) > style.MAX_PARTS:
            printing.note(f"The plot shows the first {style.MAX_PARTS} parts.")
