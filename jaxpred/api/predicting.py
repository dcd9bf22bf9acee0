"""`jaxpred.predict`."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import jax
import numpy as np
import pandas as pd

from jaxpred.api import checking, futures, parts, samples
from jaxpred.api.notes import assumptions, bootstrap_errors, coverage_warnings
from jaxpred.api.plot_data import plot_data
from jaxpred.api.tables import table
from jaxpred.engine.applying import Column
from jaxpred.errors import InputError
from jaxpred.families import Family
from jaxpred.io.lifetimes import Lifetimes
from jaxpred.numerics.results import Interval, Point
from jaxpred.prediction.case import Case
from jaxpred.prediction.methods import PREDICTORS, Method
from jaxpred.prediction.methods.percentage_points import BOOTSTRAP_ERRORS, QUANTILES
from jaxpred.prediction.question import Question
from jaxpred.runtime.compiling.programs import side_by_side
from jaxpred.runtime.one_sample import answers
from jaxpred.schemes.rules import Rule
from jaxpred.specs import choices, models, numbers
from jaxpred.specs.methods import chosen as chosen_methods
from jaxpred.specs.methods import in_use


def predict(
    data: Any,
    event_observed: Any = None,
    *,
    family: str | type[Family] = checking.DEFAULT_FAMILY,
    n: int | None = None,
    scheme: str | Rule | None = None,
    methods: str | Method | Sequence[str | Method] | None = None,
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
    mcse: bool = False,
    future_units: int | None = None,
    linex: float | None = None,
    entropy: float | None = None,
    balance: float | None = None,
    device: str | None = None,
    fix: Mapping[str, float] | str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Predict the failures that a test did not wait for.

    With H the cumulative hazard, failure s among m survivors comes at the Y for which H(Y) - H(stop) is the s-th
    smallest of m unit exponentials. Classical methods put a fit in place of H, and Bayesian ones average over it.

    Args:
        data: Failure times in any order, a file, a data frame, or anything else that `read` takes.
        event_observed: For each time, whether the unit failed then, as in lifelines.
        family: The lifetime family, by name or from `define_family`.
        n: The units on test. By default, those in the data.
        scheme: The rule that stopped the test. With none, units beyond the data are censored at its largest time.
        methods: Point predictors and intervals, by name or from `define_method`.
            By default, `bayes_median` and `bayes_interval`, or
            `calibrated` in its place for a generalized exponential test that a time limit can cut short.
        steps: Which failures after the stop to predict. By default, up to the first five.
        level: The probability that each interval aims to hold.
        side: "lower" or "upper" for a one-sided bound.
        quantiles: Probabilities at which to give the percentage points of each method's predictive law.
        prior: One prior or a list, each as text (`"a=3,b=3"`) or a mapping. By default, non-informative.
            `"matching"` is the one whose intervals best hold their level in both tails.
        group: The censored group to predict, counted from 1 in time order. By default, the last.
        sequence: For records, "new" (the default) or "observed".
        size: A law for a random number of units: `"poisson:2"`, `"binomial:15,0.3"`, or any pmf.
        size_weights: "posterior" (the default), or "prior" as published, which needs a nominal `n`.
        bootstrap: The number of draws for `calibrated`.
        seed: The seed of those draws.
        mcse: Add the Monte Carlo standard errors that those draws leave, as `lower_mcse` and `upper_mcse`, and
            with quantiles `value_mcse`. A note gives their size in any case.
        future_units: Predict a new sample of this many units, in place of the survivors.
        linex: The parameter of the LINEX loss, for `linex_predictor`. A positive one punishes late predictions more.
        entropy: The parameter of the general-entropy loss, for `entropy_predictor`.
        balance: A weight from 0 to 1. It makes the loss of each Bayes predictor a balanced one, which leans on `mlp`.
        device: "cpu" or "gpu". By default the CPU, unless `jax.default_device` or JAX_PLATFORMS names another.
        fix: Parameters that are known, such as `{"shape": 2}`. Only the others are estimated, and have a prior.
        **options: The scheme's settings (`r`, `T`, `removals`, ...), and the options of `read`.

    Returns:
        One row for each step, method and prior: `step, method, prior, value, lower, upper, status`; with
        `probability` if quantiles are asked for, and `actual` where the data hold failures that the
        scheme did not see. `attrs["notes"]` lists what the reader of these figures should know.

    Raises:
        InputError: If the input cannot be used, or if no requested result exists.

    Examples:
        >>> table = jaxpred.predict("insulation", scheme="type2", r=10, steps=1, methods="bup")
        >>> round(float(table.value[0]), 4), float(table.actual[0])
        (3.5262, 3.67)
    """
    lifetimes, level = models.family(family, fix), numbers.number("level", level, 0, 1)
    named, probabilities = models.priors(lifetimes, prior), choices.probabilities(quantiles)
    labels, priors = zip(*named, strict=True)
    by_default = family is checking.DEFAULT_FAMILY
    data, settings = samples.lifetimes(data, options | {"event_observed": event_observed}, predict, scheme)

    def analyse(data: Lifetimes) -> pd.DataFrame:
        observed = samples.observe(data, lifetimes, scheme, settings | {"n": n}, open_ended=size is not None)
        future = futures.Future.of(observed, group, sequence, future_units)
        default = futures.default_methods(lifetimes, observed, future, level, prior)
        (chosen,) = chosen_methods(default if methods is None else methods, "method", PREDICTORS)
        choices.check_methods(chosen, lifetimes, observed.followed, side)
        if len(probabilities) and all(method.own for method in chosen):
            raise InputError(
                "Quantiles are those of a built-in method's predictive law. Add one, such as cmp."
            )
        choices.check_priors(labels, observed.followed)
        if size is not None:
            futures.check_random_size(lifetimes, observed, chosen, n, future, balance)
        wanted = future.steps(steps, counted=size is None or not futures.mixes(chosen))
        calibrates = PREDICTORS["calibrated"] in chosen
        if mcse and not calibrates:
            raise InputError(
                "Only calibrated has a Monte Carlo error. Add it to the methods, or leave out mcse."
            )
        simulated = samples.to_simulate(observed, chosen, bootstrap, level)
        checking.check_law(lifetimes, observed.sample)

        question = Question(
            future.kind,
            start=np.float64(0 if future.kind in ("new", "units") else future.start),
            survivors=np.int64(future.survivors),
            group=np.int64(future.group),
            level=np.float64(level),
            side=side,
            probabilities=probabilities,
            **choices.losses(chosen, {"linex": linex, "entropy": entropy, "balance": balance}),
        )
        case = Case(
            lifetimes,
            samples.for_methods(observed.sample, chosen),
            question,
            size=futures.size_law(size, size_weights, n, observed.sample, wanted, named),
            **simulated,
        )
        every = chosen + (_percentage_points(chosen) if len(probabilities) else ())
        every += (BOOTSTRAP_ERRORS,) * calibrates
        with in_use(chosen):
            results, checks = side_by_side(
                partial(answers.predictions, every, case, priors, wanted, numbers.seed(seed)),
                partial(checking.model_notes, lifetimes, observed.sample, by_default)
                if size is None
                else list,
            )

        errors = results.pop(Column(BOOTSTRAP_ERRORS.name), None)
        actual = dict(enumerate(observed.unseen, 1)) if future.follows else {}
        rows = [
            {
                "step": step,
                "method": method,
                "prior": None if index is None else labels[index],
                "actual": actual.get(step),
            }
            | row
            for s, step in enumerate(wanted)
            for (method, index, _), result in results.items()
            for row in _rows(jax.tree.map(lambda leaf, s=s: leaf[s], result), probabilities)
        ]
        before, after = ["probability"] * bool(len(probabilities)), ["actual"] * bool(actual)
        frame = table(rows, ["step", "method", "prior", *before, "value", "lower", "upper", "status", *after])
        cautions = futures.cautions(
            lifetimes, chosen, labels, prior is not None or size is not None, size_weights
        )
        if prior is None and size is None:
            cautions += coverage_warnings.of_default(lifetimes, observed, future, chosen, side)
        if errors is not None:
            more = bootstrap_errors.columns(frame, wanted, probabilities, side, errors)
            cautions += bootstrap_errors.note(frame, more, float(case.start), case.bootstrap)
            cautions += bootstrap_errors.lost(wanted, errors, case.bootstrap)
            frame = frame.join(more) if mcse else frame
        frame.attrs["notes"] = [
            assumptions.model(lifetimes, observed, counted=size is None),
            *assumptions.subject(future, observed),
            *assumptions.balanced(balance, "mlp"),
            *checks,
            *cautions,
        ]
        frame.attrs["observed"] = plot_data(observed.sample) | future._asdict() | {"level": level}
        return frame

    return parts.analysed(data, analyse, device)


def _percentage_points(methods: Sequence[Method]) -> tuple[Method, ...]:
    """Of each predictive law that a built-in method summarises."""
    laws = (
        "bayes" if m.bayesian else m.name if m.name in QUANTILES else "plug_in" for m in methods if not m.own
    )
    return tuple(QUANTILES[law] for law in dict.fromkeys(laws))


def _rows(result: Point | Interval, probabilities: np.ndarray) -> list[dict[str, Any]]:
    if not np.ndim(result.status):
        return [result._asdict()]
    return [
        {"probability": p, "value": result[0][i], "status": result.status[i]}
        for i, p in enumerate(probabilities)
    ]
