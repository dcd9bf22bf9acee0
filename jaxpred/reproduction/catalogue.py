"""The papers' tables: their printed figures, and how each is recomputed."""

import tomllib
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from jaxpred.errors import unknown

FOLDER = Path(__file__).parent
PAPERS = {
    "eh": "Asgharzadeh and Valiollahi (2012), exponential lifetimes under hybrid censoring",
    "ge": "Valiollahi, Asgharzadeh and Kundu, generalized exponential lifetimes under hybrid censoring",
    "rs": "Abd Ellah and Sultan (2005), fixed and random sample sizes",
    "pr": "the paper on pooled records from a left truncated exponential law",
}


@dataclass(frozen=True)
class Table:
    """An entry of `tables.toml`, which explains the fields."""

    name: str
    title: str
    notes: list[str] = field(default_factory=list)
    studies: list[str] = field(default_factory=list)
    replications: int = 0
    function: str = ""
    options: dict[str, Any] = field(default_factory=dict)
    cases: list[dict[str, Any]] = field(default_factory=lambda: [{}])
    levels: list[float] = field(default_factory=list)

    def printed(self) -> pd.DataFrame:
        """All as text, so that each figure keeps its printed digits."""
        return pd.read_csv(FOLDER / "printed" / f"{self.name}.csv", dtype=str, keep_default_na=False)


def study(name: str) -> dict[str, Any]:
    return tomllib.loads((FOLDER / "studies" / f"{name}.toml").read_text(encoding="utf-8"))


@cache
def tables() -> dict[str, Table]:
    entries = tomllib.loads((FOLDER / "tables.toml").read_text(encoding="utf-8"))
    return {name: Table(name, **entry) for name, entry in entries.items()}


def chosen(name: str) -> list[Table]:
    """One table, a paper's, or all."""
    found = [table for key, table in tables().items() if name.lower() in (key, key.partition("-")[0], "all")]
    if not found:
        raise unknown("table", name, [*tables(), *PAPERS, "all"])
    return found
