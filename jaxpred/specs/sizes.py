"""Laws for a random number of units, and the part of their range that matters."""

import hashlib
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from jaxpred.errors import InputError, unknown
from jaxpred.schemes.sizes import Size
from jaxpred.specs import numbers

MAX_SIZE = 1_000_000
MAX_TERMS = 20_000
WEIGHTS = ("posterior", "prior")

_TAIL = 1e-15


def _log_factorials(largest: int) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(np.log(np.arange(1, largest + 1), dtype=np.longdouble))]).astype(
        float
    )


def _poisson(least: int, mean: float) -> np.ndarray:
    mean = numbers.number("The Poisson mean", mean, 0, MAX_SIZE / 2)
    # Past here each term, even weighted by the data, is under mean / (N - least) times the one before,
    # which bounds the rest of the sum by 1e-25 of it.
    largest = least + math.ceil(mean + 12 * math.sqrt(mean)) + 50
    return np.arange(largest + 1) * math.log(mean) - mean - _log_factorials(largest)


def _binomial(least: int, trials: int, p: float) -> np.ndarray:
    trials, count = numbers.whole("The binomial's trials", trials, upper=MAX_SIZE), np.arange(int(trials) + 1)
    if p == 1:
        return np.where(count == trials, 0, -np.inf)
    p, logs = numbers.number("The binomial's p", p, 0, 1), _log_factorials(trials)
    return logs[-1] - logs - logs[::-1] + count * math.log(p) + (trials - count) * math.log1p(-p)


_LAWS: dict[str, tuple[Callable[..., np.ndarray], str]] = {
    "poisson": (_poisson, "mean"),
    "binomial": (_binomial, "trials,p"),
}


def log_pmf(law: Any, least: int) -> np.ndarray:
    """log P(N = 0), log P(N = 1), ..., far enough for a failure as late as number `least`.

    The law is text such as "poisson:2", a mapping from sizes to probabilities, a function that gives the
    pmf of an array of sizes, or anything with such a `pmf` method, as SciPy's laws have.
    """
    if least > MAX_SIZE:
        raise InputError(
            f"A random number of units goes up to {MAX_SIZE:,}, and cannot reach failure {least:,}."
        )
    if isinstance(law, str):
        name, _, rest = law.partition(":")
        if name not in _LAWS:
            raise unknown("size law", name, _LAWS)
        function, usage = _LAWS[name]
        if not rest or rest.count(",") != usage.count(","):
            raise InputError(f"Write this size law as {name}:{usage}, not {law!r}.")
        return function(least, *numbers.numbers(f"A number in {law!r}", rest))
    if isinstance(law, Mapping):
        sizes = [numbers.whole("A size", size, 0, MAX_SIZE) for size in law]
        pmf = np.bincount(
            np.array(sizes, int), [numbers.number("A size's probability", p) for p in law.values()]
        )
    elif callable(function := getattr(law, "pmf", law)):
        pmf = np.asarray(function(np.arange(MAX_SIZE + 1)), float)
    else:
        raise InputError(
            f'A size law is text such as "poisson:2", a mapping of sizes to probabilities, or a pmf, not {law!r}.'
        )
    if not (np.all(pmf >= 0) and abs(pmf.sum() - 1) < 1e-9):
        raise InputError(
            f"The probabilities of sizes up to {MAX_SIZE:,} must not be negative and must add up to 1, not {pmf.sum():.10g}."
        )
    with np.errstate(divide="ignore"):
        return np.log(pmf)


def for_drawing(logs: np.ndarray) -> Size:
    return _window(logs, [logs], None)


def for_predicting(
    law: Any, failures: Sequence[int], steps: Sequence[int], shape: float, nominal: int | None
) -> Size:
    """The sizes that hold all but 1e-15 of the weight, for each of these numbers of failures and steps.

    The data weight a size N by N! / (N - d)! times a factor that falls, but no faster than
    (N - d)^-(d + shape). So the tails under those two extremes bound the tails under any data.
    """
    last = max(failures) + steps[-1]
    logs = log_pmf(law, last)
    if not np.any(logs[last:] > -np.inf):
        raise InputError(
            f"The size law has at most {np.flatnonzero(logs > -np.inf)[-1]} units, so it cannot reach failure {last} "
            f"(step {steps[-1]} after {max(failures)} failures). Ask for earlier steps, or change the law."
        )
    sizes, factorials, envelopes = np.arange(len(logs)), _log_factorials(len(logs) - 1), []
    for d in failures:
        survivors = np.maximum(sizes - d, 1)
        orders = logs + factorials - factorials[survivors]
        tilts = [logs] if nominal else [orders, orders - (d + shape) * np.log(survivors)]
        envelopes += [
            np.where(sizes >= d + step, tilt, -np.inf) for tilt in tilts for step in (steps[0], steps[-1])
        ]
    return _window(logs, envelopes, nominal)


def _window(logs: np.ndarray, envelopes: Iterable[np.ndarray], nominal: int | None) -> Size:
    ends = []
    for envelope in envelopes:
        weights = np.exp(envelope - envelope.max())
        ends += list(
            np.flatnonzero((np.cumsum(weights) > _TAIL) & (np.cumsum(weights[::-1])[::-1] > _TAIL))[[0, -1]]
        )
    values = np.arange(min(ends), max(ends) + 1)
    values = values[logs[values] > -np.inf]
    if len(values) > MAX_TERMS:
        raise InputError(
            f"The size law spreads over {len(values):,} sizes that matter, over the limit of {MAX_TERMS:,}."
        )
    # Padded, so that similar laws share a compiled program.
    padding = (0, -len(values) % 8)
    padded = (
        np.pad(values.astype(float), padding, "edge"),
        np.pad(logs[values], padding, constant_values=-np.inf),
    )
    return Size(*padded, None if nominal is None else np.float64(nominal))  # type: ignore[arg-type]


def nominal(weights: Any, n: int | None, priors: Iterable[str]) -> int | None:
    """The nominal number of units if the weights are the published ones, and None if they are coherent."""
    if weights not in (None, *WEIGHTS):
        raise unknown("size weights", weights, WEIGHTS)
    if weights == "prior" and n is None:
        raise InputError(
            "Size weights 'prior' hold the time on test at a nominal number of units. Give it as n."
        )
    if weights != "prior" and "order_statistic" in priors:
        raise InputError(
            "The order_statistic prior has no coherent size weights. Use size weights 'prior', with a nominal n."
        )
    return n if weights == "prior" else None


def label(law: Any) -> str:
    """The law as results show it: its own text, or else a digest of its probabilities."""
    return (
        law if isinstance(law, str) else f"pmf:{hashlib.sha256(log_pmf(law, 0).tobytes()).hexdigest()[:12]}"
    )
