"""Whether a printed figure and ours agree."""

import math

SIGMAS = 3
CLOSE = 0.01
WIDEST = 0.5

MEANINGS = {
    "agrees": f"within one unit of the last printed digit or, if simulated, {SIGMAS} standard errors of the difference",
    "close": f"within three units of the last printed digit, or {CLOSE:.0%} of the figure (for a prediction, of the wait)",
    "explained": "differs as the paper states it, but agrees or is close under the change in the column otherwise",
    "differs": "further apart than rounding and simulation explain",
    "undetermined": f"there is no figure, or the margin is over {WIDEST:.0%} of its size (for a bias, of its cell's RMSE)",
}


def _unit(printed: str) -> float:
    return 10.0 ** -len(printed.partition(".")[2])


def exact(printed: str, ours: float, origin: float = 0.0, otherwise: float = math.nan) -> str:
    """A whole unit is allowed, since papers cut digits off as often as they round.

    >>> exact("3.526", 3.5262), exact("7.342", 7.365, origin=2.9), exact("1.428", 3.214, origin=2)
    ('agrees', 'close', 'differs')
    """
    if math.isnan(ours):
        return "undetermined"
    gap, unit = abs(float(printed) - ours), _unit(printed)
    if gap <= unit * (1 + 1e-9):
        return "agrees"
    if gap <= max(3 * unit, CLOSE * abs(float(printed) - origin)):
        return "close"
    return "explained" if exact(printed, otherwise, origin) in ("agrees", "close") else "differs"


def simulated(printed: str, ours: float, mcse: float, printed_mcse: float, scale: float) -> str:
    """A margin that is wide for the figure's `scale` would pass one of quite another size, so it passes none."""
    if math.isinf(ours):
        return "differs"
    margin = SIGMAS * math.hypot(mcse, printed_mcse) + _unit(printed) / 2
    if abs(float(printed) - ours) > margin:
        return "differs"
    return "agrees" if margin <= WIDEST * scale else "undetermined"
