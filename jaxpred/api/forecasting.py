"""`jaxpred.forecast`."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import jax
import numpy as np
import pandas as pd

from jaxpred.api import checking, futures, parts, samples
from jaxpred.api.notes import assumptions, coverage_warnings, model_checks
from jaxpred.api.plot_data import plot_data
from jaxpred.api.tables import table
from jaxpred.engine.applying import columns
from jaxpred.errors import InputError
from jaxpred.families import Family
from jaxpred.io.lifetimes import Lifetimes
from jaxpred.names import MEANS
from jaxpred.prediction.case import Case
from jaxpred.prediction.methods import PREDICTORS, Method
from jaxpred.prediction.methods.built_in import check_for_fleets
from jaxpred.prediction.question import Question
from jaxpred.prediction.targets.fleets import Fleet
from jaxpred.runtime import padding
from jaxpred.runtime.compiling import traces
from jaxpred.runtime.compiling.programs import side_by_side
from jaxpred.runtime.one_sample import forecasts
from jaxpred.runtime.one_sample.fits import Fitted, fitted
from jaxpred.schemes import Sample
from jaxpred.schemes.rules import Rule
from jaxpred.specs import choices, fleets, models, numbers
from jaxpred.specs.methods import chosen as chosen_methods
from jaxpred.specs.methods import in_use

MAX_STEPS = 100
MAX_WORK = 2_000_000  # the groups of ages, times the priors, times the horizons and twenty for each step

_DEFAULTS = {"horizon": "bayes_mean,bayes_interval", "step": "bayes_median,bayes_interval"}
_COLUMNS = ["horizon", "step", "method", "prior", "value", "lower", "upper", "status"]
_CURVE = 12  # further horizons, through which a plot draws


def forecast(
    data: Any,
    event_observed: Any = None,
    *,
    family: str | type[Family] = "weibull",
    n: int | None = None,
    scheme: str | Rule | None = None,
    horizon: float | str | Sequence[float] | None = None,
    steps: int | str | Sequence[int] | None = None,
    at_risk: Any = None,
    methods: str | Method | Sequence[str | Method] | None = None,
    level: float = 0.95,
    side: str = "both",
    prior: Any = None,
    device: str | None = None,
    fix: Mapping[str, float] | str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Forecast all the units that are still running: how many will fail, and when the next will.

    A unit of age a fails within a horizon h with probability 1 - S(a + h) / S(a), independently of the others.
    With neither `horizon` nor `steps`, it takes three horizons that suit the data, and the first three steps.

    Args:
        data: Failure times in any order, a file, a data frame, or anything else that `read` takes.
        event_observed: For each time, whether the unit failed then.
        family: The lifetime family, by name or from `define_family`.
        n: The units on test. By default, those in the data.
        scheme: The rule that stopped the test. By default, the data are taken as they stand.
        horizon: Times from now, within each of which the failures are counted.
        steps: Which of the fleet's next failures to give the wait for.
        at_risk: Other units to forecast in place of the survivors: ages, pairs of an age and a count (or a data frame
            of them), a mapping from ages to counts, or text such as `"1000x50,0x200"`.
        methods: From `bayes_mean` and `bup`, which are for counts alone, `bayes_median`, `cmp`, `bayes_interval`
            and `pivotal`, and your own. By default, a Bayesian mean or median, and its interval.
        level: The probability that each interval aims to hold.
        side: "lower" or "upper" for a one-sided bound.
        prior: One prior or a list, as in `predict`. By default, `"matching"`.
        device: "cpu" or "gpu", as in `predict`.
        fix: Parameters that are known, such as `{"shape": 2}`. Only the others are estimated, and have a prior.
        **options: The scheme's settings (`r`, `T`, `removals`, ...), and the options of `read`.

    Returns:
        `horizon, step, method, prior, value, lower, upper, status`. A row with a horizon is a number of
        failures, and a row with a step is a wait from now. `attrs["notes"]` has the assumptions and warnings.

    Examples:
        >>> table = jaxpred.forecast("bearing_cage", horizon=300)
        >>> round(float(table.value[0]), 2), int(table.lower[1]), int(table.upper[1])
        (5.35, 0, 14)
    """
    lifetimes, level = models.family(family, fix), numbers.number("level", level, 0, 1)
    by_axis = _methods(methods, horizon is not None or steps is None, steps is not None or horizon is None)
    if steps is not None and not by_axis["step"]:
        raise InputError(
            "A wait has no mean here, since that is often infinite. Use cmp or bayes_median for steps."
        )
    every = tuple(dict.fromkeys(method for own in by_axis.values() for method in own))
    choices.check_methods(every, lifetimes, None, side)
    bayesian = any(method.bayesian for method in every)
    named = models.priors(lifetimes, "matching" if prior is None and bayesian else prior)
    labels, priors = zip(*named, strict=True)
    horizons = None if horizon is None else fleets.horizons(horizon)
    wanted = None if steps is None else numbers.steps(steps)
    if len(wanted or ()) > MAX_STEPS:
        raise InputError(f"A forecast takes at most {MAX_STEPS} steps. For many failures, give a horizon.")
    others = None if at_risk is None else fleets.at_risk(at_risk)
    data, settings = samples.lifetimes(data, options | {"event_observed": event_observed}, forecast, scheme)

    def analyse(data: Lifetimes) -> pd.DataFrame:
        observed = samples.observe(data, lifetimes, scheme, settings | {"n": n})
        sample = observed.sample
        choices.check_priors(labels, observed.followed)
        fleet = _fleet(lifetimes, sample, others)
        size = int(np.sum(fleet.units))
        if wanted and wanted[-1] > size:
            raise InputError(f"Step {wanted[-1]} cannot exist: the units at risk number {size:,}.")
        checking.check_law(lifetimes, sample)
        fit, rivals = side_by_side(
            partial(fitted, lifetimes, sample), partial(model_checks.rivals, lifetimes, sample)
        )
        round_times = _round_times(np.append(sample.times, sample.censored_at).max())
        keys: dict[str, Sequence[Any]] = {
            "horizon": (horizons or _suitable(round_times, fit, fleet)) if by_axis["horizon"] else (),
            "step": (wanted or range(1, min(size, 3) + 1)) if by_axis["step"] else (),
        }
        curve = sorted(
            {*keys["horizon"], *(max(keys["horizon"], default=0) * np.linspace(0, 1, _CURVE + 1))} - {0}
        )
        own = any(method.own for method in every)
        light = (
            (samples.for_methods(sample, every), fleet)
            if own
            else forecasts.lightened(fit, sample, fleet, [*round_times[::3], *curve[-1:]])
        )
        _check_work(light[1], len(priors), len(curve), len(keys["step"]))
        case = Case(
            lifetimes, light[0], Question("fleet", fleet=light[1], level=np.float64(level), side=side)
        )
        with in_use(every):
            counts = traces.as_traced(by_axis["horizon"], case.asking(horizon=np.float64(1)), priors)
            waits = traces.as_traced(by_axis["step"], case.asking(step=np.int64(1)), priors)
            requests = [("horizon", counts, curve), ("step", waits, keys["step"])]
            found = forecasts.answers(requests, case, fit, priors, keys)
        rows = [
            {
                axis: key,
                "method": column.method,
                "prior": None if column.prior is None else labels[column.prior],
            }
            | jax.tree.map(lambda leaf, i=i: leaf[i], results[column])._asdict()
            for (axis, chosen, places), results in zip(requests, found, strict=True)
            for i, key in enumerate(places)
            for column in columns(chosen, len(priors))
        ]
        asked = [row for row in rows if "step" in row or row["horizon"] in keys["horizon"]]
        frame = table(asked, _COLUMNS).astype({"horizon": float, "step": "Int64"})
        frame.attrs["notes"] = [
            assumptions.model(lifetimes, observed),
            assumptions.fleet(size, others is None, [axis for axis in keys if keys[axis]]),
            *_means_left_out(by_axis) * (methods is not None),
            *checking.model_notes(lifetimes, sample, fit=fit),
            *model_checks.of_rivals(fit, rivals, fleet, frame),
            *coverage_warnings.of_field(sample, every, labels),
            *futures.cautions(lifetimes, every, labels, prior is not None, None),
        ]
        frame.attrs["observed"] = plot_data(sample) | {"level": level, "curve": _curve(rows)}
        return frame

    return parts.analysed(data, analyse, device)


def _methods(given: Any, counts: bool, waits: bool) -> dict[str, tuple[Method, ...]]:
    found = {
        axis: chosen_methods(default if given is None else given, "method", PREDICTORS)[0]
        for axis, default in _DEFAULTS.items()
    }
    check_for_fleets(found["horizon"])
    return {
        "horizon": found["horizon"] * counts,
        "step": tuple(method for method in found["step"] if method.name not in MEANS) * waits,
    }


def _means_left_out(by_axis: dict[str, tuple[Method, ...]]) -> list[str]:
    means = ", ".join(method.name for method in by_axis["horizon"] if method.name in MEANS)
    note = f"{means}: for counts alone, since a wait's mean is often infinite. For steps, use cmp or bayes_median."
    return [note] if means and by_axis["step"] else []


def _fleet(family: type[Family], sample: Sample, others: tuple[np.ndarray, np.ndarray] | None) -> Fleet:
    if others is None:
        if not np.any(sample.survivors):
            raise InputError(
                "No unit in the data is still running. Mark the survivors, give n, or name other units with "
                "--at-risk: 0x100 is a hundred new ones."
            )
        return Fleet.of(sample)
    ages, units = others
    if ages[-1] >= family.support[1]:
        raise InputError(f"No unit of the {family.name} family reaches the age {ages[-1]:g}.")
    return Fleet(padding.data(ages, ages[-1]), padding.data(units, 0))


def _round_times(stop: float) -> list[float]:
    """Times such as 100, 200 and 500, up to the first that reaches the stop."""
    power = math.floor(math.log10(stop)) if stop > 0 else 0
    times = [float(f"{digit}e{own}") for own in range(power - 8, power + 2) for digit in (1, 2, 5)]
    return times[: max(int(np.searchsorted(times, stop)), 2) + 1]


def _suitable(round_times: list[float], fit: Fitted, fleet: Fleet) -> list[float]:
    """Up to the first in which the fit expects as many failures as were seen, and at least five, or half the fleet."""
    goal = min(max(fit.failures, 5), np.sum(fleet.units) / 2)
    short = np.sum(fit.expected(fleet, round_times) < goal) if fit.exists else len(round_times)
    last = int(np.clip(short, 2, len(round_times) - 1))
    return round_times[last - 2 : last + 1]


def _check_work(fleet: Fleet, priors: int, horizons: int, steps: int) -> None:
    if (groups := np.count_nonzero(fleet.units)) * priors * (horizons + 20 * steps) > MAX_WORK:
        raise InputError(
            f"This forecast has to go through {groups:,} distinct ages for every prior, horizon and step, which is "
            "over the limit. Ask for fewer, or round the ages."
        )


def _curve(rows: list[dict[str, Any]]) -> list[list[Any]]:
    return [
        [
            float(row["horizon"]),
            row["method"],
            row["prior"],
            *(float(row.get(x, math.nan)) for x in _COLUMNS[4:7]),
        ]
        for row in rows
        if "horizon" in row
    ]
