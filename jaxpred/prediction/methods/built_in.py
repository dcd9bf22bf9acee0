"""The built-in predictors, written as a user would write them."""

from collections.abc import Callable, Sequence
from functools import partial

from jaxpred.errors import InputError
from jaxpred.inference.likelihood import Likelihood
from jaxpred.inference.losses import Loss, SquaredError
from jaxpred.inference.rate_posteriors import lawless_pivot, lingappaiah_pivot
from jaxpred.names import FOR_FLEETS
from jaxpred.numerics.results import Interval, Point, check_probability
from jaxpred.prediction.case import Case
from jaxpred.prediction.laws.base import Predictive
from jaxpred.prediction.laws.likelihood_ratio import LikelihoodRatio
from jaxpred.prediction.laws.scale_mixture import ScaleMixture
from jaxpred.prediction.losses import balanced_median, predictor
from jaxpred.prediction.methods.definition import Method, define_method
from jaxpred.prediction.methods.mlp import mlp_wait


def mlp(case: Case) -> Point:
    wait, _ = mlp_wait(case.family, case.sample, case.target, case.fit, case.rescue)
    return case.plug_in.on_clock(wait)


def hcd(case: Case) -> Interval:
    level, status = check_probability(case.level)
    return case.plug_in.on_clock(case.plug_in.carry_interval(case.target.conditional_densest(level)), status)


def lawless(case: Case) -> Predictive:
    return ScaleMixture(lawless_pivot(case.sample), case.target)


def lingappaiah(case: Case) -> Predictive:
    return ScaleMixture(lingappaiah_pivot(case.sample), case.target)


def likelihood_ratio(case: Case) -> Predictive:
    return LikelihoodRatio.of(case.plug_in, Likelihood.of(case.family, case.sample), case.rescue)


def bayes_prediction(loss: Callable[[Case], Loss], case: Case) -> Point:
    own = loss(case)
    found = case.predictive.mean() if isinstance(own, SquaredError) else predictor(case.predictive, own)
    return found if case.balance is None else own.balanced(found, case.shared(mlp), case.balance)


def bayes_median(case: Case) -> Point:
    if case.balance is None:
        return case.predictive.quantile(0.5)
    return balanced_median(case.predictive, case.shared(mlp), case.balance)


def squared_error(case: Case) -> Loss:
    return SquaredError()


def linex(case: Case) -> Loss:
    return case.loss("linex")


def entropy(case: Case) -> Loss:
    return case.loss("entropy")


define_method("mlp", mlp)
define_method("bup", lambda case: case.plug_in.mean())
define_method("cmp", lambda case: case.plug_in.quantile(0.5))
define_method("bayes_mean", partial(bayes_prediction, squared_error), bayesian=True)
define_method("bayes_median", bayes_median, bayesian=True)
define_method("linex_predictor", partial(bayes_prediction, linex), bayesian=True)
define_method("entropy_predictor", partial(bayes_prediction, entropy), bayesian=True)

_interval = partial(define_method, kind="interval")
_interval("pivotal", lambda case: case.plug_in.equal_tails(case.level, case.side))
_interval("hcd", hcd)
_interval("shortest", lambda case: case.plug_in.highest_density(case.level))
_interval("calibrated", lambda case: case.calibrated.equal_tails(case.level, case.side), bootstrap=True)
_interval("likelihood_ratio", lambda case: likelihood_ratio(case).equal_tails(case.level, case.side))
_interval("lawless", lambda case: lawless(case).equal_tails(case.level, case.side))
_interval("lingappaiah", lambda case: lingappaiah(case).equal_tails(case.level, case.side))
_interval("bayes_interval", lambda case: case.predictive.equal_tails(case.level, case.side), bayesian=True)
_interval("bayes_hpd", lambda case: case.predictive.highest_density(case.level), bayesian=True)


def check_for_fleets(methods: Sequence[Method]) -> None:
    for method in methods:
        if not method.own and method.name not in FOR_FLEETS:
            raise InputError(
                f"{method.name} is for one censored group, and not for a fleet. Use {', '.join(FOR_FLEETS)}."
            )
