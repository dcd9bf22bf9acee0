"""The study files that the benchmarks run."""

import re
import tomllib
from pathlib import Path
from typing import Any

# In the order of the page's first table.
RACED = (
    "exponential",
    "calibration",
    "bootstrap",
    "generalized_exponential",
    "generalized_classical",
    "weibull_fits",
    "weibull_bayes",
    "records",
    "random_size",
)
STARTED = *RACED, "weibull_prediction"


def path(name: str) -> Path:
    return Path(__file__).with_name(f"{name}.toml")


def study(name: str) -> dict[str, Any]:
    return tomllib.loads(path(name).read_text(encoding="utf-8"))


def text(name: str, replications: int) -> str:
    """The study file, with another number of replications."""
    whole = path(name).read_text(encoding="utf-8")
    changed, changes = re.subn(r"(?m)^replications = .*$", f"replications = {replications}", whole)
    if changes != 1:
        raise ValueError(f"The {name} workload needs one line that starts with 'replications = '.")
    return changed


def sweeps() -> dict[str, dict[str, Any]]:
    """All that have a peer."""
    return {name: study(name) for name in RACED if name != "weibull_fits"}
