"""The keys of a study file."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict

from jaxpred.engine.metrics import DEFAULT_METRICS
from jaxpred.errors import InputError
from jaxpred.families import Family
from jaxpred.specs import choices, models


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
    together: list[dict[str, Any]] = []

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


def plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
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
