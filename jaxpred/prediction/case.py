"""What a method is given."""

from collections.abc import Callable
from functools import partial, singledispatch
from typing import Any, TypeVar

from jax import Array
from jax.extend.core import set_current_trace

from jaxpred.errors import InputError
from jaxpred.families import Family
from jaxpred.inference.bootstrap import over_tests
from jaxpred.inference.credible import Marginal
from jaxpred.inference.losses import Loss, estimate
from jaxpred.inference.mle import Fit, mle
from jaxpred.inference.posterior import Posterior, posterior_at
from jaxpred.inference.priors import Prior
from jaxpred.inference.quantities import Quantity
from jaxpred.inference.solver import FULL, Solver
from jaxpred.numerics.results import Point, report_status, statuses_reported
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.trees import Lazy, once, static
from jaxpred.prediction.laws.base import Predictive
from jaxpred.prediction.laws.beliefs import predictive
from jaxpred.prediction.laws.calibrated import Calibrated, bootstrap, calibrate
from jaxpred.prediction.laws.plug_in import PlugIn
from jaxpred.prediction.laws.random_size import size_mixture_at
from jaxpred.prediction.question import Question
from jaxpred.prediction.targets.fleets import Fleet
from jaxpred.prediction.targets.futures import target_of
from jaxpred.schemes import Sample, Scheme
from jaxpred.schemes.sizes import Size

T = TypeVar("T", bound=Fit | Posterior | Predictive)
S = TypeVar("S")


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
        balance: The weight that a balanced loss puts on the maximum likelihood figure. Scalar, or None.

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
        "target",
        "calibrated",
        "simulate",
        "resample",
        "shared",
        "estimate",
        "marginal",
        "loss",
        "balance",
        "rescue",
    )

    family: type[Family] = static()
    sample: Sample
    question: Question
    solver: Solver = FULL
    prior: Prior | None = None
    size: Size | None = None  # the law of the number of units, where Bayesian methods are not to know it
    scheme: Scheme | None = None  # that the bootstrap simulates
    bootstrap: int = static(default=0)  # and how often
    stream: Stream | None = None
    known_fit: Fit | None = None
    known_posterior: Posterior | None = None

    step = property(lambda self: self.question.step)
    start = property(lambda self: self.question.start)
    survivors = property(lambda self: self.question.survivors)
    level = property(lambda self: self.question.level)
    side = property(lambda self: self.question.side)
    fleet = property(lambda self: self.question.fleet)
    horizon = property(lambda self: self.question.horizon)
    quantities = property(lambda self: self.question.quantities)
    balance = property(lambda self: self.question.balance)

    @once
    def rescue(self) -> bool:
        """Whether Newton's method has failed on this sample, so that `mle` and the like should take `rescue=True`."""
        return self.solver.rescue

    def asking(self, **changes: Any) -> "Case":
        """With these fields of its question changed."""
        return self.replace(question=self.question.replace(**changes))

    @property
    def fit(self) -> Fit:
        """The maximum likelihood fit."""
        return self._reported(self._fit)

    @property
    def posterior(self) -> Posterior:
        """For a Bayesian method, the posterior under the case's `prior`, as `estimate` takes it."""
        return self._reported(self._posterior)

    @once
    def target(self) -> Any:
        """The future value that is asked for, as `predictive` takes it."""
        return target_by(self.solver, self)

    @property
    def plug_in(self) -> PlugIn:
        """The `Predictive` law that takes the fit for the truth."""
        return self._reported(self._plug_in)

    @property
    def predictive(self) -> Predictive:
        """For a Bayesian method, the posterior predictive law."""
        return self._reported(self._predictive)

    @once
    def calibrated(self) -> Calibrated:
        """The plug-in law, corrected by the bootstrap of the method `calibrated`. Only its quantiles are defined."""
        if self.scheme is None or self.stream is None or not self.bootstrap:
            raise ValueError("The calibrated interval simulates the test, so it needs the scheme and a key.")
        group: Any = self.question.group
        return calibrate(
            self._plug_in, bootstrap(self._fit.law, self.scheme, group, self.stream, self.bootstrap)
        )

    @once
    def key(self) -> Array:
        """A JAX key. It is the same for every method and step, and differs between replications."""
        if self.stream is None:
            raise ValueError("This method uses random numbers, so it needs a key.")
        return self.stream.key()

    def simulate(self, law: Family, key: Array) -> Sample:
        """Another test under the scheme that gave this one.

        Args:
            law: One law of the lifetimes, such as that of the `fit`.
            key: A JAX key, such as one split from the case's `key`.

        Examples:
            >>> method = jaxpred.define_method("again", lambda case: case.simulate(case.fit.law, case.key).failures)
            >>> jaxpred.predict([1, 2, 3], n=5, scheme="type2", r=3, steps=1, methods=method)["value"].tolist()
            [3.0]
        """
        if self.scheme is None:
            raise InputError("This method simulates the test, but these data follow no scheme. Name one.")
        return self.scheme.simulate(law, key)

    def resample(self, statistic: Callable[["Case"], S]) -> S:
        """For a method defined with `bootstrap=True`, a statistic of many tests simulated from the fit.

        Methods that give it the same function share the work.

        Args:
            statistic: A function of the case of one simulated test, to arrays or a pytree of them. Where that test has
                no fit, the fit's parameters are NaN.

        Returns:
            Its results, along a new first axis with an entry for each bootstrap sample.

        Examples:
            >>> def unbiased(case):
            ...     rates = case.resample(lambda other: other.fit.law.parameters["rate"])
            ...     return {"rate": case.fit.law.parameters["rate"] ** 2 / jnp.nanmean(rates)}
            >>> method = jaxpred.define_method("unbiased", unbiased, "estimator", bootstrap=True)
            >>> jaxpred.fit([1, 2, 3], n=5, methods=method, bootstrap=100_000)["value"].round(2).tolist()  # 2 / 12
            [0.17]
        """
        if self.scheme is None or self.stream is None or not self.bootstrap:
            raise InputError(
                "case.resample needs a method defined with bootstrap=True, the scheme and a key."
            )

        def of_test(sample: Sample, stream: Stream) -> S:
            other = self.replace(sample=sample, stream=stream.child(1), known_fit=None, known_posterior=None)
            return statistic(other.asking(**self._asked_of(sample)))

        resample = partial(
            over_tests, of_test, self._reported(self._fit).law, self.scheme, self.stream, self.bootstrap
        )
        return self.remembered(("resampled", statistic), resample)

    def shared(self, function: Callable[["Case"], S]) -> S:
        """The result of a function of this case, computed once for all the methods that give it that function.

        Args:
            function: Of the case, to arrays or a pytree of them.

        Examples:
            >>> def rough_life(case):
            ...     return case.sample.time_on_test() / case.sample.failures
            >>> method = jaxpred.define_method("a_life_later", lambda case: case.start + case.shared(rough_life))
            >>> jaxpred.predict([1, 2, 3], n=5, steps=1, methods=method)["value"].tolist()  # 3 + 12 / 3
            [7.0]
        """

        def with_statuses() -> tuple[S, list[Array]]:
            with statuses_reported() as statuses:
                return function(self), statuses

        found, statuses = self.remembered(function, with_statuses)
        with set_current_trace(vars(self)["_trace"]):
            for status in statuses:
                report_status(status)
        return found

    def marginal(self, quantity: Quantity) -> Marginal:
        """For a Bayesian method, the law of a quantity under its `posterior`. A sweep has shortcuts for it.

        Args:
            quantity: One of the case's `quantities`, or another.

        Examples:
            >>> def central_half(case):
            ...     return {name: case.marginal(x).equal_tails(0.5) for name, x in case.quantities.items()}
            >>> method = jaxpred.define_method("central_half", central_half, "confidence", bayesian=True)
            >>> jaxpred.fit([1, 2, 3], n=5, methods=method)["upper"].round(4).tolist()  # of Gamma(3, 12)
            [0.3267]
        """
        return marginal_by(self.solver, self.posterior, quantity)

    def _asked_of(self, sample: Sample) -> dict[str, Any]:
        """The parts of the question that another sample changes."""
        if self.fleet is not None:
            return {"fleet": Fleet.of(sample), "target": None}
        if self.step is None or self.question.future in ("new", "units"):
            return {}
        start, survivors = sample.group(self.question.group)
        return {"start": start, "survivors": survivors.astype(int), "target": None}

    def estimate(self, quantity: Quantity, loss: Loss) -> Point:
        """For a Bayesian method, the Bayes estimate under its `posterior`. A sweep has shortcuts for it.

        Args:
            quantity: One of the case's `quantities`, or another.
            loss: `SquaredError`, `Linex` or `GeneralEntropy`.

        Examples:
            >>> def means(case):
            ...     return {name: case.estimate(x, k.SquaredError()) for name, x in case.quantities.items()}
            >>> method = jaxpred.define_method("means", means, "estimator", bayesian=True)
            >>> jaxpred.fit([1, 2, 3], n=5, methods=method)["value"].round(4).tolist()  # 3 / 12
            [0.25]
        """
        return estimate_by(self.solver, self.posterior, quantity, loss)

    def loss(self, name: str) -> Loss:
        """The loss whose parameter the user gave.

        Args:
            name: That of the option, "linex" or "entropy".

        Examples:
            >>> method = jaxpred.define_method("asymmetry", lambda case: case.loss("linex").asymmetry)
            >>> sample = k.Sample.of([1, 2, 3], survivors=2)
            >>> print(k.predict(method, k.Exponential, sample, k.next_failure(sample, 1), linex=0.5).value)
            0.5
        """
        if name not in (losses := self.question.losses or {}):
            raise ValueError(f"This method needs the parameter of its loss. Give {name}.")
        return losses[name]

    def _reported(self, shared: T) -> T:
        """A NaN that a method makes of it keeps its status, even if it is first used in a loop or a branch."""
        with set_current_trace(vars(self)["_trace"]):
            report_status(shared.status)
        return shared

    @property
    def _prior(self) -> Prior:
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
        return posterior_by(self.solver, self.family, self.sample, self._prior)

    @once
    def _plug_in(self) -> Any:
        if self.fleet is not None:
            return predictive(self._fit, self.target)
        return PlugIn(self._fit, self.target, self.solver.mean_nodes)

    @once
    def _predictive(self) -> Predictive:
        return predictive_by(self.solver, self, self._prior)


# A solver with shortcuts registers its own way to each of these.


@singledispatch
def target_by(solver: Solver, case: Case) -> Any:
    if case.question.target is not None:
        return case.question.target
    if case.fleet is not None:
        return case.fleet.wait(case.step) if case.horizon is None else case.fleet.count(case.horizon)
    sample = case.sample
    return target_of(
        case.question.future, case.start, case.survivors, case.step, sample.members, sample.lower
    )


@singledispatch
def posterior_by(solver: Solver, family: type[Family], sample: Sample, prior: Prior) -> Posterior:
    return posterior_at(family, sample, prior, solver)


@singledispatch
def estimate_by(solver: Solver, posterior: Posterior, quantity: Quantity, loss: Loss) -> Point:
    return estimate(posterior, quantity, loss)


@singledispatch
def marginal_by(solver: Solver, posterior: Posterior, quantity: Quantity) -> Marginal:
    return Marginal.of(posterior, quantity)


@singledispatch
def predictive_by(solver: Solver, case: Case, prior: Any) -> Predictive:
    if case.size is not None:
        return size_mixture_at(solver, case.sample, prior, case.size, case.target)
    return predictive(case._posterior, case.target)
