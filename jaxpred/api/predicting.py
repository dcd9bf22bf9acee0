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
from jaxpred.inference.effort import Effort
from jaxpred.inference.priors import Prior
from jaxpred.numerics.compiling import hasty, tuned
from jaxpred.numerics.results import Interval, Point, shift
from jaxpred.prediction.beliefs import Problem
from jaxpred.prediction.driver import columns, waits
from jaxpred.prediction.methods import METHODS
from jaxpred.prediction.targets import next_failure
from jaxpred.schemes import Sample
from jaxpred.specs import models, numbers

DEFAULT_METHODS = ("bayes_median", "bayes_interval")
DEFAULT_STEPS = 5


def predict(
    data: Any,
    *,
    family: str | type[Family] = "exponential",
    n: int | None = None,
    scheme: str | None = None,
    methods: str | Sequence[str] | None = None,
    steps: int | str | Sequence[int] | None = None,
    level: float = 0.95,
    prior: Any = None,
    **settings: Any,
) -> pd.DataFrame:
    """Predict the failures that a test did not wait for.

    Args:
        data: Failure times in any order, the path of a file, or the name of a bundled data set.
        family: The lifetime family.
        n: The units on test. By default, those in the data.
        scheme: The rule that stopped the test, with its `settings` (`r`, `T`) as further keywords.
            With none, units beyond the data are censored at its largest time.
        methods: Point predictors and intervals. By default, `bayes_median` and `bayes_interval`.
        steps: Which failures after the stop to predict. By default, up to the first five.
        level: The probability that each interval aims to hold.
        prior: One prior or a list, each as text (`"a=3,b=3"`) or a mapping. By default, non-informative.

    Returns:
        One row for each step, method and prior: `step, method, prior, value, lower, upper, status`,
        and `actual` where the data hold failures that the scheme did not see.

    Raises:
        InputError: If the input cannot be used, or if no requested result exists.

    >>> table = predict("insulation", scheme="type2", r=10, steps=1, methods="bup")
    >>> round(float(table.value[0]), 4), float(table.actual[0])
    (3.5262, 3.67)
    """
    lifetimes = models.family(family)
    chosen = models.names("method", DEFAULT_METHODS if methods is None else methods, METHODS)
    level = numbers.number("level", level, 0, 1)
    labels, priors = zip(*models.priors(lifetimes, prior), strict=True)
    with jax.enable_x64(True):
        sample, unseen = samples.observe(samples.lifetimes(data), lifetimes, scheme, settings | {"n": n})
        wanted = _steps(steps, sample)
        # Padded, so that lists of about the same length share a compiled program.
        padded = np.pad(np.array(wanted, float), (0, -len(wanted) % 8), constant_values=1)
        small = len(padded) * len(priors) <= 32 and len(sample.times) <= 1024
        # Quadrature over two parameters is no small job.
        small &= lifetimes.memoryless or not any(METHODS[name].bayesian for name in chosen)
        kernel = _predict_small if small else _predict_large
        results = with_rescue(lambda effort: kernel(lifetimes, chosen, effort, sample, padded, level, priors))

    rows = []
    for s, step in enumerate(wanted):
        for (method, index), result in zip(columns(chosen, len(priors)), results, strict=True):
            names = {"step": step, "method": method, "prior": None if index is None else labels[index]}
            actual = unseen[step - 1] if step <= len(unseen) else np.nan
            rows.append(
                names | {name: figures[s] for name, figures in result._asdict().items()} | {"actual": actual}
            )
    return table(
        rows,
        ["step", "method", "prior", "value", "lower", "upper", "status", *["actual"] * bool(len(unseen))],
    )


def _steps(steps: Any, sample: Sample) -> tuple[int, ...]:
    sizes = np.asarray(sample.survivors)
    if not sizes.any():
        raise InputError(
            "Every unit has failed, so none is left to predict. Give n, the number of units on test, or a scheme that stops earlier."
        )
    survivors = int(sizes[sizes > 0][-1])
    wanted = numbers.steps(range(1, min(survivors, DEFAULT_STEPS) + 1) if steps is None else steps)
    if wanted[-1] > survivors:
        raise InputError(
            f"Step {wanted[-1]} cannot exist: the units still working number {survivors}, so steps go up to {survivors}."
        )
    return wanted


def _predict(
    family: type[Family],
    methods: tuple[str, ...],
    effort: Effort,
    sample: Sample,
    steps: jax.Array,
    level: jax.Array,
    priors: Sequence[Prior],
) -> list[Point | Interval]:
    targets = jax.vmap(lambda step: next_failure(sample, step))(steps)
    return [
        shift(result, targets.start)
        for result in waits(methods, Problem(family, sample, targets, level, effort), priors)
    ]


_predict_small = hasty("family", "methods", "effort")(_predict)
_predict_large = tuned("family", "methods", "effort")(_predict)
