"""Lifetime laws, one family to a file."""

from importlib import import_module

from jaxpred import names
from jaxpred.families.base import Family, SampleStats, Tails
from jaxpred.families.exponential import Exponential

__all__ = ["FAMILIES", "Exponential", "Family", "SampleStats", "Tails"]

FAMILIES: dict[str, type[Family]] = {
    name: getattr(import_module(f"{__name__}.{name}"), name.title().replace("_", ""))
    for name in names.FAMILIES
}
