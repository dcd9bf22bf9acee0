"""Lifetime laws, one family to a file."""

from jaxpred.families.base import Family
from jaxpred.families.exponential import Exponential

FAMILIES: dict[str, type[Family]] = {
    family.name: family
    for family in [
        Exponential,
    ]
}
