"""`jaxpred.predict`."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
import pandas as pd

from jaxpred.api import samples
from jaxpred.api.tables import table, with_rescue
from jaxpred.errors import InputError
from jaxpred.families import Family
from jaxpred.inference.priors import Prior
from jaxpred.numerics.compiling import hasty, tuned
from jaxpred.numerics.results import Interval, Point, shift
from jaxpred.numerics.streams import Stream
from jaxpred.prediction.driver import columns, waits
from jaxpred.prediction.methods import METHODS, QUANTILES
from jaxpred.prediction.request import Problem, Request
from jaxpred.prediction.targets import target_of
from jaxpred.schemes import Censoring, Sample
from jaxpred.specs import choices, models, numbers, schemes, sizes

DEFAULT_METHODS = ("bayes_median", "bayes_interval")
DEFAULT_STEPS = 5


def predict(
    data: Any,
    event_observed: Any = None,
    *,
    family: str | type[Family] = "exponential",
    n: int | None = None,
    scheme: str | None = None,
    methods: str | Sequence[str] | None = None,
    steps: int | str | Sequence[int] | None = None,
    level: float = 0.95,
    side: str = "both",
    quantiles: str | Sequence[float] | None = None,
    prior: Any = None,
    group: int | None = None,
    sequence: str | None = None,
    size: Any = None,
    size_weights: str | None = None,
    bootstrap: int = 2000,
    seed: int = 0,
    **options: Any,
) -> pd.DataFrame:
    """Predict the failures that a test did not wait for.

    Args:
        data: Failure times in any order, a file, a data frame, or anything else that `read` takes.
        event_observed: For each time, whether the unit failed then, as in lifelines.
        family: The lifetime family, by name or from `define_family`.
        n: The units on test. By default, those in the data.
        scheme: The rule that stopped the test. With none, units beyond the data are censored at its largest time.
        methods: Point predictors and intervals. By default, `bayes_median` and `bayes_interval`, or
            `calibrated` in its place for a generalized exponential test that a time limit can cut short.
        steps: Which failures after the stop to predict. By default, up to the first five.
        level: The probability that each interval aims to hold.
        side: "lower" or "upper" for a one-sided bound.
        quantiles: Probabilities at which to give the percentage points of each method's predictive law.
        prior: One prior or a list, each as text (`"a=3,b=3"`) or a mapping. By default, non-informative.
        group: The censored group to predict, counted from 1 in time order. By default, the last.
        sequence: For records, "new" (the default) or "observed".
        size: A law for a random number of units: `"poisson:2"`, `"binomial:15,0.3"`, or any pmf.
        size_weights: "posterior" (the default), or "prior" as published, which needs a nominal `n`.
        bootstrap: The number of draws for `calibrated`.
        seed: The seed of those draws.
        options: The scheme's settings (`r`, `T`, `removals`, ...), and the options of `read`.

    Returns:
        One row for each step, method and prior: `step, method, prior, value, lower, upper, status`; with
        `probability` if quantiles are asked for, and `actual` where the data hold failures that the
        scheme did not see. `attrs["notes"]` lists what the reader of these figures should know.

    Raises:
        InputError: If the input cannot be used, or if no requested result exists.

    >>> table = predict("insulation", scheme="type2", r=10, steps=1, methods="bup")
    >>> round(float(table.value[0]), 4), float(table.actual[0])
    (3.5262, 3.67)
    """
    lifetimes, level = models.family(family), numbers.number("level", level, 0, 1)
    chosen = models.names("method", DEFAULT_METHODS if methods is None else methods, METHODS)
    named, probabilities = models.priors(lifetimes, prior), choices.probabilities(quantiles)
    labels, priors = zip(*named, strict=True)
    data, settings = samples.lifetimes(data, options | {"event_observed": event_observed})
    with jax.enable_x64(True):
        observed = samples.observe(data, lifetimes, scheme, settings | {"n": n}, open_ended=size is not None)
        sample, unseen, _, rule = observed
        if methods is None and prior is None and _calibrate_by_default(lifetimes, observed, level):
            chosen = (DEFAULT_METHODS[0], "calibrated")
        calibrated = "calibrated" in chosen
        request = Request(
            level, probabilities, side, bootstrap=choices.bootstrap(bootstrap, level) if calibrated else 0
        )
        future, number = schemes.future(rule, group, sequence)
        choices.check_methods(chosen, lifetimes, observed.followed, side)
        choices.check_priors(labels, observed.followed)
        blind = size is not None and all(METHODS[method].bayesian for method in chosen)
        wanted = (
            _steps(steps, None if blind or future != "failure" else _survivors(sample, number))
            if size is None or blind or n
            else ()
        )
        mixing = None
        if size is not None:
            choices.check_size(lifetimes, observed.followed, choices.ONE_GROUP)
            if not wanted:
                raise InputError(
                    "Only Bayesian methods mix over a random number of units. For the others, give n."
                )
            if group is not None:
                raise InputError(
                    "With a random number of units there is one censored group. Leave out group."
                )
            nominal = sizes.nominal(size_weights, n, labels)
            mixing = sizes.for_predicting(
                size, [int(np.sum(sample.counts))], wanted, models.largest_shape(named), nominal
            )
        elif size_weights is not None:
            raise InputError(
                "Size weights need a random number of units. Give the size law too, such as poisson:2."
            )
        if calibrated and rule is not None:
            choices.check_bootstrap_work(request.bootstrap, rule.n)

        chosen += tuple(
            dict.fromkeys(f"{METHODS[method].belief}_quantile" for method in chosen if len(probabilities))
        )
        # Padded, so that lists of about the same length share a compiled program.
        padded = np.pad(np.array(wanted, float), (0, -len(wanted) % 8), constant_values=wanted[0])
        problem = Problem(lifetimes, sample, None, request, mixing, rule if calibrated else None, number)  # type: ignore[arg-type]
        kernel = _predict_small if _is_small(problem, chosen, len(padded) * len(priors)) else _predict_large
        key = numbers.seed(seed)
        results = with_rescue(
            lambda effort: kernel(
                chosen, future, problem.replace(request=request.replace(effort=effort)), padded, priors, key
            )
        )

    last_group = future == "failure" and number in (0, np.count_nonzero(sample.survivors))
    actual = dict(enumerate(unseen, 1)) if last_group or future == "observed" else {}
    rows = [
        {
            "step": step,
            "method": method,
            "prior": None if index is None else labels[index],
            "actual": actual.get(step),
        }
        | row
        for s, step in enumerate(wanted)
        for (method, index), result in zip(columns(chosen, len(priors)), results, strict=True)
        for row in _rows(method, jax.tree.map(lambda leaf, s=s: leaf[s], result), probabilities)
    ]
    extra = ["probability"] * bool(len(probabilities))
    frame = table(
        rows,
        ["step", "method", "prior", *extra, "value", "lower", "upper", "status", *["actual"] * bool(actual)],
    )
    frame.attrs["observed"] = observed.sketch() | {
        "level": level,
        "future": future,
        "last_group": last_group,
        "start": _group(sample, number)[0],
    }
    cautions = _notes(
        [m for m in chosen if m in METHODS], labels, prior is not None or size is not None, size_weights
    )
    frame.attrs["notes"] = [f"Read {data}.", *cautions]
    return frame


def _calibrate_by_default(family: type[Family], observed: samples.Observed, level: float) -> bool:
    """Whether this is a case in which the bootstrap is known to hold the level better than the flat prior."""
    rule = observed.scheme
    if not (family.prefers_bootstrap and observed.followed and isinstance(rule, Censoring)):
        return False
    # Past these the default number of draws is too few to resolve the level, or slow and needless.
    return bool(np.isfinite(rule.latest)) and level <= 0.99 and rule.n <= 1000


def _notes(
    methods: Sequence[str], priors: Sequence[str], bayesian_options: bool, size_weights: str | None
) -> list[str]:
    plug_in = ", ".join(
        name for name in methods if METHODS[name].belief == "plug_in" and METHODS[name].kind != "point"
    )
    bayesian = any(METHODS[name].bayesian for name in methods)
    notes = {
        f"{plug_in}: a plug-in interval ignores the parameters' uncertainty, so it covers less than its level.": plug_in,
        "order_statistic: this prior uses the data twice, so its intervals cover less than their level.": bayesian
        and "order_statistic" in priors,
        "Size weights 'prior' ignore what the data say of the number of units, so the level is not held.": bayesian
        and size_weights == "prior",
        "No method is Bayesian, so the prior and the size law are not used.": bayesian_options
        and not bayesian,
    }
    return [note for note, applies in notes.items() if applies]


def _rows(method: str, result: Point | Interval, probabilities: np.ndarray) -> list[dict[str, Any]]:
    if method not in QUANTILES:
        return [result._asdict()]
    return [
        {"probability": p, "value": result[0][i], "status": result.status[i]}
        for i, p in enumerate(probabilities)
    ]


def _group(sample: Sample, number: int) -> tuple[float, int]:
    """`Sample.group` on the host, where a group that does not exist can be refused."""
    times, counts = np.asarray(sample.censored_at), np.asarray(sample.survivors)
    if number > (groups := np.count_nonzero(counts)) > 0:
        raise InputError(f"There is no group {number}: the censored groups number {groups}.")
    place = np.flatnonzero(counts)[number - 1] if groups else -1
    return float(times[place]), int(counts[place])


def _survivors(sample: Sample, group: int) -> int:
    if not (count := _group(sample, group)[1]):
        raise InputError(
            "Every unit has failed, so none is left to predict. "
            "Give n, the number of units on test, or a scheme that stops earlier."
        )
    return count


def _steps(steps: Any, survivors: int | None) -> tuple[int, ...]:
    wanted = numbers.steps(
        range(1, min(survivors or DEFAULT_STEPS, DEFAULT_STEPS) + 1) if steps is None else steps
    )
    if survivors is not None and wanted[-1] > survivors:
        raise InputError(
            f"Step {wanted[-1]} cannot exist: the units still working in this group number {survivors}."
        )
    return wanted


def _is_small(problem: Problem, methods: Sequence[str], laws: int) -> bool:
    """Whether the job would take longer to compile well than to run badly."""
    on_grid = problem.family.dimension() > 1 and any(m in METHODS and METHODS[m].bayesian for m in methods)
    laws *= (1 + len(problem.request.probabilities) // 8) * (
        1 if problem.size is None else 1 + len(problem.size.values) // 16
    )
    return laws <= 32 and len(problem.sample.times) <= 1024 and not on_grid and "calibrated" not in methods


def _predict(
    methods: tuple[str, ...],
    future: str,
    problem: Problem,
    steps: jax.Array,
    priors: Sequence[Prior],
    seed: jax.Array,
) -> list[Point | Interval]:
    start, survivors = problem.sample.group(problem.group)
    targets = jax.vmap(lambda step: target_of(future, start, survivors, step))(steps)
    results = waits(methods, problem.replace(targets=targets, stream=Stream.of(seed)), priors)
    return [shift(result, targets.start[0]) for result in results]


_predict_small = hasty("methods", "future")(_predict)
_predict_large = tuned("methods", "future")(_predict)
