"""One method at one step: the form that goes inside a user's own `vmap` or `grad`."""

from __future__ import annotations

from typing import Any

from jax.typing import ArrayLike

from jaxpred.errors import InputError, unknown
from jaxpred.families import Exponential, Family
from jaxpred.inference.losses import by_parameter
from jaxpred.inference.posterior import flat_prior
from jaxpred.inference.priors import Prior
from jaxpred.inference.quantities import SIDES
from jaxpred.inference.solver import Solver
from jaxpred.names import SHORTEST
from jaxpred.numerics.results import Interval, Point, check_probability, flag, settle, worst
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.trees import real
from jaxpred.prediction.case import Case
from jaxpred.prediction.methods import PREDICTORS, Method
from jaxpred.prediction.methods.answers import answer
from jaxpred.prediction.methods.built_in import check_for_fleets
from jaxpred.prediction.question import Question
from jaxpred.prediction.targets.base import Target
from jaxpred.prediction.targets.fleets import Count, Wait
from jaxpred.schemes import Sample
from jaxpred.schemes.sizes import Size
from jaxpred.status import Status


def predict(
    method: str | Method,
    family: type[Family],
    sample: Sample,
    target: Target | Count | Wait,
    *,
    level: ArrayLike = 0.95,
    side: str = "both",
    prior: Prior | None = None,
    size: Size | None = None,
    scheme: Any = None,
    group: int = 0,
    key: ArrayLike | None = None,
    bootstrap: int = 2000,
    rescue: bool = False,
    linex: ArrayLike | None = None,
    entropy: ArrayLike | None = None,
    balance: ArrayLike | None = None,
) -> Point | Interval:
    """Predict one target from one sample, by one method.

    The plug-in law is `predictive` at the `mle`, and the Bayes law is `predictive` under the `posterior`.

    | method              | gives                                                                   |
    | ------------------- | ----------------------------------------------------------------------- |
    | `mlp`               | The value that is likeliest jointly with the parameters                 |
    | `bup`, `cmp`        | The mean, and the median, of the plug-in law                            |
    | `bayes_mean`        | The mean of the Bayes law                                               |
    | `bayes_median`      | Its median                                                              |
    | `linex_predictor`   | The value of least expected `Linex` loss under it                       |
    | `entropy_predictor` | The same for `GeneralEntropy`                                           |
    | `pivotal`           | The equal-tailed interval of the plug-in law                            |
    | `shortest`          | Its highest-density interval                                            |
    | `hcd`               | That of its Beta or gamma pivot, carried over to time                   |
    | `calibrated`        | Its quantiles at probabilities that a parametric bootstrap corrects     |
    | `likelihood_ratio`  | The interval of Tian, Nordman and Meeker (2021)                         |
    | `lawless`           | Equal tails of the exponential pivot wait / time on test                |
    | `lingappaiah`       | Equal tails of the exponential pivot wait / last failure time           |
    | `bayes_interval`    | The equal-tailed interval of the Bayes law                              |
    | `bayes_hpd`         | Its highest-density interval                                            |

    It does not check that the method suits the model, as `jaxpred.predict` does. For example, `lawless` treats
    any sample as exponential.

    Args:
        method: A name above, or a predictor in JAX from `jaxpred.define_method` or its name. Static.
        family: A subclass of `Family`, such as `Weibull`. Static.
        sample: One sample.
        target: From `next_failure`, `new_failure`, `next_record` or `new_record`. A fleet's `count` or `wait`
            takes `bup`, `cmp`, `pivotal`, `bayes_mean`, `bayes_median`, `bayes_interval` and your own methods.
        level: The probability of an interval, strictly between 0 and 1. Scalar.
        side: "both", or "lower" or "upper" for a one-sided bound. Static. A law has one such bound, so
            `shortest` and `hcd` then give that of `pivotal`, and `bayes_hpd` that of `bayes_interval`.
        prior: For a Bayesian method, any that `posterior` takes. The default is the flat one: a `GammaPrior`
            of zeros, or `ShiftedPrior()`.
        size: For the `Exponential` alone, a law of the number of units. Bayesian methods then use `size_mixture`.
        scheme: The scheme that gave the sample, for `calibrated` to simulate.
        group: For `calibrated`, the `group` that `next_failure` was given. Scalar.
        key: A JAX key or a whole number as a seed, for `calibrated` or a method that uses `case.key`.
        bootstrap: The number of tests that `calibrated` simulates. Static.
        rescue: Whether slower searches finish the lanes where Newton's method fails. Static. It takes longer
            to compile.
        linex: The asymmetry of the loss of `linex_predictor`, which needs it. Scalar.
        entropy: The asymmetry of the loss of `entropy_predictor`, which needs it. Scalar.
        balance: The weight, from 0 to 1, that the loss of a Bayes point predictor puts on `mlp`. Scalar.

    Returns:
        A `Point` or an `Interval` of scalars: times on the test's clock, or for a fleet counts or waits.

    Raises:
        InputError: If the method or the side is unknown, the method is not in JAX, or it or `balance` does
            not suit a fleet, or `size` the family.
        ValueError: If the method needs a `scheme`, a `key`, `linex` or `entropy`, and lacks it.

    Examples:
        The median of the next failure in two samples. The first is 3 + 2 log(2), and a bad time spoils only
        its own lane.

        >>> def median(times):
        ...     sample = k.Sample.of(times, survivors=2)
        ...     return k.predict("cmp", k.Exponential, sample, k.next_failure(sample, step=1))
        >>> value, status = jax.jit(jax.vmap(median))(jnp.array([[1.0, 2.0, 3.0], [-1.0, 2.0, 3.0]]))
        >>> print(value.round(4), [jaxpred.Status(code).name for code in status.tolist()])
        [4.3863    nan] ['OK', 'INVALID_INPUT']
    """
    chosen = method if isinstance(method, Method) else PREDICTORS.get(method)
    if chosen is None or chosen.estimates:
        raise unknown("method", getattr(method, "name", method), PREDICTORS)
    if chosen.numpy:
        raise InputError(f"{chosen.name} is not written in JAX, so it is no kernel. Use jaxpred.predict.")
    if not isinstance(target, Target):
        check_for_fleets([chosen])
        if balance is not None:
            raise InputError("A balanced loss leans on mlp, which a fleet does not have.")
    if side not in SIDES:
        raise unknown("side", side, SIDES)
    if side != "both" and chosen.name in SHORTEST:
        chosen = PREDICTORS[SHORTEST[chosen.name]]
    if size is not None and chosen.bayesian and family is not Exponential:
        raise InputError(
            f"A random number of units needs exponential lifetimes, not the {family.name} family."
        )
    level, status = check_probability(level)
    question = Question.about(target).replace(
        group=group,
        level=level,
        side=side,
        losses=by_parameter(linex=linex, entropy=entropy),
        balance=None if balance is None else real(balance),
    )
    case = Case(
        family,
        sample,
        question,
        Solver(rescue=rescue),
        prior=(flat_prior(family) if prior is None else prior) if chosen.bayesian else None,
        size=size,
        scheme=scheme,
        bootstrap=bootstrap,
        stream=None if key is None else Stream.of(key),
    )
    if balance is not None:
        status = worst(status, flag(~((case.balance >= 0) & (case.balance <= 1)), Status.INVALID_INPUT))
    mixes = chosen.bayesian and size is not None  # and so does not go by the target's survivors
    return settle(answer(chosen, case), status, 0 if mixes else target.status)  # type: ignore[type-var, return-value]
