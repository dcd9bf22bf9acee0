"""Study files: read, checked, and expanded into cells."""

import math
import os
import tomllib
from collections.abc import Mapping
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

import jax
import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from jaxpred.errors import InputError, unknown
from jaxpred.families import Family
from jaxpred.prediction.methods import METHODS
from jaxpred.specs import models, numbers, schemes
from jaxpred.sweeps.cells import Cell, Program, Setting

METRICS = ("bias", "mspe", "pitman", "coverage", "length")

MAX_REPLICATIONS = 10**15
MAX_CELLS = 100_000
MAX_UNITS = 10_000
MAX_STEPS = 1000
MAX_FIGURES = 100_000


class Study(BaseModel):
    """A study as its file states it."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    seed: Any
    replications: Any
    steps: Any
    methods: Any
    level: Any = 0.95
    priors: Any = None
    metrics: Any = METRICS
    family: dict[str, Any]
    scheme: dict[str, Any]
    together: list[dict[str, Any]] = []

    @cached_property
    def lifetimes(self) -> type[Family]:
        return models.family(_name("family", self.family))

    @cached_property
    def named_priors(self) -> list[models.NamedPrior]:
        return models.priors(self.lifetimes, self.priors)

    @cached_property
    def count(self) -> int:
        return numbers.whole("replications", self.replications, upper=MAX_REPLICATIONS)

    @cached_property
    def program(self) -> Program:
        steps = numbers.steps(self.steps)
        if len(steps) > MAX_STEPS or steps[-1] > MAX_UNITS:
            raise InputError(f"A sweep takes at most {MAX_STEPS:,} steps, none above {MAX_UNITS:,}.")
        methods, metrics = (
            models.names("method", self.methods, METHODS),
            models.names("metric", self.metrics, METRICS),
        )
        program = Program(self.lifetimes, methods, steps, len(self.named_priors), metrics)
        if (figures := (len(program.columns) + len(program.pairs)) * len(steps)) > MAX_FIGURES:
            raise InputError(
                f"Each cell would track {figures:,} figures, over the limit of {MAX_FIGURES:,}. "
                "Use fewer steps or priors, or leave pitman out of the metrics."
            )
        return program

    @cached_property
    def cells(self) -> list[Cell]:
        scheme_name = _name("scheme", self.scheme)
        shared = {
            "priors": jax.tree.map(np.float64, tuple(named.prior for named in self.named_priors)),
            "level": np.float64(numbers.number("level", self.level, 0, 1)),
            "seed": np.uint64(numbers.whole("seed", self.seed, 0, 2**63 - 1)),
        }
        cells = {}
        for family_values, scheme_values in self._grid():
            parameters = models.parameters(self.lifetimes, family_values)
            settings = schemes.settings(scheme_name, scheme_values)
            if settings["n"] > MAX_UNITS:
                raise InputError(
                    f"A sweep takes at most {MAX_UNITS:,} units a test, not n = {settings['n']:,}."
                )
            setting = Setting(
                jax.tree.map(np.float64, parameters), schemes.scheme(scheme_name, settings), **shared
            )
            labels = parameters | settings
            cells[tuple(labels.values())] = Cell(labels, self.program, setting)
        return list(cells.values())

    def _grid(self) -> list[tuple[dict[str, Any], dict[str, Any]]]:
        """The family's and the scheme's values for each cell."""
        tables = {"family": self.family, "scheme": self.scheme}
        owners = dict.fromkeys(schemes.setting_names(self.scheme["name"]), "scheme")
        owners |= dict.fromkeys(self.lifetimes.ranges, "family")
        groups = [
            {(table, key): value} for table in tables for key, value in tables[table].items() if key != "name"
        ]
        for group in self.together:
            for key in group:
                if key not in owners:
                    raise unknown("key in [[together]]:", key, owners)
            groups.append({(owners[key], key): value for key, value in group.items()})
        places = [place for group in groups for place in group]
        if twice := [key for table, key in places if places.count((table, key)) > 1]:
            raise InputError(
                f"{twice[0]} is given twice. Keep it in [[together]] or in its own table, not both."
            )
        axes = [_axis(group) for group in groups if group]
        if (size := math.prod(map(len, axes))) > MAX_CELLS:
            raise InputError(
                f"The grid has {size:,} cells, over the limit of {MAX_CELLS:,}. Split the study."
            )
        grid = []
        for choice in product(*axes):
            values: dict[str, dict[str, Any]] = {"family": {}, "scheme": {}}
            for (table, key), value in (item for point in choice for item in point.items()):
                values[table][key] = value
            grid.append((values["family"], values["scheme"]))
        return grid


def _name(table: str, values: Mapping[str, Any]) -> Any:
    if "name" not in values:
        raise InputError(f'The [{table}] table needs a name, as in name = "...".')
    return values["name"]


def _axis(group: dict[tuple[str, str], Any]) -> list[dict[tuple[str, str], Any]]:
    """The points of one axis, along which the values of a group vary together."""
    lists = {place: _values(value) for place, value in group.items()}
    lengths = {key: len(values) for (_, key), values in lists.items()}
    if 0 in lengths.values():
        raise InputError(
            f"The list for {min(lengths, key=lengths.__getitem__)} is empty; give at least one value."
        )
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{key} has {length}" for key, length in lengths.items())
        raise InputError(f"Lists in one [[together]] table must be equally long, but {found}.")
    return [dict(zip(lists, point, strict=True)) for point in zip(*lists.values(), strict=True)]


def _values(value: Any) -> list[Any]:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    return list(value) if isinstance(value, list | tuple | range) else [value]


def read_study(source: str | os.PathLike[str] | Mapping[str, Any]) -> Study:
    """The study in a TOML file, or in a mapping with the same keys."""
    if isinstance(source, str | os.PathLike):
        try:
            source = tomllib.loads(Path(source).read_text(encoding="utf-8-sig"))
        except OSError as error:
            raise InputError(f"Cannot read the study {source}: {error.strerror}.") from None
        except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
            raise InputError(f"The study {source} is not valid TOML in UTF-8: {error}.") from None
    try:
        return Study.model_validate(source)
    except ValidationError as error:
        # A misspelt key is also a missing one, and the misspelling is the cause.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    key = ".".join(map(str, fault["loc"]))
    if fault["type"] == "extra_forbidden":
        raise unknown("key in the study:", key, Study.model_fields)
    if fault["type"] == "missing":
        raise InputError(f"The study needs the key {key!r}.")
    raise InputError(f"In the study, {key or 'the top level'}: {fault['msg'].lower()}.")
