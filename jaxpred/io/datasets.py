"""The bundled data sets. Each file opens with its description and source."""

from pathlib import Path

import numpy as np

from jaxpred.errors import unknown
from jaxpred.io.files import read_file

DATASETS = {path.stem: path for path in sorted(Path(__file__).with_name("data").glob("*.txt"))}


def dataset(name: str) -> np.ndarray:
    """The times of a bundled data set. `predict` and `fit` also take its name in place of data."""
    if name not in DATASETS:
        raise unknown("data set", name, DATASETS)
    return read_file(DATASETS[name]).times
