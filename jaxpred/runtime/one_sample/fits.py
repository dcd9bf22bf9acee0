"""A family's fit on the host, for the checks, the comparisons and the plots that go with a result."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxpred.families import Family
from jaxpred.inference import goodness
from jaxpred.inference.mle import Fit, mle, standard_errors
from jaxpred.inference.quantities import Quantity
from jaxpred.inference.solver import Solver
from jaxpred.numerics.results import Point, settle
from jaxpred.numerics.trees import map_where
from jaxpred.prediction.case import Case
from jaxpred.prediction.laws.fleet_mixture import expected
from jaxpred.prediction.methods.estimators import at_fit
from jaxpred.prediction.question import Question
from jaxpred.prediction.targets.fleets import Fleet
from jaxpred.runtime import padding
from jaxpred.runtime.compiling.optimisation import MANY_ROWS
from jaxpred.runtime.compiling.programs import compiled
from jaxpred.runtime.refinement import with_rescue
from jaxpred.schemes import Sample


class Fitted(NamedTuple):
    """Its figures are NaN if there is no fit."""

    law: Family
    parameters: dict[str, float]
    log_likelihood: float
    failures: float
    status: int

    @property
    def exists(self) -> bool:
        return math.isfinite(self.log_likelihood)

    @property
    def fit(self) -> Fit:
        return Fit(self.law, self.status)  # type: ignore[arg-type]

    # Under censoring it is the failures that carry the information, so they are the sample size.

    @property
    def aicc(self) -> float:
        k = len(self.parameters)
        spare = self.failures - k - 1
        return float(2 * k - 2 * self.log_likelihood + (2 * k * (k + 1) / spare if spare > 0 else math.inf))

    @property
    def bic(self) -> float:
        return float(len(self.parameters) * math.log(max(self.failures, 1)) - 2 * self.log_likelihood)

    def hazards(self, times: Any) -> np.ndarray:
        with jax.enable_x64(True):
            return np.asarray(_hazards(self.law, padding.data(times, 0)))[: len(times)]

    def expected(self, fleet: Fleet, horizons: Sequence[float]) -> np.ndarray:
        """The mean count within each horizon."""
        seconds = np.size(fleet.ages) * len(horizons) / 2**22
        with jax.enable_x64(True):
            found = _expected(self.law, fleet, padding.data(np.array(horizons), 0), seconds=seconds)
        return np.asarray(found)[: len(horizons)]

    def estimates(
        self, sample: Sample, quantities: Mapping[str, Quantity]
    ) -> tuple[dict[str, Point], dict[str, Point]]:
        """The quantities, the log-likelihood and, with no censoring, the goodness of fit. And the standard errors."""
        with jax.enable_x64(True):
            values, errors = _at_the_fit(self.fit, sample, quantities)
            if type(sample) is Sample and sample.additive and not np.any(sample.survivors):
                times = np.repeat(sample.times, np.asarray(sample.counts, int))
                values |= _goodness(self.fit, padding.data(times, times[-1]), np.float64(len(times)))
        return jax.device_get((values, errors))


def fitted(family: type[Family], sample: Sample) -> Fitted:
    # Intervals and entries are gone through at every step of the search.
    seconds = sum(len(own) for own in (sample.last_working, sample.entered_at) if own is not None) / 2**19
    found = with_rescue(lambda solver: _fit(family, solver, sample, seconds=seconds))
    return found._replace(law=family(**found.law))


@compiled("family", limits=MANY_ROWS)
def _fit(family: type[Family], solver: Solver, sample: Sample) -> Any:
    """With the law's fields in its place, since a program that returns a user's class cannot be kept."""
    law, status = mle(family, sample, rescue=solver.rescue)
    own: Any = {field.name: getattr(law, field.name) for field in dataclasses.fields(law)}
    return Fitted(own, law.parameters, sample.log_likelihood(law), sample.failures, status)  # type: ignore[arg-type]


@compiled()
def _hazards(law: Family, times: jax.Array) -> jax.Array:
    return law.hazard_by(times)


@compiled(limits=MANY_ROWS)
def _expected(law: Family, fleet: Fleet, horizons: jax.Array) -> jax.Array:
    return map_where(lambda horizon: expected(law, fleet, horizon), horizons > 0, horizons)


@compiled()
def _at_the_fit(
    found: Fit, sample: Sample, quantities: Mapping[str, Quantity]
) -> tuple[dict[str, Point], dict[str, Point]]:
    """The estimates, and their standard errors."""
    values = at_fit(found, Case(type(found.law), sample, Question(quantities=quantities)))
    values["log_likelihood"] = settle(Point(sample.log_likelihood(found.law), found.status))
    return (
        values,
        standard_errors(found, sample, lambda law: {name: x.of(law) for name, x in quantities.items()}),
    )


@compiled()
def _goodness(found: Fit, times: jax.Array, n: jax.Array) -> dict[str, Point]:
    distance, p_value, _ = goodness.of_padded(found.law, times, n)
    return {
        name: settle(Point(x, found.status))
        for name, x in {"ks_distance": distance, "ks_p_value": p_value}.items()
    }
