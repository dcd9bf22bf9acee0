"""Censored Weibull fits by other libraries. Each imports its own, since any may be missing."""

import os
from collections.abc import Callable

import numpy as np

N, R = 20, 10

Fitter = Callable[[np.ndarray], tuple[float, float]]
"""From the first R failure times to the shape and the scale."""

# The survivors go in as one weighted row wherever the library allows it.
_COUNTS = np.append(np.ones(R, int), N - R)
_CENSORED = np.append(np.zeros(R, int), 1)


def scipy(times: np.ndarray) -> tuple[float, float]:
    from scipy.stats import CensoredData, weibull_min

    shape, _, scale = weibull_min.fit(CensoredData(times, right=np.full(N - R, times[-1])), floc=0)
    return shape, scale


def lifelines(times: np.ndarray) -> tuple[float, float]:
    from lifelines import WeibullFitter

    fit = WeibullFitter().fit(
        np.append(times, times[-1]), 1 - _CENSORED, timeline=times[-1:], weights=_COUNTS
    )
    return fit.rho_, fit.lambda_


def reliability(times: np.ndarray) -> tuple[float, float]:
    os.environ.setdefault("MPLBACKEND", "Agg")
    from reliability.Fitters import Fit_Weibull_2P

    fit = Fit_Weibull_2P(times, np.full(N - R, times[-1]), show_probability_plot=False, print_results=False)
    return fit.beta, fit.alpha


def surpyval(times: np.ndarray) -> tuple[float, float]:
    from surpyval import Weibull

    scale, shape = Weibull.fit(x=np.append(times, times[-1]), c=_CENSORED, n=_COUNTS).params
    return shape, scale


def draw(rng: np.random.Generator, count: int) -> np.ndarray:
    return np.ascontiguousarray(np.sort(rng.weibull(1.5, (count, N)))[:, :R])


def fit_each(fitter: Fitter, samples: np.ndarray) -> np.ndarray:
    return np.array([fitter(times) for times in samples])


def fit_drawn(fitter: Fitter, rng: np.random.Generator, count: int) -> np.ndarray:
    """A fitter as a simulation, to warm a process up with."""
    return fit_each(fitter, draw(rng, count))
