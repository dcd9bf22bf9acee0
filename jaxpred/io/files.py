"""Lifetimes from a file."""

import math
import os
from pathlib import Path

import numpy as np

from jaxpred.errors import InputError
from jaxpred.io.lifetimes import Lifetimes, time_fault


def read_file(path: str | os.PathLike[str]) -> Lifetimes:
    """Failure times, separated by white space. A `+` after a time marks it as censored, and a `#` starts a comment."""
    try:
        lines = Path(path).read_text(encoding="utf-8-sig").splitlines()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not text in UTF-8.") from None
    times, failed = [], []
    for number, line in enumerate(lines, 1):
        for word in line.partition("#")[0].split():
            try:
                times.append(float(word.removesuffix("+")))
                failed.append(not word.endswith("+"))
            except ValueError:
                raise InputError(f"Line {number} of {path}: {word!r} is not a time.") from None
            if not 0 <= times[-1] < math.inf:
                raise InputError(f"Line {number} of {path}: the time {time_fault(times[-1])}.")
    rows = [words for line in lines if (words := line.partition("#")[0].split())]
    if len(rows) > 1 and len(rows[0]) > 1 and all(len(row) == len(rows[0]) for row in rows):
        table = np.reshape(times, (len(rows), -1))
        for column in np.flatnonzero(np.isin(table, (0, 1)).all(0))[:1]:
            raise InputError(
                f"Column {column + 1} of {path} holds only 0 and 1, like a status, but would be read as times. "
                "List the times alone, with a + after each censored one."
            )
    return Lifetimes(np.array(times, float), np.array(failed, bool))
