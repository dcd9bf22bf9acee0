"""`jaxpred.fit`."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import jax
import numpy as np
import pandas as pd

from jaxpred.api import checking, parts, samples
from jaxpred.api.notes import assumptions
from jaxpred.api.plot_data import plot_data
from jaxpred.api.tables import table
from jaxpred.engine.applying import Column, columns
from jaxpred.families import Family
from jaxpred.families.custom import Custom
from jaxpred.families.fixed import known, whole
from jaxpred.families.shifted_exponential import ShiftedExponential
from jaxpred.inference.quantities import Parameter, Quantity
from jaxpred.io.lifetimes import Lifetimes
from jaxpred.numerics.results import Interval, Point
from jaxpred.prediction.case import Case
from jaxpred.prediction.methods import ESTIMATORS, Method
from jaxpred.prediction.methods.estimators import DROPPED
from jaxpred.prediction.question import Question
from jaxpred.runtime.compiling.programs import side_by_side
from jaxpred.runtime.one_sample import answers
from jaxpred.runtime.one_sample.fits import fitted
from jaxpred.schemes import Sample
from jaxpred.schemes.rules import Rule
from jaxpred.specs import choices, models, numbers
from jaxpred.specs.methods import chosen as chosen_methods
from jaxpred.specs.methods import in_use
from jaxpred.status import Status

_FEW = 20  # failures


def fit(
    data: Any,
    event_observed: Any = None,
    *,
    family: str | type[Family] = checking.DEFAULT_FAMILY,
    n: int | None = None,
    scheme: str | Rule | None = None,
    methods: str | Method | Sequence[str | Method] | None = None,
    prior: Any = None,
    reliability_at: float | str | Sequence[float] | None = None,
    quantile: float | str | Sequence[float] | None = None,
    linex: float | None = None,
    entropy: float | None = None,
    level: float = 0.95,
    side: str = "both",
    hazard_at: float | str | Sequence[float] | None = None,
    balance: float | None = None,
    device: str | None = None,
    fix: Mapping[str, float] | str | None = None,
    bootstrap: int = 2000,
    seed: int = 0,
    **options: Any,
) -> pd.DataFrame:
    """Estimate the parameters of a lifetime family.

    Args:
        data: Failure times in any order, a file, a data frame, or anything else that `read` takes.
        event_observed: For each time, whether the unit failed then.
        family: The lifetime family, by name or from `define_family`.
        n: The units on test. By default, those in the data.
        scheme: The rule that stopped the test. By default, the data are taken as they stand.
        methods: Estimates from `mle` (the default), `mps`, `bayes_mean`, `bayes_linex`, `bayes_entropy`, `lindley`
            and `tierney_kadane`; intervals from `wald`, `wald_linear`, `likelihood_ratio`, `bootstrap_percentile`,
            `bootstrap_t`, `bayes_interval` and `bayes_hpd`; and your own.
        prior: One prior or a list, as in `predict`.
        reliability_at: One time or several, to estimate the chance of outlasting each as well.
        quantile: One probability or several, to estimate those quantiles of the lifetime as well.
        linex: The parameter of the LINEX loss.
        entropy: The parameter of the general-entropy loss.
        level: The probability that each interval aims to hold.
        side: "lower" or "upper" for a one-sided bound.
        hazard_at: One time or several, to estimate the hazard rate at each as well.
        balance: A weight from 0 to 1. It makes the loss of each Bayes estimate a balanced one, which leans on `mle`.
        device: "cpu" or "gpu", as in `predict`.
        fix: Parameters that are known, such as `{"shape": 2}`. Only the others are estimated, and have a prior.
        bootstrap: The number of samples for the bootstrap intervals.
        seed: The seed of those samples.
        **options: The scheme's settings (`r`, `T`, `removals`, ...), and the options of `read`.

    Returns:
        One row for each quantity, method and prior: `quantity, method, prior, value, std_error, status`; with
        `lower` and `upper` if a method gives intervals, and `at` for the time or probability if there are several.
        With `mle` come the `log_likelihood` and, if no unit is censored, `ks_distance` and `ks_p_value`.

    Examples:
        >>> table = jaxpred.fit("bearing_cage", family="weibull", quantile=0.1, methods="likelihood_ratio")
        >>> round(table.lower[2]), round(table.upper[2])
        (2094, 22144)
    """
    lifetimes = models.family(family, fix)
    (chosen,) = chosen_methods("mle" if methods is None else methods, "estimator", ESTIMATORS)
    level = numbers.number("level", level, 0, 1)
    labels, priors = zip(*models.priors(lifetimes, prior), strict=True)
    quantities = choices.quantities(
        lifetimes, {"reliability_at": reliability_at, "hazard_at": hazard_at, "quantile": quantile}
    )
    listed, limits = _listed(quantities), ["lower", "upper"] * any(method.interval for method in chosen)
    losses = choices.losses(chosen, {"linex": linex, "entropy": entropy, "balance": balance})
    question = Question(quantities=quantities, level=np.float64(level), side=side, **losses)
    data, settings = samples.lifetimes(data, options | {"event_observed": event_observed}, fit, scheme)

    def analyse(data: Lifetimes) -> pd.DataFrame:
        observed = samples.observe(data, lifetimes, scheme, settings | {"n": n})
        sample = observed.sample
        choices.check_methods(chosen, lifetimes, observed.followed, side)
        choices.check_priors(labels, observed.followed)
        checking.check_law(lifetimes, sample)
        case = Case(lifetimes, samples.for_methods(sample, chosen), question)
        case = case.replace(**samples.to_simulate(observed, chosen, bootstrap, level))
        rows = []
        others = tuple(method for method in chosen if method.name != "mle")
        counted = (DROPPED,) * any(method.bootstrap and not method.own for method in chosen)
        with in_use(chosen):
            found, by_likelihood, checks = side_by_side(
                partial(answers.estimates, others + counted, case, priors, numbers.seed(seed)),
                lambda: _likelihood_rows(lifetimes, sample, quantities) if others != chosen else [],
                partial(checking.model_notes, lifetimes, sample, family is checking.DEFAULT_FAMILY),
            )
        for column in columns(chosen, len(priors)):
            if column in found:
                label = None if column.prior is None else labels[column.prior]
                rows += [_row(name, column.method, label, found[column][name]) for name in quantities]
            else:
                rows += by_likelihood
        rows = [row | listed.get(row["quantity"], {}) for row in rows]
        frame = table(
            rows,
            ["quantity", *["at"] * bool(listed), "method", "prior", "value", "std_error", *limits, "status"],
        )
        cautions = {
            "No method is Bayesian, so the prior is not used. Add bayes_mean to the methods.": prior
            is not None
            and not any(method.bayesian for method in chosen),
            "The matching prior lets the location fall below zero, and an estimate with it. The default prior does not.": (
                lifetimes is ShiftedExponential
                and (frame[["value", *limits]][frame["prior"] == "matching"] < 0).any(axis=None)
            ),
            "No failure was seen, so likelihood_ratio gives the exact one-sided bound, where there is one.": (
                not np.any(sample.counts) and ESTIMATORS["likelihood_ratio"] in chosen
            ),
            "wald: after so few failures it can be far out. likelihood_ratio is the more reliable.": (
                0 < np.sum(sample.counts) < _FEW
                and any(not m.own and m.name.startswith("wald") for m in chosen)
            ),
            "ks_p_value takes the fitted law as given, so it is too large.": (
                frame["quantity"] == "ks_p_value"
            ).any(),
        }
        frame.attrs["notes"] = [
            assumptions.model(lifetimes, observed),
            *assumptions.balanced(balance, "mle"),
            *checks,
            *_bootstrap_notes(found.get(Column(DROPPED.name)), case.bootstrap),
            *(note for note, applies in cautions.items() if applies),
        ]
        frame.attrs["observed"] = plot_data(sample) | {
            "family": lifetimes.name,
            "own": issubclass(whole(lifetimes), Custom),
            "fix": known(lifetimes),
        }
        return frame

    return parts.analysed(data, analyse, device)


def _bootstrap_notes(dropped: Mapping[str, Any] | None, draws: int) -> list[str]:
    if dropped is None:
        return []
    count, status = min((int(own.value), Status(int(own.status))) for own in dropped.values())
    if status.failed:
        return [f"In the bootstrap, {status.meaning}."]
    lost = f"{count:,} of them had no fit, and were left out" if count else "all had a fit"
    return [f"The bootstrap simulated {draws:,} tests from the fit under that scheme, and {lost}."]


def _listed(quantities: Mapping[str, Quantity]) -> dict[str, dict[str, Any]]:
    """If there is a list of times or of probabilities, the columns that tell their rows apart."""
    found = {
        name: {"quantity": name.partition(" ")[0], "at": float(*jax.tree.leaves(own))}
        for name, own in quantities.items()
        if not isinstance(own, Parameter)
    }
    return found if any(name != own["quantity"] for name, own in found.items()) else {}


def _row(quantity: str, method: str, prior: str | None, estimate: Point | Interval) -> dict[str, Any]:
    figures = {name: float(figure) for name, figure in estimate._asdict().items()}
    return {"quantity": quantity, "method": method, "prior": prior} | figures


def _likelihood_rows(
    family: type[Family], sample: Sample, quantities: Mapping[str, Quantity]
) -> list[dict[str, Any]]:
    values, errors = fitted(family, sample).estimates(sample, quantities)
    rows = [
        _row(name, "mle", None, values[name]) | {"std_error": float(errors[name].value)}
        for name in quantities
    ]
    return rows + [
        _row(name, "mle", None, values[name])
        for name in ("log_likelihood", "ks_distance", "ks_p_value")
        if name in values
    ]
