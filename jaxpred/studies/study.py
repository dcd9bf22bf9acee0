"""Study files: read, checked, and turned into cells."""

import os
import tomllib
from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from jaxpred.engine.design import Cell, Program
from jaxpred.engine.score_tables import DEFAULT_METRICS
from jaxpred.errors import InputError, unknown
from jaxpred.families import Family
from jaxpred.families.custom import Custom
from jaxpred.families.fixed import known, whole
from jaxpred.names import ALWAYS_BUILT_IN
from jaxpred.specs import choices, models, numbers
from jaxpred.specs.digests import digest
from jaxpred.specs.methods import in_use
from jaxpred.specs.schemes import REPEAT
from jaxpred.studies import own_code, planning
from jaxpred.studies.precision import Precision

MAX_REPLICATIONS = 10**15
_METHODS_SINCE_2 = ("likelihood_ratio", "linex_predictor", "entropy_predictor")
_SCHEMES_SINCE_2 = (
    "staggered",
    "adaptive_progressive",
    "generalized_progressive_hybrid",
    "progressive_first_failure",
    "lower_records",
)


class Study(BaseModel):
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
    by: Any = None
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
        return models.family(planning.name_in("family", self.family))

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
        return models.family(planning.name_in("model", self.model), self.fix)

    @cached_property
    def named_priors(self) -> list[models.NamedPrior]:
        return models.priors(self.assumed, self.priors)

    @cached_property
    def loss_axes(self) -> dict[str, Any]:
        """The options of the losses that are lists. Each is an axis of the grid."""
        options = {key: getattr(self, key) for key in choices.LOSS_OPTIONS}
        return {key: x for key, x in planning.plain(options).items() if isinstance(x, list)}

    @cached_property
    def parameter_columns(self) -> dict[str, str]:
        return planning.parameter_columns(self)

    @cached_property
    def count(self) -> int:
        return numbers.whole("replications", self.replications, upper=MAX_REPLICATIONS)

    @cached_property
    def _traced(self) -> tuple[list[Cell], own_code.Traces]:
        cells = planning.cells(self)
        with in_use(cells[0].program.methods):
            return own_code.traced(cells)

    @property
    def cells(self) -> list[Cell]:
        return self._traced[0]

    @property
    def traces(self) -> own_code.Traces:
        return self._traced[1]

    @cached_property
    def jobs(self) -> dict[Program, int]:
        """The replications that each program has to run."""
        return {
            own: cells * self.count for own, cells in Counter(cell.program for cell in self.cells).items()
        }

    @cached_property
    def target(self) -> Precision | None:
        if self.precision is None:
            return None
        if not isinstance(self.precision, Mapping) or set(self.precision) != {"metric", "mcse"}:
            raise InputError('Write the precision as { metric = "coverage", mcse = 0.001 }.')
        reported = [
            metric for score_table in self.cells[0].program.score_tables for metric in score_table.metrics
        ]
        if self.precision["metric"] not in reported:
            raise unknown("metric for the precision:", self.precision["metric"], dict.fromkeys(reported))
        return Precision(
            self.precision["metric"], numbers.number("The precision's mcse", self.precision["mcse"], 0)
        )

    @cached_property
    def identity(self) -> dict[str, Any]:
        """All that a cell's figures depend on, besides its own settings and the number of replications."""
        program, level = self.cells[0].program, self.cells[0].setting.level
        plain = ("seed", "side", "size_weights", "reliability_at", "quantile", "precision")
        losses = {key: None if key in self.loss_axes else getattr(self, key) for key in choices.LOSS_OPTIONS}
        own = program.own_methods
        code = {m.name: f"{m.kind}{' bayesian' * m.bayesian}{' numpy' * m.numpy} {m.code}" for m in own}
        for family in (self.truth, whole(self.assumed)):
            if issubclass(family, Custom):  # its fingerprint tries only a few times
                code[f"the family {family.name}"] = digest(family.log_survival)
        optional = {
            "model": self.assumed is not self.truth and self.assumed.fingerprint(),
            "by": self.by,
            "hazard_at": planning.plain(self.hazard_at),
            "balance": losses.pop("balance"),
            "horizon": program.horizons,
            "future_units": program.future_units,
            "code": code,
        }
        return planning.plain(
            {key: getattr(self, key) for key in plain}
            | losses
            | {
                key: getattr(program, key)
                for key in ("steps", "estimators", "quantities", "metrics", "future", "bootstrap")
            }
            | {"level": level, "methods": program.predictors, "family": self.truth.fingerprint()}
            | {"scheme": self.scheme["name"], "priors": [named.label for named in self.named_priors]}
            | {key: value for key, value in optional.items() if value}
        )

    @cached_property
    def format(self) -> int:
        """That of its run folder: the oldest whose readers know all that the study uses."""
        program, labels = self.cells[0].program, [cell.labels for cell in self.cells]
        added = [
            self.model_fields_set & {"model", "by", "horizon", "future_units", "hazard_at", "balance"},
            self.scheme["name"] in _SCHEMES_SINCE_2,
            self.truth.name not in ALWAYS_BUILT_IN and not issubclass(self.truth, Custom),
            self.loss_axes,
            any(method.interval for method in program.estimators),
            any(" " in name for name in program.quantities),
            program.levels,
            set(program.metrics) - set(DEFAULT_METRICS),
            any(method.own or method.name in _METHODS_SINCE_2 for method in program.methods),
            any(named.label == "matching" for named in self.named_priors),
            any(isinstance(own[name], str) for own in labels for name in self.parameter_columns.values()),
            REPEAT.search(
                str([own.get("removals") for own in planning.plain([self.scheme, *self.together])])
            ),
            any(str(own.get("T")).startswith(("gamma:", "inverse_gamma:")) for own in labels),
        ]
        return 3 if known(self.assumed) else 2 if any(added) else 1

    def checked(self) -> Self:
        """With every fault in it raised, before any folder is touched."""
        _ = self.count, self.cells, self.target
        return self

    def as_json(self) -> dict[str, Any]:
        """The study as it was given. Python objects, such as a user's family, appear by name only."""
        return planning.plain(
            {key: getattr(self, key) for key in type(self).model_fields if key in self.model_fields_set}
        )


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
