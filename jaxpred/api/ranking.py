"""`jaxpred.rank`."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from jaxpred.api import checking, parts, samples
from jaxpred.api.notes import assumptions, model_checks
from jaxpred.api.plot_data import plot_data
from jaxpred.api.tables import table
from jaxpred.errors import InputError, unknown
from jaxpred.families import FAMILIES, Exponential, Family
from jaxpred.families.fixed import known, whole
from jaxpred.families.scaled_hazard import OfPoweredTime
from jaxpred.io.lifetimes import Lifetimes
from jaxpred.runtime.compiling.programs import side_by_side
from jaxpred.runtime.one_sample.fits import Fitted, fitted
from jaxpred.schemes.rules import Rule
from jaxpred.specs import models, numbers
from jaxpred.status import Status

MAX_FAMILIES = 32


def rank(
    data: Any,
    event_observed: Any = None,
    *,
    families: str | type[Family] | Sequence[str | type[Family]] | None = None,
    n: int | None = None,
    scheme: str | Rule | None = None,
    device: str | None = None,
    fix: Mapping[str, float] | str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit several families, and order them by AICc, with the number of failures as the sample size.

    With k parameters, d failures and the log-likelihood L, AICc is -2 L + 2 k d / (d - k - 1), and BIC is -2 L + k log d.

    Args:
        data: Failure times in any order, a file, a data frame, or anything else that `read` takes.
        event_observed: For each time, whether the unit failed then.
        families: By name, or from `define_family`. By default, all built-in ones that span the data.
        n: The units on test. By default, those in the data.
        scheme: The rule that stopped the test. By default, the data are taken as they stand.
        device: "cpu" or "gpu", as in `predict`.
        fix: Parameters that are known, such as `{"shape": 2}`. Each is held in every family that has one of that name.
        **options: The scheme's settings (`r`, `T`, `removals`, ...), and the options of `read`.

    Returns:
        `family, log_likelihood, aicc, bic, status`, best first. A family with no fit comes last.

    Examples:
        >>> jaxpred.rank("conductors", families="exponential,weibull,lognormal")["family"].tolist()
        ['weibull', 'lognormal', 'exponential']
    """
    chosen = list(
        dict.fromkeys(map(models.family, FAMILIES if families is None else numbers.listed(families)))
    )
    if not 1 <= len(chosen) <= MAX_FAMILIES:
        raise InputError(f"Name 1 to {MAX_FAMILIES} families, not {len(chosen)}.")
    if len({family.name for family in chosen}) < len(chosen):
        raise InputError("Two different families have the same name. Give each a name of its own.")
    chosen, on_fixing = _held(chosen, models.fixed_values(fix))
    data, settings = samples.lifetimes(data, options | {"event_observed": event_observed}, rank, scheme)

    def analyse(data: Lifetimes) -> pd.DataFrame:
        observed = samples.observe(data, Exponential, scheme, settings | {"n": n})  # which takes any times
        sample, refusals = observed.sample, dict[str, str]()

        def attempt(family: type[Family]) -> Fitted | None:
            try:
                checking.check_support(family, data)
                checking.check_law(family, sample)
            except InputError as error:
                refusals[family.name] = str(error)
                return None
            return fitted(family, sample)

        tried = [own for own in chosen if families is not None or np.all(data.times < own.support[1])]
        fits = dict(zip(tried, side_by_side(*(partial(attempt, own) for own in tried)), strict=True))
        if len(refusals) == len(tried):
            raise InputError(refusals[tried[0].name])
        ranked = sorted(
            (fit for fit in fits.values() if fit and fit.exists), key=lambda fit: (fit.aicc, fit.bic)
        )
        rows = [_row(fit) for fit in ranked] + [
            {"family": family.name, "status": fit.status if fit else Status.INVALID_INPUT}
            for family, fit in fits.items()
            if not (fit and fit.exists)
        ]
        frame = table(rows, ["family", "log_likelihood", "aicc", "bic", "status"])
        frame.attrs["notes"] = [
            assumptions.model(None, observed),
            *on_fixing,
            *_grouped({family.name: refusals[family.name] for family in chosen if family.name in refusals}),
            *_cautions(ranked),
            *model_checks.of_fit(ranked[0], sample),
        ]
        seen = plot_data(sample)
        frame.attrs["observed"] = seen | _curves(ranked, seen)
        return frame

    return parts.analysed(data, analyse, device)


def _held(families: Sequence[type[Family]], fix: Mapping[str, Any]) -> tuple[list[type[Family]], list[str]]:
    """The families with those of their parameters fixed, and notes. One that would have none left is left out."""
    names = dict.fromkeys(name for family in families for name in family.ranges)
    for name in fix:
        if name not in names:
            raise unknown("parameter to fix:", name, names)
    free = [family for family in families if family.ranges.keys() - fix.keys()]
    held = [
        models.family(own, {name: x for name, x in fix.items() if name in own.ranges})
        for own in free or families
    ]
    labels, dropped = (
        [own.label() for own in held if known(own)],
        [own.name for own in families if own not in free],
    )
    texts = {
        f"Held fixed: {'; '.join(labels)}.": labels,
        f"Left out, with nothing to estimate: {', '.join(dropped)}.": dropped,
    }
    return held, [text for text, applies in texts.items() if applies]


def _grouped(refusals: dict[str, str]) -> list[str]:
    """One note for the families that were refused for the same reason."""
    groups: dict[str, list[str]] = {}
    for name, text in refusals.items():
        groups.setdefault(text.replace(f" {name} family", " family"), []).append(name)
    return [
        refusals[first] + f" The same holds for {', '.join(others)}." * bool(others)
        for first, *others in groups.values()
    ]


def _row(fit: Fitted) -> dict[str, Any]:
    figures = {"log_likelihood": float(fit.log_likelihood), "aicc": fit.aicc, "bic": fit.bic}
    return {"family": fit.law.name, "status": fit.status} | figures


def _cautions(ranked: Sequence[Fitted]) -> list[str]:
    close = [fit.law.name for fit in ranked if fit.aicc <= ranked[0].aicc + model_checks.AS_GOOD < math.inf]
    shifted = [fit.law.name for fit in ranked if fit.law.origin_parameter]
    unitless = [
        fit.law.name
        for fit in ranked
        if issubclass(whole(type(fit.law)), OfPoweredTime) and fit.law.name in close
    ]
    cautions = {
        f"{', '.join(unitless)}: with no scale, such a family fits otherwise in another unit of time.": unitless,
        f"The data hardly tell these apart, whose AICc is within {model_checks.AS_GOOD:g} of the best: "
        f"{', '.join(close)}.": (len(close) > 1),
        "AICc is infinite for a family that has too many parameters for so few failures.": ranked[-1].aicc
        == math.inf,
        f"{', '.join(shifted)}: the fit lets no unit fail before the first failure seen, which flatters it.": set(
            shifted
        ).intersection(close),
    }
    return [note for note, applies in cautions.items() if applies]


def _curves(ranked: Sequence[Fitted], seen: dict[str, Any]) -> dict[str, Any]:
    """Each fit's cumulative hazard since the first entry, over the range of a probability plot."""
    times = [time for time in seen["times"] + seen["censored"][-1:] if time > 0] or [1.0]
    grid = np.geomspace(0.8 * times[0], 1.25 * max(times), 64)
    hazards = {fit.law.name: fit.hazards(np.append(seen["origin"], grid)) for fit in ranked}
    return {
        "grid": grid.tolist(),
        "hazards": {name: (own[1:] - own[0]).tolist() for name, own in hazards.items()},
    }
