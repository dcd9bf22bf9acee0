"""The pure JAX functions, for use inside your own `jit`, `vmap` and `grad`.

They need float64, take pytrees, and never raise on bad numbers: each result carries a `Status`.

Shapes are those of one sample: use `vmap` for many. A scalar is a number or an array of shape (), and may be
traced. A static argument is a Python value, and changing it compiles again.

Every example assumes these lines:

    import jax
    import jax.numpy as jnp

    import jaxpred
    from jaxpred import kernels as k

    jax.config.update("jax_enable_x64", True)

Examples:
    >>> sample = k.type2(n=5, r=3).observe([1, 2, 3])
    >>> law = k.predictive(k.mle(k.Exponential, sample), k.next_failure(sample, step=1))
    >>> print(f"{law.sf(5).value:.4f}")  # the chance of no further failure by time 5
    0.3679
"""

from jaxpred.families import Exponential, Family
from jaxpred.families.burr12 import Burr12
from jaxpred.families.chen import Chen
from jaxpred.families.gamma import Gamma
from jaxpred.families.generalized_exponential import GeneralizedExponential
from jaxpred.families.gompertz import Gompertz
from jaxpred.families.inverse_weibull import InverseWeibull
from jaxpred.families.kumaraswamy import Kumaraswamy
from jaxpred.families.loglogistic import Loglogistic
from jaxpred.families.lognormal import Lognormal
from jaxpred.families.lomax import Lomax
from jaxpred.families.pareto import Pareto
from jaxpred.families.shifted_exponential import ShiftedExponential
from jaxpred.families.weibull import Weibull
from jaxpred.inference.approximations import lindley, tierney_kadane
from jaxpred.inference.goodness import kolmogorov_smirnov
from jaxpred.inference.losses import GeneralEntropy, Linex, SquaredError, estimate
from jaxpred.inference.matching import MatchingPrior
from jaxpred.inference.mle import Fit, mle, standard_errors
from jaxpred.inference.nodes import from_draws
from jaxpred.inference.posterior import posterior
from jaxpred.inference.priors import GammaPrior, OrderStatisticPrior, ShiftedPrior
from jaxpred.inference.quantities import Hazard, Parameter, Quantile, Reliability
from jaxpred.inference.sampler import Draws, sample_posterior
from jaxpred.inference.spacings import mps
from jaxpred.numerics.results import Interval, Point
from jaxpred.prediction.laws.base import Predictive
from jaxpred.prediction.laws.beliefs import predictive
from jaxpred.prediction.laws.random_size import size_mixture
from jaxpred.prediction.methods.mlp import predictive_mle
from jaxpred.prediction.single import predict
from jaxpred.prediction.targets.fleets import Fleet
from jaxpred.prediction.targets.futures import new_failure, new_record, next_failure, next_record
from jaxpred.schemes import Sample
from jaxpred.schemes.censoring import (
    generalized_hybrid1,
    generalized_hybrid2,
    hybrid1,
    hybrid2,
    type1,
    type2,
    unified_hybrid,
)
from jaxpred.schemes.inspection import inspection
from jaxpred.schemes.record_values import lower_records, pooled_records, records
from jaxpred.schemes.removals import (
    adaptive_progressive,
    generalized_progressive_hybrid,
    progressive,
    progressive_first_failure,
    progressive_hybrid1,
    progressive_hybrid2,
)
from jaxpred.schemes.sizes import Size
from jaxpred.schemes.staggered import staggered
from jaxpred.schemes.timed_removals import improved_adaptive_progressive, progressive_type1

__all__ = [
    "Burr12",
    "Chen",
    "Draws",
    "Exponential",
    "Family",
    "Fit",
    "Fleet",
    "Gamma",
    "GammaPrior",
    "GeneralEntropy",
    "GeneralizedExponential",
    "Gompertz",
    "Hazard",
    "Interval",
    "InverseWeibull",
    "Kumaraswamy",
    "Linex",
    "Loglogistic",
    "Lognormal",
    "Lomax",
    "MatchingPrior",
    "OrderStatisticPrior",
    "Parameter",
    "Pareto",
    "Point",
    "Predictive",
    "Quantile",
    "Reliability",
    "Sample",
    "ShiftedExponential",
    "ShiftedPrior",
    "Size",
    "SquaredError",
    "Weibull",
    "adaptive_progressive",
    "estimate",
    "from_draws",
    "generalized_hybrid1",
    "generalized_hybrid2",
    "generalized_progressive_hybrid",
    "hybrid1",
    "hybrid2",
    "improved_adaptive_progressive",
    "inspection",
    "kolmogorov_smirnov",
    "lindley",
    "lower_records",
    "mle",
    "mps",
    "new_failure",
    "new_record",
    "next_failure",
    "next_record",
    "pooled_records",
    "posterior",
    "predict",
    "predictive",
    "predictive_mle",
    "progressive",
    "progressive_first_failure",
    "progressive_hybrid1",
    "progressive_hybrid2",
    "progressive_type1",
    "records",
    "sample_posterior",
    "size_mixture",
    "staggered",
    "standard_errors",
    "tierney_kadane",
    "type1",
    "type2",
    "unified_hybrid",
]
