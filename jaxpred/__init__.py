"""Predict the failures that a life test did not wait for, and judge the methods by simulation.

This level takes lists and files and returns data frames. `jaxpred.kernels` has the pure JAX functions.
Names load on first use, so importing jaxpred imports no JAX and changes none of its settings.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jaxpred import sources as _sources  # noqa: F401 (it notes the state of the files before any is loaded)
from jaxpred.errors import InputError
from jaxpred.status import Status

if TYPE_CHECKING:
    from jaxpred.api.fitting import fit
    from jaxpred.api.forecasting import forecast
    from jaxpred.api.predicting import predict
    from jaxpred.api.ranking import rank
    from jaxpred.api.reference_code import score, simulate
    from jaxpred.api.runs import load, replay
    from jaxpred.api.sweeping import plan, sweep
    from jaxpred.coverage_atlas.running import atlas
    from jaxpred.io.datasets import dataset
    from jaxpred.io.lifetimes import lower_records, upper_records
    from jaxpred.io.reading import read
    from jaxpred.optimization.optimizing import optimize
    from jaxpred.optimization.risks import risk
    from jaxpred.prediction.methods import define_method
    from jaxpred.reports.field_plots import plot_forecast, plot_ranking
    from jaxpred.reports.page import report
    from jaxpred.reports.plots import plot_fit, plot_predictions
    from jaxpred.reports.sweep_plot import plot_sweep
    from jaxpred.reproduction.comparing import reproduce
    from jaxpred.specs.own_families import define_family
    from jaxpred.specs.own_schemes import define_scheme

__all__ = [
    "InputError",
    "Status",
    "atlas",
    "dataset",
    "define_family",
    "define_method",
    "define_scheme",
    "fit",
    "forecast",
    "load",
    "lower_records",
    "optimize",
    "plan",
    "plot_fit",
    "plot_forecast",
    "plot_predictions",
    "plot_ranking",
    "plot_sweep",
    "predict",
    "rank",
    "read",
    "replay",
    "report",
    "reproduce",
    "risk",
    "score",
    "simulate",
    "sweep",
    "upper_records",
]
__version__ = "0.2.0"

_HOMES = {
    "atlas": "coverage_atlas.running",
    "dataset": "io.datasets",
    "define_family": "specs.own_families",
    "define_method": "prediction.methods",
    "define_scheme": "specs.own_schemes",
    "read": "io.reading",
    "lower_records": "io.lifetimes",
    "upper_records": "io.lifetimes",
    "fit": "api.fitting",
    "forecast": "api.forecasting",
    "rank": "api.ranking",
    "plot_forecast": "reports.field_plots",
    "plot_ranking": "reports.field_plots",
    "load": "api.runs",
    "replay": "api.runs",
    "optimize": "optimization.optimizing",
    "risk": "optimization.risks",
    "plan": "api.sweeping",
    "predict": "api.predicting",
    "score": "api.reference_code",
    "simulate": "api.reference_code",
    "sweep": "api.sweeping",
    "plot_fit": "reports.plots",
    "plot_predictions": "reports.plots",
    "plot_sweep": "reports.sweep_plot",
    "report": "reports.page",
    "reproduce": "reproduction.comparing",
}


def __getattr__(name: str) -> Any:
    if name == "kernels":
        return import_module("jaxpred.kernels")
    if name not in _HOMES:
        raise AttributeError(f"module 'jaxpred' has no attribute {name!r}")
    return getattr(import_module(f"jaxpred.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "kernels"]
