"""From a study, as its file states it, to its cells."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, cast

import jax
import numpy as np

from jaxpred.engine.design import Design
from jaxpred.engine.metrics import METRICS
from jaxpred.errors import InputError, unknown
from jaxpred.families.fixed import known, whole
from jaxpred.numerics.streams import Stream
from jaxpred.prediction.methods import ESTIMATORS, Method
from jaxpred.prediction.methods.built_in import check_for_fleets
from jaxpred.prediction.question import Question
from jaxpred.runtime import padding
from jaxpred.runtime.sweeps.tasks import Cell
from jaxpred.schemes import RecordScheme, Scheme
from jaxpred.schemes.random_numbers import RandomNumber
from jaxpred.specs import (
    choices,
    constants,
    fleets,
    laws,
    models,
    numbers,
    own_families,
    schemes,
    sizes,
)
from jaxpred.studies import grid
from jaxpred.studies.study_file import StudyFile, plain

MAX_UNITS = 10_000
MAX_STEPS = 1000
MAX_FIGURES = 100_000
MAX_TABLE = 250_000

Methods = tuple[Method, ...]


def cells(study: StudyFile) -> tuple[list[Cell], dict[str, int]]:
    """Those that can be, and for each reason the number of those that cannot."""
    make = cell_maker(study)
    made, skipped = grid.possible(lambda point: (point, make(point)), grid.points(study))
    like = _padded_like([cell.design for _, cell in made])
    every = [
        make(point, like) if like and 2 * cell.design.capacity >= like.capacity else cell
        for point, cell in made
    ]
    found = list({tuple(cell.labels.values()): cell for cell in every}.values())
    check_truths(study, found)
    return found, skipped


def _padded_like(designs: Sequence[Design]) -> Design | None:
    """The largest, if its program is slow to compile and little slower to run for cells of half its size."""
    first = designs[0]
    # Where a parameter only scales the hazard, the shortcuts depend on the padding.
    on_grid = len(first.family.ranges) > 1 and not first.family.scales_hazard
    if (
        not (on_grid and any(method.bayesian for method in first.methods))
        or first.own_methods
        or first.bootstrap
        or isinstance(first.scheme, RecordScheme)
    ):
        return None
    return max(designs, key=lambda own: (own.capacity, own.scheme.n))


def cell_maker(study: StudyFile) -> Callable[..., Cell]:
    """A function of a point of the grid, and optionally of a design that the cell is to be padded like."""
    return partial(_cell, study, _shared(study), numbers.seed(study.seed), study.columns)


def check_truths(study: StudyFile, found: Sequence[Cell]) -> None:
    columns = study.columns["family"].values()
    for cell in {tuple(cell.labels[name] for name in columns): cell for cell in found}.values():
        own_families.check_survival(study.truth, map(_typical, [cell.design.parameters]))


def _typical(parameters: Mapping[str, Any]) -> dict[str, float]:
    with jax.enable_x64(True):
        return {
            key: float(x.draw(Stream.of(0)) if isinstance(x, RandomNumber) else x)
            for key, x in parameters.items()
        }


def _shared(study: StudyFile) -> Design:
    """What all cells share. Each has still to give it its parameters and its scheme."""
    predictors, estimators = study.named_methods
    level, family = choices.levels(study.level), study.assumed
    # Some names are both, and are scored as whichever the study gives them something to do for.
    both = {method.name for method in predictors} & {method.name for method in estimators}
    predictors, asked = _predictions(study, predictors, both)
    estimators, quantities = _estimates(study, estimators, both)
    choices.check_methods(predictors + estimators, family, str(study.scheme_name), study.side)
    if study.by not in (None, "failures"):
        raise InputError(
            f'Figures can be split by the number of failures, with by = "failures", but not by {study.by!r}.'
        )
    resamples = any(method.bootstrap for method in predictors + estimators)
    design = Design(
        truth=study.truth,
        parameters={},
        scheme=cast(Scheme, None),
        capacity=0,
        family=family,
        question=Question(quantities=quantities, level=level, side=study.side),
        **asked,
        quantities=tuple(quantities),
        predictors=predictors,
        estimators=estimators,
        priors=jax.tree.map(np.float64, tuple(named.prior for named in study.named_priors)),
        metrics=models.names("metric", study.metrics, METRICS),
        baselines=_baselines(study, predictors + estimators),
        by_failures=study.by is not None,
        conditional=_one_of("scoring", study.scoring, ("drawn", "conditional")) == "conditional",
        sobol=_one_of("sampling", study.sampling, ("independent", "sobol")) == "sobol",
        bootstrap=choices.bootstrap(study.bootstrap, level.max()) if resamples else 0,
    )
    if any(not method.numpy for method in design.methods):
        own_families.check_derivatives(family)
    if design.needs_information:
        _check_information(study, design)
    if not any(score_table.metrics for score_table in design.score_tables):
        raise InputError(
            "None of the metrics applies to these methods. Leave out metrics to get all that do."
        )
    return design


def _check_information(study: StudyFile, design: Design) -> None:
    family, origin = design.family, design.family.origin_parameter
    mistaken = any(plain(study.family.get(name)) not in (x, [x]) for name, x in known(family).items())
    pooled = study.scheme["name"] == "pooled_records"
    faults = {
        "the methods must assume the true family. Leave out [model]": whole(family) is not study.truth,
        "a fixed parameter must have its true value": mistaken,
        f"the {origin} must be known, since lifetimes begin there. Hold it with fix": origin,
        "each record's sequence must be known, which it is not in pooled records": pooled,
        "all tests count together. Leave out by": design.by_failures,
    }
    for reason in filter(faults.get, faults):
        raise InputError(f"For a metric from the expected information, {reason}.")
    if "asymptotic_variance" in design.metrics and not design.quantities:
        raise InputError(
            'asymptotic_variance is that of a quantity. Name one, as in quantities = ["quantile"].'
        )


def _one_of(key: str, value: Any, names: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in names:
        raise unknown(key, value, names)
    return value


def _baselines(study: StudyFile, chosen: Methods) -> tuple[str, ...]:
    if study.baseline is None:
        return ()
    names = dict.fromkeys(method.name for method in chosen)
    return models.names("baseline", plain(study.baseline), names)


def _predictions(study: StudyFile, predictors: Methods, both: set[str]) -> tuple[Methods, dict[str, Any]]:
    """The predictors, and what they are asked."""
    if study.future_units is not None and (study.steps is None or study.horizon is not None):
        raise InputError(
            "future_units says whose failures the steps are. It needs steps, and takes no horizon."
        )
    if study.steps is None and study.horizon is None:
        if study.quantities is None or {method.name for method in predictors} - both:
            raise InputError(
                "The study needs the key 'steps', such as steps = [1, 2, 3], or a horizon, or else only estimators "
                "and quantities."
            )
        predictors = ()
    if not predictors:
        if study.horizon is not None or study.future_units is not None:
            raise InputError(
                "horizon and future_units say what to predict, but no method predicts. Add one, such as cmp."
            )
        return (), {"steps": ()}
    steps = () if study.steps is None else numbers.steps(study.steps)
    horizons = () if study.horizon is None else fleets.horizons(study.horizon)
    units = (
        0
        if study.future_units is None
        else numbers.whole("future_units", study.future_units, upper=MAX_UNITS)
    )
    if len(steps) > MAX_STEPS or max(steps, default=0) > MAX_UNITS:
        raise InputError(f"A sweep takes at most {MAX_STEPS:,} steps, none above {MAX_UNITS:,}.")
    if units and steps[-1] > units:
        raise InputError(f"Step {steps[-1]} cannot exist: the future units number {units}.")
    if horizons:
        check_for_fleets(predictors)
        if study.balance is not None:
            raise InputError(
                "balance leans on mlp, which a count does not have. Leave out horizon or balance."
            )
    return predictors, {"steps": steps, "horizons": horizons, "future_units": units}


def _estimates(study: StudyFile, estimators: Methods, both: set[str]) -> tuple[Methods, dict[str, Any]]:
    for name, key in choices.ASKED_BY.items():
        if getattr(study, key) is not None and name not in numbers.listed(study.quantities):
            raise InputError(f"{key} is given, but {name} is not among the quantities. Add it.")
    if study.quantities is None:
        if stray := [method.name for method in estimators if method.name not in both]:
            raise InputError(
                f'{stray[0]} is an estimator. Name what it is to estimate, as in quantities = ["rate"].'
            )
        return (), {}
    family = study.assumed
    wanted = models.names("quantity", study.quantities, [*family.ranges, *choices.ASKED_BY])
    for name in [name for name in wanted if name in family.ranges and whole(family) is not study.truth][:1]:
        raise InputError(
            f"The lifetimes are {study.truth.name}, so the {family.name} model's {name} has no true value. "
            "Score the reliability, the hazard or a quantile."
        )
    possible = choices.quantities(family, {key: getattr(study, key) for key in choices.ASKED_BY.values()})
    names = {key: key if key in family.ranges else key.partition(" ")[0] for key in possible}
    for name in set(wanted) - set(names.values()):
        raise InputError(f"To score the {name}, give the key {choices.ASKED_BY[name]}.")
    # Beside predictions, an interval that is also a predictor is only that, unless one that is not shows the intent.
    predicts = study.steps is not None or study.horizon is not None
    if predicts and all(method.name in both for method in estimators if method.interval):
        estimators = tuple(method for method in estimators if not method.interval)
    chosen = {key: own for name in wanted for key, own in possible.items() if names[key] == name}
    return estimators or (ESTIMATORS["mle"],), chosen


def _cell(
    study: StudyFile,
    design: Design,
    seed: np.uint64,
    columns: dict[str, dict[str, str]],
    point: grid.Point,
    like: Design | None = None,
) -> Cell:
    given, family = point["scheme"], point["family"]
    replaced = constants.checked(design.methods, point["constants"])
    varied = {key: point[key][key] for key in study.loss_axes}
    losses = choices.losses(
        design.methods, {key: getattr(study, key) for key in choices.LOSS_OPTIONS} | varied
    )
    name, parameters = study.scheme_name, models.parameters(study.truth, family)
    values = {key: value for key, value in given.items() if key not in ("group", "size")}
    random: dict[str, Any] = {}
    if isinstance(values.get("T"), str) and "T" not in schemes.list_settings(name):
        random["random_time"], values["T"] = laws.random_number("T", values["T"]), 1
    if "size" in given:
        random |= _sizes(study, design, given)
        values["n"] = int(max(random["random_units"].values[-1], given["r"]))
    elif study.size_weights is not None:
        raise InputError(
            'size_weights needs a random number of units, such as size = "poisson:8" under [scheme].'
        )
    values = schemes.settings(name, values)
    scheme = schemes.scheme(name, values)
    future, group = schemes.future(scheme, given.get("group"), study.sequence, design.future_units or None)
    if design.horizons and isinstance(scheme, RecordScheme):
        raise InputError("Records leave no survivors, so there is nothing to count within a horizon.")
    choices.check_priors([named.label for named in study.named_priors], str(name))
    if group > 1 and name in schemes.with_one_group():
        raise InputError(f"The {name} scheme has one censored group, so there is no group {group}.")
    # A horizon counts every member of a first-failure test.
    most = scheme.n * (getattr(scheme, "members", 1) if design.horizons else 1)
    _check_size(design, most)
    resamples = any(method.bootstrap for method in design.estimators)
    design = design.replace(
        parameters=jax.tree.map(np.float64, parameters),
        scheme=padding.scheme(scheme, least=like.scheme.n if like else 0, tight=resamples),
        capacity=scheme.n
        if isinstance(scheme, RecordScheme)
        else max(padding.units(most), like.capacity if like else 0),
        question=design.question.replace(
            future=future, group=np.int64(group), constants=study.constant_arrays | replaced or None, **losses
        ),
        **random,
    )
    labels = {
        columns["family"][key]: family[key] if isinstance(x, RandomNumber) else x
        for key, x in parameters.items()
    }
    labels |= {
        key: _label(key, given[key], values) for key in dict.fromkeys([*values, *given]) if key in given
    }
    varied |= {columns["constants"][name]: x for name, x in replaced.items()}
    return Cell(plain(labels | varied), design, seed, scheme.n)


def _check_size(design: Design, n: int) -> None:
    if n > MAX_UNITS:
        raise InputError(f"A sweep takes at most {MAX_UNITS:,} units a test, not n = {n:,}.")
    choices.check_bootstrap_work(design.bootstrap, n)
    if (design.future_units or n) * len(design.steps) * max(design.levels, 1) > MAX_TABLE:
        raise InputError(
            f"n times the number of steps{' and of levels' * bool(design.levels)} may be at most {MAX_TABLE:,}. "
            "Use fewer steps."
        )
    figures = design.figures * (n + 1 if design.by_failures else 1)
    if figures > MAX_FIGURES:
        raise InputError(
            f"Each cell would track {figures:,} figures, over the limit of {MAX_FIGURES:,}. "
            "Use fewer steps or priors, name a baseline, or leave pitman out of the metrics."
        )


def _sizes(study: StudyFile, design: Design, given: dict[str, Any]) -> dict[str, Any]:
    choices.check_size(study.assumed, study.scheme["name"], ("type2", "hybrid1"))
    if design.horizons or design.future_units:
        raise InputError("A random number of units goes with neither horizon nor future_units. Fix n.")
    if study.balance is not None:
        raise InputError(
            "balance leans on mlp, which needs a fixed number of units. Leave out size or balance."
        )
    if design.estimators:
        raise InputError(
            "Estimators are not scored with a random number of units. Remove quantities, or fix n."
        )
    r, labels = numbers.whole("r", given.get("r")), [named.label for named in study.named_priors]
    n = numbers.whole("n", given["n"], r) if "n" in given else None
    failures = [r] if study.scheme["name"] == "type2" else [0, r]
    nominal = sizes.nominal(study.size_weights, n, labels)
    size = sizes.for_predicting(
        given["size"], failures, design.steps, models.largest_shape(study.named_priors), nominal
    )
    return {"size": size, "random_units": sizes.for_drawing(sizes.log_pmf(given["size"], r))}


def _label(key: str, given: Any, checked: Mapping[str, Any]) -> Any:
    """A scheme's setting as the results show it."""
    if isinstance(checked.get(key), tuple):
        return ",".join(map(numbers.text, checked[key]))
    if key == "size":
        return sizes.label(given)
    return checked[key] if key in checked and key != "n" and not isinstance(given, str) else given
