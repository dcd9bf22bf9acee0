"""What `predict` reports beside its methods: quantiles of their laws, and the Monte Carlo error of the bootstrap."""

from collections.abc import Callable

import jax.numpy as jnp

from jaxpred.numerics.results import Point
from jaxpred.numerics.trees import real
from jaxpred.prediction.case import Case
from jaxpred.prediction.laws.base import Predictive
from jaxpred.prediction.methods.built_in import lawless, likelihood_ratio, lingappaiah
from jaxpred.prediction.methods.definition import Method, reserve


def _quantiles(name: str, law: Callable[[Case], Predictive], bayesian: bool = False) -> Method:
    def function(case: Case) -> Point:
        return law(case).quantile(real(case.question.probabilities))

    return Method(f"{name}_quantile", function, bayesian=bayesian)


QUANTILES = {
    "plug_in": _quantiles("plug_in", lambda case: case.plug_in),
    "bayes": _quantiles("bayes", lambda case: case.predictive, bayesian=True),
    "calibrated": _quantiles("calibrated", lambda case: case.calibrated),
    "likelihood_ratio": _quantiles("likelihood_ratio", likelihood_ratio),
    "lawless": _quantiles("lawless", lawless),
    "lingappaiah": _quantiles("lingappaiah", lingappaiah),
}
"""For each predictive law, a method whose value has an entry for each of the question's probabilities."""


def _bootstrap_errors(case: Case) -> Point:
    tail = (1 - case.level) / (2 if case.side == "both" else 1)
    probabilities = jnp.append(jnp.stack([tail, 1 - tail]), real(case.question.probabilities))
    errors = case.calibrated.monte_carlo_error(probabilities)
    return Point(
        jnp.append(errors.value, case.calibrated.count), jnp.append(errors.status, errors.status.min())
    )


BOOTSTRAP_ERRORS = Method("calibrated_mcse", _bootstrap_errors)
"""Those of the two limits, and of the quantile at each of the probabilities. Last, the usable draws."""

reserve(BOOTSTRAP_ERRORS.name, *(method.name for method in QUANTILES.values()))
