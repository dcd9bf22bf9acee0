"""Methods: functions of one `Case`. The kernels, the API, the command and sweeps all read these two tables."""

from jaxpred.prediction.methods import (
    built_in,
    estimators,
    percentage_points,
)  # which fill them, and reserve names
from jaxpred.prediction.methods.definition import ESTIMATORS, PREDICTORS, Method, define_method

__all__ = [
    "ESTIMATORS",
    "PREDICTORS",
    "Method",
    "built_in",
    "define_method",
    "estimators",
    "percentage_points",
]
