"""Study files: read, checked, and turned into cells."""

import os
import tomllib
from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import jax
from pydantic import ValidationError

from jaxpred.engine.design import Design
from jaxpred.engine.metrics import DEFAULT_METRICS, METRICS
from jaxpred.errors import InputError, unknown
from jaxpred.families.custom import Custom
from jaxpred.families.fixed import known, whole
from jaxpred.names import ALWAYS_BUILT_IN, LATER_METHODS
from jaxpred.prediction.methods import ESTIMATORS
from jaxpred.runtime.sweeps.tasks import Cell
from jaxpred.schemes import RuleScheme
from jaxpred.schemes.rules import Rule
from jaxpred.specs import choices, numbers
from jaxpred.specs.digests import digest
from jaxpred.specs.methods import in_use
from jaxpred.studies import grid, labelling, own_code, planning
from jaxpred.studies.precision import Precision
from jaxpred.studies.study_file import StudyFile, StudySource, plain

MAX_REPLICATIONS = 10**15
PRECISE = {"scoring": "conditional", "sampling": "sobol"}
_METHODS_SINCE_2 = ("likelihood_ratio", "linex_predictor", "entropy_predictor")
_SCHEMES_SINCE_2 = (
    "staggered",
    "adaptive_progressive",
    "generalized_progressive_hybrid",
    "progressive_first_failure",
    "lower_records",
)


class Study(StudyFile):
    """With its cells, and all that a run folder has to know of it."""

    @cached_property
    def count(self) -> int:
        return numbers.whole("replications", self.replications, upper=MAX_REPLICATIONS)

    @cached_property
    def cell_at(self) -> Callable[..., Cell]:
        return planning.cell_maker(self)

    @cached_property
    def _planned(self) -> tuple[list[Cell], dict[str, int]]:
        return planning.cells(self)

    @property
    def skipped(self) -> dict[str, int]:
        """For each reason, how many cells of the grid cannot be."""
        return self._planned[1]

    @cached_property
    def _traced(self) -> tuple[list[Cell], own_code.Traces]:
        cells = self._planned[0]
        with in_use(cells[0].design.methods):
            return own_code.traced(cells)

    @property
    def cells(self) -> list[Cell]:
        return self._traced[0]

    @property
    def traces(self) -> own_code.Traces:
        return self._traced[1]

    @property
    def design(self) -> Design:
        """That of the first cell. All have the same methods, questions and metrics."""
        return self.cells[0].design

    @cached_property
    def _alike(self) -> Counter[Hashable]:
        return Counter(cell.design.structure for cell in self.cells)

    def job(self, cell: Cell) -> int:
        """The replications that the cell's programs have to run, in it and in the others that share them."""
        return self._alike[cell.design.structure] * self.count

    @cached_property
    def target(self) -> Precision | None:
        if self.precision is None:
            return None
        if not isinstance(self.precision, Mapping) or set(self.precision) != {"metric", "mcse"}:
            raise InputError('Write the precision as { metric = "coverage", mcse = 0.001 }.')
        reported = [metric for score_table in self.design.score_tables for metric in score_table.metrics]
        if self.precision["metric"] not in reported:
            raise unknown("metric for the precision:", self.precision["metric"], dict.fromkeys(reported))
        return Precision(
            self.precision["metric"],
            numbers.number("The precision's mcse", self.precision["mcse"], 0),
            self.design.sobol,
        )

    @cached_property
    def identity(self) -> dict[str, Any]:
        """All that a cell's figures depend on, besides its own settings and the number of replications."""
        design = self.design
        given = ("seed", "side", "size_weights", "reliability_at", "quantile", "precision")
        losses = {key: None if key in self.loss_axes else getattr(self, key) for key in choices.LOSS_OPTIONS}
        own = design.own_methods
        code = {m.name: f"{m.kind}{' bayesian' * m.bayesian}{' numpy' * m.numpy} {m.code}" for m in own}
        for family in (self.truth, whole(self.assumed)):
            if issubclass(family, Custom):  # its fingerprint tries only a few times
                code[f"the family {family.name}"] = digest(family.log_survival)
        if isinstance(rule := self.scheme_name, Rule):
            code[f"the scheme {rule}"] = f"{rule.alarms} {digest(rule.function)}"
        optional = {
            "model": self.assumed is not self.truth and self.assumed.fingerprint(),
            "by": self.by,
            "baseline": sorted(design.baselines),
            "scoring": design.conditional and self.scoring,
            "sampling": design.sobol and self.sampling,
            "hazard_at": plain(self.hazard_at),
            "balance": losses.pop("balance"),
            "horizon": design.horizons,
            "future_units": design.future_units,
            "code": code,
            "constants": {name: digest(jax.tree.leaves(x)) for name, x in self.constant_arrays.items()},
        }
        return plain(
            {key: getattr(self, key) for key in given}
            | losses
            | {key: getattr(design, key) for key in ("steps", "estimators", "quantities", "metrics")}
            | {"future": design.question.future, "bootstrap": design.bootstrap}
            | {
                "level": design.question.level,
                "methods": design.predictors,
                "family": self.truth.fingerprint(),
            }
            | {"scheme": self.scheme["name"], "priors": [named.label for named in self.named_priors]}
            | {key: value for key, value in optional.items() if value}
        )

    @cached_property
    def format(self) -> int:
        """That of its run folder: the oldest whose readers know all that the study uses."""
        design, labels = self.design, [cell.labels for cell in self.cells]
        columns = self.columns["family"].values()
        added = [
            self.model_fields_set & {"model", "by", "horizon", "future_units", "hazard_at", "balance"},
            self.scheme["name"] in _SCHEMES_SINCE_2,
            self.truth.name not in ALWAYS_BUILT_IN and not issubclass(self.truth, Custom),
            self.loss_axes,
            any(method.interval for method in design.estimators),
            any(" " in name for name in design.quantities),
            design.levels,
            set(design.metrics) - set(DEFAULT_METRICS),
            any(method.own or method.name in _METHODS_SINCE_2 for method in design.methods),
            any(named.label == "matching" for named in self.named_priors),
            any(isinstance(own[name], str) for own in labels for name in columns),
            numbers.REPEAT.search(str([own.get("removals") for own in plain([self.scheme, *self.together])])),
            any(str(own.get("T")).startswith(("gamma:", "inverse_gamma:")) for own in labels),
        ]
        new_metrics = any(METRICS[name].of in ("interval_pair", "information") for name in design.metrics)
        if (
            new_metrics
            or {"mse", "bootstrap_dropped"} & {*design.metrics}
            or self.skipped
            or self.model_fields_set & {"baseline", "optimize", "labels", *PRECISE}
            or design.question.constants
            or labels[0].keys() & {"times", "entries"}
            or isinstance(design.scheme, RuleScheme)
            or any(m.bootstrap if m.own else m.name in LATER_METHODS for m in design.methods)
        ):
            return 4
        return 3 if known(self.assumed) else 2 if any(added) else 1

    def skip_notes(self) -> list[str]:
        return [f"Skipped {grid.skips(self.skipped, len(self.cells))}."] * bool(self.skipped)

    def left_out(self) -> list[str]:
        """Notes on what the study asks for that no figure uses."""
        design = self.design
        scored = {metric for score_table in design.score_tables for metric in score_table.metrics}
        metrics = [
            name for name in design.metrics if name not in scored and "metrics" in self.model_fields_set
        ]
        twins = [own.name for own in design.predictors if own.interval and own.name in ESTIMATORS]
        notes = {
            f"These metrics apply to none of the methods: {', '.join(metrics)}.": metrics,
            "No paired metric compares another method with the baseline.": design.baselines
            and not any(score_table.pairs for score_table in design.score_tables),
            "A sweep does not use [optimize]. That table is for jaxpred optimize.": self.optimize,
            "No method predicts, so the steps are not used.": self.steps is not None
            and not design.predictors,
            "No method is Bayesian, so the priors are not used.": self.priors is not None
            and not any(method.bayesian for method in design.methods),
            f"{', '.join(twins)}: scored for predictions alone. Add wald to score intervals for the quantities too.": (
                twins and design.quantities and not any(method.interval for method in design.estimators)
            ),
        }
        return self.skip_notes() + [note for note, applies in notes.items() if applies]

    @cached_property
    def checked_labels(self) -> dict[str, str]:
        return labelling.checked(self, self.cells)

    def checked(self) -> Self:
        """With every fault in it raised, before any folder is touched."""
        _ = self.count, self.cells, self.target, self.checked_labels
        return self

    def as_json(self) -> dict[str, Any]:
        """The study as it was given. Python objects, such as a user's family, appear by name only."""
        return plain(self.given() | ({"labels": self.checked_labels} if self.labels else {}))


def read_study(source: StudySource) -> Study:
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
