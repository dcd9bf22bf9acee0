"""What a sample of exponential lifetimes says of their rate."""

from jax import Array

from jaxpred.families import Exponential
from jaxpred.inference.matching import MatchingPrior, pseudo_failures
from jaxpred.inference.priors import GammaPrior, OrderStatisticPrior, Prior
from jaxpred.inference.rates import DampedRate, GammaRate, RateLaw
from jaxpred.inference.solver import FULL
from jaxpred.numerics.results import flag, worst
from jaxpred.numerics.trees import real
from jaxpred.schemes import Sample
from jaxpred.schemes.kinds import Kind
from jaxpred.status import Status


def rate_posterior(sample: Sample, prior: Prior, size: int = FULL.rate_nodes) -> RateLaw:
    if isinstance(prior, OrderStatisticPrior):
        return order_statistic_posterior(sample, sample.survivors.sum(), size)
    if isinstance(prior, MatchingPrior):
        prior = GammaPrior(pseudo_failures(Exponential, sample), 0.0)
    assert isinstance(prior, GammaPrior)
    (a,), (b,) = prior.arrays()
    log_weights, exposures = sample.exposures()
    shape, exposures = a + sample.failures, b + exposures
    improper = flag((shape == 0) | (exposures.max() == 0), Status.IMPROPER_POSTERIOR)
    return gamma_mixture(shape, exposures, log_weights, worst(sample.status, prior.status, improper), size)


def gamma_mixture(shape: Array, exposures: Array, log_weights: Array, status: Array, size: int) -> RateLaw:
    if len(exposures) == 1:
        return GammaRate(shape, exposures[0], status, size)
    return DampedRate.of(shape, real(0), exposures[0], exposures, log_weights, status, size)


def order_statistic_posterior(sample: Sample, survivors: Array, size: int) -> RateLaw:
    """The prior is the density of the last failure, as if it had left `survivors` behind it."""
    r, last = sample.failures, sample.last_failure
    exposure = sample.time_on_test() + (survivors + 1) * last
    return DampedRate.of(r + 2, r - 1, last, exposure[None], real([0]), _pivot_status(sample), size)


def lawless_pivot(sample: Sample) -> RateLaw:
    """The rate times the time on test is Gamma(r)."""
    return GammaRate(sample.failures, sample.time_on_test(), _pivot_status(sample), FULL.rate_nodes)


def lingappaiah_pivot(sample: Sample) -> RateLaw:
    """The rate times the r-th failure time is the r-th smallest of n unit exponentials."""
    last, survivors = sample.last_failure, sample.survivors.sum()
    exposures = ((survivors + 1) * last)[None]
    return DampedRate.of(
        real(1), sample.failures - 1, last, exposures, real([0]), _pivot_status(sample), FULL.rate_nodes
    )


def _pivot_status(sample: Sample) -> Array:
    sample.require(Kind.KNOWN, "The exponential pivot")
    return worst(
        sample.status,
        flag(sample.failures == 0, Status.NO_FAILURES),
        flag(sample.last_failure == 0, Status.UNDEFINED),
    )
