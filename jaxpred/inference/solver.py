"""How much work goes into one sample."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Solver:
    """Node counts are multiples of eight, or loops over them do not vectorise."""

    outer_nodes: int = 192  # of a posterior's grid, along the first coordinate of the chart
    inner_nodes: int = 64  # and along the second
    inner_width: float = 3.0  # in standard deviations, of the evenly spaced middle of the inner rule
    reach: float = 30.0  # the grid ends where the log posterior has fallen this far
    mode_steps: int = 400  # of Newton's method: a prior can bend the ridge that a chart makes straight
    centring_steps: int = 16
    tolerance: float = 1.5e-3  # the largest change that halving the grid may make to a figure
    mean_nodes: int = 64  # of the quadrature for a plug-in mean
    rate_nodes: int = 160  # of the quadrature over an exponential rate
    rescue: bool = False  # whether slower searches follow where Newton's method fails


FULL = Solver()
FULL_RESCUE = Solver(rescue=True)
