"""What a method is given."""

from typing import Any, TypeVar

from jax import Array
from jax.extend.core import set_current_trace

from jaxpred.families import Family
from jaxpred.inference.losses import Loss, estimate
from jaxpred.inference.mle import Fit, mle
from jaxpred.inference.posterior import Posterior, posterior_at
from jaxpred.inference.quantities import Quantity
from jaxpred.inference.solver import FULL, Solver
from jaxpred.numerics.results import Point, report_status
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.trees import Lazy, once, static
from jaxpred.prediction.laws.base import Predictive
from jaxpred.prediction.laws.beliefs import predictive
from jaxpred.prediction.laws.calibrated import Calibrated, bootstrap, calibrate
from jaxpred.prediction.laws.plug_in import PlugIn
from jaxpred.prediction.laws.random_size import size_mixture_at
from jaxpred.prediction.targets.base import Target
from jaxpred.prediction.targets.fleets import Count, Fleet, Wait
from jaxpred.prediction.targets.futures import target_of
from jaxpred.schemes import Sample

T = TypeVar("T", bound=Fit | Posterior | Predictive)


class Case(Lazy):
    """One sample, and one question about it: what a method in JAX is given.

    Its fit and its laws are computed once, on first use. Its numbers are traced, so choose with `jnp.where` and
    not with `if`.

    Attributes:
        family: The subclass of `Family` to fit.
        sample: The data.
        step: Which failure or record is asked for, from 1. Scalar. None for a fleet's count.
        start: When the group in question was censored, or the last record. Scalar. For new units or new upper
            records it is 0.
        survivors: The units in that group, or the new units. Scalar.
        level: The probability that an interval should have. Scalar.
        side: "both", "lower" or "upper".
        fleet: The `Fleet` that is asked about, in place of `start` and `survivors`. Otherwise None.
        horizon: The time within which a fleet's failures are counted. Scalar. None for a wait.
        prior: For a Bayesian method, one prior.
        quantities: For an estimator, the quantities that are asked for, by name.

    Examples:
        >>> def mean_life_later(case):
        ...     return case.start + 1 / case.fit.law.parameters["rate"]
        >>> method = jaxpred.define_method("mean_life_later", mean_life_later)
        >>> sample = k.Sample.of([1, 2, 3], survivors=2)
        >>> predict = jax.jit(k.predict, static_argnames=["method", "family"])
        >>> print(predict(method, k.Exponential, sample, k.next_failure(sample, step=1)).value)  # 3 + 12 / 3
        7.0
    """

    __public__ = (
        "family",
        "sample",
        "step",
        "start",
        "survivors",
        "level",
        "side",
        "fleet",
        "horizon",
        "prior",
        "quantities",
        "fit",
        "plug_in",
        "posterior",
        "predictive",
        "key",
    )

    family: type[Family] = static()
    sample: Sample
    step: Any = None
    start: Any = None
    survivors: Any = None
    future: str = static(default="failure")  # one of those of `target_of`, or "fleet"
    fleet: Fleet | None = None
    horizon: Any = None
    level: Any = 0.95
    side: str = static(default="both")
    prior: Any = None
    size: Any = None  # the law of the number of units, where Bayesian methods are not to know it
    probabilities: Any = None  # of the percentage points
    quantities: Any = None  # by name
    losses: Any = None  # by the name of their parameter
    balance: Any = None  # if given, the weight that Bayes losses put on the maximum likelihood figure
    scheme: Any = None  # the bootstrap simulates it, and predicts the same group
    group: Any = 0
    draws: int = static(default=2000)
    stream: Stream | None = None
    solver: Solver = static(default=FULL)
    known_fit: Fit | None = None
    known_posterior: Posterior | None = None
    known_target: Target | Count | Wait | None = None

    @property
    def fit(self) -> Fit:
        """The maximum likelihood fit."""
        return self._announced(self._fit)

    @property
    def posterior(self) -> Posterior:
        """For a Bayesian method, the posterior under the case's `prior`, as `estimate` takes it."""
        return self._announced(self._posterior)

    @once
    def target(self) -> Any:
        if self.known_target is not None:
            return self.known_target
        if self.fleet is not None:
            return self.fleet.wait(self.step) if self.horizon is None else self.fleet.count(self.horizon)
        return target_of(self.future, self.sample, self.start, self.survivors, self.step)

    @property
    def plug_in(self) -> PlugIn:
        """The `Predictive` law that takes the fit for the truth."""
        return self._announced(self._plug_in)

    @property
    def predictive(self) -> Predictive:
        """For a Bayesian method, the posterior predictive law."""
        return self._announced(self._predictive)

    @once
    def calibrated(self) -> Calibrated:
        """The plug-in law, corrected by a bootstrap. Only its quantiles are defined."""
        if self.scheme is None or self.stream is None or not self.draws:
            raise ValueError("The calibrated interval simulates the test, so it needs the scheme and a key.")
        return calibrate(
            self._plug_in, bootstrap(self._fit.law, self.scheme, self.group, self.stream, self.draws)
        )

    @once
    def key(self) -> Array:
        """A JAX key. It is the same for every method and step, and differs between replications."""
        if self.stream is None:
            raise ValueError("This method uses random numbers, so it needs a key.")
        return self.stream.key()

    def estimate(self, quantity: Quantity, loss: Loss) -> Point:
        """The Bayes estimate of a quantity under a loss."""
        return estimate(self.posterior, quantity, loss)

    def loss(self, name: str) -> Loss:
        if name not in (self.losses or {}):
            raise ValueError(f"This method needs the parameter of its loss. Give {name}.")
        return self.losses[name]

    def _announced(self, shared: T) -> T:
        """A NaN that a method makes of it keeps its status, even if it is first used in a loop or a branch."""
        with set_current_trace(vars(self)["_trace"]):
            report_status(shared.status)
        return shared

    @property
    def _prior(self) -> Any:
        if self.prior is None:
            raise ValueError("Only a method defined with bayesian=True has a prior and a posterior.")
        return self.prior

    @once
    def _fit(self) -> Fit:
        if self.known_fit is not None:
            return self.known_fit
        return mle(self.family, self.sample, rescue=self.solver.rescue)

    @once
    def _posterior(self) -> Posterior:
        if self.known_posterior is not None:
            return self.known_posterior
        return posterior_at(self.family, self.sample, self._prior, self.solver)

    @once
    def _plug_in(self) -> Any:
        if self.fleet is not None:
            return predictive(self._fit, self.target)
        return PlugIn(self._fit, self.target, self.solver.mean_nodes)

    @once
    def _predictive(self) -> Predictive:
        if self.size is not None:
            return size_mixture_at(self.solver, self.sample, self._prior, self.size, self.target)
        return predictive(self._posterior, self.target)
