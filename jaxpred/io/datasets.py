"""The bundled data sets. Each file opens with its description and source."""

import numpy as np

from jaxpred.errors import unknown
from jaxpred.io.reading import DATASETS, read


def dataset(name: str) -> np.ndarray:
    """The times of a bundled data set. `predict` and `fit` also take its name in place of data."""
    if name not in DATASETS:
        raise unknown("data set", name, DATASETS)
    return read(DATASETS[name]).times
