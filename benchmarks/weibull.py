"""The time for a censored Weibull fit, against SciPy, lifelines, reliability and surpyval."""

from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from importlib import import_module
from importlib.metadata import version

import jax
import numpy as np

from benchmarks import parallel, timing, weibull_peers
from benchmarks.agreement import Disagreement
from benchmarks.machine import cores
from benchmarks.rows import Row, duration, speedup
from benchmarks.weibull_peers import N, R
from jaxpred import kernels

WORKLOAD = f"Weibull, n = {N}, r = {R}"
BATCH, TARGET, TOLERANCE = 1024, 2000, 1e-3

# By module: the fitter, and its fits a core in a round.
OTHERS = {
    "lifelines": (weibull_peers.lifelines, 12),
    "reliability.Fitters": (weibull_peers.reliability, 12),
    "surpyval": (weibull_peers.surpyval, 24),
}


class _Contender:
    """Each call fits an equal share of the samples on every core, and keeps the fits to be checked."""

    def __init__(self, pool: Executor, fit: Callable[[np.ndarray], np.ndarray], samples: np.ndarray) -> None:
        self._pool, self._fit, self.samples = pool, fit, samples
        self.fits: list[np.ndarray] = []

    def __call__(self) -> None:
        self.fits = list(self._pool.map(self._fit, np.split(self.samples, cores())))


@jax.jit
@jax.vmap
def _fit_batch(times: jax.Array) -> jax.Array:
    parameters = kernels.mle(kernels.Weibull, kernels.Sample.of(times, survivors=N - R)).law.parameters
    return jax.numpy.stack([parameters["shape"], parameters["scale"]])


def _fit(samples: np.ndarray) -> np.ndarray:
    with jax.enable_x64(True):
        return np.concatenate([np.asarray(_fit_batch(batch)) for batch in samples.reshape(-1, BATCH, R)])


def _log_likelihood(samples: np.ndarray, fits: np.ndarray) -> np.ndarray:
    shape, scale = fits[:, :1], fits[:, 1:]
    hazards = (samples / scale) ** shape
    return (np.log(shape * hazards / samples) - hazards).sum(1) - (N - R) * hazards[:, -1]


def _check(name: str, samples: np.ndarray, ours: np.ndarray, theirs: np.ndarray) -> Row:
    # A peer's optimiser may stop short now and then, but it must never find a better fit.
    gain = (_log_likelihood(samples, theirs) - _log_likelihood(samples, ours)).max()
    difference = float(np.median(np.abs(theirs / ours - 1).max(1)))
    if not (gain < 1e-9 and difference < TOLERANCE):
        raise Disagreement(
            f"The fits of {name} differ from jaxpred's by a median of {difference:.2g}, "
            f"and have a log-likelihood higher by up to {gain:.2g}."
        )
    compared = f"median relative difference from the parameters of {name}"
    return Row(WORKLOAD, compared, f"{difference:.1e}", target=f"under {TOLERANCE:g}", met=True)


def _available() -> tuple[dict[str, tuple[weibull_peers.Fitter, int]], list[Row]]:
    """The peers that import, and a row for each of the others."""
    entries, missing = {"SciPy": (weibull_peers.scipy, 48)}, []
    for module, entry in OTHERS.items():
        name = module.partition(".")[0]
        try:
            import_module(module)
            entries[f"{name} {version(name)}"] = entry
        except Exception as error:  # A clash with a newer dependency can raise anything.
            absent = isinstance(error, ModuleNotFoundError) and error.name == name
            reason = "not installed" if absent else f"does not import (`{type(error).__name__}`)"
            missing.append(Row(WORKLOAD, f"a fit, against {name}", "", reason))
    return entries, missing


def run(quick: bool) -> list[Row]:
    samples = weibull_peers.draw(np.random.default_rng(1), cores() * BATCH * (16 if quick else 128))
    entries, missing = _available()
    first_call = timing.seconds(partial(_fit, samples[:BATCH]))
    with ExitStack() as stack:
        ours = _Contender(stack.enter_context(ThreadPoolExecutor(cores())), _fit, samples)
        peers = {
            name: _Contender(
                stack.enter_context(parallel.processes(partial(weibull_peers.fit_drawn, fitter))),
                partial(weibull_peers.fit_each, fitter),
                samples[: cores() * (share // 4 if quick else share)],
            )
            for name, (fitter, share) in entries.items()
        }
        times = timing.interleaved({"jaxpred": ours, **peers}, rounds=3 if quick else 5)

    fits, each = np.concatenate(ours.fits), times["jaxpred"] / len(samples)
    if lost := np.count_nonzero(~np.isfinite(fits).all(1)):
        raise Disagreement(f"jaxpred found no fit for {lost} samples, though all have one.")
    speeds, checks = [], []
    for name, peer in peers.items():
        count, target = len(peer.samples), TARGET if name == "SciPy" else None
        speeds.append(speedup(WORKLOAD, f"a fit, against {name}", each, times[name] / count, target))
        checks.append(_check(name, peer.samples, fits[:count], np.concatenate(peer.fits)))
    return [*speeds, *missing, *checks, Row(WORKLOAD, "compilation: the first batch", duration(first_call))]
