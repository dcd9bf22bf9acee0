"""Censored Weibull fits: `kernels.mle` under `vmap`, against batches in NumPy and in Numba."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from benchmarks import timing
from benchmarks.agreement import Disagreement
from benchmarks.machine import cores
from benchmarks.peers.weibull_fits import BLOCK, N, R, draw, in_numba, in_numpy
from benchmarks.races import Race
from jaxpred import kernels

TOLERANCE = 1e-9


@jax.jit
@jax.vmap
def _fit(times: jax.Array) -> jax.Array:
    parameters = kernels.mle(kernels.Weibull, kernels.Sample.of(times, survivors=N - R)).law.parameters
    return jnp.stack([parameters["shape"], parameters["scale"]])


def in_jax(times: np.ndarray) -> np.ndarray:
    with jax.enable_x64(True):
        return np.asarray(_fit(times))


def race(quick: bool) -> Race:
    samples = draw(np.random.default_rng(1), cores() * BLOCK * (32 if quick else 512))
    found: dict[str, np.ndarray] = {}

    def run(name: str, fit: Callable[[np.ndarray], np.ndarray]) -> None:
        shares = samples.reshape(cores(), -1, BLOCK, R)
        with ThreadPoolExecutor(cores()) as pool:
            found[name] = np.concatenate(
                list(pool.map(lambda own: np.concatenate(list(map(fit, own))), shares))
            )

    fits = {"jaxpred": in_jax, "NumPy": in_numpy, "Numba": in_numba}
    for fit in fits.values():
        fit(samples[:BLOCK])
    times = timing.interleaved(
        {name: partial(run, name, fit) for name, fit in fits.items()}, 3 if quick else 9
    )
    largest = max(np.abs(own / found["jaxpred"] - 1).max() for own in found.values())
    if not largest < TOLERANCE:
        raise Disagreement(f"The Weibull fits differ by up to {largest:.2g}.")
    each = {name: own / len(samples) for name, own in times.items()}
    return Race(seconds=each, agreement=f"{largest:.0e} on the same samples")
