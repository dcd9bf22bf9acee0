"""The sums that a sweep accumulates. Those of any two sets of replications add."""

import numpy as np

Sums = dict[str, np.ndarray]


def merge(first: Sums, second: Sums) -> Sums:
    return {name: first.get(name, 0) + value for name, value in second.items()} if second else first
