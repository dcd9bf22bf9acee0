"""The options that several commands share."""

from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxpred import names


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def listed(choices: Iterable[str]) -> str:
    return ", ".join(choices)


def _data(help: str) -> Any:
    return typer.Option(help=help, rich_help_panel="Data")


def _model(*names: str, help: str) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="Model")


def _scheme(*names: str, help: str) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="Scheme")


Data = Annotated[
    str,
    typer.Argument(
        help="A text, CSV or xlsx file, - for standard input, or a bundled data set such as insulation."
    ),
]
Output = Annotated[Format, typer.Option("--format", help="CSV and JSON keep full precision.")]
Plot = Annotated[Path | None, typer.Option(help="Also draw a figure: a .png, .svg or .pdf file.")]
Device = Annotated[str | None, typer.Option(help="cpu or gpu. Default: the CPU.")]
Level = Annotated[float, typer.Option(help="The probability that intervals aim to hold.")]
Side = Annotated[str, typer.Option(help="both, or lower or upper for a one-sided bound.")]
Bootstrap = Annotated[int, typer.Option(help="The tests that a bootstrap method simulates.")]
Seed = Annotated[int, typer.Option(help="The seed of those tests.")]
Linex = Annotated[float | None, typer.Option(help="The parameter of the LINEX loss.")]
Entropy = Annotated[float | None, typer.Option(help="The parameter of the general-entropy loss.")]
Balance = Annotated[
    float | None, typer.Option(help="The weight that Bayes losses put on the maximum likelihood figure.")
]

TimeColumn = Annotated[str | None, _data("A name, or a position from 1. all reads every cell as a time.")]
StatusColumn = Annotated[str | None, _data("The column that tells failures from survivors, or none.")]
CountColumn = Annotated[str | None, _data("The column with the number of units on each row, or none.")]
CensoredColumn = Annotated[
    str | None, _data("Censored times beside the failure times, or removals, or none.")
]
LabelColumn = Annotated[
    str | None, _data("The column that names each unit, so that none comes twice, or none.")
]
LowerColumn = Annotated[str | None, _data("For intervals, the last time that each unit was seen working.")]
UpperColumn = Annotated[str | None, _data("For intervals, when it was found failed. Blank for a survivor.")]
EntryColumn = Annotated[str | None, _data("The age from which each unit was watched, or none.")]
StartColumn = Annotated[str | None, _data("The date on which each unit began its service.")]
EndColumn = Annotated[str | None, _data("The date of its failure. Blank for a unit that is still running.")]
AsOf = Annotated[str | None, _data("The date of the data, for units that are still running: 2024-05-17.")]
Unit = Annotated[str | None, _data("Of the times between dates: hours, days (the default), weeks or years.")]
DateOrder = Annotated[str | None, _data("dmy, mdy or ymd, where the dates do not show it.")]
Inspections = Annotated[
    str | None,
    _data("once if each row's units were inspected once, or repeated if the same ones were again."),
]
FailureCode = Annotated[str | None, _data("The status that means a failure, or a list of them.")]
Split = Annotated[str | None, _data("A column whose values name parts of the data, to analyse one by one.")]
Sheet = Annotated[str | None, _data("A workbook's sheet: a name, or a position from 1.")]
Separator = Annotated[str | None, _data("The mark between cells, or tab or space. Default: detected.")]
Decimal = Annotated[str | None, _data("The decimal mark: . or , Default: detected.")]
Encoding = Annotated[str | None, _data("A text file's encoding. Default: detected.")]

Family = Annotated[str, _model(help=f"{listed(names.FAMILIES)}.")]
Fix = Annotated[list[str] | None, _model(help="Hold a parameter at a known value: shape=2.")]
Priors = Annotated[
    list[str] | None,
    _model(
        help="flat, matching, order_statistic, or numbers such as a=3,b=3. Repeat it to compare. "
        "Default: flat, and for a forecast matching."
    ),
]
Size = Annotated[str | None, _model(help="A random number of units: poisson:2 or binomial:15,0.3.")]
SizeWeights = Annotated[
    str | None, _model(help="posterior (the default), or prior as published, which needs --n.")
]

Scheme = Annotated[
    str | None,
    _scheme(
        help=f"{listed(x for x in names.SCHEMES if x not in names.SIMULATED_ONLY)}. Default: the data as they stand."
    ),
]
N = Annotated[int | None, _scheme("--n", help="Units on test. Default: the units in the data.")]
R = Annotated[int | None, _scheme("--r", help="The failure at which the test may stop.")]
K = Annotated[int | None, _scheme("--k", help="The fewest failures that the test waits for.")]
T = Annotated[float | None, _scheme("--T", help="The time at which the test may stop.")]
T1 = Annotated[float | None, _scheme("--T1", help="The earlier of two time limits.")]
T2 = Annotated[float | None, _scheme("--T2", help="The later of the two.")]
Removals = Annotated[str | None, _scheme(help="The units withdrawn at each failure: 0,0,3, or 0*2,3.")]
Times = Annotated[str | None, _scheme(help="The times at which units are withdrawn: 100,200,300.")]
Withdrawals = Annotated[str | None, _scheme(help="The units withdrawn at each of those: 2,2,0.")]
GroupSize = Annotated[int | None, _scheme(help="The members of each unit in a first-failure test.")]
Sizes = Annotated[str | None, _scheme(help="The lengths of the two pooled record sequences: 4,4.")]
SweepDevice = Annotated[
    str | None,
    typer.Option(help="cpu or gpu. Default: a GPU if there is one, but the CPU with two or more workers."),
]
Workers = Annotated[int | None, typer.Option(help="Start a local Dask cluster with this many workers.")]
Scheduler = Annotated[str | None, typer.Option(help="The address of a Dask scheduler to join.")]
