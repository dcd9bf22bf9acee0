"""The options that several commands share."""

from enum import StrEnum
from typing import Annotated, Any

import typer


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def _model(*names: str, help: str) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="Model")


def _scheme(*names: str, help: str) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="Scheme")


Data = Annotated[str, typer.Argument(help="A file of times, or a bundled data set such as insulation.")]
Output = Annotated[Format, typer.Option("--format", help="CSV and JSON keep full precision.")]

Family = Annotated[str, _model(help="The lifetime family.")]
Priors = Annotated[
    list[str] | None, _model(help="A prior, such as a=3,b=3. Repeat it to compare. Default: non-informative.")
]

Scheme = Annotated[
    str | None, _scheme(help="type1, type2, hybrid1 or hybrid2. Default: the data as they stand.")
]
N = Annotated[int | None, _scheme("--n", help="Units on test. Default: the units in the data.")]
R = Annotated[int | None, _scheme("--r", help="The failure at which the test may stop.")]
T = Annotated[float | None, _scheme("--T", help="The time at which the test may stop.")]
