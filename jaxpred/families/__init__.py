"""Lifetime laws, one family to a file."""

from jaxpred.families.base import Family, Outline, by_family
from jaxpred.families.exponential import Exponential
from jaxpred.families.generalized_exponential import GeneralizedExponential
from jaxpred.families.lognormal import Lognormal
from jaxpred.families.shifted_exponential import ShiftedExponential
from jaxpred.families.weibull import Weibull

__all__ = ["FAMILIES", "Exponential", "Family", "Outline", "by_family"]

_BUILT_IN: list[type[Family]] = [
    Exponential,
    ShiftedExponential,
    GeneralizedExponential,
    Weibull,
    Lognormal,
]
FAMILIES = {family.name: family for family in _BUILT_IN}
