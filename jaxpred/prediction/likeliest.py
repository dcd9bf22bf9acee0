"""Maximum likelihood prediction: the future value and the parameters that are likeliest together."""

from jaxpred.families import Exponential, Family
from jaxpred.inference.exponential import mle
from jaxpred.inference.fits import Fit
from jaxpred.numerics.results import Point, flag, worst
from jaxpred.prediction.targets import Target
from jaxpred.schemes import Sample
from jaxpred.status import Status


def likeliest_wait(family: type[Family], sample: Sample, target: Target) -> tuple[Point, Family]:
    """The likeliest wait, and the law with the predictive MLEs."""
    law = Exponential((sample.failures + 1) / sample.time_on_test())
    return Point(target.mode() / law.rate, flag(target.step == 1, Status.BOUNDARY)), law


def predictive_mle(family: type[Family], sample: Sample, target: Target) -> Fit:
    """The parameters that go with the `mlp` prediction."""
    fit = mle(family, sample)
    wait, law = likeliest_wait(family, sample, target)
    return Fit.settled(law, worst(fit.status, target.status, wait.status))
