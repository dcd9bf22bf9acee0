"""Whether the family suits the data."""

import math

import numpy as np

from jaxpred.api.notes import model_checks
from jaxpred.errors import InputError
from jaxpred.families import Exponential, Family
from jaxpred.families.custom import Custom
from jaxpred.families.fixed import known, whole
from jaxpred.families.weibull import Weibull
from jaxpred.io.lifetimes import Lifetimes
from jaxpred.runtime.one_sample.fits import Fitted, fitted
from jaxpred.schemes import Sample
from jaxpred.schemes.kinds import Kind
from jaxpred.specs import own_families
from jaxpred.status import Status

SIGNIFICANCE = 0.05


class _Default(str):
    """A name that the user did not choose."""


DEFAULT_FAMILY = _Default(Exponential.name)


def check_support(family: type[Family], data: Lifetimes) -> None:
    lower, upper = family.support
    if not family.allows_zero and np.any(data.failures == 0):
        raise InputError(
            f"The {family.name} family cannot have a failure at time zero. Remove it, or give its true time."
        )
    for time in data.times[(data.times >= upper) | (data.failed & (data.times <= lower) & (lower > 0))][:1]:
        raise InputError(
            f"The time {time:g} is outside the support of the {family.label()} family, from {lower:g} to {upper:g}. "
            "Check the unit, or use another family."
        )


def check_law(family: type[Family], sample: Sample) -> None:
    """A user's function has to be a log survival where it is used: at the fit, and at the times in the data."""
    if not issubclass(whole(family), Custom):
        return
    own_families.check_derivatives(family)
    fit, times = fitted(family, sample), np.append(sample.times, sample.censored_at)
    laws = (
        [{name: float(fit.parameters[name]) for name in family.ranges}]
        if fit.exists
        else own_families.probes(family, times.max())
    )
    own_families.check_survival(whole(family), (law | known(family) for law in laws), np.unique(times))


def model_notes(
    family: type[Family], sample: Sample, by_default: bool = False, fit: Fitted | None = None
) -> list[str]:
    """Warnings that the data do not bear out the family, which the user may have taken `by_default`."""
    if sample.kind in Kind.FIELD and np.any(sample.counts):
        fit = fit or fitted(family, sample)
        if fit.status == Status.NO_MLE:
            return [
                "Warning: these data alone cannot settle the parameters (no_mle), so any figure leans on the prior."
            ]
    if np.sum(sample.counts) < 2:
        return []
    notes = _against_default(sample) if by_default else _against_fixed(family, sample)
    # Fewer failures cannot stray far enough, and the fit would be compiled for nothing.
    return notes + (
        model_checks.of_fit(fit or fitted(family, sample), sample) if np.sum(sample.counts) > 3 else []
    )


def _against_default(sample: Sample) -> list[str]:
    if not (rejection := _rejection(Exponential, Weibull, sample)):
        return []
    return [
        f"The exponential family is only the default, and these data reject it against the Weibull ({rejection}), "
        "so these figures may be far out. Use --family weibull."
    ]


def _against_fixed(family: type[Family], sample: Sample) -> list[str]:
    if not known(family) or not (rejection := _rejection(family, whole(family), sample)):
        return []
    return [
        f"Warning: these data reject {family.label()} against the whole family ({rejection}), so these figures "
        "may be far out. Check --fix."
    ]


def _rejection(nested: type[Family], full: type[Family], sample: Sample) -> str:
    """By the likelihood ratio. It has the estimates of what the nested family holds, and is empty if that stands."""
    failures, wider, held = np.sum(sample.counts), fitted(full, sample), known(nested) or ["shape"]
    # Few failures inflate the statistic by up to this factor, as they do under heavy Type-II censoring.
    statistic = 2 * (wider.log_likelihood - fitted(nested, sample).log_likelihood) / (1 + 2 / (failures - 1))
    # An origin is estimated so closely that it counts twice.
    degrees = len(held) + (full.origin_parameter in held)
    if not statistic > 0 or (p := _chi_square_tail(statistic, degrees)) >= SIGNIFICANCE:
        return ""
    estimates = [f"{name} {wider.parameters[name]:.3g}" for name in held]
    return ", ".join([*estimates, f"p = {p:.1g}" if p > 1e-4 else "p < 0.0001"])


def _chi_square_tail(x: float, degrees: int) -> float:
    """Written out, since importing SciPy's would slow every command."""
    if degrees < 2:
        return math.erfc(math.sqrt(x / 2)) * degrees
    term = (x / 2) ** (degrees / 2 - 1) * math.exp(-x / 2) / math.gamma(degrees / 2)
    return term + _chi_square_tail(x, degrees - 2)
