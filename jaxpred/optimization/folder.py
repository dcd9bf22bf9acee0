"""The files of a search: every candidate, a figure, and each winner as a study."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from jaxpred.errors import InputError
from jaxpred.optimization.outcomes import Outcome
from jaxpred.spreadsheets import to_csv
from jaxpred.studies.run_folder import write_atomically

CANDIDATES, FIGURE = "candidates.csv", "objective.png"
_NAMES = re.compile(rf"{CANDIDATES}|{FIGURE}|winner(-\d+)?\.toml")
_LAST_COLUMNS = ["lost", "replications", "verdict"]


def _ours(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if _NAMES.fullmatch(path.name))


def prepare(folder: Path) -> None:
    """Make it before any work is done. Only the files of an earlier search may be replaced."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        found, header = _ours(folder), b""
        if (folder / CANDIDATES).is_file():
            with (folder / CANDIDATES).open("rb") as file:
                header = file.readline(2**20).rstrip()
    except OSError as error:
        raise InputError(f"Cannot use the folder {folder}: {error.strerror}.") from None
    if found and not header.endswith(",".join(_LAST_COLUMNS).encode()):
        raise InputError(
            f"{found[0]} is not from jaxpred optimize, and would be overwritten. Use another folder."
        )


def write(folder: Path, outcomes: Sequence[Outcome]) -> str:
    """Returns a note of what it wrote."""
    from jaxpred.optimization import figure  # matplotlib is slow to import

    table = pd.concat([own.candidates for own in outcomes], keys=range(len(outcomes)), names=["cell", None])
    table = table[[*table.columns.drop(_LAST_COLUMNS), *_LAST_COLUMNS]].reset_index("cell")
    files = {CANDIDATES: to_csv(table).encode(), FIGURE: figure.png(outcomes)}
    for number, own in enumerate(outcomes):
        if own.winner:
            files[f"winner{f'-{number}' * (len(outcomes) > 1)}.toml"] = toml(own.winner).encode()
    for name, content in files.items():
        write_atomically(folder / name, content)
    for path in _ours(folder):
        if path.name not in files:
            path.unlink()
    return f"Wrote {', '.join(list(files)[:4])}{' and more' * (len(files) > 4)} to {folder}."


def toml(study: Mapping[str, Any]) -> str:
    """
    >>> print(toml({"seed": 1, "side": None, "scheme": {"name": "type1", "T": [0.5, 1]}}), end="")
    seed = 1
    scheme = { name = "type1", T = [0.5, 1] }
    """
    return "".join(f"{pair}\n" for pair in _pairs(study))


def _pairs(table: Mapping[str, Any]) -> list[str]:
    return [
        f"{key if re.fullmatch(r'[A-Za-z0-9_]+', key) else _value(key)} = {_value(x)}"
        for key, x in table.items()
        if x is not None
    ]


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return (
        repr(float(value))
        if isinstance(value, float)
        else json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    )
