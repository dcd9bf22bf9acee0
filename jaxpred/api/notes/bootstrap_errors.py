"""The Monte Carlo error that the bootstrap leaves in `calibrated`, as columns and as a note."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxpred.prediction.methods.percentage_points import QUANTILES
from jaxpred.status import Status


def columns(
    frame: pd.DataFrame, steps: Sequence[int], probabilities: np.ndarray, side: str, errors: Any
) -> pd.DataFrame:
    """For the rows of `frame`, from the answers of `BOOTSTRAP_ERRORS` at each step."""
    values = np.where(errors.status < Status.NOT_CONVERGED, errors.value, np.nan)[: len(steps)]
    found = pd.DataFrame(np.nan, frame.index, ["value_mcse", "lower_mcse", "upper_mcse"])
    for place, limit in enumerate(("lower", "upper")):
        if side in ("both", limit):
            found.loc[frame["method"] == "calibrated", f"{limit}_mcse"] = values[:, place]
    if not len(probabilities):
        return found.drop(columns="value_mcse")
    found.loc[frame["method"] == QUANTILES["calibrated"].name, "value_mcse"] = values[:, 2:-1].ravel()
    return found


def note(frame: pd.DataFrame, errors: pd.DataFrame, start: float, draws: int) -> list[str]:
    shares = {
        name: (errors[f"{name}_mcse"] / (frame[name] - start).abs()).max() for name in ("lower", "upper")
    }
    percents = {name: float(f"{100 * share:.2g}") for name, share in shares.items() if np.isfinite(share)}
    sizes = [f"{percent:g}% in the {name} limits" for name, percent in percents.items()]
    text = (
        f"calibrated: {draws:,} draws leave a Monte Carlo standard error, as a share of the wait, of up to "
        f"{' and '.join(sizes)}. Four times the --bootstrap halves it, and --mcse lists it."
    )
    return [text] if sizes else []


def lost(steps: Sequence[int], errors: Any, draws: int) -> list[str]:
    usable = np.nanmin(errors.value[: len(steps), -1], initial=draws)
    text = (
        f"calibrated: only {usable:,.0f} of the {draws:,} simulated tests had a fit and every step. It goes by those "
        "alone, so its level may not hold."
    )
    return [text] if usable < 0.8 * draws else []
