"""How much work goes into one sample. A sweep starts cheaply, and redoes the few lanes that say they need more."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Effort:
    outer_nodes: int  # of a posterior's grid, along the first coordinate of the chart
    inner_nodes: int  # and along the second
    reach: float  # the grid ends where the log posterior has fallen this far
    centring_steps: int
    table_points: int | None  # predictive laws are interpolated from about this many times, if not None
    tolerance: float  # the largest change that halving the grid may make to a figure
    mean_spacing: float  # of the quadrature for a plug-in mean
    shared: bool = False  # whether all priors use one grid
    rescue: bool = False  # whether L-BFGS follows where Newton's method fails


FULL = Effort(192, 64, 30.0, 16, None, 3e-3, 0.125)
FULL_RESCUE = replace(FULL, rescue=True)

QUICK = Effort(24, 14, 15.0, 4, 24, 2e-2, 0.5, shared=True)
CAREFUL = Effort(96, 32, 24.0, 12, 64, 1e-2, 0.125)
CAREFUL_RESCUE = replace(CAREFUL, rescue=True)
