"""Closed forms for exponential lifetimes. The data enter through the failures and the time on test."""

from jaxpred.families import Exponential, Family
from jaxpred.inference.fits import Fit
from jaxpred.inference.priors import GammaPrior
from jaxpred.inference.rates import GammaRate
from jaxpred.numerics.results import flag, worst
from jaxpred.schemes import Sample
from jaxpred.status import Status


def mle(family: type[Family], sample: Sample) -> Fit:
    failures, exposure = sample.failures, sample.time_on_test()
    status = worst(sample.status, flag(failures == 0, Status.NO_FAILURES), flag(exposure == 0, Status.NO_MLE))
    return Fit.settled(Exponential(failures / exposure), status)


def posterior(family: type[Family], sample: Sample, prior: GammaPrior) -> GammaRate:
    a, b = prior.pair(0)
    shape, exposure = a + sample.failures, b + sample.time_on_test()
    improper = flag((shape == 0) | (exposure == 0), Status.IMPROPER_POSTERIOR)
    return GammaRate(shape, exposure, worst(sample.status, prior.status, improper))
