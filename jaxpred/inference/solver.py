"""How accurately to work."""

from jaxpred.numerics.trees import Tree, static
from jaxpred.status import Status


class Solver(Tree):
    """Node counts are multiples of eight, or loops over them do not vectorise."""

    outer_nodes: int = static(default=192)  # of a posterior's grid, along its first coordinate
    inner_nodes: int = static(default=64)  # and along the second
    inner_width: float = static(default=3.0)  # in standard deviations, of the inner rule's even middle
    draws: int = static(default=2**16)  # in place of a grid, for three parameters or more
    reach: float = static(default=30.0)  # the grid ends where the log posterior has fallen this far
    mode_steps: int = static(default=400)  # of Newton's method: a prior can bend the likelihood's ridge
    centring_steps: int = static(default=16)
    tolerance: float = static(default=1.5e-3)  # the most that halving the grid may change a figure
    mean_nodes: int = static(default=64)  # of the quadrature for a plug-in mean
    rate_nodes: int = static(default=160)  # of the quadrature over an exponential rate
    rescue: bool = static(default=False)  # whether slower searches follow where Newton's method fails
    # The statuses for which a more careful solver, if there is one, tries again.
    retries: tuple[Status, ...] = static(default=(Status.NOT_CONVERGED,))


FULL = Solver()
