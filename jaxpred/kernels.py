"""The pure JAX functions, for use inside your own `jit`, `vmap` and `grad`.

They need float64, take pytrees, and never raise on bad numbers: each result carries a `Status`.

>>> sample = type2(n=15, r=3).observe([0.35, 0.59, 0.96])
>>> law = predictive(posterior(Exponential, sample, GammaPrior(a=3, b=3)), next_failure(sample, step=2))
>>> round(float(law.mean().value), 3)
1.532
"""

from jaxpred.families import Exponential, Family
from jaxpred.families.generalized_exponential import GeneralizedExponential
from jaxpred.families.lognormal import Lognormal
from jaxpred.families.weibull import Weibull
from jaxpred.inference.goodness import kolmogorov_smirnov
from jaxpred.inference.losses import SquaredError, estimate
from jaxpred.inference.mle import Fit, mle, standard_errors
from jaxpred.inference.nodes import from_draws
from jaxpred.inference.posterior import posterior
from jaxpred.inference.priors import GammaPrior
from jaxpred.inference.quantities import Parameter, Quantile, Reliability
from jaxpred.inference.sampler import Draws, sample_posterior
from jaxpred.numerics.results import Interval, Point
from jaxpred.prediction.beliefs import predictive
from jaxpred.prediction.laws import Predictive
from jaxpred.prediction.likeliest import predictive_mle
from jaxpred.prediction.single import predict
from jaxpred.prediction.targets import next_failure
from jaxpred.schemes import Sample
from jaxpred.schemes.censoring import hybrid1, hybrid2, type1, type2

__all__ = [
    "Draws",
    "Exponential",
    "Family",
    "Fit",
    "GammaPrior",
    "GeneralizedExponential",
    "Interval",
    "Lognormal",
    "Parameter",
    "Point",
    "Predictive",
    "Quantile",
    "Reliability",
    "Sample",
    "SquaredError",
    "Weibull",
    "estimate",
    "from_draws",
    "hybrid1",
    "hybrid2",
    "kolmogorov_smirnov",
    "mle",
    "next_failure",
    "posterior",
    "predict",
    "predictive",
    "predictive_mle",
    "sample_posterior",
    "standard_errors",
    "type1",
    "type2",
]
