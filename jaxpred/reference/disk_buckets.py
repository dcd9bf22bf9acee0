"""Work on more rows than memory holds, through temporary files."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

CHUNK_ROWS = 2**18


class Buckets:
    """Rows of one type, in a file for each number."""

    def __init__(self, folder: Path, dtype: np.dtype) -> None:
        self.folder, self.dtype = folder, dtype
        folder.mkdir()

    def append(self, number: int, rows: np.ndarray) -> None:
        with (self.folder / str(number)).open("ab") as file:
            file.write(rows.tobytes())

    def scatter(self, numbers: np.ndarray, rows: np.ndarray) -> None:
        order = np.argsort(numbers, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
            self.append(int(numbers[own[0]]), rows.take(own))

    def read(self, number: int) -> Iterator[np.ndarray]:
        if (path := self.folder / str(number)).exists():
            with path.open("rb") as file:
                while content := file.read(CHUNK_ROWS * self.dtype.itemsize):
                    yield np.frombuffer(content, self.dtype)

    def drop(self, number: int) -> None:
        (self.folder / str(number)).unlink(missing_ok=True)


GROUPED = np.dtype([("group", "i8"), ("value", "f8")])


def medians(buckets: Buckets, number: int, counts: np.ndarray) -> np.ndarray:
    """The exact median of each group in a bucket of `GROUPED`, given their sizes. No value may be negative.

    Such floats sort as their bits do, so each pass over the file finds the next few bits of the middle two.
    """
    width = 8 if len(counts) < 2**12 else 2
    ranks, found = np.stack([(counts - 1) // 2, counts // 2]), np.zeros((2, len(counts)), np.int64)
    for shift in range(64 - width, -1, -width):
        histograms = np.zeros((2, len(counts), 2**width), np.int64)
        for rows in buckets.read(number):
            bits = rows["value"].view(np.int64) >> shift
            for histogram, known in zip(histograms, found, strict=True):
                kept = bits >> width == known[rows["group"]]
                np.add.at(histogram.ravel(), (rows["group"][kept] << width) + bits[kept] % 2**width, 1)
        passed = histograms.cumsum(-1) <= ranks[..., None]
        ranks -= (histograms * passed).sum(-1)
        found = (found << width) + passed.sum(-1)
    return np.where(counts > 0, found.view(float).mean(0), np.nan)
