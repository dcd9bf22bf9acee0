"""The keys of a study file."""

import os
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import jax
import numpy as np
from pydantic import BaseModel, ConfigDict

from jaxpred.engine.metrics import DEFAULT_METRICS
from jaxpred.errors import InputError
from jaxpred.families import Family
from jaxpred.prediction.methods import ESTIMATORS, PREDICTORS, Method
from jaxpred.specs import choices, constants, methods, models, schemes
from jaxpred.studies.results import FIGURE_COLUMNS

StudySource = str | os.PathLike[str] | Mapping[str, Any]

_RESERVED = ("name", "n", "status", "count", "cell", "index", "replications", "finished", "seconds", "caveat")


class StudyFile(BaseModel):
    """A study as its file states it."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    seed: Any
    replications: Any
    methods: Any
    steps: Any = None
    horizon: Any = None
    future_units: Any = None
    level: Any = 0.95
    side: Any = "both"
    priors: Any = None
    metrics: Any = DEFAULT_METRICS
    baseline: Any = None
    by: Any = None
    scoring: Any = "drawn"
    sampling: Any = "independent"
    precision: Any = None
    bootstrap: Any = 2000
    sequence: Any = None
    size_weights: Any = None
    quantities: Any = None
    reliability_at: Any = None
    hazard_at: Any = None
    quantile: Any = None
    linex: Any = None
    entropy: Any = None
    balance: Any = None
    fix: Any = None
    family: dict[str, Any]
    model: dict[str, Any] | None = None
    scheme: dict[str, Any]
    constants: dict[str, Any] = {}
    together: list[dict[str, Any]] = []
    optimize: Any = None
    labels: Any = None

    def given(self) -> dict[str, Any]:
        """The keys that the file has."""
        return {key: getattr(self, key) for key in type(self).model_fields if key in self.model_fields_set}

    @cached_property
    def truth(self) -> type[Family]:
        return models.family(name_in("family", self.family))

    @cached_property
    def assumed(self) -> type[Family]:
        """The family that the methods assume."""
        if self.model is None:
            return models.family(self.truth, self.fix)
        for key in self.model.keys() - {"name"}:
            raise InputError(
                f"[model] takes a name alone, since the methods estimate its parameters. Remove {key}, "
                f"or hold it with fix = {{ {key} = ... }} above the tables."
            )
        return models.family(name_in("model", self.model), self.fix)

    @cached_property
    def named_priors(self) -> list[models.NamedPrior]:
        return models.priors(self.assumed, self.priors)

    @cached_property
    def loss_axes(self) -> dict[str, Any]:
        """The options of the losses that are lists. Each is an axis of the grid."""
        options = {key: getattr(self, key) for key in choices.LOSS_OPTIONS}
        return {key: x for key, x in plain(options).items() if isinstance(x, list)}

    @cached_property
    def named_methods(self) -> list[tuple[Method, ...]]:
        """The predictors, and the estimators."""
        return methods.chosen(self.methods, "method", PREDICTORS, ESTIMATORS)

    @cached_property
    def constant_numbers(self) -> list[str]:
        """The constants of the methods that are single numbers, and so can vary between cells."""
        known = constants.defaults(sum(self.named_methods, ()))
        return [name for name, default in known.items() if constants.is_number(default)]

    @cached_property
    def constant_arrays(self) -> dict[str, Any]:
        """The other constants that it replaces, which all cells share."""
        given = {name: x for name, x in self.constants.items() if name not in self.constant_numbers}
        return constants.checked(sum(self.named_methods, ()), given)

    @cached_property
    def scheme_name(self) -> schemes.Name:
        return schemes.named(name_in("scheme", self.scheme))

    @property
    def scheme_keys(self) -> list[str]:
        return [*schemes.setting_names(self.scheme_name), "group", "size"]

    @cached_property
    def columns(self) -> dict[str, dict[str, str]]:
        """Those of the true parameters and of the constants. A name that is taken, as the Burr's k can be, gets a prefix."""
        asked = {
            "level": choices.levels(self.level).ndim,
            "failures": self.by is not None,
            "horizon": self.horizon is not None,
        }
        taken = {"group", "size", *FIGURE_COLUMNS, *_RESERVED, *filter(asked.get, asked), *self.loss_axes}
        for name in taken.intersection(schemes.setting_names(self.scheme_name)) - {"n"}:
            raise InputError(
                f"A study cannot tell the scheme's setting {name!r} from another key. Rename it."
            )
        taken |= set(self.scheme_keys)
        family = {name: f"family_{name}" if name in taken else name for name in self.truth.ranges}
        for name, column in family.items():
            if name in taken and (name == "name" or column in family):
                raise InputError(
                    f"A study cannot tell the family's parameter {name!r} from another key. Rename it."
                )
        taken |= {*family.values(), *asked, "r", "objective"}
        own = {name: f"constant_{name}" if name in taken else name for name in self.constant_numbers}
        return {"family": family, "constants": own}


def plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic | jax.Array):
        return value.tolist()
    return (
        value
        if isinstance(value, str | int | float | None)
        else str(getattr(value, "name", type(value).__name__))
    )


def name_in(table: str, values: Mapping[str, Any]) -> Any:
    if "name" not in values:
        raise InputError(f'The [{table}] table needs a name, as in name = "...".')
    return values["name"]
