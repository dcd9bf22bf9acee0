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
    return Lifetimes(np.array(times, float), np.array(failed, bool))
