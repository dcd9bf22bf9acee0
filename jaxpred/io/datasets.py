"""The bundled data sets. Each file opens with its description and source."""

from dataclasses import replace

import numpy as np

from jaxpred.errors import unknown
from jaxpred.io.lifetimes import Lifetimes
from jaxpred.io.reading import DATASETS, read


def dataset(name: str) -> np.ndarray | Lifetimes:
    """A bundled data set. Its name also goes wherever data do.

    Args:
        name: "insulation", "conductors", "lawless", "pooled_records" or "bearing_cage".

    Returns:
        Its times or, if some are censored, what `read` gives.

    Examples:
        >>> jaxpred.dataset("insulation")[:3].tolist()
        [0.35, 0.59, 0.96]
    """
    if name not in DATASETS:
        raise unknown("data set", name, DATASETS)
    data = replace(read(DATASETS[name]), source=name)
    return data.times if data.failed.all() else data
