"""The study files that the benchmarks run."""

import tomllib
from pathlib import Path
from typing import Any


def path(name: str) -> Path:
    return Path(__file__).with_name(f"{name}.toml")


def study(name: str) -> dict[str, Any]:
    return tomllib.loads(path(name).read_text(encoding="utf-8"))
